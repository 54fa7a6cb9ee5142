"""The Sphinx extension that rearranges the site's pages as a printed book.

It does nothing in an HTML build. The commands that it writes are defined in ``gmrfprint.sty``.
"""

import html
import re
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import yaml
from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.transforms.post_transforms import SphinxPostTransform
from sphinx.util.texescape import escape
from sphinx_exercise.nodes import is_exercise_node, solution_node
from sphinx_proof.nodes import proof_node

from gmrfbook_tools.publish.pdf.latex_writer import BookTranslator, site_number

__all__ = ["setup"]

_CONTROL = re.compile(
    r'class="gb-control"[^>]*><[^>]+>([^<]*)<.*?(?:aria-valuetext="([^"]*)"| checked>([^<]*)<)'
)
_SAYS = re.compile(r'class="gb-says"[^>]*>([^<]*)<')


class _Stills(SphinxPostTransform):
    """Drop folded code, and say in an explorer's caption at which settings it is shown."""

    default_priority = 3  # before MyST-NB discards the explorer's HTML
    formats = ("latex",)

    def run(self, **_: Any) -> None:
        for cell in list(self.document.findall(nodes.container)):
            if cell.get("hide_mode") == "input":
                cell[:] = [part for part in cell if "cell_input" not in part["classes"]]
            if cell.get("nb_element") == "mime_bundle" and "gb-explorer" in cell.astext():
                settings = "; ".join(
                    f"{label}: {stop or option}"
                    for label, stop, option in _CONTROL.findall(cell.astext())
                )
                says = "".join(_SAYS.findall(cell.astext()))
                note = "Still of an online explorer" + f" ({settings})" * bool(settings)
                note = html.unescape(f"{note}. {says}".strip())
                for caption in cell.parent.findall(nodes.caption):
                    caption += _wrap(r"\gbstill{", [nodes.Text(note)], "}")


def _tex(code: str) -> nodes.raw:
    """LaTeX, written as it stands."""
    return nodes.raw("", code, format="gmrfbook")


def _wrap(before: str, content: list[Any], after: str) -> list[nodes.Node]:
    return [_tex(before), *content, _tex(after)]


def _box(kind: str, name: str, title: list[Any], content: list[Any]) -> list[nodes.Node]:
    """An environment whose arguments are a name, such as "Lemma 1.2", and a title."""
    head = _wrap(f"\n\n\\begin{{{kind}}}{{{name}}}{{", title, "}")
    return [nodes.container("", *head, *content, _tex(f"\n\\end{{{kind}}}\n\n"), boxed=True)]


def _label(name: str) -> str:
    return rf"\gblabel{{{name}}}"


def _set_statements(app: Sphinx, page: nodes.Element, name: str) -> None:
    """Give theorems the site's numbers, and proofs their usual form."""
    for node in list(page.findall(nodes.Element)):
        if "realtype" in node:
            title, content = node.children
            number = site_number(app.env, name, node["countertype"], node)
            heading = f"{node['realtype'].title()} {number}" + _label(f"{name}:{node['label']}")
            node.parent.replace(node, _box("gbtheorem", heading, title[:], content[:]))
        elif isinstance(node, proof_node):
            content = node[0][:]
            first = next(node.findall(nodes.Text))
            first.parent.replace(first, nodes.Text(first.removeprefix("Proof.").lstrip()))
            if isinstance(content[-1], nodes.math_block):
                content[-1]["ends_proof"] = True
            node.parent.replace(node, _wrap("\n\n\\begin{proof}", content, "\\end{proof}\n\n"))


def _take_answers(app: Sphinx, page: nodes.Element, name: str) -> dict[str, list[nodes.Node]]:
    """Box a page's exercises, and take out their hints and solutions."""
    answers: dict[str, list[nodes.Node]] = {"Hint": [], "Solution": []}
    solutions = {node["target_label"]: node for node in page.findall(solution_node)}
    for exercise in list(page.findall(is_exercise_node)):
        label, number = exercise["label"], site_number(app.env, name, "exercise", exercise)
        hint = exercise.parent[exercise.parent.index(exercise) + 1]
        pointers = []
        for kind, answer in (("Hint", hint), ("Solution", solutions.get(label))):
            if answer is not None:
                answer.parent.remove(answer)
                heading = rf"\gbanswer{{{kind} {number}}}{{{kind}:{label}}}{{exercise:{label}}}"
                answers[kind] += [_tex(f"\n\n{heading}"), *_contents(answer)]
                pointers.append(rf"{kind} on page~\pageref{{{kind}:{label}}}.")
        byline, *statement = _contents(exercise)
        head = _wrap(r"\gbbyline{", byline[:], f"}}{{{' '.join(pointers)}}}")
        heading = f"Exercise {number}" + _label(f"exercise:{label}") + _label(f"{name}:{label}")
        box = _box("gbexercise", heading, exercise[0][1:], [*head, *statement])
        exercise.parent.replace(exercise, box)
    return answers


