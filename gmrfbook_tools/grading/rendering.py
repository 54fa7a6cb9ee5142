"""Turn students' cells into HTML that holds no script and fetches nothing.

No markup of theirs is passed on. Their HTML is escaped, their mathematics is rebuilt as MathML from
known elements, and their pictures are embedded in ``img`` elements, where not even SVG can run.
"""

import base64
import contextlib
import io
import re
import unicodedata
import warnings
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from html import escape, unescape
from itertools import islice, pairwise
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import unquote
from xml.etree.ElementTree import Element

from latex2mathml.converter import convert_to_element
from markdown_it import MarkdownIt
from mdit_py_plugins.amsmath import amsmath_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from PIL import Image, ImageOps

from gmrfbook_tools.grading.downloads import File
from gmrfbook_tools.grading.notebooks import Cell, joined

MAX_PIXELS = 1600
MAX_CHARACTERS = 20_000
MAX_OUTPUTS = 40

_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".webp", ".bmp", ".svg")
_FORMATS = ("PNG", "JPEG", "GIF", "WEBP", "BMP")
_ELEMENTS = re.compile(
    r"math|m(i|n|o|text|space|row|frac|sqrt|root|style|padded|phantom|table|tr|td"
    r"|sub|sup|subsup|under|over|underover)"
)
_ATTRIBUTES = {
    *("display", "displaystyle", "mathvariant", "stretchy", "fence", "form", "accent"),
    *("linethickness", "movablelimits", "columnalign", "scriptlevel", "width", "lspace", "rspace"),
    *("minsize", "maxsize", "mathcolor"),
}
_STROKE = "linear-gradient(to top {}, #0000 calc(50% - 1px), currentColor, #0000 calc(50% + 1px))"
_UP, _DOWN = _STROKE.format("left"), _STROKE.format("right")
_STYLES = {
    "box": "border: 1px solid; padding: .2em",
    "updiagonalstrike": f"print-color-adjust: exact; background: {_UP}",
    "downdiagonalstrike": f"print-color-adjust: exact; background: {_DOWN}",
    "updiagonalstrike downdiagonalstrike": f"print-color-adjust: exact; background: {_UP}, {_DOWN}",
    "bold": "font-weight: bold",
    "bold-italic": "font-weight: bold",
}
"""The notations and variants of MathML that Chromium does not draw."""

_RESPELT = {
    r"\\(begin|end)\{(aligned|align|eqnarray)\*?\}": r"\\\1{align*}",
    r"\\(begin|end)\{gather(ed)?\*?\}": r"\\\1{matrix}",
    r"\\(begin|end)\{equation\*?\}|\\label\{[^{}]*\}|\\no(number|tag)\b": "",
    r"\\[Bb]igg?[lr]?(?=\\[a-zA-Z])": "",
    r"(\\math(?:bb|cal|bf|sf|frak|scr)) +(\w)": r"\1{\2}",
    r"\\tag\b": r"\\qquad\\tag",
    r"\\not(\s|\\!)+": r"\\not ",
    r"\\cancelto(\{[^{}]*\})(\{(?:[^{}]|\{[^{}]*\})*\})": r"{\\cancel\2}^\1",
}
"""LaTeX that the converter gets wrong, and what it is given instead."""


def cells_html(cells: Sequence[Cell], files: Sequence[File] = ()) -> str:
    """Cells with their saved outputs. Markdown may show pictures from among the `files`."""
    parts = []
    for cell in cells:
        source = re.sub(r"\A\s*(# |\*\*)Exercise \S+ your (answer|experiments)\**", "", cell.source)
        if cell.is_code:
            parts.append(text_html(source, "code"))
            parts += _outputs(cell.outputs)
        else:
            parts.append(markdown_html(source, cell.attachments, files))
    return "\n".join(parts)


def pictures_html(files: Sequence[File]) -> str:
    """The pictures and PDFs among files that were handed in."""
    show = dict.fromkeys(_PICTURES, _from_file) | {".pdf": _from_pdf}
    chosen = [(file, how) for file in files if (how := show.get(file.path.suffix.lower()))]
    return "\n".join(f"<p>{escape(f.path.name)}<br>{how(f)}</p>" for f, how in chosen[:MAX_OUTPUTS])


def markdown_html(
    text: str, attachments: Mapping[str, Any] | None = None, files: Sequence[File] = ()
) -> str:
    """Markdown as Jupyter reads it, but with HTML shown as text, apart from ``img`` and ``br``."""
    text = re.sub(r"""(?i)<img\b[^<>]*?\bsrc=["']([^"'<>]+)["'][^<>]*>""", r"![](<\1>)", text)
    env = {"attachments": attachments or {}, "files": files}
    return re.sub(r"&lt;br ?/?&gt;", "<br>", _parser().render(_unnested(text), env))


