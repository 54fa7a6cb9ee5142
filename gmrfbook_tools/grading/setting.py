"""Check a set of exercises, and write its assignment folder."""

import contextlib
import io
import json
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import nbformat

from gmrfbook import __version__
from gmrfbook.course.checking import feedback_lines, run_checks
from gmrfbook.course.exercises import Exercise
from gmrfbook_tools.exercises.drawn_numbers import with_numbers
from gmrfbook_tools.exercises.files import in_book
from gmrfbook_tools.exercises.forbidden import unknown_calls
from gmrfbook_tools.grading.assignment import FORMAT, Assignment, read_assignment, require_empty
from gmrfbook_tools.grading.handout import cell_name, release, source_notebook
from gmrfbook_tools.grading.new_files import write_new
from gmrfbook_tools.grading.printing import key_page, paper_page


def write_assignment(
    exercises: Sequence[Exercise],
    folder: Path,
    *,
    seed: int | None = None,
    personal: bool = False,
    repository: str = "",
    printed: bool = False,
) -> Assignment:
    """Write the student's and the instructor's notebooks into a new or empty `folder`.

    The handout tells students to install the package from `repository`, if there is one. If
    `printed`, the folder also gets a paper and its key.
    """
    names = [cell_name(exercise.id, "") for exercise in exercises]
    if not names:
        raise ValueError("no exercises were chosen; give numbers such as 3.2 6.1, or --chapter")
    for exercise in exercises:
        if names.count(cell_name(exercise.id, "")) > 1:
            raise ValueError(f"exercise {exercise.id} is there twice; drop or rename one")
        for call in unknown_calls(exercise.forbid or ()):
            raise ValueError(f"exercise {exercise.id} forbids {call}, which is not in the package")
        if printed and exercise.kind == "code":
            raise ValueError(f"exercise {exercise.id} needs a computer; drop it, or drop --print")
    if seed is not None and seed < 0:
        raise ValueError(f"seed is {seed}; give a whole number of 0 or more")
    if personal and not any(e.kind == "code" and e.parameters for e in exercises):
        raise ValueError("none of these is a code exercise with parameters; drop --personal")
    require_empty(folder)
    for exercise in exercises:
        if exercise.kind == "code" and not in_book(exercise):
            _require_full_marks(exercise, seed)
    exercises = [with_numbers(exercise, seed) for exercise in exercises]

    name = re.sub(r"[^\w-]+", "-", folder.resolve().name).strip("-") or "assignment"
    source = source_notebook(name, exercises, seed, personal, repository)
    keys = ("id", "title", "kind", "points", "rubric")
    manifest = {
        "format": FORMAT,
        "gmrfbook": __version__,
        "name": name,
        "seed": seed,
        "personal": personal,
        "exercises": [{key: getattr(exercise, key) for key in keys} for exercise in exercises],
    }
    files = {
        folder / role / f"{name}.ipynb": f"{nbformat.writes(notebook)}\n".encode()
        for role, notebook in {"instructor": source, "student": release(source)}.items()
    }
    if printed:
        files[folder / "paper.html"] = paper_page(name, exercises)
        files[folder / "key.html"] = key_page(name, exercises, seed)
    write_new(files | {folder / "assignment.json": f"{json.dumps(manifest, indent=2)}\n".encode()})
    return read_assignment(folder)


def _require_full_marks(exercise: Exercise, seed: int | None) -> None:
    """Run an instructor's own solution, and refuse the exercise unless it passes every check."""
    import matplotlib

    matplotlib.use("agg")  # a solution that plots must not wait for its window to be closed
    scheme = exercise.scheme(seed)
    namespace: dict[str, Any] = {"__name__": "__main__"}
    try:
        with contextlib.redirect_stdout(io.StringIO()):
            exec(f"{scheme['given']}\n{exercise.solution_code}", namespace)
        outcomes = run_checks(namespace, **scheme)
    except (Exception, SystemExit) as error:
        raise ValueError(
            f"exercise {exercise.id}: its own code fails with {type(error).__name__}: {error}"
        ) from None
    if {outcome.status for outcome in outcomes} != {"right"}:
        verdict = " ".join(feedback_lines(outcomes)) or "No check calls expect or require."
        raise ValueError(f"exercise {exercise.id}: its solution fails its own checks. {verdict}")