def _take_explanations(page: nodes.Element) -> list[nodes.Node]:
    """Box a page's quick questions, with lettered answers, and take out the explanations."""
    explanations: list[nodes.Node] = []
    for question in list(page.findall(nodes.admonition)):
        if "gb-question" not in question["classes"]:
            continue
        number, letters = question["number"], iter(ascii_lowercase)
        heading = rf"\gbanswer{{Answer {number}}}{{Answer:{number}}}{{question:{number}}}"
        explanations.append(_tex(f"\n\n{heading}"))
        content: list[Any] = _wrap(
            r"\gbbyline{}{", [], rf"Answer on page~\pageref{{Answer:{number}}}.}}"
        )
        parts: list[Any] = question[1:]
        for part in parts:
            if "gb-option" in part.get("classes", ()):
                letter, text, why = f"({next(letters)})\u00a0", part[1], part[3]
                why[0].insert(0, nodes.Text(letter))
                explanations += why[:]
                part = nodes.paragraph("", letter, text)
            content.append(part)
        name = f"Quick question {number}" + _label(f"question:{number}")
        question.parent.replace(question, _box("gbexercise", name, [], content))
    return explanations


def _contents(box: nodes.Element) -> list[Any]:
    """What follows a box's title, without the untitled section that may enclose it."""
    parts = (part[:] if isinstance(part, nodes.section) else [part] for part in box[1:])
    return [node for part in parts for node in part]


def _arrange(app: Sphinx, book: nodes.document, root: str) -> None:
    """Put the opening, parts, closing, appendices, answers and bibliography in order."""
    if app.builder.format != "latex":
        return
    pages = {page["docname"]: page for page in book.findall(addnodes.start_of_file)}
    for page in pages.values():
        page.parent.remove(page)
    opening = next(book.findall(nodes.section))
    opening[0][:] = [nodes.Text("Introduction")]
    place = book.index(opening) + 1

    body: list[nodes.Node] = [_tex("\n\\mainmatter\n")]
    back: dict[str, list[nodes.Node]] = {"Answer": [], "Hint": [], "Solution": []}
    last: list[nodes.Node] = []
    contents = yaml.safe_load(Path(app.config.external_toc_path).read_text(encoding="utf-8"))
    for part in contents["parts"]:
        caption = escape(re.sub(r"^[IVX]+\. ", "", part["caption"]))
        unnumbered = "gbappendices" if part is contents["parts"][-1] else "gbclosing"
        body.append(_tex(f"\n\\{'part' if part.get('numbered') else unnumbered}{{{caption}}}\n"))
        for name in (entry["file"] for entry in part["chapters"]):
            (last if name.endswith(("bibliography", "subjects")) else body).append(pages[name])
            _set_statements(app, pages[name], name)
            taken = {"Answer": _take_explanations(pages[name])}
            for kind, answers in (taken | _take_answers(app, pages[name], name)).items():
                if answers:
                    chapter = app.env.toc_secnumbers[name][""][0]
                    heading = _tex(f"\n\n\\gbanswers{{{kind}s for Chapter {chapter}}}\n")
                    back[kind].append(addnodes.start_of_file("", heading, *answers, docname=name))
    body.append(_tex("\n\\gbbackmatter\n"))
    for kind, answers in back.items():
        if answers:
            body += [_tex(f"\n\\chapter{{{kind}s}}\n"), *answers]
    book[place:place] = body + last


def _add_style(app: Sphinx, config: Config) -> None:
    style = str(Path(__file__).with_name("gmrfprint.sty"))
    config.latex_additional_files = [*config.latex_additional_files, style]


def _use_translator(app: Sphinx) -> None:
    # Only when printing: the site's theme skips its own translator if any other is registered.
    if app.builder.name == "latex":
        app.set_translator("latex", BookTranslator)


def setup(app: Sphinx) -> dict[str, Any]:
    app.connect("builder-inited", _use_translator)
    app.add_post_transform(_Stills)
    app.connect("config-inited", _add_style)
    app.connect("doctree-resolved", _arrange)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
