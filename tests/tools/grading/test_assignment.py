"""`gmrfbook assign`: what students get, what they do not, and use in an nbgrader course."""

import csv
import json
import os
import re
import shutil
import subprocess
import sys
import sysconfig
from pathlib import Path

import pytest

from gmrfbook.sources import source_root
from gmrfbook_tools.cli import main
from gmrfbook_tools.exercises.cells import task
from gmrfbook_tools.exercises.files import book_exercises, find_exercise

pytest.importorskip("nbgrader")

OWN = str(Path(__file__).parents[1] / "own" / "area.md")


def assign(folder, *arguments):
    assert main(["assign", *arguments, "--out", str(folder)]) == 0
    return [next((folder / role).iterdir()) for role in ("student", "instructor")]


def cells(path):
    return {cell["id"]: "".join(cell["source"]) for cell in json.loads(path.read_bytes())["cells"]}


def test_no_line_of_any_solution_or_check_reaches_the_student(tmp_path):
    exercises = book_exercises()
    student, instructor = assign(tmp_path / "all", *[e.id for e in exercises], "--seed", "3")
    public = "\n".join(f"{task(e)}\n{e.hint}\n{e.given(3)}\n{e.starter}" for e in exercises)
    secret = [
        text for e in exercises for text in (*e.checks, *(s for _, s in e.solution + e.rubric))
    ]
    lines = {line.strip() for text in secret for line in text.splitlines()}
    lines = {line for line in lines if len(line) > 20 and line not in public}
    handed_out = student.read_text(encoding="utf-8")
    assert not [line for line in lines if json.dumps(line, ensure_ascii=False)[1:-1] in handed_out]
    assert "expect(" not in handed_out
    assert "expect(" in instructor.read_text(encoding="utf-8")
    for exercise in exercises:
        answer = cells(student)[f"ex-{exercise.id.replace('.', '-')}-answer"]
        assert exercise.starter in answer
        statement = cells(student)[f"ex-{exercise.id.replace('.', '-')}-statement"]
        assert all(f"`{call}`" in statement for call in exercise.forbid or ())


@pytest.mark.parametrize("options", [["--seed", "4"], ["--personal"]])
def test_the_handout_checks_a_students_work_by_itself(tmp_path, capsys, options):
    student, _ = assign(tmp_path / "ps", "1.3", OWN, *options)
    sources, namespace = cells(student), {}
    sources["student-id"] = sources.get("student-id", "").replace('""', '"test-1"')
    sources["ex-1-3-answer"] = find_exercise("1.3").solution_code
    capsys.readouterr()
    for name, source in sources.items():
        if not name.endswith(("preface", "statement")):
            exec(source, namespace)
    printed = capsys.readouterr().out
    assert printed.count("Correct.") == 4
    assert "covered has no value yet." in printed
    assert "rng.uniform" not in student.read_text(encoding="utf-8")


def test_the_handout_says_how_to_start_in_three_places(tmp_path):
    address = "https://github.com/OWNER/NAME"
    preface = cells(assign(tmp_path / "ps", "1.1", "--repository", address)[0])["preface"]
    for words in ("JupyterLite", f"pip install jupyterlab git+{address}", "Colab", "%pip install"):
        assert words in preface


def test_a_seed_repeats_its_notebook_and_no_other(tmp_path):
    seeds = [[], ["--seed", "0"], ["--seed", "1"], ["--seed", "1"]]
    texts = [
        assign(tmp_path / str(k) / "ps", "1.3", *s)[0].read_bytes() for k, s in enumerate(seeds)
    ]
    assert len(set(texts)) == 3
    assert texts[2] == texts[3]


def test_a_chapter_may_be_set_with_an_exercise_of_ones_own(tmp_path):
    assign(tmp_path / "problème 1", OWN, "1.3", "--chapter", "1")
    manifest = json.loads((tmp_path / "problème 1" / "assignment.json").read_bytes())
    assert manifest["format"] == 2
    ids = [entry["id"] for entry in manifest["exercises"]]
    assert sorted(ids) == sorted(["area", *(e.id for e in book_exercises(1))])


def test_list_shows_every_exercise_and_needs_no_extra(capsys, monkeypatch):
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    assert main(["assign", "--list"]) == 0
    lines = capsys.readouterr().out.splitlines()[1:]
    for line, e in zip(lines, book_exercises(), strict=True):
        assert all(word in line for word in (e.id, e.topic, "★" * e.level, f"{e.minutes} min"))


