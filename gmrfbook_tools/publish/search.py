"""The Sphinx extension that indexes the book, section by section, for ``search.js``.

Sphinx's own search finds whole pages, indexes plotting code and quotes raw LaTeX. This index holds
only what a reader sees on opening a page, and the numbered results, equations and figures in its
folds, so no hint or solution is in it.
"""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.search import IndexBuilder

SUBJECTS = "book/appendices/subjects"
"""The subject index. A search for one of its terms leads with the places that it names."""

_FOLDED = {"cell_input", "dropdown", "gb-option"}
_SECRET = {"solution", "tip", "gb-option"}


def _text(node: nodes.Node) -> str:
    """A node's words, with formulas between MathJax's marks."""
    if isinstance(node, nodes.math):
        return rf"\({node.astext()}\)"
    if isinstance(node, nodes.Text):
        return node.astext()
    return "" if isinstance(node, nodes.raw) else "".join(map(_text, node.children))


def _passages(node: nodes.Element, place: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Add the paragraphs under `node` to `place`, and yield the places that begin within it."""
    for child in node.children:
        if not isinstance(child, nodes.Element) or _FOLDED & {*child["classes"]}:
            continue
        if isinstance(child, nodes.paragraph | nodes.caption | nodes.title | nodes.row):
            parts = child.children if isinstance(child, nodes.row) else [child]
            place["text"].append(" ".join(" · ".join(map(_text, parts)).split()))
        elif inner := _place(child):
            yield inner
            yield from _passages(child, inner)
        else:
            place["labels"] += child["ids"]
            yield from _passages(child, place)


def _place(node: nodes.Element) -> dict[str, Any] | None:
    """A new place, if `node` is a section of the page or an entry of the API reference."""
    if isinstance(node, addnodes.desc) and (head := node.next_node(addnodes.desc_signature))["ids"]:
        return {"title": head["fullname"], "labels": [*head["ids"]], "text": [], "api": True}
    if isinstance(node, nodes.section) and isinstance(node[0], nodes.title):
        return {"title": _text(node[0]), "labels": [*node["ids"]], "text": []}
    return None


def _numbered(tree: nodes.document, numbers: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """A place for each theorem, equation, figure, exercise and question outside the solutions.

    `numbers` is Sphinx's record for the page: by kind, the number that goes with each id.
    """
    known = {
        label: (kind.replace("displaymath", "equation").capitalize(), ".".join(map(str, number)))
        for kind, labels in numbers.items()
        for label, number in labels.items()
    }
    for node in _outside_solutions(tree):
        label = next(iter(node["ids"]), "")
        if "gb-question" in node["classes"]:
            known[label] = ("Quick question", node["number"])
        if label not in known:
            continue
        kind, number = known[label]
        name, text = "", _opening(node)
        if kind != "Quick question" and isinstance(node[0], nodes.title):
            name = re.sub(r"^[^(]*\(?|\)$", "", _text(node[0]).strip())
        title = f"{kind} {number} ({name})" if name else f"{kind} {number}"
        yield {
            "title": title,
            "kind": kind,
            "number": number,
            "name": name,
            "labels": [label],
            "text": [" ".join(text.split())],
        }


def _outside_solutions(node: nodes.Element) -> Iterator[nodes.Element]:
    for child in node.children:
        if isinstance(child, nodes.Element) and not _SECRET & {*child["classes"]}:
            yield child
            yield from _outside_solutions(child)


def _opening(node: nodes.Element) -> str:
    """An equation itself, a figure's caption, or the first paragraph of a statement."""
    if isinstance(node, nodes.math_block):
        return rf"\(\begin{{aligned}}{node.astext()}\end{{aligned}}\)"
    blocks = node.findall(nodes.caption if isinstance(node, nodes.figure) else nodes.paragraph)
    return next((text for text in map(_text, blocks) if not text.startswith("★")), "")


def _subjects(tree: nodes.document) -> dict[str, list[str]]:
    """The terms that the subject index gives for each label."""
    terms = defaultdict(list)
    for item in tree.findall(nodes.list_item):
        for link in item.findall(nodes.reference):
            label = re.sub(".*#", "", link.get("refuri", ""))
            terms[label].append(item.astext().partition(":")[0])
    return terms


def _store(app: Sphinx, name: str) -> Path:
    """Where a page's part of the index waits, since a later build may not write that page."""
    return Path(app.doctreedir, "search", f"{name}.json")


def _index_page(app: Sphinx, name: str, _: str, context: dict[str, Any], tree: Any) -> None:
    if tree is None:
        return
    found: object = _subjects(tree)
    if name != SUBJECTS:
        numbers = app.env.toc_secnumbers.get(name, {})
        found = places = list(_passages(tree, {"labels": [], "text": []}))
        places += _numbered(tree, app.env.toc_fignumbers.get(name, {}))
        for place in places:
            anchor = "" if place is places[0] else f"#{place['labels'][0]}"
            if number := ".".join(map(str, numbers.get(anchor) or ())):
                place |= {"title": f"{number}. {place['title']}", "number": number}
            place |= {"address": f"{name}.html{anchor}", "page": places[0]["title"]}
            if not {"api", "kind"} & place.keys():
                del place["text"][0]  # a section's title
    _store(app, name).parent.mkdir(parents=True, exist_ok=True)
    _store(app, name).write_text(json.dumps(found), encoding="utf-8")


def _write_index(app: Sphinx, error: Exception | None) -> None:
    if error or app.builder.format != "html":
        return
    stored = {
        name: json.loads(_store(app, name).read_text(encoding="utf-8"))
        for name in sorted(app.env.found_docs)
        if app.config.gmrfbook_page in ("", name)
    }
    subjects = stored.pop(SUBJECTS, {})
    places = [place for page in stored.values() for place in page]
    for place in places:
        place["terms"] = [term for label in place.pop("labels") for term in subjects.get(label, ())]
    script = f"window.gmrfbook.places = {json.dumps(places, ensure_ascii=False)};\n"
    Path(app.outdir, "searchindex.js").write_text(script, encoding="utf-8")


def _replace_search(app: Any) -> None:
    """Switch off Sphinx's own index, but keep its stemmer."""
    app.builder.search = False
    app.config.html_context.update(IndexBuilder(app.env, "en", {}, "").context_for_searchtool())


def setup(app: Sphinx) -> dict[str, Any]:
    templates = str(Path(__file__).with_name("templates"))
    app.connect("config-inited", lambda _, config: config.templates_path.insert(0, templates))
    app.connect("builder-inited", _replace_search)
    app.connect("html-collect-pages", lambda _: [("search", {}, "search.html")])
    app.connect("html-page-context", _index_page)
    app.connect("build-finished", _write_index)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
