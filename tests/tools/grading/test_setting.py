"""`gmrfbook assign` with drawn numbers, printing, and exercises of an instructor's own."""

import base64
import errno
import io
import json
import re
import shutil
from pathlib import Path

import pytest
from PIL import Image

from gmrfbook.sources import source_root
from gmrfbook_tools.cli import main
from gmrfbook_tools.exercises import files
from gmrfbook_tools.exercises.drawn_numbers import fill, with_numbers
from gmrfbook_tools.exercises.files import book_exercises, find_exercise

pytest.importorskip("nbgrader")

OWN = Path(__file__).parents[1] / "own"
GUIDE = (source_root() / "docs" / "exercises.md").read_text(encoding="utf-8")
EXAMPLES = re.findall(r"(?s)````(?:markdown|md)\n(.*?)````", GUIDE)
DRAWN = next(text for text in EXAMPLES if "@rho" in text)
PROBLEMS = [f"X{chapter}.{k}" for chapter in range(1, 15) for k in (1, 2)]


@pytest.fixture
def assign(tmp_path, monkeypatch, capsys):
    """Run the command in an empty folder, with ``mine.md`` if given, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run(arguments, mine=None, status=0):
        if mine:
            Path("mine.md").write_text(mine, encoding="utf-8")
        assert main(["assign", *arguments.split()]) == status
        return "".join(capsys.readouterr())

    return run


def read(path):
    return Path(path).read_text(encoding="utf-8")


def shown(path):
    """A page's body, without its markup."""
    return re.sub(r"<[^>]*>", "", read(path).partition("</style>")[2])


def test_the_seed_draws_the_numbers_of_paper_notebook_key_and_rubric_alike(assign):
    seen = set()
    for seed in (1, 2, 3):
        assert "fixed" not in assign(f"mine.md --seed {seed} --print --out s{seed}", DRAWN)
        pattern = r"correlation \$?([\d.]*\d)\$?\. The second is \$?([\d.]*\d)"
        rho, y = re.search(pattern, shown(f"s{seed}/paper.html")).groups()
        assert re.search(pattern, read(f"s{seed}/student/s{seed}.ipynb")).groups() == (rho, y)
        for text in (shown(f"s{seed}/key.html"), read(f"s{seed}/assignment.json")):
            answer = re.search(r"Finds \$?([\d.]*\d)", text)[1]
            assert float(answer) == pytest.approx(float(rho) * float(y))
        seen.add((rho, y))
    assert len(seen) == 3


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (0.1 + 0.2, "0.3"),
        (12.345, "12.345"),
        (2 / 3, "0.6667"),
        (1e-5 / 3, "0.000003333"),
        (-0.0, "0"),
        (1234567, "1234567"),
        ([1, 2.5], "1, 2.5"),
    ],
)
def test_how_a_value_is_written(value, text):
    assert fill(r"$\frac{@x}{2}$ @@", {"x": value}) == rf"$\frac{{{text}}}{{2}}$ @"


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("1.1 3.2 --seed 1", "The numbers in 1.1, 3.2 are fixed"),
        ("1.1 1.3 --personal", "The numbers in 1.1 are fixed"),
        ("X1.1 1.3 --personal --seed 1", "The whole class gets the same numbers in X1.1."),
        ("X1.1", "Add --seed"),
    ],
)
def test_numbers_that_do_not_change_are_named(assign, arguments, words):
    printed = assign(f"{arguments} --out ps")
    assert words in printed
    assert ("a seed changes the numbers" in printed) == ("1.3" in arguments)


def test_the_paper_has_only_the_statements_and_all_mathematics_is_typeset(assign):
    assign(f"{' '.join(PROBLEMS)} {OWN / 'why.md'} --seed 5 --print --out final")
    paper, key = shown("final/paper.html"), shown("final/key.html")
    assert "283 points in all" in paper and "Problem 29. Why the square" in paper
    assert not re.findall(r"(?i)hint|stretch|jupyter|notebook|rubric|seed|X\d+\.\d", paper)
    assert key.count("Rubric") == 29 and "Stretching both axes" in key and "seed 5" in key
    assert not re.findall(r"\\[a-zA-Z]+|[$@]|###|\.py", paper + key)
    assert "Hint" not in read("final/student/final.ipynb").partition("Exercise why")[0]


def test_every_exercise_of_the_book_has_a_hint():
    assert [exercise.id for exercise in book_exercises() if not exercise.hint] == []


def test_an_examination_problem_can_be_marked_and_returned(new_course):
    course = new_course().assign("X6.1", "--seed", "3", "--print")
    course.grade({"ada.ipynb": course.notebook({"X6-1-answer": "Keep the strong edge."})})
    page = read(course.root / "marks-marking" / "X6.1.html")
    assert "Keep the strong edge." in page and "@" not in page.partition("</style>")[2]
    course.save([row | {"X6.1": "7"} for row in course.rows()])
    course.give_back()
    assert "7 of 10" in "".join(course.returned()[1].values())