@pytest.mark.parametrize("arguments", ["assign 1.1 --out ps", "grade ps in", "return ps m --out o"])
def test_without_the_teach_extra_the_remedy_is_one_line(arguments, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setitem(sys.modules, "nbgrader", None)
    assert main(arguments.split()) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "teach extra" in line and "pip install" in line


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("99.1 --out ps", "--list"),
        ("--chapter 99 --out ps", "chapter 99"),
        ("--out ps", "no exercises"),
        ("1.1", "--out"),
        ("1.1 1.1 --out ps", "twice"),
        ("1.3 --seed -1 --out ps", "seed is -1"),
        ("1.1 --personal --out ps", "drop --personal"),
        ("1.1 --out .", "not empty"),
        ("mine.md --out ps", "mine.md: the file must open with a header"),
    ],
)
def test_a_bad_request_writes_nothing(arguments, words, capsys, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    Path("mine.md").write_text("notes", encoding="utf-8")
    assert main(["assign", *arguments.split()]) == 1
    assert words in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["mine.md"]


@pytest.mark.book
def test_an_nbgrader_course_and_grade_give_the_same_marks(tmp_path):
    _, instructor = assign(tmp_path / "ps1", "1.1", "1.3", OWN, "--seed", "7", "--personal")
    course = tmp_path / "course"
    shutil.copytree(instructor.parent, course / "source" / "ps1")

    def nbgrader(*arguments):
        command = [sys.executable, "-m", "nbgrader", *arguments]
        # nbgrader runs alembic by name, so it needs the environment's programs on PATH.
        path = {"PATH": sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]}
        done = subprocess.run(
            command, cwd=course, env=os.environ | path, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr

    nbgrader("generate_assignment", "ps1")
    work = json.loads((course / "release" / "ps1" / "ps1.ipynb").read_bytes())
    assert "expect(" not in json.dumps(work)
    answers = {
        "student-id": "student_id = 'test-1'",
        "ex-1-3-answer": find_exercise("1.3").solution_code,
        "ex-area-answer": find_exercise(OWN).solution_code + "\ncovered = 0",
    }
    for cell in work["cells"]:
        cell["source"] = answers.get(cell["id"], cell["source"])
    (course / "submitted" / "ada" / "ps1").mkdir(parents=True)
    (course / "submitted/ada/ps1/ps1.ipynb").write_text(json.dumps(work), encoding="utf-8")
    nbgrader("autograde", "ps1")

    from nbgrader.api import Gradebook

    with Gradebook(f"sqlite:///{course / 'gradebook.db'}") as gradebook:
        submission = gradebook.find_submission("ps1", "ada")
        assert (submission.score, submission.max_score) == (6 + 2, 4 + 6 + 4)
    out = tmp_path / "marks.csv"
    assert main(["grade", str(tmp_path / "ps1"), str(course / "submitted"), "--out", str(out)]) == 0
    (row,) = csv.DictReader(out.read_text(encoding="utf-8-sig").splitlines())
    assert (row["student"], float(row["total"])) == ("ada", 8)


def test_the_instructors_page_sets_real_exercises():
    page = (source_root() / "book/appendices/instructors.md").read_text(encoding="utf-8")
    sets = re.findall(r"(?m)\| ((?:\d+\.\d+ ?)+) \|$", page)
    assert len(sets) >= 14 + 7
    assert set(" ".join(sets).split()) <= {exercise.id for exercise in book_exercises()}


@pytest.mark.parametrize("same_question", [True, False])
def test_a_first_release_folder_gets_the_rubric_of_a_retitled_exercise(tmp_path, same_question):
    from gmrfbook_tools.grading.assignment import read_assignment

    _, instructor = assign(tmp_path / "ps", "3.2")
    entry = {"id": "3.2", "title": "An older title", "kind": "paper", "points": 4}
    manifest = {"format": 1, "name": "ps", "exercises": [entry]}
    (tmp_path / "ps" / "assignment.json").write_text(json.dumps(manifest), encoding="utf-8")
    if not same_question:
        notebook = json.loads(instructor.read_bytes())
        notebook["cells"][1]["source"] = "A question of the instructor's own."
        instructor.write_text(json.dumps(notebook), encoding="utf-8")
    assert bool(read_assignment(tmp_path / "ps").problems[0].rubric) == same_question
