"""The examination problems are neither on the site nor in the wheel."""

import os
import re
import subprocess
import sys
import zipfile

import pytest

from gmrfbook.sources import source_root
from gmrfbook_tools.exercises.files import read_exercise

PROBLEMS = [read_exercise(path) for path in source_root().glob("exams/X*.md")]
SIGNS = [
    sorted(re.findall(rb"[A-Za-z ,]+", each.statement.encode()), key=len)[-2:] for each in PROBLEMS
]
"""Each statement's two longest runs of plain words, which would read the same in HTML or JSON."""


def leaks(files):
    return [name for name, content in files if any(a in content and b in content for a, b in SIGNS)]


def test_the_search_would_find_a_problem():
    assert len(leaks((path, path.read_bytes()) for path in source_root().glob("exams/*"))) == 28


def test_the_site_has_none(site):
    paths = [path for path in site.rglob("*") if path.suffix in (".html", ".md", ".ipynb", ".json")]
    assert paths and leaks((path, path.read_bytes()) for path in paths) == []
    (wheel,) = {path.name: path for path in site.rglob("gmrfbook-*.whl")}.values()
    with zipfile.ZipFile(wheel) as archive:
        assert leaks((name, archive.read(name)) for name in archive.namelist()) == []


@pytest.mark.skipif(os.environ.get("CI") != "true", reason="installs hatchling; set CI=true")
def test_the_wheel_has_none_and_says_so_but_has_the_guide(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--outdir", tmp_path, source_root()]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as archive:
        assert leaks((name, archive.read(name)) for name in archive.namelist()) == []
        archive.extractall(tmp_path / "installed")

    def assign(*arguments):
        program = "import sys, gmrfbook_tools.cli as cli; sys.exit(cli.main())"
        return subprocess.run(
            [sys.executable, "-c", program, "assign", *arguments],
            cwd=tmp_path / "installed",
            capture_output=True,
            encoding="utf-8",
        )

    assert "not installed with the package" in assign("X6.1", "--out", "ps").stderr
    assert assign("--guide").stdout.startswith("# Writing an exercise")
