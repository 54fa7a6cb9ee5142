"""Build the site."""

import hashlib
from pathlib import Path
from typing import Any

from gmrfbook.sources import source_root
from gmrfbook_tools.publish.digests import sources_digest

MARKER = ".gmrfbook"
"""A file of this name marks a folder as a built site, which a later build may write over."""

STAMP = ".gmrfbook-sources"
"""A whole site that was built without a fault has the digest of its sources in this file."""

WORK = Path("_build")
"""Caches, and by default the site, go in this folder of the current directory."""


def build_site(
    out: Path | None = None, *, solutions: bool = True, repository: str = "", page: str = ""
) -> Path:
    """Build the site, or just this `page` of it, with warnings as errors. Return its folder."""
    out = (out or WORK / ("chapter" if page else "html")).resolve()
    if out.exists() and not (out / MARKER).exists() and (out.is_file() or any(out.iterdir())):
        raise ValueError(f"{out} holds files that are not this book; name a new or empty folder")
    run_sphinx("html", out, page, gmrfbook_solutions=solutions, gmrfbook_repository=repository)
    return out


def is_current(site: Path) -> bool:
    """Whether `site` is the whole book, built from the sources as they are now."""
    return (site / STAMP).exists() and (site / STAMP).read_text() == sources_digest()


def run_sphinx(builder: str, out: Path, page: str = "", **settings: Any) -> None:
    """Run Jupyter Book on the sources, writing only into `out` and the work folder."""
    from jupyter_book.sphinx import build_sphinx

    root, work = source_root(), WORK.resolve()
    doctrees = work / ".read" / hashlib.sha256(bytes(out)).hexdigest()[:12]
    settings |= {
        "external_toc_path": (root / "_toc.yml").as_posix(),
        "latex_individualpages": False,
        "gmrfbook_work": str(work),
        "gmrfbook_page": page,
    }
    failed = build_sphinx(
        root,
        out,
        builder=builder,
        doctreedir=doctrees,
        filenames=[str(root / f"{page}.md")] if page else [],
        quiet=bool(page),
        noconfig=True,
        path_config=root / "_config.yml",
        confoverrides=settings,
        warningiserror=True,
        keep_going=True,
    )
    if failed:
        # Sphinx warns of a page only when it reads it, so make the next build read them again.
        if not page:  # which is read every time
            (doctrees / "environment.pickle").unlink(missing_ok=True)
        raise ValueError("the build failed; the messages above say where")
