"""``gmrfbook quiz``: a chapter's quick questions, in text2qti's plain format."""

import argparse
import re
import textwrap
from pathlib import Path
from string import ascii_lowercase
from typing import Any

from gmrfbook.sources import source_root
from gmrfbook_tools.cli.extras import require_extra
from gmrfbook_tools.exercises.questions import parse_question
from gmrfbook_tools.grading.new_files import write_new

_QUESTION = re.compile(r"^(:{3,})\{question\} (\S+)\n(?::[\w-]+:.*\n)*((?s:.*?))^\1$", re.M)


def register(commands: Any) -> None:
    """Add the command."""
    quiz = commands.add_parser(
        "quiz",
        help="export a chapter's quick questions",
        description="Write the questions and their explanations in text2qti's plain format.",
    )
    quiz.add_argument("--chapter", type=int, required=True, metavar="N", help="its number")
    quiz.add_argument("--out", type=Path, required=True, metavar="FILE", help="a new text file")
    quiz.set_defaults(run=_quiz)


def _quiz(arguments: argparse.Namespace) -> None:
    require_extra("lab")
    if arguments.out.exists():
        raise ValueError(f"{arguments.out} already exists; choose another --out")
    write_new({arguments.out: _quiz_text(arguments.chapter).encode()})
    print(f"Wrote {arguments.out}. Its answers are public, since they are in the book.")
    print("To make a zip for Canvas to import, `pip install text2qti` and run text2qti on it.")


def _quiz_text(chapter: int) -> str:
    from gmrfbook_tools.publish.notebooks import Exporter
    from gmrfbook_tools.publish.pages import find_page

    page, book = find_page(str(chapter)), Exporter(source_root())
    plain = book.converter(page, linked=set())

    def entry(marker: str, text: str) -> str:
        # text2qti has only inline formulas, and each must stay on one line.
        paragraphs = plain.markdown(text).replace("$$", "$").split("\n\n")
        lines = "\n\n".join(" ".join(paragraph.split()) for paragraph in paragraphs)
        return f"{marker:<4}{textwrap.indent(lines, '    ').lstrip()}"

    parts = [
        f"Quiz title: Chapter {chapter}: quick questions",
        "Quiz description: Keep the chapter open, for its figures and equations.",
    ]
    for count, (_, number, body) in enumerate(_QUESTION.findall(book.sources[page]), 1):
        prompt, options = parse_question(body)
        parts += ["", f"Title: Quick question {number}", entry(f"{count}.", prompt)]
        for letter, option in zip(ascii_lowercase, options, strict=False):
            parts.append(entry(f"{'*' * option.right}{letter})", option.text))
            parts.append(entry("...", option.explanation))
    return "\n".join([*parts, ""])
