"""The Sphinx extension that prepares a page's markup for the scripts that run it."""

import json
import re
import shutil
from functools import cache
from html import escape
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from gmrfbook.sources import PACKAGE
from gmrfbook_tools import TOOLS
from gmrfbook_tools.exercises.files import book_exercises
from gmrfbook_tools.publish.pages import page_names
from gmrfbook_tools.publish.questions import KEYS

_FROM_PACKAGE = (
    PACKAGE / "figures/sketch.js",
    PACKAGE / "figures/sketch.css",
    TOOLS / "browser/startup.py",
)
_PROGRESS = re.compile(r'<div class="gb-progress"(?: data-chapter="(\d+)")?>')


@cache
def _code_exercises(root: Path) -> list[dict[str, str]]:
    pages = {str(chapter): page for page, chapter in page_names(root).items()}
    return [
        {"id": each.id, "title": each.title, "page": pages[each.id.partition(".")[0]]}
        for each in book_exercises()
        if each.kind == "code"
    ]


def _mark_up(app: Sphinx, name: str, _: str, context: dict[str, Any], tree: object) -> None:
    """Name the page, mark its code exercises, and tell each progress panel what to list."""
    if tree is None:  # an index, a source listing or the search page
        return
    exercises, body = _code_exercises(Path(app.srcdir)), context["body"]
    for number in (each["id"] for each in exercises if each["page"] == name):
        label = f'id="exercise-{number.replace(".", "-")}"'
        body = body.replace(f'" {label}', f' gb-exercise" data-exercise="{number}" {label}')

    def progress(match: re.Match[str]) -> str:
        listed = [each for each in exercises if match[1] in (None, each["id"].partition(".")[0])]
        return f'<div class="gb-progress" data-exercises="{escape(json.dumps(listed))}">'

    context["body"] = _PROGRESS.sub(progress, body)
    context["metatags"] += f'\n<meta name="gb-page" content="{escape(name)}">'


def _write_scripts(app: Sphinx, error: Exception | None) -> None:
    """Copy the package's scripts, and tell ``memory.js`` what there is to do on each page."""
    if error or app.builder.format != "html":
        return
    root, folder = Path(app.srcdir), Path(app.outdir, "_static", "run")
    for path in _FROM_PACKAGE:
        shutil.copy(path, folder)
    contents = {
        name: {
            "title": f"Chapter {chapter}" if chapter else app.env.titles[name].astext(),
            "questions": app.env.metadata[name].get(KEYS, []),
            "exercises": [each["id"] for each in _code_exercises(root) if each["page"] == name],
        }
        for name, chapter in page_names(root).items()
        if name != app.config.root_doc and "/appendices/" not in name
    }
    script = f"export default {json.dumps(contents)};\n"
    (folder / "contents.js").write_text(script, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_css_file("run/sketch.css", priority=900)
    app.add_css_file("run.css", priority=901)
    app.add_js_file("buttons.js")
    app.connect("html-page-context", _mark_up)
    app.connect("build-finished", _write_scripts)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