def comment_html(text: str) -> str:
    """A marker's words as they were typed, with the mathematics between dollar signs typeset."""
    parts = re.split(r"\$\$?(?!\s)([^$]+)(?<!\s)\$\$?(?!\d)", _unnested(text))
    return "".join(_mathml(x, "inline") if k % 2 else escape(x) for k, x in enumerate(parts))


def for_jupyter(html: str) -> str:
    """Our HTML as one line of Markdown. Jupyter strips MathML, so formulas go back to LaTeX."""

    def latex(match: re.Match[str]) -> str:
        sign = "$$" if match[1] == "block" else "$"
        text = " ".join(unescape(match[2]).split()).replace("$", r"\$")
        return sign + text.replace("<", r"\lt ").replace(">", r"\gt ") + sign

    html = re.sub(r"[$`\\\r\n]", lambda match: f"&#{ord(match[0])};", html)
    return re.sub(r'<math display="(\w+)" alttext="([^"]*)">.*?</math>', latex, html)


def text_html(text: str, kind: str = "output") -> str:
    """Code or output. The middle of a very long text is left out."""
    text = re.sub(r"\x1b\[[\d;]*m", "", text).strip("\n")
    if (excess := len(text) - MAX_CHARACTERS) > 0:
        half = MAX_CHARACTERS // 2
        text = f"{text[:half]}\n[{excess:,} characters are not shown]\n{text[-half:]}"
    return f'<pre class="{kind}">{escape(text)}</pre>' if text.strip() else ""


def _outputs(outputs: list[Any]) -> Iterator[str]:
    for output in outputs[:MAX_OUTPUTS]:
        if not isinstance(output, dict):
            continue
        data = output.get("data")
        if "ename" in output:
            yield text_html(f"{joined(output['ename'])}: {joined(output.get('evalue'))}")
        elif not isinstance(data, dict):
            yield text_html(joined(output.get("text")))
        elif picture := _from_bundle(data, "A saved plot"):
            yield f"<p>{picture}</p>"
        elif rich := data.get("text/markdown") or data.get("text/latex"):
            yield markdown_html(joined(rich))
        else:
            yield text_html(joined(data.get("text/plain") or data.get("text/html")))
    if len(outputs) > MAX_OUTPUTS:
        yield _missing(f"{len(outputs) - MAX_OUTPUTS} more outputs are not shown")


@cache
def _parser() -> MarkdownIt:
    parser = MarkdownIt("commonmark", {"html": False}).enable(["table", "strikethrough"])
    parser.use(dollarmath_plugin, allow_labels=False, double_inline=True, allow_blank_lines=True)
    parser.use(amsmath_plugin)
    parser.validateLink = lambda url: True  # type: ignore[method-assign]  # none becomes a link
    rules = {
        "math_inline": lambda token, env: _mathml(token.content, "inline"),
        "image": _image,
        "link_open": lambda token, env: f"[{escape(token.attrs['href'][:200])}] ",
        "link_close": lambda token, env: "",
        "heading_open": lambda token, env: "<p><strong>",
        "heading_close": lambda token, env: "</strong></p>\n",
    }
    for name in ("math_block", "math_inline_double", "amsmath"):
        rules[name] = lambda token, env: _mathml(token.content, "block")
    for name, rule in rules.items():
        parser.add_render_rule(name, lambda _, tokens, k, __, env, rule=rule: rule(tokens[k], env))
    return parser


def _unnested(text: str) -> str:
    """Take the mathematics out of each ``text`` command, where its dollars would end a formula."""

    def split(match: re.Match[str]) -> str:
        parts = enumerate(match[2].split("$"))
        return "".join(f"{{{part}}}" if k % 2 else f"{match[1]}{{{part}}}" for k, part in parts)

    return re.sub(r"(\\text[a-z]*|\\mbox)\{((?:[^{}$]*\$[^$\n]*\$)+[^{}$]*)\}", split, text)


def _mathml(latex: str, display: str) -> str:
    known = latex
    for pattern, replacement in _RESPELT.items():
        known = re.sub(pattern, replacement, known)
    try:
        html = _rebuilt(convert_to_element(known, display=display))
    except Exception:  # the converter has an error of its own for each kind of faulty formula
        return f"<code>{escape(latex)}</code>"
    source = escape(latex.strip()).replace("\\", "&#92;")
    return html.replace(">", f' alttext="{source}">', 1)


