"""The Sphinx extension that links code to the API reference, and the reference to the source.

It works on finished HTML, so other builders never meet it, and a book with no reference gets no
links.
"""

import html
import re
from collections.abc import Callable, Iterator, Mapping
from functools import cache, partial
from typing import Any

from sphinx.application import Sphinx

from gmrfbook_tools.publish.source_pages import MOVED, imports, origin, page_name, source_html

_CODE = re.compile(
    r'<a .*?</a>|<div class="highlight"><pre.*?</pre>|<code class="docutils literal.*?</code>', re.S
)
_SIGNATURE = re.compile(
    r'(<dt class="sig sig-object py" id="([\w.]+)">.*?)(<a class="headerl)', re.S
)
_TAG = re.compile(r"(<[^>]*>)")
_REMARK = re.compile(r'(<span class="(?:c1|s[12d])">.*?</span>|<[^>]*>)')  # a comment or a string
_DOTTED = re.compile(r"(?<![\w.])\w+(?:\.\w+)*")


def _meanings(code: str) -> dict[str, str]:
    """The full names for which a page's own names stand.

    Besides ``gb``, these are what it imports from the package, and each variable that is never
    assigned anything but an object of one class, as in ``field = gb.TreeGMRF.on_graph(...)``.
    """
    meanings = {"gb": "gmrfbook", "gmrfbook": "gmrfbook"}
    for module, names in re.findall(r"from (gmrfbook[\w.]*) import (\([^)]*|.*)", code):
        meanings |= {name: f"{module}.{name}" for name in re.findall(r"\w+", names)}
    for name, kind in re.findall(r"^ *(\w+) = gb\.([A-Z]\w+)[.(]", code, re.M):
        values = re.findall(rf"^[ \w,]*\b{name}\b[ \w,]* (?:=|in) (.*)", code, re.M)
        if all(value.startswith(f"gb.{kind}") for value in values):
            meanings[f"{name}."] = f"gmrfbook.{kind}"
    return meanings


def _linked(markup: str, meanings: Mapping[str, str], entries: Mapping[str, str]) -> str:
    """One piece of code, with an anchor round each name that has an entry. No text changes."""
    pieces = _REMARK.split(markup)
    links = {}
    for dotted in _DOTTED.finditer("".join(pieces[::2])):
        first, *rest = dotted[0].split(".")
        path, end = meanings.get(first, meanings.get(f"{first}.", "")), dotted.start() + len(first)
        if first in meanings and path in entries:
            links[end] = entries[path]
        for word in rest:
            path, end = f"{path}.{word}", end + len(word) + 1
            if path in entries:
                links[end] = entries[path]

    def anchor(start: int, word: re.Match[str]) -> str:
        to = links.get(start + word.end())
        return f'<a class="gb-api" href="{to}">{word[0]}</a>' if to else word[0]

    start = 0
    for index, text in [*enumerate(pieces)][::2]:
        pieces[index] = re.sub(r"\w+", partial(anchor, start), text)
        start += len(text)
    return "".join(pieces)


def link_names(body: str, entries: Mapping[str, str]) -> str:
    """Link the public names in a page's HTML. ``entries`` has the address of each full name."""
    blocks = (code for code in _CODE.findall(body) if code.startswith("<div"))
    meanings = _meanings(html.unescape(_TAG.sub("", "\n".join(blocks))))
    # Prose may give a class, or a function with several words in its name, without the "gb.".
    bare = (re.fullmatch(r"gmrfbook\.([A-Z]\w\w+|\w+_\w+)", path) for path in entries)
    in_prose = {match[1]: match[0] for match in bare if match} | meanings

    def link(code: re.Match[str]) -> str:
        if code[0].startswith("<a "):
            return code[0]
        return _linked(code[0], in_prose if code[0].startswith("<code") else meanings, entries)

    return _CODE.sub(link, body)


def _entries(app: Sphinx, page: str) -> dict[str, str]:
    """The address, from ``page``, of each entry of the reference."""
    return {
        path: f"{app.builder.get_relative_uri(page, entry.docname)}#{entry.node_id}"
        for path, entry in app.env.domaindata["py"]["objects"].items()
        if path.startswith("gmrfbook.") and not entry.aliased
    }


def _link_page(app: Sphinx, page: str, _: str, context: dict[str, Any], tree: object) -> None:
    def with_source(match: re.Match[str]) -> str:
        if (place := origin(match[2])) is None:
            return match[0]
        address = f"{app.builder.get_relative_uri(page, page_name(place[0]))}#{place[1]}"
        return f'{match[1]} <a class="gb-source-link" href="{address}">source</a>{match[3]}'

    if tree is not None and (entries := _entries(app, page)):
        context["body"] = _SIGNATURE.sub(with_source, link_names(context["body"], entries))


def _source_pages(app: Sphinx) -> Iterator[tuple[str, dict[str, Any], str]]:
    """A page for each module that defines an entry, and for all that those import."""
    if app.config.gmrfbook_page:
        return
    origins = {path: place for path in _entries(app, "") if (place := origin(path))}
    waiting, done = {module for module, _ in origins.values()}, set()
    if waiting:
        waiting |= {f"gmrfbook.{new}" for new in MOVED.values()}
    while waiting:
        module = waiting.pop()
        done.add(module)
        waiting |= {imported for _, imported in imports(module).values()} - done
        page = page_name(module)
        addresses = _entries(app, page)
        entries: dict[str, str] = {}
        for path, (home, name) in origins.items():
            # A base's method leads to the base's own entry, or else to that of its first heir.
            if home == module and (name not in entries or path.endswith(f".{name}")):
                entries[name] = addresses[path]
        body = source_html(module, entries, partial(app.builder.get_relative_uri, page))
        file = f"{module.replace('.', '/')}.py"
        yield (
            page,
            {"title": f"Source of {module}", "body": body, "gmrfbook_file": file},
            "page.html",
        )
    for old, new in MOVED.items() if done else ():
        to = app.builder.get_relative_uri(page_name(old), page_name(f"gmrfbook.{new}"))
        yield page_name(old), {"to": to}, "moved.html"


class _Sidebars(dict[str, Callable[..., str]]):
    """The contents are slow to draw, and are the same for all the source pages of a folder."""

    def share(self, app: Sphinx, page: str, _: str, context: dict[str, Any], tree: object) -> None:
        if "gmrfbook_file" in context:
            context["toctree"] = self.setdefault(page.rpartition("/")[0], cache(context["toctree"]))


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_css_file("api.css", priority=901)
    app.connect("html-page-context", _Sidebars().share, priority=100)
    app.connect("html-page-context", _link_page)
    app.connect("html-collect-pages", _source_pages)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
