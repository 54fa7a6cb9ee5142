"""`gmrfbook quiz`, as text2qti reads it."""

import re

import pytest
from text2qti.config import Config
from text2qti.qti import QTI
from text2qti.quiz import Quiz

from gmrfbook.sources import source_root
from gmrfbook_tools.cli import main
from gmrfbook_tools.publish import pages


def export(chapter, path):
    return main(["quiz", "--chapter", str(chapter), "--out", str(path)])


@pytest.mark.parametrize("chapter", range(1, 15))
def test_text2qti_takes_every_question_with_its_answer_and_explanations(chapter, tmp_path):
    assert export(chapter, tmp_path / "quiz.txt") == 0
    text = (tmp_path / "quiz.txt").read_text(encoding="utf-8")
    quiz = Quiz(text, config=Config(), source_name="quiz.txt")
    assert QTI(quiz).zip_bytes()
    assert not re.findall(r"\{[a-z:]+\}`", text)

    (page,) = source_root().glob(f"book/{chapter:02}-*.md")
    blocks = re.split(r"(?m)^:{3,}\{question\}$", page.read_text(encoding="utf-8"))[1:]
    ticks = [re.findall(r"(?m)^- (✓?)", block.partition("\n:::")[0]) for block in blocks]
    assert [["✓" * c.correct for c in q.choices] for q in quiz.questions_and_delims] == ticks
    for question in quiz.questions_and_delims:
        assert "$" not in question.question_html_xml
        for choice in question.choices:
            assert choice.feedback_raw.startswith("**Right.**" if choice.correct else "**Not so.**")
            assert "$" not in choice.choice_html_xml + choice.feedback_html_xml


def test_a_reference_becomes_the_number_that_the_book_prints(tmp_path):
    export(9, tmp_path / "quiz.txt")
    source = (source_root() / "book/09-finite-networks.md").read_text(encoding="utf-8")
    number = re.findall(r"(?m)^ +name: (fig-\S+)", source).index("fig-llr-weights") + 1
    assert f"sensors of Fig. 9.{number} read" in (tmp_path / "quiz.txt").read_text(encoding="utf-8")


def test_a_citation_becomes_its_authors_and_year(tmp_path, monkeypatch):
    read_page = pages.read_page

    def citing(root, name):
        return read_page(root, name).replace("- ✓ ", "- ✓ As {cite:t}`rue2005` say: ")

    monkeypatch.setattr(pages, "read_page", citing)
    assert export(2, tmp_path / "quiz.txt") == 0
    assert "As Rue and Held (2005) say:" in (tmp_path / "quiz.txt").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("chapter", "name", "words"),
    [
        (6, "mine.txt", "already exists"),
        (15, "new.txt", "no chapter"),
        (6, "mine.txt/a", "could not"),
    ],
)
def test_a_bad_request_changes_nothing(chapter, name, words, tmp_path, capsys):
    (tmp_path / "mine.txt").write_text("mine")
    assert export(chapter, tmp_path / name) == 1
    assert words in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
