"""``gmrfbook grade`` and ``gmrfbook return``."""

import argparse
from pathlib import Path
from typing import Any

from gmrfbook_tools.cli.extras import require_extra

_RIGHTS = "Marking runs students' code with your rights, and is not a sandbox."
_FOLDER = "the folder that `assign` wrote"
_NEXT = {
    "canvas": "Import the marks in the gradebook, and re-upload the zip on the assignment's page.",
    "canvas-anonymous": (
        "Canvas imports no marks while grading is anonymous. Post the grades, download the work "
        "again, run `grade --update` on it, and `return` once more. Or type these into SpeedGrader."
    ),
    "moodle-groups": "Upload the marks as a grading worksheet. Send each group its page yourself.",
    "moodle": "Upload the marks as a grading worksheet first, and then the zip as feedback files.",
    "blackboard": "Upload the marks in the Grade Center. Send each student their page yourself.",
    "gradescope": "No import is known for Gradescope: use these marks in your own gradebook.",
}


def register(commands: Any) -> None:
    """Add the two commands."""
    grade = commands.add_parser(
        "grade",
        help="mark what students handed in",
        description=f"Write a table of marks, and pages for marking by hand. {_RIGHTS}",
    )
    add = grade.add_argument
    add("assignment", type=Path, metavar="DIR", help=_FOLDER)
    add(
        "submissions",
        type=Path,
        metavar="SUBMISSIONS",
        help="a platform's zip, a folder or a notebook",
    )
    add("--out", type=Path, default=Path("marks.csv"), metavar="FILE", help="default: marks.csv")
    add("--update", action="store_true", help="add to that table, and keep what was typed in it")
    add("--again", action="store_true", help="mark all this work afresh; what was typed stays")
    add("--timeout", type=float, default=60, metavar="SECONDS", help="for a cell (default: 60)")
    add("--memory", type=float, default=2000, metavar="MB", help="for a notebook (default: 2000)")
    grade.set_defaults(run=_grade)

    give_back = commands.add_parser(
        "return",
        help="add up the marks, ready to upload",
        description="Write the course platform's marks file, and a zip of feedback pages.",
    )
    add = give_back.add_argument
    add("assignment", type=Path, metavar="DIR", help=_FOLDER)
    add("tables", type=Path, nargs="+", metavar="MARKS", help="each marker's copy of the table")
    add("--out", type=Path, required=True, metavar="FOLDER", help="a new folder for the two files")
    add("--column", metavar="HEADING", help="the assignment's column in Canvas or Blackboard")
    add("--worksheet", type=Path, metavar="FILE", help="Moodle's grading worksheet, to fill in")
    give_back.set_defaults(run=_return)


def _grade(arguments: argparse.Namespace) -> None:
    require_extra("teach")
    from gmrfbook_tools.grading.assignment import read_assignment
    from gmrfbook_tools.grading.batch import grade
    from gmrfbook_tools.grading.records import Script, beside

    assignment = read_assignment(arguments.assignment)
    out_of = sum(problem.points for problem in assignment.problems if not problem.by_hand)

    def progress(done: int, count: int, script: Script, is_new: bool) -> None:
        earlier = "" if is_new else " (marked earlier)"
        _say(f"[{done}/{count}] {script.student.label}: {script.total:g}/{out_of}{earlier}")
        notes = [f"{name}: {note}" for name, mark in script.marks.items() for note in mark.notes]
        for note in script.notes + notes if is_new else ():
            _say(f"    {note}")

    print(_RIGHTS, flush=True)
    options = {name: getattr(arguments, name) for name in ("update", "again", "timeout", "memory")}
    try:
        marked = grade(assignment, arguments.submissions, arguments.out, progress, **options)
    except KeyboardInterrupt:
        then = "start afresh" if arguments.again else "carry on from here"
        print(f"Stopped. The same command will {then}.")
        raise
    table = marked.table
    if table != arguments.out:
        print(f"{arguments.out} or its feedback differs from this run, and was left as it is.")
        print("To add to that table and keep what you typed in it, use --update.")
    print(f"Marks:    {table}\nFeedback: {beside(table, 'feedback')}")
    if names := ", ".join(student.label for student in marked.replaced):
        _say(f"This download replaced the work that the table had for: {names}.")
    if arguments.again and (names := ", ".join(student.label for student in marked.absent)):
        _say(f"Not in this download, and so not marked again: {names}.")
    for row in marked.rows:
        for note in row.changes:
            _say(f"{row.script.student.label}: {note}.")
    if count := sum(bool(row.prompts) for row in marked.rows):
        print(f"Worth a look: the notes of {count} of the rows tell of matching answers or ids.")
    for problem in assignment.problems:
        if problem.by_hand:
            page = beside(table, "marking") / f"{problem.id}.html"
            print(
                f"Mark by hand: {problem.id} {problem.title} (out of {problem.points}), in {page}"
            )


def _return(arguments: argparse.Namespace) -> None:
    require_extra("teach")
    from gmrfbook_tools.grading.assignment import read_assignment
    from gmrfbook_tools.grading.returning import GROUPS, write_return

    assignment = read_assignment(arguments.assignment)
    out_of = sum(problem.points for problem in assignment.problems)
    options = {"column": arguments.column, "worksheet": arguments.worksheet}
    for parcel in write_return(assignment, arguments.tables, arguments.out, **options):
        who = "group" if parcel.platform == GROUPS else "student"
        print(f"{parcel.students} {who}{'s' * (parcel.students > 1)}, out of {out_of}.")
        print(f"Marks:    {parcel.marks}\nFeedback: {parcel.feedback}")
        if parcel.platform:
            print(_NEXT[parcel.platform])
        if parcel.platform in ("canvas", "blackboard") and not arguments.column:
            print(
                f"The marks are headed {assignment.name}. They go into a new column unless that is "
                "the heading in the gradebook's own export; give the heading with --column."
            )
        if parcel.platform == "moodle" and not arguments.worksheet:
            print(
                "If this was group work, upload neither file: the marks would go to the wrong "
                "students. Run again with --worksheet, which also suits Moodle in any language."
            )
        for warning in parcel.warnings:
            _say(warning)


def _say(line: str) -> None:
    """Print a student's words without the control characters that a terminal would obey."""
    print("".join(c if c.isprintable() else "?" for c in line), flush=True)
