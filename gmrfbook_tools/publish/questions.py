"""The Sphinx extension for quick questions. An answer unfolds its explanation, with no script.

A question's id follows its number. A reader's choices are stored by the answers' keys, which follow
the wording, so that they still mean the same after questions or answers have been reordered.
"""

from string import ascii_lowercase
from typing import Any

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

from gmrfbook_tools.exercises.questions import parse_question
from gmrfbook_tools.publish.digests import digest

KEYS = "gmrfbook_questions"
"""Under this name, a page's metadata lists the keys of its right answers."""


class _Question(SphinxDirective):
    required_arguments = 1  # its number, which reading the page has filled in
    has_content = True

    def run(self) -> list[nodes.Node]:
        try:
            prompt, options = parse_question("\n".join(self.content))
        except ValueError as error:
            raise self.error(str(error)) from None
        number = self.arguments[0]
        title = nodes.title("", f"Quick question {number}")
        box = nodes.admonition("", title, *self.parse_text_to_nodes(prompt))
        box.update_all_atts({"classes": ["gb-question"], "number": number})
        box["ids"].append(f"question-{number.replace('.', '-')}")
        for letter, option in zip(ascii_lowercase, options, strict=False):
            text = nodes.inline("", "", *self.parse_inline(option.text)[0])
            why = nodes.container("", *self.parse_text_to_nodes(option.explanation))
            verdict = "gb-right" if option.right else "gb-wrong"
            key = digest([" ".join(prompt.split()), option.text])[:8]
            if option.right:
                self.env.metadata[self.env.docname].setdefault(KEYS, []).append(key)
            opening = (
                f'<details class="{verdict}" data-key="{key}"><summary><span>({letter})</span>'
            )
            parts = _html(opening), text, _html("</summary>"), why, _html("</details>")
            box += nodes.container("", *parts, classes=["gb-option"])
        return [box]


def _html(markup: str) -> nodes.raw:
    return nodes.raw("", markup, format="html")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_directive("question", _Question)
    for name in ("questions", "memory"):
        app.add_css_file(f"{name}.css", priority=902)
        app.add_js_file(f"{name}.js")
    return {"parallel_read_safe": True, "parallel_write_safe": True}
