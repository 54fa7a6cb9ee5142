"""The instructor's notebook of a problem set, and the students' copy of it."""

import base64
import copy
import json
import pprint
import textwrap
import zlib
from collections.abc import Sequence
from typing import Any

from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook

from gmrfbook.course.exercises import Exercise
from gmrfbook_tools.exercises.cells import byline, folded, solution_markdown, task
from gmrfbook_tools.exercises.files import in_book

STUB = "Write it here."

_IMPORT = "from gmrfbook.course.checking import"
_PREFACE = """\
# {name}

**Getting started.** This notebook needs the Python package `gmrfbook`. Choose one of these:

- **In the book's JupyterLite,** with nothing to install. Open JupyterLite with the button at the
  top of any chapter, drag this file into its list of files, and open it. Your work stays in that
  browser, so download the notebook when you stop.
- **On your own computer,** with Python 3.11 or later. Run `pip install jupyterlab {source}`, then
  `jupyter lab`, and open this file.
- **On Colab.** Upload this file, add a cell that says `%pip install {source}`, and run it at the
  start of each session.{unknown}

**Working.** Run the cells in order. Keep each exercise's work under its heading, in the cell
provided or in cells that you add. Code counts only in a code cell. In a written answer, put
mathematics between dollar signs, or paste a photo of your working into the cell. The package is
yours to use, apart from any calls that an exercise rules out: a function that makes one of those
earns nothing for that exercise. The last cell of a code exercise checks your work.

**Handing in.** Restart the kernel, run everything once more, save, and hand in the `.ipynb` file
under any name. To hand in from JupyterLite, choose File → Download, which saves the notebook as you
see it and then downloads it. The given numbers are restored before marking, so leave them as
they are."""
_IDENTITY = """\
# Type your student id between the quotes. Your numbers are drawn from it, here and in marking.
student_id = \"\""""


def cell_name(exercise_id: str, role: str) -> str:
    """The id of an exercise's statement, given, answer or marking cell."""
    return f"ex-{exercise_id.replace('.', '-')}-{role}"


def source_notebook(
    name: str, exercises: Sequence[Exercise], seed: int | None, personal: bool, repository: str
) -> Any:
    """An nbgrader source notebook, which holds the solutions and the tests."""
    unknown = "\n\nFor `PACKAGE`, put the address or the file that your instructor gives you."
    preface = _PREFACE.format(
        name=name,
        source=f"git+{repository}" if repository else "PACKAGE",
        unknown="" if repository else unknown,
    )
    cells = [_cell("markdown", "preface", preface)]
    if personal:
        cells.append(new_code_cell(_IDENTITY, id="student-id"))
    for exercise in exercises:
        cells.append(_statement(exercise))
        if exercise.kind == "code":
            cells += _code_cells(exercise, seed, personal)
        else:
            cells += _written_cells(exercise)
    kernel = {"name": "python3", "display_name": "Python 3", "language": "python"}
    return new_notebook(cells=cells, metadata={"kernelspec": kernel})


def release(source: Any) -> Any:
    """The student's notebook, made by the steps of ``nbgrader generate_assignment``."""
    from nbgrader import preprocessors as steps

    notebook = copy.deepcopy(source)
    for step in (
        steps.LockCells(),
        steps.ClearSolutions(code_stub={"python": ""}, text_stub=STUB),
        steps.ClearHiddenTests(),
        steps.ComputeChecksums(),
        steps.CheckCellMetadata(),
    ):
        notebook, _ = step.preprocess(notebook, {})
    return notebook


def _statement(exercise: Exercise) -> Any:
    """Each cell opens with a line of its own, which identifies it if its metadata are lost."""
    text = [
        f"## Exercise {exercise.id}: {exercise.title}",
        f"{byline(exercise)} · {exercise.points} point{'s' * (exercise.points > 1)}",
        task(exercise),
    ]
    if exercise.hint:
        text.append(folded("Hint", exercise.hint))
    return _cell("markdown", cell_name(exercise.id, "statement"), "\n\n".join(text))


