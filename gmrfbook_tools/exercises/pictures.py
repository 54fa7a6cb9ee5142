"""Embed an exercise's pictures in its text, so that they travel with a notebook or a page."""

import base64
import mimetypes
import re
from pathlib import Path
from urllib.parse import unquote

_PICTURE = re.compile(
    r"(?P<code>`+)(?s:.*?)(?P=code)"  # to pass over
    r"""|(?P<opening>!\[[^\]]*\]\(\s*<?|<img\b[^<>]*?\bsrc=["']|^\[[^\]]+\]: +<?)"""
    r"""(?!\w{2,}:)(?P<name>[^\n"<>]+?\.\w+)(?=["'>)]|\s+["']|\s*$)""",
    re.M,
)
_KINDS = ("image/png", "image/jpeg", "image/gif", "image/svg+xml")


def embed_pictures(markdown: str, folder: Path) -> str:
    """Replace the name of each picture, which is relative to `folder`, by a ``data:`` address."""

    def embedded(match: re.Match[str]) -> str:
        if match["code"]:
            return match[0]
        path = folder / unquote(match["name"])
        if (kind := mimetypes.guess_type(path)[0]) not in _KINDS:
            if match["opening"].startswith("["):  # an ordinary link
                return match[0]
            raise ValueError(f"the picture {path} must be a PNG, JPEG, GIF or SVG file")
        if not path.is_file():
            raise ValueError(f"there is no picture {path}")
        return (
            f"{match['opening']}data:{kind};base64,{base64.b64encode(path.read_bytes()).decode()}"
        )

    return _PICTURE.sub(embedded, markdown)
