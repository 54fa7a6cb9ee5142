"""Exercises as notebook cells in plain Markdown, for exported chapters and for assignments."""

from gmrfbook.course.exercises import Cell, Exercise
from gmrfbook_tools.exercises.files import printed_exercises

_KINDS = {"paper": "on paper", "code": "in code", "open": "open-ended"}
_OWN_VARIABLES = (
    'Each exercise has variables of its own. A cell that begins `work_on("{chapter}.3")` sees '
    "those of Exercise {chapter}.3 and leaves the chapter's alone, so begin any cell that you add "
    "in the same way."
)


def chapter_cells(chapter: int, *, solutions: bool = True) -> list[Cell]:
    """A chapter's exercises as ``("markdown" | "code", source)`` cells in plain Markdown."""
    cells = [("markdown", _OWN_VARIABLES.format(chapter=chapter))]
    for exercise in printed_exercises(chapter):
        heading = f"### Exercise {exercise.id}: {exercise.title}"
        text = [heading, byline(exercise), task(exercise), folded("Hint", exercise.hint)]
        cells.append(("markdown", "\n\n".join(text)))
        if exercise.kind == "code":
            check = "from gmrfbook.course.checking import self_check\n\n"
            check += f'self_check("{exercise.id}", globals())'
            code = filter(None, [exercise.given(), exercise.starter, check])
            first, *others = (f'work_on("{exercise.id}")\n\n{each}' for each in code)
            first = f"from gmrfbook.course.scope import work_on\n\n{first}"
            cells += [("code", each) for each in (first, *others)]
        if solutions:
            cells.append(("markdown", folded("Solution", solution_markdown(exercise))))
    return cells


def stars(exercise: Exercise) -> str:
    """The level as one to three stars."""
    return "★" * exercise.level


def byline(exercise: Exercise) -> str:
    """The level, time and kind, as shown under an exercise's title."""
    return f"{stars(exercise)} · {exercise.minutes} minutes · {_KINDS[exercise.kind]}"


def task(exercise: Exercise) -> str:
    """The statement, followed by the calls into the package that an answer may not make."""
    if exercise.forbid is None:
        but = f" but {_either(exercise.allow)}" if exercise.allow else ""
        return f"{exercise.statement}\n\nYour functions may call nothing from `gmrfbook`{but}."
    if not exercise.forbid:
        return exercise.statement
    return (
        f"{exercise.statement}\n\nYour functions may not call the package's "
        f"{_either(exercise.forbid)}, which would do the task for you."
    )


def _either(names: tuple[str, ...]) -> str:
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} or {last}" if others else last


def folded(summary: str, text: str) -> str:
    """Markdown that stays hidden until its summary is clicked."""
    return f"<details>\n<summary>{summary}</summary>\n\n{text}\n\n</details>"


def solution_markdown(exercise: Exercise) -> str:
    """The worked solution as plain Markdown, its code shown but not run."""
    return "\n\n".join(fenced(text) if kind == "code" else text for kind, text in exercise.solution)


def fenced(code: str, language: str = "python") -> str:
    return f"```{language}\n{code}\n```"
