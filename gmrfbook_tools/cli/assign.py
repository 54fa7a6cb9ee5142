"""``gmrfbook assign``."""

import argparse
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from gmrfbook.course.exercises import Exercise
from gmrfbook.sources import source_root
from gmrfbook_tools.cli.extras import require_extra
from gmrfbook_tools.exercises.cells import stars
from gmrfbook_tools.exercises.files import book_exercises, find_exercise, in_book
from gmrfbook_tools.publish.launch_buttons import repository_address

_PUBLIC = "The book's solutions are public: a seed changes the numbers, not the methods."


def register(commands: Any) -> None:
    """Add the command."""
    assign = commands.add_parser(
        "assign",
        help="make a problem set or an examination paper",
        description=f"Write a student notebook and an instructor's copy. {_PUBLIC}",
    )
    add = assign.add_argument
    add("exercises", nargs="*", metavar="EXERCISE", help="a number such as 6.1 or X6.1, or a file")
    add("--chapter", type=int, action="append", default=[], help="all of a chapter; may repeat")
    add("--out", type=Path, metavar="DIR", help="a new folder for the assignment")
    add("--seed", type=int, help="draw fresh parameters (default: those printed in the book)")
    add("--personal", action="store_true", help="draw each student's parameters from their id")
    add("--print", action="store_true", help="also write paper.html and key.html, for printing")
    add("--repository", metavar="URL", help="the GitHub address that students install from")
    add("--list", action="store_true", help="show the exercises with topic, level and time")
    add("--guide", action="store_true", help="show how to write exercises of your own")
    assign.set_defaults(run=_assign)


def _assign(arguments: argparse.Namespace) -> None:
    if arguments.guide:
        print((source_root() / "docs" / "exercises.md").read_text(encoding="utf-8"), end="")
        return
    exercises = [find_exercise(name) for name in arguments.exercises]
    for chapter in arguments.chapter:
        if not (found := book_exercises(chapter)):
            raise ValueError(f"chapter {chapter} has no exercises; see `gmrfbook assign --list`")
        exercises += [exercise for exercise in found if exercise not in exercises]
    if arguments.list:
        rows = [("Exercise", "Kind", "Level", "Time", "Points", "Topic", "Title")]
        rows += [
            (e.id, e.kind, stars(e), f"{e.minutes} min", str(e.points), e.topic, e.title)
            for e in exercises or book_exercises()
        ]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for row in rows:
            print("  ".join(map(str.ljust, row, widths)).rstrip())
        return
    if arguments.out is None:
        raise ValueError("give --out DIR for the assignment, or --list to see the exercises")
    require_extra("teach")
    from gmrfbook_tools.grading.setting import write_assignment

    repository = repository_address(arguments.repository)
    assignment = write_assignment(
        exercises,
        arguments.out,
        seed=arguments.seed,
        personal=arguments.personal,
        repository=repository,
        printed=arguments.print,
    )
    minutes, points = sum(e.minutes for e in exercises), sum(e.points for e in exercises)
    print(f"Set {', '.join(e.id for e in exercises)}: {points} points, about {minutes} minutes.")
    if arguments.print:
        print(f"Hand out: {arguments.out / 'paper.html'}\nKeep:     {arguments.out / 'key.html'}")
    else:
        print(f"Hand out: {assignment.student}\nKeep:     {assignment.instructor}")
        if not repository:
            print("Tell students where to install gmrfbook from, or name it with --repository.")
    for line in _about_the_numbers(exercises, arguments.seed, arguments.personal):
        print(line)


def _about_the_numbers(
    exercises: Sequence[Exercise], seed: int | None, personal: bool
) -> Iterator[str]:
    drawn = [e for e in exercises if e.draw()]
    shared = [e.id for e in drawn if not (personal and e.kind == "code")]
    if personal:
        yield "Each student's parameters come from the id that they type. Tell them which id."
        if shared:
            yield f"The whole class gets the same numbers in {', '.join(shared)}."
    if shared and seed is None:
        yield f"The numbers in {', '.join(shared)} are the usual ones. Add --seed for fresh ones."
    if (personal or seed is not None) and (fixed := [e.id for e in exercises if e not in drawn]):
        yield f"The numbers in {', '.join(fixed)} are fixed, and no seed changes them."
    if any(map(in_book, exercises)):
        yield _PUBLIC if drawn else "The book's solutions are public."
    if any(re.fullmatch(r"X\d+\.\d+", e.id) for e in exercises):
        yield "Anyone who can see the repository can read the examination problems and their keys."