def test_without_the_examination_problems_the_remedy_is_named_and_works(assign, monkeypatch):
    Path("installed/book").mkdir(parents=True)
    monkeypatch.setattr(files, "source_root", lambda: Path("installed"))
    assert "copy the folder exams" in assign("X6.1 --out ps", status=1)
    shutil.copytree(source_root() / "exams", "exams")
    assert "10 points" in assign("X6.1 --out ps")


def test_the_examination_folder_lists_its_problems():
    listed = re.findall(r"\| (X[\d.]+):", read(source_root() / "exams" / "README.md"))
    assert listed == PROBLEMS
    assert {path.stem for path in source_root().glob("exams/X*")} == set(PROBLEMS)


@pytest.mark.parametrize(
    "markup",
    [
        "![A map](figures/map%201.png)",
        '![A map](<figures/map 1.png> "The site")',
        '<img width="90" src="figures/map 1.png">',
        "![A map][site]\n\n[site]: figures/map%201.png",
    ],
)
def test_a_picture_travels_with_the_handout_and_the_paper(assign, markup):
    Path("mine/figures").mkdir(parents=True)
    Image.new("RGB", (7, 3), "red").save("mine/figures/map 1.png")
    text = DRAWN.replace("Predict the first.", f"Type `![x](no.png)`.\n\n{markup}")
    Path("mine/map.md").write_text(text, encoding="utf-8")
    assign("mine/map.md --print --out ps")
    for path in ("ps/student/ps.ipynb", "ps/paper.html"):
        (data,) = re.findall(r"data:image/png;base64,([\w+/=]+)", read(path))
        assert Image.open(io.BytesIO(base64.b64decode(data))).size == (7, 3)


SPACING = read(OWN / "spacing.md")


@pytest.mark.parametrize(
    ("arguments", "mine", "words"),
    [
        ("X6.3", None, "there is no problem X6.3"),
        ("1.1 1.3 --print", None, "exercise 1.3 needs a computer"),
        ("X1.1 --personal", None, "drop --personal"),
        ("mine.md", DRAWN.replace("@y$.", "@z$."), "mine.md: the text has @z"),
        ("mine.md", DRAWN.replace("Predict", "@ Predict"), "write @@"),
        ("mine.md", DRAWN.replace("Predict", "![](gone.png)"), "there is no picture gone.png"),
        ("mine.md", DRAWN.replace("Predict", "![](mine.md)"), "must be a PNG"),
        ("mine.md --print", DRAWN.replace("Predict", "![](https://a.invalid/a.png)"), "on the web"),
        ("mine.md", SPACING.replace("**-0.5", "**-1"), "own checks. spacing is not right. That is"),
        ("mine.md", SPACING.replace("**-0.5", "**power"), "its own code fails with NameError"),
        ("mine.md", SPACING.replace("expect(", "print("), "No check calls expect"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_faulty_set_is_refused_with_its_cause(assign, arguments, mine, words):
    assert words in assign(f"{arguments} --out ps", mine, status=1)
    assert not Path("ps").exists()


@pytest.mark.parametrize("name", ["ps.ipynb", "key.html", "assignment.json"])
@pytest.mark.parametrize("existing", [[], ["week", "week/ps"]])
def test_a_failed_write_names_the_file_and_leaves_nothing(assign, monkeypatch, name, existing):
    class Full(io.FileIO):
        def write(self, content):
            super().write(content[:10])
            raise OSError(errno.ENOSPC, "No space left on device")

    def opened(path, mode="r", *args, real=Path.open, **options):
        return (
            Full(path, "x")
            if (path.name, mode) == (name, "xb")
            else real(path, mode, *args, **options)
        )

    for folder in existing:
        Path(folder).mkdir()
    with monkeypatch.context() as patch:
        patch.setattr(Path, "open", opened)
        assert f"{name} (No space left" in assign("1.1 --print --out week/ps", status=1)
    assert sorted(path.as_posix() for path in Path().rglob("*")) == existing
    assign("1.1 --print --out week/ps")


def test_the_guide_is_printed_and_its_examples_can_be_set(assign):
    assert assign("--guide") == GUIDE
    for k, example in enumerate(EXAMPLES):
        assign(f"mine.md --seed 1 --out ps{k}", example)
        assert json.loads(read(f"ps{k}/assignment.json"))["exercises"][0]["id"] == "mine"


def test_drawing_again_starts_from_the_names_and_not_from_the_last_numbers():
    problem = find_exercise("x6.1")
    first = with_numbers(problem, 1)
    assert with_numbers(problem, 2) == with_numbers(find_exercise("X6.1"), 2) != first
    assert "@" in problem.statement
    assert "@" not in first.statement
