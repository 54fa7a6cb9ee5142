"""The printed book. Printing takes minutes, so it is tested only when PDF=true."""

import contextlib
import html
import os
import re
import subprocess
import unicodedata

import pytest

from gmrfbook.sources import source_root
from gmrfbook_tools.cli import main
from gmrfbook_tools.exercises.files import book_exercises
from gmrfbook_tools.publish.pages import page_names
from gmrfbook_tools.publish.pdf.printing import build_pdf
from gmrfbook_tools.publish.site import WORK

pytestmark = pytest.mark.xdist_group("pdf")

ROOT = source_root()
CHAPTERS = {number: name for name, number in page_names(ROOT).items() if number}
EXERCISES = [exercise.id for chapter in CHAPTERS for exercise in book_exercises(chapter)]


def printed(folder, *, solutions):
    """The text of a newly printed book, and TeX's log."""
    if os.environ.get("PDF") != "true":
        pytest.skip("set PDF=true to print the book; it needs TeX and pdftotext")
    with contextlib.chdir(ROOT):  # where the executed chapters are cached
        file = build_pdf(folder, solutions=solutions)
    text = subprocess.check_output(["pdftotext", "-layout", file, "-"], encoding="utf-8")
    log = (ROOT / WORK / "latex" / "gmrfbook.log").read_text(encoding="utf-8", errors="replace")
    return text, log


def squeezed(text):
    """Text without the spaces, hyphens and ligatures that typesetting may add."""
    return re.sub(r"[\s-]", "", unicodedata.normalize("NFKC", html.unescape(text)))


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    return printed(tmp_path_factory.mktemp("pdf"), solutions=True)


@pytest.fixture
def text(book):
    return book[0]


@pytest.fixture
def log(book):
    return book[1]


def test_without_tex_one_line_says_what_to_install(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.chdir(tmp_path)
    assert main(["build", "--pdf"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "needs latexmk and xelatex" in line
    assert "apt-get install latexmk texlive-xetex" in line
    assert not any(tmp_path.iterdir())


def test_a_readers_copy_is_not_overwritten(tmp_path, monkeypatch):
    monkeypatch.setattr("shutil.which", lambda program: program)
    copy = tmp_path / "gmrfbook.pdf"
    copy.write_bytes(b"notes in the margin")
    with pytest.raises(ValueError, match="exists; move it"):
        build_pdf(tmp_path)
    with pytest.raises(ValueError, match="is a file; name a folder"):
        build_pdf(copy)
    assert copy.read_bytes() == b"notes in the margin"


def test_nothing_runs_off_the_page(log):
    excess = re.findall(r"Overfull \\[hv]box \(([\d.]+)pt", log)
    assert [points for points in excess if float(points) > 5] == []
    assert "Float too large" not in log


def test_no_glyph_or_reference_is_missing(log):
    faults = "Missing character|undefined|multiply.defined|Rerun to get cross"
    assert re.findall(f".*(?:{faults}).*", log) == []


def test_the_book_is_in_order(text):
    openings = [squeezed(page) for page in text.split("\f")]
    expected = [
        "Detecting Gauss–Markov Random Fields",
        "Contents",
        "Introduction",
        *["Part I Fields on graphs", "Chapter 1", "Chapter 3"],
        *["Part II Detection", "Chapter 4", "Chapter 6"],
        *["Part III Lattices", "Chapter 7", "Chapter 8"],
        *["Part IV Beyond the papers", "Chapter 9", "Chapter 11"],
        *["Part V From theory to a network", "Chapter 12", "Chapter 13", "Chapter 14"],
        "Conclusion",
        *["Appendices", "Appendix A Background", "Appendix B Notation"],
        *["Hints", "Solutions", "Subject index", "Bibliography"],
    ]
    pages = iter(openings)
    for heading in expected:
        assert any(page.startswith(squeezed(heading)) for page in pages), heading


@pytest.mark.parametrize("chapter", CHAPTERS)
def test_numbers_are_those_of_the_site(chapter, text, site):
    page = (site / f"{CHAPTERS[chapter]}.html").read_text(encoding="utf-8")
    # A number, and the plain words that follow it in a heading or a caption.
    numbered = re.findall(
        r'"(?:section|caption)-number">([^<]*?)\.? ?</span>(?:<span class="caption-text">)?'
        r"([A-Za-z (]{0,30})",
        page,
    )
    assert len(numbered) > 15
    whole = squeezed(text)
    assert [pair for pair in numbered if squeezed("".join(pair)) not in whole] == []
    # Only the chapters: the notation tables cite equations in a column of their own.
    chapters, _ = re.split(r"\f\s*Appendix A\n", text)
    on_paper = re.findall(rf"(?m)(?: {{3}}| \. +)(\({chapter}\.\d+\))$", chapters)
    assert on_paper == re.findall(r'"eqno">([^<]*)', page)


def test_every_explorer_has_a_still(text, site):
    pages = (site / f"{name}.html" for name in page_names(ROOT))
    explorers = sum(page.read_text(encoding="utf-8").count('"gb-explorer"') for page in pages)
    assert squeezed(text).count(squeezed("Still of an online explorer")) == explorers > 0


def test_folded_code_and_stray_labels_are_left_out(text):
    assert "def which_is_which" in (ROOT / "book" / "intro.md").read_text(encoding="utf-8")
    assert "which_is_which" not in text
    assert not re.search(r"(?m)^\s*Note:", text)


def test_solutions_come_after_every_exercise(text):
    solutions = text[text.index("Appendix A") :]
    assert re.findall(r"(?m)^\s*Solution (\d+\.\d+)", solutions) == EXERCISES


def test_a_course_copy_keeps_the_hints_and_has_no_solutions(tmp_path):
    text, log = printed(tmp_path, solutions=False)
    assert re.findall(r"(?m)^\s*Hint (\d+\.\d+)", text) == EXERCISES
    assert not re.search(r"Solution (\d+\.\d+|on page)", text)
    assert "undefined" not in log
