"""The wheel that the browser loads, and the lock of all the others."""

import io
import json
import re
import subprocess
import sys
import time
import zipfile

import pytest

from gmrfbook.course.checking import book_scheme
from gmrfbook.sources import PACKAGE, source_root
from gmrfbook_tools import TOOLS
from gmrfbook_tools.exercises.files import book_exercises, find_exercise
from gmrfbook_tools.publish.runtime.lock import pins, read_lock
from gmrfbook_tools.publish.runtime.wheel import DEPENDS, reader_wheel


@pytest.fixture(scope="module")
def wheel():
    return zipfile.ZipFile(io.BytesIO(reader_wheel()[1]))


def test_the_wheel_does_not_depend_on_the_clock(monkeypatch):
    first = reader_wheel()
    monkeypatch.setattr(time, "time", lambda: 1e9)
    assert reader_wheel() == first


def test_the_wheel_holds_what_a_reader_runs_and_no_more(wheel):
    names = wheel.namelist()
    for folder in (PACKAGE / "theory", PACKAGE / "data", PACKAGE / "figures", TOOLS / "browser"):
        for path in folder.rglob("*.*"):
            if path.suffix in (".py", ".js", ".css", ".csv"):
                assert path.relative_to(PACKAGE.parent).as_posix() in names
    assert [n for n in names if re.search(r"publish|grading|_sources|\d\.md|\.pyc", n)] == []


def test_every_module_imports_and_checks_run_without_yaml_threads_or_the_book(wheel, tmp_path):
    wheel.extractall(tmp_path)
    exercise = find_exercise("3.4")
    program = f"""
import importlib, pkgutil, sys, threading
sys.modules["yaml"] = threading.Thread.start = None
import gmrfbook
assert gmrfbook.__file__.startswith({str(tmp_path)!r})
for module in pkgutil.walk_packages(gmrfbook.__path__, "gmrfbook."):
    importlib.import_module(module.name)
from gmrfbook.course.checking import self_check
for code in {[exercise.solution_code, exercise.shortcut]}:
    exec({exercise.given()!r} + "\\n" + code.replace("100_000", "100"), space := {{"print": len}})
    self_check("3.4", space)
for name in ("1.1", "99.1"):
    try:
        self_check(name, {{}})
    except ValueError as error:
        print(error)
"""
    lines = subprocess.check_output([sys.executable, "-c", program], cwd=tmp_path, text=True)
    assert re.fullmatch(
        "Check 1: Correct.\nCheck 2: Correct.\nYour code calls the package's .*\n"
        "exercise 1.1 has no self-check.*\nthere is no exercise '99.1'.*\n",
        lines,
    )


def test_the_wheel_has_every_marking_scheme_and_no_solution(wheel):
    def letters(text):
        return re.sub(r"[^a-z0-9]", "", text.lower())

    exercises = book_exercises()
    schemes = json.loads(wheel.read("gmrfbook/course/schemes.json"))
    assert schemes == {e.id: book_scheme(e.id) if e.kind == "code" else None for e in exercises}
    paths = [*PACKAGE.rglob("*.py"), *(source_root() / "book").glob("*.md")]
    public = [path.read_text(encoding="utf-8") for path in paths]
    known = letters("".join(public + [e.given() + e.starter for e in exercises]))
    shipped = letters("".join(wheel.read(n).decode().replace("\\n", "") for n in wheel.namelist()))
    lines = {
        (e.id, line) for e in exercises for _, text in e.solution for line in text.splitlines()
    }
    secrets = [each for each in lines if len(s := letters(each[1])) > 30 and s not in known]
    assert len(secrets) > len(exercises)
    assert sorted(each for each in secrets if letters(each[1]) in shipped) == []


def test_the_lock_holds_every_dependency_and_no_file_name_twice():
    lock = read_lock()
    packages = lock["packages"] | lock["wheels"]
    assert {*DEPENDS, *(name for p in packages.values() for name in p["depends"])} <= set(packages)
    assert len({pin.name for pin in pins(lock)}) == len(pins(lock))
