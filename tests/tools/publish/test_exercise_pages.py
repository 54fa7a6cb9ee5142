"""A chapter's exercises on the site and in a notebook, with and without solutions."""

import re

import pytest

from gmrfbook_tools.exercises import files
from gmrfbook_tools.exercises.cells import chapter_cells
from gmrfbook_tools.exercises.files import book_exercises, find_exercise
from gmrfbook_tools.publish.exercise_pages import chapter_markdown

CELL = re.compile(r"(?ms)^```\{code-cell\} ipython3\n---\n(.*?)\n---\n(.*?)^```$")
chapters = pytest.mark.parametrize("chapter", range(1, 15), ids="ch{:02}".format)


@chapters
def test_both_sites_run_the_same_cells_and_only_one_shows_solutions(chapter):
    full, bare = chapter_markdown(chapter), chapter_markdown(chapter, solutions=False)
    assert [code for _, code in CELL.findall(full)] == [code for _, code in CELL.findall(bare)]
    assert all("remove-cell" in options for options, _ in CELL.findall(bare))
    assert not any("remove-cell" in options for options, _ in CELL.findall(full))
    shown = CELL.sub("", bare) + "".join(s for _, s in chapter_cells(chapter, solutions=False))
    for exercise in book_exercises(chapter):
        assert f":label: exercise-{exercise.id.replace('.', '-')}\n" in bare
        for call in exercise.forbid or ():
            assert f"`{call}`" in bare and f"`{call}`" in str(chapter_cells(chapter))
        assert not any(len(text) >= 40 and text in shown for _, text in exercise.rubric)
        for _, text in exercise.solution:
            assert text in full
            assert len(text) < 40 or text not in shown


@chapters
def test_an_untouched_notebook_runs_and_is_told_nothing_is_right_yet(chapter, capsys):
    namespace = {}
    for kind, source in chapter_cells(chapter):
        if kind == "code":
            exec(source, namespace)
    printed = capsys.readouterr().out
    assert "Correct." not in printed
    assert printed.count(" yet.") >= sum(e.kind == "code" for e in book_exercises(chapter))


def test_the_self_check_accepts_the_solution(capsys):
    exercise = find_exercise("1.3")
    cells = [source for kind, source in chapter_cells(1) if kind == "code"]
    given, _, check = cells[:3]
    exec("\n".join([given, exercise.solution_code, check]), {})
    assert capsys.readouterr().out.count("Correct.") == 4


@chapters
def test_what_an_assignment_stores_uses_only_names_that_later_releases_keep(chapter):
    for exercise in book_exercises(chapter):
        stored = [exercise.given(), exercise.starter, exercise.solution_code, *exercise.checks]
        assert re.findall(r"gmrfbook\.(?!figures\b)\w+|gb\._\w+", "".join(stored)) == [], (
            exercise.id
        )


def test_a_paper_exercise_is_printed_with_its_drawn_numbers(tmp_path, monkeypatch):
    (tmp_path / "1.1.md").write_text(
        "---\ntitle: Halve\ntopic: sums\nlevel: 1\nminutes: 1\nkind: paper\npoints: 1\n---\n"
        "Halve @x.\n## Parameters\n```python\nx = 14\ny = x // 2\n```\n## Solution\nIt is @y.\n"
    )
    monkeypatch.setattr(files, "BOOK_EXERCISES", tmp_path)
    for text in chapter_markdown(1), str(chapter_cells(1)):
        assert "Halve 14." in text
        assert "It is 7." in text