def _rebuilt(element: Element) -> str:
    for first, second in pairwise(list(element)):
        if [unescape(part.text or "") for part in first] == ["\N{BIG SOLIDUS}"]:  # from \not
            element.remove(first)
            struck = unicodedata.normalize("NFC", unescape(second.text or "") + "\u0338")
            if len(struck) == 1:
                second.text = struck
            else:
                second.set("notation", "updiagonalstrike")
    tag = element.tag if _ELEMENTS.fullmatch(element.tag) else "mrow"
    kept = [f' {key}="{escape(value)}"' for key, value in element.items() if key in _ATTRIBUTES]
    if style := _STYLES.get(element.get("notation") or element.get("mathvariant", "")):
        kept.append(f' style="{style}"')
    elif tag == "mi" and element.text in ("log", "exp", "cos", "sin"):  # or it touches its argument
        kept.append(' style="margin: 0 .15em"')
    inner = escape(unescape(element.text or "")) + "".join(map(_rebuilt, element))
    return f"<{tag}{''.join(kept)}>{inner}</{tag}>"


def _image(token: Any, env: dict[str, Any]) -> str:
    address, label = unquote(token.attrs["src"]), token.content or "A picture"
    if inline := re.match(r"(?s)data:[\w/+]+;base64,(.*)", address):
        return _from_base64(inline[1], label)
    bundle = env["attachments"].get(address.removeprefix("attachment:"))
    if isinstance(bundle, dict) and (picture := _from_bundle(bundle, label)):
        return picture
    name = PurePosixPath(address).name
    for file in env["files"]:  # a platform may have put the student's name before the file's
        if file.path.name == name or file.path.name.endswith(f"_{name}"):
            return _from_file(file)
    return _missing(f"the picture {address[:200]} was not handed in")


def _from_bundle(data: dict[str, Any], label: str) -> str:
    for kind, content in data.items():
        if kind.startswith("image/"):
            text = joined(content)
            return _picture(text.encode(), label) if "<svg" in text else _from_base64(text, label)
    return ""


def _from_base64(text: str, label: str) -> str:
    try:
        return _picture(base64.b64decode(text), label)
    except ValueError:
        return _missing(f"{label} is damaged")


def _from_file(file: File) -> str:
    try:
        return _picture(file.read(), file.path.name)
    except ValueError as error:
        return _missing(f"{file.path.name}: {error}")


def _from_pdf(file: File) -> str:
    """A picture of each page, since a PDF itself may hold a script."""
    try:
        import pypdfium2
    except ImportError:
        return _missing("to show PDFs, run  pip install pypdfium2  and mark with --again")
    pictures = []
    try:
        with contextlib.closing(pypdfium2.PdfDocument(file.read())) as document:
            for k, page in enumerate(islice(document, MAX_OUTPUTS), 1):
                stream, scale = io.BytesIO(), MAX_PIXELS / max(page.get_size())
                page.render(scale=scale).to_pil().convert("RGB").save(stream, "jpeg")
                pictures.append(_picture(stream.getvalue(), f"Page {k}"))
            if len(document) > MAX_OUTPUTS:
                pictures.append(_missing(f"{len(document) - MAX_OUTPUTS} more pages are not shown"))
    except (ValueError, ArithmeticError, pypdfium2.PdfiumError):
        pictures.append(_missing("this PDF is damaged or locked, and cannot be shown"))
    return "".join(pictures)


def _picture(content: bytes, label: str) -> str:
    """A photo is turned upright and made smaller, so that one page can hold a class's."""
    kind = "svg+xml"
    if not (content.lstrip().startswith(b"<") and b"<svg" in content):
        stream = io.BytesIO()
        try:
            with warnings.catch_warnings(action="ignore"):
                opened = Image.open(io.BytesIO(content), formats=_FORMATS)
                opened.thumbnail((MAX_PIXELS, MAX_PIXELS))
                image = ImageOps.exif_transpose(opened)
            kind = "jpeg" if opened.format in ("JPEG", "MPO") else "png"
            image.convert("RGB" if kind == "jpeg" else "RGBA").save(stream, kind)
        except Exception:  # Pillow passes on whatever its decoders raise
            return _missing(f"{label} is damaged, or is in a format that cannot be shown here")
        content = stream.getvalue()
    source = f"data:image/{kind};base64,{base64.b64encode(content).decode()}"
    return f'<img alt="{escape(label)}" src="{source}">'


def _missing(text: str) -> str:
    return f'<span class="note">[{escape(text)}]</span>'
