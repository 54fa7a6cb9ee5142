"""Answers that match are noted for the instructor, and no others are."""

import re

import pytest

from gmrfbook_tools.exercises.files import find_exercise

OWN_WAY = """
def find_nearest(points):
    result = []
    for i, p in enumerate(points):
        others = [j for j in range(len(points)) if j != i]
        result.append(min(others, key=lambda j: sum((points[j] - p) ** 2)))
    return result
"""
ESSAY = "Each gap is shorter than both of its neighbours with probability one third, " * 2


@pytest.fixture(scope="module")
def notes(new_course):
    course = new_course().assign("3.2", "3.3", "spacing.md")
    book = re.sub(r"\bsquared\b", "d2", find_exercise("3.3").solution_code)
    renamed = OWN_WAY.replace("result", "out").replace("    for i", "    # mine\n\n    for i")
    answers = {
        "book": {"3-3-answer": f"# my own work\n{book}\nprint('done')"},
        "first": {"3-3-answer": OWN_WAY, "3-2-answer": ESSAY},
        "second": {"3-3-answer": f"%%time\n{renamed}\nedge_count = 7", "3-2-answer": "Two thirds."},
        "third": {"3-3-answer": OWN_WAY.replace("** 2", "** 4"), "3-2-answer": ESSAY.upper()},
        "short": {"spacing-answer": "spacing = density**-0.5", "3-2-answer": "Two thirds."},
        "idle": {},
        "idle too": {},
    }
    with pytest.MonkeyPatch.context() as patch:  # what the code earns plays no part in these notes
        patch.setattr("gmrfbook_tools.grading.batch.run_answers", lambda *_: None)
        course.grade({f"{name}.ipynb": course.notebook(each) for name, each in answers.items()})
    for page in (course.root / "marks-feedback").iterdir():
        assert "matches the" not in page.read_text(encoding="utf-8")
    return {row["student"]: row["notes"] for row in course.rows()}


def test_names_comments_and_printing_hide_no_match(notes):
    assert "3.3: matches the worked solution" in notes["book"]
    assert "3.3: matches the answer of second," in notes["first"]
    assert "3.3: matches the answer of first," in notes["second"]
    assert "3.2: matches the answer of first," in notes["third"]


def test_a_large_class_of_copies_is_named_in_brief(course):
    from gmrfbook_tools.grading import assignment, platforms, records, similarity

    scripts = [
        records.Script(
            "ps",
            platforms.Student(f"s{k:03}"),
            "",
            {"area": records.Mark(4, fingerprints=["same"])},
            fingerprint="copy" if k else "own",
        )
        for k in range(300)
    ]
    notes = similarity.prompts(assignment.read_assignment(course.folder), scripts)
    assert "answer of s001, s002, s003 and 296 more," in notes[0][0]
    assert notes[2][0].endswith("that of s001, s003, s004 and 295 more")
    assert "area: matches the answer of s000," in notes[2][1]


def test_other_code_short_answers_and_blanks_are_not_noted(notes):
    assert "3.3: matches" not in notes["third"]
    for student in ("short", "idle", "idle too"):
        assert not re.search("matches|the same", notes[student])
