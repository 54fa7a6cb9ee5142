"""The format of an assignment folder, and how to read one back for marking.

A folder is ``assignment.json``, ``student/NAME.ipynb`` and ``instructor/NAME.ipynb``. The last is
an ordinary nbgrader source notebook. It holds its own parameters and checks, so an assignment is
marked as it was set even after the book's exercises change. A set for printing also has
``paper.html`` and ``key.html``, which marking does not read.

Format 2 adds ``personal`` and each exercise's ``rubric`` to the JSON file, and its tests list the
calls that they forbid, where those of format 1 list the calls that they allow.
"""

import ast
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import nbformat

from gmrfbook.course.exercises import Exercise
from gmrfbook_tools.exercises.files import book_exercises
from gmrfbook_tools.grading.handout import cell_name

FORMAT = 2

_DAMAGE = (ValueError, LookupError, TypeError, SyntaxError, OSError, nbformat.ValidationError)


@dataclass(frozen=True)
class Problem:
    """An exercise as it was set. `cells` maps statement, given, answer and marking to their text.

    `tests` is the hidden part of the marking cell, and `answers` the names that it looks for.
    """

    id: str
    title: str
    kind: str
    points: int
    cells: dict[str, str]
    rubric: Sequence[tuple[float, str]] = ()
    tests: str = ""
    answers: Sequence[str] = ()

    @property
    def by_hand(self) -> bool:
        """Whether a person must mark it."""
        return self.kind != "code"

    @property
    def starter(self) -> str:
        """What the answer cell was handed out with."""
        return self.cells["answer"].partition("### BEGIN SOLUTION")[0]

    @property
    def solution(self) -> str:
        """The worked solution: Python for a code exercise, and Markdown for the others."""
        return _region("SOLUTION", self.cells["answer"])


@dataclass(frozen=True)
class Assignment:
    """An assignment folder's name, exercises and two notebooks."""

    name: str
    problems: tuple[Problem, ...]
    personal: bool
    student: Path
    instructor: Path


def read_assignment(folder: Path) -> Assignment:
    """Read a folder that ``write_assignment`` made, in this version or an earlier one."""
    if not (folder / "assignment.json").is_file():
        raise ValueError(f"{folder} has no assignment.json; give the folder that `assign` wrote")
    try:
        manifest = json.loads((folder / "assignment.json").read_bytes())
        if manifest["format"] <= FORMAT:
            name = manifest["name"]
            paths = [folder / role / f"{name}.ipynb" for role in ("student", "instructor")]
            cells = nbformat.read(paths[1], 4).cells
            problems = [_problem(entry, cells) for entry in manifest["exercises"]]
            if manifest["format"] == 1:
                problems = _from_format_1(problems)
            return Assignment(name, tuple(problems), manifest.get("personal", False), *paths)
    except _DAMAGE as error:
        raise ValueError(
            f"the assignment in {folder} is damaged ({type(error).__name__}: {error}); "
            "write it again with the same exercises and seed"
        ) from None
    raise ValueError(
        f"{folder} is in assignment format {manifest['format']}, and this gmrfbook reads up to "
        f"format {FORMAT}; upgrade gmrfbook"
    )


def require_empty(folder: Path) -> None:
    """Refuse an ``--out`` that already holds something."""
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ValueError(f"{folder} already exists and is not empty; choose another --out")


def _problem(entry: dict[str, Any], cells: list[Any]) -> Problem:
    by_id = {cell.metadata.get("nbgrader", {}).get("grade_id"): cell.source for cell in cells}
    roles = ["statement", "answer", *(["given", "marking"] if entry["kind"] == "code" else [])]
    sources = {role: by_id[cell_name(entry["id"], role)] for role in roles}
    marking = sources.get("marking", "")
    tests, answers = _region("HIDDEN TESTS", marking) or marking, []
    for node in ast.parse(tests).body:
        if isinstance(node, ast.Assign) and ast.unparse(node.targets[0]) == "_scheme":
            answers = ast.literal_eval(node.value)["answers"]
    return Problem(**entry, cells=sources, tests=tests, answers=answers)


def _from_format_1(problems: list[Problem]) -> list[Problem]:
    """Give the book's exercises today's rubrics, and let their answers use the building blocks.

    Format 1 forbade nearly the whole package, under a rule that its handouts never stated.
    """
    book = {(e.id, e.kind, e.points): e for e in book_exercises()}
    renewed = []
    for problem in problems:
        exercise = book.get((problem.id, problem.kind, problem.points))
        if exercise and _is_same(problem, exercise):
            tests = problem.tests.replace("**_scheme)", f"**_scheme, forbid={exercise.forbid})")
            problem = replace(problem, rubric=exercise.rubric, tests=tests)
        renewed.append(problem)
    return renewed


def _is_same(problem: Problem, exercise: Exercise) -> bool:
    """A title may have changed since, and an instructor's own file may bear a number of ours."""
    words = set(exercise.statement.split())
    kept = words.intersection(problem.cells["statement"].split())
    return problem.title == exercise.title or len(kept) > 0.8 * len(words)


def _region(name: str, source: str) -> str:
    return source.partition(f"### BEGIN {name}")[2].partition(f"### END {name}")[0].strip()
