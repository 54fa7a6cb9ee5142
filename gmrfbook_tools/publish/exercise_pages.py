"""Set a chapter's exercises for the site."""

import json
import re

from gmrfbook.course.exercises import Cell, Exercise
from gmrfbook_tools.exercises.cells import byline, fenced, task
from gmrfbook_tools.exercises.files import printed_exercises


def chapter_markdown(chapter: int, *, solutions: bool = True) -> str:
    """MyST for a chapter's exercises, with hints and solutions folded away.

    Without `solutions` the prose of each solution goes, but its code cells stay, tagged
    ``remove-cell``, so that one execution serves both sites. Such a site must not publish
    this source.
    """
    blocks = [f'<div class="gb-progress" data-chapter="{chapter}"></div>']
    for exercise in printed_exercises(chapter):
        label = f"exercise-{exercise.id.replace('.', '-')}"
        body = [f"{exercise.title}\n:label: {label}", byline(exercise), task(exercise)]
        if exercise.kind == "code":
            body.append(fenced("\n\n\n".join(filter(None, [exercise.given(), exercise.starter]))))
        blocks.append("````{exercise} " + "\n\n".join(body) + "\n````")
        blocks.append(f"````{{admonition}} Hint\n:class: tip dropdown\n\n{exercise.hint}\n````")
        if solutions:
            blocks.append(f"```{{solution-start}} {label}\n:class: dropdown\n```")
        for kind, source in _worked(exercise):
            if kind == "code":
                options: dict[str, object] = {"tags": [] if solutions else ["remove-cell"]}
                blocks.append(fenced(_with_options(source, options), "{code-cell} ipython3"))
            elif solutions:
                blocks.append(source)
        if solutions:
            blocks.append("```{solution-end}\n```")
    return "\n\n".join(blocks) + "\n"


def _worked(exercise: Exercise) -> list[Cell]:
    """The solution, with the given code at the head of its first code cell."""
    cells = list(exercise.solution)
    if exercise.solution_code and (given := exercise.given()):
        first = [kind for kind, _ in cells].index("code")
        cells[first] = ("code", f"{given}\n\n\n{cells[first][1]}")
    return cells


def _with_options(code: str, options: dict[str, object]) -> str:
    """Code under a cell's options. A comment ``# Plot: ...`` gives its alternative text."""
    if plot := re.search(r"^# Plot: (.*(?:\n# .*)*)", code, re.M):
        options = options | {"mystnb": {"image": {"alt": plot[1].replace("\n#", "")}}}
    return f"---\n{json.dumps(options)}\n---\n{code}"
