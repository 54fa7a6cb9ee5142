"""A set of problems as two pages to print: the paper, and its key."""

import re
from collections.abc import Sequence
from html import escape

from gmrfbook.course.exercises import Exercise
from gmrfbook_tools.exercises.cells import solution_markdown
from gmrfbook_tools.grading.page_frame import whole_page
from gmrfbook_tools.grading.rendering import markdown_html

_STYLE = """\
@page { margin: 18mm; @bottom-center { content: counter(page) " of " counter(pages) } }
body { font: 10.5pt/1.4 Cambria, Georgia, serif; max-width: 170mm; margin: auto }
@media screen { body { padding: 1rem } section { overflow-x: auto } }
h1 { font-size: 1.5em }
h2 { font-size: 1.1em; border-top: 1px solid; padding-top: .6em; margin-top: 1.6em }
h2 span { float: right; font-weight: normal }
h3 { font-size: 1em }
h2, h3 { break-after: avoid }
section, tr, math, img { break-inside: avoid }
li { margin: .4em 0 }
math { font-family: "Cambria Math", "STIX Two Math", "DejaVu Math TeX Gyre", math }
.whole { white-space: nowrap }
pre { white-space: pre-wrap; font-size: .85em }
img { max-width: 100%; max-height: 120mm }
table { border-collapse: collapse }
td, th { border: 1px solid #999; padding: .2em .6em; vertical-align: top }
"""


def paper_page(name: str, exercises: Sequence[Exercise]) -> bytes:
    """The statements alone, numbered from 1."""
    points = _points(sum(exercise.points for exercise in exercises))
    minutes = sum(exercise.minutes for exercise in exercises)
    body = [
        f"<p>Name: {'_' * 44}</p>",
        f"<p>{points} in all, for about {minutes} minutes of work. Show your working. "
        "Logarithms are natural.</p>",
    ]
    for number, exercise in enumerate(exercises, 1):
        statement = re.sub(r"(\(\d+) (points?\))", "\\1\N{NO-BREAK SPACE}\\2", exercise.statement)
        body.append(_section(f"Problem {number}", exercise, _html(statement, exercise)))
    return whole_page(name[0].upper() + name[1:], body, _STYLE)


def key_page(name: str, exercises: Sequence[Exercise], seed: int | None) -> bytes:
    """The solutions and rubrics, numbered as on the paper."""
    body = [] if seed is None else [f"<p>Set with the seed {seed}.</p>"]
    for number, exercise in enumerate(exercises, 1):
        html = _html(solution_markdown(exercise), exercise)
        if rows := "".join(
            f"<tr><th>{share:g}</th><td>{_html(text, exercise)}</td></tr>"
            for share, text in exercise.rubric
        ):
            html += f"<h3>Rubric</h3><table>{rows}</table>"
        body.append(_section(f"Problem {number} ({exercise.id})", exercise, html))
    return whole_page(f"{name[0].upper()}{name[1:]}: key", body, _STYLE)


def _section(label: str, exercise: Exercise, html: str) -> str:
    heading = f"<span>{_points(exercise.points)}</span> {label}. {escape(exercise.title)}"
    return f"<section>\n<h2>{heading}</h2>\n{html}</section>"


def _points(count: int) -> str:
    return f"{count} point{'s' * (count > 1)}"


def _html(text: str, exercise: Exercise) -> str:
    if re.search(r"""(!\[[^\]]*\]\(<?|\bsrc=["'])https?:""", text):
        raise ValueError(
            f"exercise {exercise.id} has a picture on the web; to print it, save the picture "
            "beside the exercise and give its file name"
        )
    formula = r"<math(?:(?!</math>).)*</math>[.,:;?)]+"  # with a stop that must not start a line
    return re.sub(formula, r'<span class="whole">\g<0></span>', markdown_html(text))
