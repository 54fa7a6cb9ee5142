"""What the built site's files hold, and what a course site must not."""

import ast
import html
import json
import pkgutil
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import gmrfbook
from gmrfbook.sources import source_root
from gmrfbook_tools.exercises.files import book_exercises
from gmrfbook_tools.publish.pages import page_names

ROOT = source_root()
CHAPTERS = {number: name for name, number in page_names(ROOT).items() if number}


def read(path):
    return path.read_text(encoding="utf-8")


def test_the_whole_site_is_under_250_megabytes(site):
    assert sum(path.stat().st_size for path in site.rglob("*")) < 250e6


def test_every_released_page_is_there_or_leads_to_one_that_is(site):
    """Add a release's new pages to the list, and never take one out."""
    for name in read(Path(__file__).with_name("released-pages.txt")).split():
        if moved := re.search(r'location\.replace\("(.*?)"', read(site / name)):
            assert 'class="gb-source"' in read((site / name).parent / moved[1]), name


def test_every_link_within_the_book_arrives(site):
    text = {path.resolve(): read(path) for path in (site / "book").rglob("*.html")}
    for path, page in text.items():
        for link in set(re.findall(r'<a [^>]*href="(?!https?:)([^"]*)"', page)):
            file, _, anchor = link.partition("#")
            file = file.replace("lab/index.html?path=", "files/")  # what JupyterLite will open
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), (path.name, link)
            assert not anchor or f'id="{anchor}"' in text[target], (path.name, link)


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_exercises_are_numbered_as_the_assign_command_names_them(chapter, site):
    shown = re.findall(
        r'caption-number">Exercise ([\d.]+)', read(site / f"{CHAPTERS[chapter]}.html")
    )
    assert shown == [exercise.id for exercise in book_exercises(chapter)]


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_a_figure_shows_every_button_and_whole_numbers_and_labels(chapter, site):
    """A browser may break a line at a hyphen, and a frame keeps the default frame's layout."""
    page = read(site / f"{CHAPTERS[chapter]}.html")
    assert not re.findall(r'gb-seeds" hidden', page)
    assert not re.findall(r'class="gb-says"[^>]*>([^<]*-\d[^<]*)', page)
    figures = re.findall(r'(_frames/\w+)/\d+\.webp" alt="([^"]*)', page)
    assert figures
    for folder, alt in figures:
        for frame in (site / folder).iterdir():
            picture = np.asarray(Image.open(frame).convert("L"))
            edge = min(picture[[0, -1]].min(), picture[:, [0, -1]].min())
            assert edge > 170, f"something is cut off in {frame.name} of: {alt}"


def test_every_test_named_in_the_table_of_results_exists():
    named = re.findall(r"`(\w+)\.py`[^|`]*`(test_\w+)`", read(ROOT / "book/appendices/results.md"))
    assert len(named) > 30
    for module, test in named:
        [path] = (ROOT / "tests").rglob(f"{module}.py")
        assert test in [getattr(node, "name", "") for node in ast.parse(read(path)).body], test


def test_the_api_reference_has_every_public_name(site):
    page = read(site / "book/appendices/api.html")
    names = set(gmrfbook.__all__) | set(pkgutil.resolve_name("gmrfbook.figures").__all__)
    assert {name for name in names if not re.search(rf'id="gmrfbook[\w.]*\.{name}"', page)} == set()


def letters(text):
    return re.sub(r"[^a-z0-9]", "", text.lower())


def readable(folder):
    """The letters of every page, source, notebook and search passage, without markup or escapes."""
    texts = [read(path) for path in [*folder.rglob("*.md"), folder / "searchindex.js"]]
    texts += [html.unescape(re.sub("<[^>]*>", "", read(path))) for path in folder.rglob("*.html")]
    for path in folder.rglob("*.ipynb"):
        texts += ["".join(cell["source"]) for cell in json.loads(read(path))["cells"]]
    return letters("".join(texts))


@pytest.mark.thorough  # a small book is tested in the same way, in tests/tools/publish/runtime
def test_a_course_site_built_over_a_full_one_holds_no_solution(site, tmp_path):
    shutil.copytree(site.parent / ".executed", tmp_path / "_build" / ".executed")
    course = shutil.copytree(site, tmp_path / "out" / "course")
    program = "from gmrfbook_tools.cli import main; raise SystemExit(main())"
    command = [sys.executable, "-c", program, "build", "--no-solutions", "--out", str(course)]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, encoding="utf-8")
    assert result.returncode == 0, result.stderr
    assert list(course.parent.iterdir()) == [course]

    exercises = [exercise for chapter in CHAPTERS for exercise in book_exercises(chapter)]
    public = "".join(read(ROOT / f"{name}.md") for name in page_names(ROOT))
    public += "".join(e.title + e.statement + e.hint + e.given() + e.starter for e in exercises)
    public += "".join(map(read, (ROOT / "gmrfbook").rglob("*.py")))
    known, full, bare = letters(public), readable(site), readable(course)
    for exercise in exercises:
        lines = [letters(line) for _, text in exercise.solution for line in text.splitlines()]
        secrets = [line for line in lines if len(line) > 30 and line not in known]
        assert any(line in full for line in secrets), exercise.id  # so the search can succeed
        assert [line for line in secrets if line in bare] == [], exercise.id

    used = set(re.findall(r"_images/([\w.]+)", "".join(map(read, course.rglob("*.html")))))
    assert {path.name for path in (course / "_images").iterdir()} == used
