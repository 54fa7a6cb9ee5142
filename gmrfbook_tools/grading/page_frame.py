"""The frame of every page for marking or printing. It lets no script run, and fetches nothing."""

from collections.abc import Iterable
from html import escape

_PAGE = """\
<!DOCTYPE html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
 content="default-src 'none'; style-src 'unsafe-inline'; img-src data:">
<title>{title}</title>
<style>
td p {{ margin: 0 }}
math[display=block] {{ margin: .7em 0 }}
mtd[columnalign=left] {{ text-align: left }}
mtd[columnalign=right] {{ text-align: right; text-align: -webkit-right }}
{style}</style>
<h1>{title}</h1>
<main>
{body}
</main>
</html>
"""


def whole_page(title: str, body: Iterable[str], style: str) -> bytes:
    """A page with these pieces of HTML and this CSS. The title is plain text."""
    page = _PAGE.format(title=escape(title), style=style, body="\n".join(filter(None, body)))
    return page.encode("utf-8", "replace")
