"""The code of the pages and exercises: it is linted, and what is visible stands by itself."""

import ast
import builtins
import os
import subprocess
import sys
from collections import defaultdict

import pytest

from gmrfbook.sources import source_root
from gmrfbook_tools.browser.steps import statements
from gmrfbook_tools.exercises.files import book_exercises
from gmrfbook_tools.publish import pages

ROOT = source_root()
NUMBERS = pages.page_names(ROOT)
SOURCES = {name: (ROOT / f"{name}.md").read_text(encoding="utf-8") for name in NUMBERS}
WITH_CODE = [name for name, source in SOURCES.items() if pages.CODE_CELL.search(source)]
CHAPTERS = [name for name, number in NUMBERS.items() if number]

# A cell imports what it uses, ends on the thing to display, and is read by students.
NOTEBOOK_HABITS = "E402,F811,I001,B018,B905"


def cells(name):
    return pages.code_cells(pages.as_notebook(SOURCES[name]))


def folded(cell):
    return bool({"hide-input", "remove-input", "remove-cell"} & {*cell.metadata.get("tags", ())})


def ruff(files, folder, ignored):
    for name, code in files.items():
        (folder / f"{name}.py").write_text(code.rstrip() + "\n", encoding="utf-8")
    options = ["--no-cache", "--output-format=concise", f"--extend-ignore={ignored}"]
    command = [sys.executable, "-m", "ruff", "check", f"--config={ROOT / 'pyproject.toml'}"]
    result = subprocess.run([*command, *options, folder], capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stdout + result.stderr


@pytest.mark.parametrize("name", WITH_CODE)
def test_a_pages_code_passes_ruff(name, tmp_path):
    source, lines = SOURCES[name], []
    for fence, cell in zip(pages.CODE_CELL.finditer(source), cells(name), strict=True):
        code = cell.source.split("\n")  # on the lines that it has in the page
        lines += [""] * (source.count("\n", 0, fence.end()) - len(code) - len(lines)) + code
    ruff({name.rpartition("/")[2]: "\n".join(lines)}, tmp_path, NOTEBOOK_HABITS)


@pytest.mark.parametrize("name", CHAPTERS)
def test_the_exercises_code_passes_ruff(name, tmp_path):
    files = {}
    for each in book_exercises(NUMBERS[name]):
        tools = "rng = expect = require = part = avoid = avoid_dense = None"
        checks = [f"import numpy as np, gmrfbook as gb; {tools}", *each.checks]
        solved = [each.given(), each.solution_code, *(checks if each.checks else ())]
        files[f"{each.id}-solution"] = "\n".join(solved)
        files[f"{each.id}-starter"] = f"{each.given()}\n{each.starter}"
    # The given code imports for the reader, who may or may not need it.
    ruff(files, tmp_path, f"{NOTEBOOK_HABITS},E401,E702,F401")


def names(cell):
    """What a cell imports, what it assigns (with the names used inside), and what it takes."""
    imported, assigned, taken, inner = set(), {}, set(), set()
    for each in statements(cell.source, "cell"):
        taken |= each.reads - imported - assigned.keys()
        inner |= each.inner
        if isinstance(each.node, ast.Import | ast.ImportFrom):
            imported |= each.binds
        else:
            snapshot = getattr(each.node, "decorator_list", None)  # an explorer keeps its own
            assigned |= dict.fromkeys(each.binds, () if snapshot else each.inner)
    taken |= inner - imported - assigned.keys()
    return imported, assigned, taken - {*dir(builtins), "display"}


@pytest.mark.parametrize("name", CHAPTERS)
def test_a_name_that_passes_between_cells_is_assigned_once_so_any_cell_can_run_again(name):
    where, inside, shared = defaultdict(list), defaultdict(set), set()
    for number, cell in enumerate(cells(name), 1):
        _, assigned, taken = names(cell)
        shared |= taken
        for variable, used in assigned.items():
            where[variable].append(number)
            inside[variable] |= {*used}
    while more := {used for variable in shared for used in inside[variable]} - shared:
        shared |= more
    assert {variable: where[variable] for variable in shared if len(where[variable]) > 1} == {}


@pytest.mark.parametrize("name", CHAPTERS)
def test_no_visible_cell_takes_a_name_from_a_folded_one(name):
    known, missing = set(), set()
    for cell in cells(name):
        if not folded(cell):
            imported, assigned, taken = names(cell)
            missing |= taken - known
            known |= imported | assigned.keys()
    assert missing == set()


@pytest.mark.book
@pytest.mark.parametrize("name", CHAPTERS)
def test_a_chapter_runs_with_every_folded_cell_deleted(name, tmp_path):
    (tmp_path / "visible.py").write_text(
        "\n".join(cell.source for cell in cells(name) if not folded(cell)), encoding="utf-8"
    )
    environment = {**os.environ, "MPLBACKEND": "Agg", "PYTHONUTF8": "1"}
    result = subprocess.run(
        [sys.executable, tmp_path / "visible.py"],
        env=environment,
        capture_output=True,
        encoding="utf-8",
    )
    assert (result.returncode, result.stderr) == (0, "")
    assert result.stdout.strip()
