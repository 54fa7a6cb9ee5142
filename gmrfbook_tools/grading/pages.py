"""The page that a student gets back, and the pages on which an instructor marks by hand."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from html import escape

from gmrfbook_tools.grading.assignment import Assignment, Problem
from gmrfbook_tools.grading.page_frame import whole_page
from gmrfbook_tools.grading.platforms import Student
from gmrfbook_tools.grading.records import make_key
from gmrfbook_tools.grading.rendering import comment_html, for_jupyter, markdown_html, text_html
from gmrfbook_tools.grading.table import Row, written

_STYLE = """\
body { font: 1rem/1.5 system-ui, sans-serif; max-width: 48rem; margin: 1rem auto; padding: 1rem }
h2 { font-size: 1.2rem }
section { border-top: 1px solid #ccc; overflow-x: auto; overflow-wrap: anywhere }
pre { padding: .5rem 1rem; white-space: pre-wrap; border-left: 3px solid #ccc }
pre.code { background: #f4f4f4; border: 0 }
img { max-width: 100% }
td, th { padding: .2rem .5rem; vertical-align: top; text-align: left }
summary { cursor: pointer }
.note { color: #9c2a00 }
.comment { background: #eef5fb; padding: .5rem 1rem; white-space: pre-wrap }
@media (min-width: 60rem) {
  body:has(aside) { max-width: 78rem }
  main:has(aside) { display: grid; grid-template-columns: 2fr 3fr; gap: 2rem; align-items: start }
  main > * { min-width: 0 }
  aside { position: sticky; top: 0; max-height: 100vh; overflow: auto }
}
"""


def page_names(students: Sequence[Student]) -> list[str]:
    """File names that are legal everywhere, and distinct even where letter case is ignored."""
    stems = [
        "-".join(filter(None, [_slug(student.name), _slug(student.id)])) or "student"
        for student in students
    ]
    counts = Counter(stem.casefold() for stem in stems)
    return [
        f"{stem}{f'-{make_key(student.identity)}' * (counts[stem.casefold()] > 1)}-feedback.html"
        for stem, student in zip(stems, students, strict=True)
    ]


def feedback_page(assignment: Assignment, row: Row) -> bytes:
    """One student's work, marks and comments. It shows neither the rubric nor the table's notes."""
    return whole_page(*_feedback(assignment, row), _STYLE)


def feedback_notebook(assignment: Assignment, row: Row) -> bytes:
    """The same as a notebook of one Markdown cell."""
    title, body = _feedback(assignment, row)
    source = for_jupyter("".join(["<div>", _tag("h1", title), *body, "</div>"]))
    cells = [{"cell_type": "markdown", "metadata": {}, "source": source}]
    metadata = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"cells": cells, "metadata": metadata, "nbformat": 4, "nbformat_minor": 4}
    return json.dumps(notebook).encode()


def _feedback(assignment: Assignment, row: Row) -> tuple[str, list[str]]:
    script, problems = row.script, assignment.problems
    marked = [problem for problem in problems if row.points(problem) is not None]
    score = f"{written(row.total(marked))} of {sum(problem.points for problem in marked)}"
    body = [_tag("p", f"Total: {score}." if len(marked) == len(problems) else f"So far: {score}.")]
    if row.adjustment:
        body.append(_tag("p", f"This includes an adjustment of {row.adjustment:+g}."))
    body += [_comment(row.cells.get("comment", "")), *_notes(script.notes)]
    for problem in problems:
        mark, points = script.marks[problem.id], row.points(problem)
        score = "to be marked by hand, out" if points is None else written(points)
        heading = f"Exercise {problem.id}: {problem.title} ({score} of {problem.points})"
        body += ["<section>", _tag("h2", heading), _comment(row.comment(problem))]
        if mark.points is not None and row.typed(problem):
            body.append(_tag("p", f"Marked by hand. The checks gave {written(mark.points)}."))
        body += [*_notes(mark.notes), *(_tag("p", line) for line in mark.feedback.splitlines())]
        body += [mark.work, "</section>"]
    if script.pictures:
        body += ["<section>", _tag("h2", "Also handed in"), script.pictures, "</section>"]
    return f"{assignment.name}: {script.student.label}", body


def marking_page(assignment: Assignment, problem: Problem, rows: Sequence[Row]) -> bytes:
    """Everyone's answer to one exercise, in the table's order, beside the rubric."""
    body = ["<aside>"]
    if problem.rubric:
        items = [
            f"<tr><th>{written(points)}</th><td>{markdown_html(text)}</td></tr>"
            for points, text in problem.rubric
        ]
        body += [_tag("h2", f"Rubric, out of {problem.points}"), "<table>", *items, "</table>"]
    else:
        body.append(_tag("h2", f"Out of {problem.points}"))
    statement = problem.cells["statement"].partition("\n")[2].partition("<details>")[0]
    solution = problem.solution
    body += [
        _folded("The exercise", markdown_html(statement)),
        _folded("Solution", markdown_html(solution) if problem.by_hand else text_html(solution)),
        "</aside>\n<div>",
    ]
    for line, row in enumerate(rows, 2):
        script, points = row.script, row.points(problem)
        mark = script.marks[problem.id]
        facts = [f"Row {line}", *["late"] * bool(script.student.late)]
        facts.append("no mark yet" if points is None else f"{written(points)} of {problem.points}")
        prompts = [note for note in row.prompts if note.startswith((f"{problem.id}: ", "every "))]
        prompts += row.changes
        body += ["<section>", _tag("h2", script.student.label), _tag("p", " · ".join(facts))]
        body += [*_notes([*script.notes, *mark.notes, *prompts]), _comment(row.comment(problem))]
        body += [*(_tag("p", line) for line in mark.feedback.splitlines()), mark.work]
        if problem.by_hand and script.pictures:
            body.append(_folded("Also handed in", script.pictures, shown=not mark.work))
        body.append("</section>")
    title = f"{assignment.name}, exercise {problem.id}: {problem.title}"
    return whole_page(title, [*body, "</div>"], _STYLE)


def _tag(element: str, text: str, attributes: str = "") -> str:
    return f"<{element}{attributes}>{escape(text)}</{element}>"


def _notes(notes: Iterable[str]) -> list[str]:
    return [_tag("p", note, ' class="note"') for note in notes]


def _comment(text: str) -> str:
    return f'<p class="comment">{comment_html(text)}</p>' if text else ""


def _folded(summary: str, html: str, *, shown: bool = False) -> str:
    return f"<details{' open' * shown}><summary>{summary}</summary>\n{html}</details>"


def _slug(text: str) -> str:
    return re.sub(r"[\W_]+", "-", text).strip("-").encode()[:80].decode(errors="ignore")
