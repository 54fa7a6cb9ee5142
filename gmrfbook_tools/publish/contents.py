"""The Sphinx extension that tells ``memory.js`` what there is to do on each page."""

import json
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from gmrfbook_tools.exercises.files import book_exercises
from gmrfbook_tools.publish.pages import page_names
from gmrfbook_tools.publish.questions import KEYS


def _write_contents(app: Sphinx, error: Exception | None) -> None:
    """List the pages that are read in order, each with its questions and its code exercises."""
    if error or app.builder.format != "html":
        return
    code = [each.id for each in book_exercises() if each.kind == "code"]
    contents = {
        name: {
            "title": f"Chapter {chapter}" if chapter else app.env.titles[name].astext(),
            "questions": app.env.metadata[name].get(KEYS, []),
            "exercises": [number for number in code if number.startswith(f"{chapter}.")],
        }
        for name, chapter in page_names(Path(app.srcdir)).items()
        if name != app.config.root_doc and "/appendices/" not in name
    }
    script = f"export default {json.dumps(contents)};\n"
    Path(app.outdir, "_static", "run", "contents.js").write_text(script, encoding="utf-8")


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_css_file("memory.css", priority=902)
    app.add_js_file("memory.js")
    app.connect("build-finished", _write_contents)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