def _written_cells(exercise: Exercise) -> list[Any]:
    title, name = f"Exercise {exercise.id}", cell_name(exercise.id, "answer")
    answer = f"**{title}: your answer**\n\n{_region('SOLUTION', solution_markdown(exercise))}"
    cells = [_cell("markdown", name, answer, answer=True, points=exercise.points)]
    if exercise.kind == "open":
        name = cell_name(exercise.id, "work")
        cells.append(new_code_cell(f"# {title}: your experiments", id=name))
    return cells


def _code_cells(exercise: Exercise, seed: int | None, personal: bool) -> list[Any]:
    scheme, drawn = exercise.scheme(seed), exercise.draw(seed)
    numbers = pprint.pformat(drawn, compact=True, sort_dicts=False)
    if personal and drawn:
        numbers = cell_name(exercise.id, "numbers").replace("-", "_")
        scheme["given"] = _personal_given(exercise, seed, numbers)
    worked = "\n\n".join(
        source if kind == "code" else textwrap.indent(source, "# ")
        for kind, source in exercise.solution
    )
    if in_book(exercise):  # the checks come from the student's package, not from the handout
        check = f'{_IMPORT} self_check\n\nself_check("{exercise.id}", globals(), numbers={numbers})'
    else:
        check = f"{_IMPORT} check_complete\n\ncheck_complete(globals(), {list(exercise.answers)})"
    tests = (
        f"{_IMPORT} mark as _mark\n\n"
        f"_scheme = {pprint.pformat(scheme, width=100, sort_dicts=False)}\n"
        f"_mark(globals(), points={exercise.points}, **_scheme)"
    )
    title = f"# Exercise {exercise.id}"
    given = f"{title}: given\n{scheme['given']}"
    answer = f"{title}: your answer\n{exercise.starter}\n{_region('SOLUTION', worked)}"
    marking = f"{title}: run this to check your work\n{check}\n{_region('HIDDEN TESTS', tests)}"
    return [
        _cell("code", cell_name(exercise.id, "given"), given),
        _cell("code", cell_name(exercise.id, "answer"), answer, answer=True),
        _cell("code", cell_name(exercise.id, "marking"), marking, points=exercise.points),
    ]


def pack_recipe(exercise_id: str, code: str, seed: int | None) -> str:
    """What ``personal_numbers`` draws from.

    A handout carries it, so that the numbers do not depend on the student's edition of the book.
    It is packed because the code may hint at the method. That hides it from a glance, no more.
    """
    return base64.b64encode(zlib.compress(json.dumps([exercise_id, code, seed]).encode())).decode()


def _personal_given(exercise: Exercise, seed: int | None, numbers: str) -> str:
    recipe = pack_recipe(exercise.id, exercise.parameters, seed)
    pieces = "\n".join(f'    "{piece}"' for piece in textwrap.wrap(recipe, 80))
    lines = [
        f"{_IMPORT} personal_numbers\n",
        f"{numbers} = personal_numbers(\n    student_id,\n{pieces},\n)",
        *(f'{name} = {numbers}["{name}"]' for name in exercise.draw()),
        f"print({numbers})\n",
        exercise.setup,
    ]
    return "\n".join(lines).strip()


def _cell(kind: str, name: str, source: str, *, answer: bool = False, points: int = 0) -> Any:
    grading: dict[str, Any] = {
        "schema_version": 3,
        "grade_id": name,
        "grade": points > 0,
        "solution": answer,
        "locked": not answer,
        "task": False,
    }
    if points:
        grading["points"] = points
    new = new_code_cell if kind == "code" else new_markdown_cell
    return new(source, id=name, metadata={"nbgrader": grading})


def _region(name: str, text: str) -> str:
    return f"### BEGIN {name}\n{text}\n### END {name}"
