"""Find and read exercise files: the book's, the examination problems, and an instructor's own."""

import re
from pathlib import Path

from gmrfbook.course.exercises import Exercise, parse_exercise, reading
from gmrfbook.sources import BOOK_EXERCISES, source_root
from gmrfbook_tools.exercises.drawn_numbers import with_numbers
from gmrfbook_tools.exercises.pictures import embed_pictures


def book_exercises(chapter: int | None = None) -> list[Exercise]:
    """The exercises of one chapter, or of the whole book, in order."""
    paths = BOOK_EXERCISES.glob(f"{'*' if chapter is None else chapter}.*.md")
    ordered = sorted(paths, key=lambda path: [int(part) for part in path.stem.split(".")])
    return [read_exercise(path) for path in ordered]


def printed_exercises(chapter: int) -> list[Exercise]:
    """A chapter's exercises with the book's own numbers in their prose."""
    return [with_numbers(exercise, None) for exercise in book_exercises(chapter)]


def in_book(exercise: Exercise) -> bool:
    """Whether this is one of the book's exercises, unchanged."""
    path = BOOK_EXERCISES / f"{exercise.id}.md"
    return path.is_file() and read_exercise(path) == exercise


def find_exercise(name: str) -> Exercise:
    """The book's exercise ``"6.1"``, the examination problem ``"X6.1"``, or a Markdown file."""
    if re.fullmatch(r"[Xx]\d+\.\d+", name):
        return read_exercise(_examination_file(name.upper()))
    if re.fullmatch(r"\d+\.\d+", name) and (BOOK_EXERCISES / f"{name}.md").is_file():
        return read_exercise(BOOK_EXERCISES / f"{name}.md")
    if Path(name).is_file():
        return read_exercise(name)
    raise ValueError(
        f"there is no exercise {name!r}; give a number from `gmrfbook assign --list` "
        "or the path of an exercise file"
    )


def read_exercise(path: str | Path) -> Exercise:
    """Read one exercise file, whose name without ``.md`` is the exercise's id."""
    path = Path(path)
    with reading(path) as text:
        exercise = parse_exercise(path.stem, embed_pictures(text, path.parent))
        with_numbers(exercise, None)  # refuses an @name that the parameters do not set
    return exercise


def _examination_file(name: str) -> Path:
    folders = [root / "exams" for root in (Path(), source_root()) if any(root.glob("exams/X*.md"))]
    if not folders:
        raise ValueError(
            f"{name} is an examination problem, and those are not installed with the package; "
            "copy the folder exams from the book's repository into the folder that you work in"
        )
    for path in (folder / f"{name}.md" for folder in folders):
        if path.is_file():
            return path
    raise ValueError(f"there is no problem {name} in {folders[-1]}; its README.md lists them")
