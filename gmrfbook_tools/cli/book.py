"""``gmrfbook build``, ``serve`` and ``notebooks``."""

import argparse
import threading
from pathlib import Path
from typing import Any

from gmrfbook_tools.cli.extras import require_extra
from gmrfbook_tools.publish import site
from gmrfbook_tools.publish.launch_buttons import repository_address
from gmrfbook_tools.publish.server import site_server


def register(commands: Any) -> None:
    build = commands.add_parser("build", help="build the site, or a PDF")
    build.add_argument(
        "--out", type=Path, metavar="DIR", help="default: _build/html, or _build/pdf with --pdf"
    )
    build.add_argument("--pdf", action="store_true", help="print the book instead; needs TeX")
    build.add_argument("--no-solutions", action="store_true", help="leave out every solution")
    build.set_defaults(run=_build)

    serve = commands.add_parser("serve", help="build the site if needed, and serve it locally")
    serve.add_argument("--port", type=int, default=8000, help="default: 8000; 0 for any free one")
    serve.set_defaults(run=_serve)
    one = "only this chapter, or a page such as conclusion, in _build/chapter"
    build.add_argument("--chapter", metavar="N", help=one)
    serve.add_argument("--chapter", metavar="N", help=f"{one}; built again whenever it is saved")

    notebooks = commands.add_parser("notebooks", help="write the chapters as .ipynb files")
    notebooks.add_argument("folder", type=Path, metavar="DIR", help="files already here are kept")
    notebooks.add_argument(
        "--chapter",
        type=int,
        action="append",
        default=[],
        metavar="N",
        help="only this chapter, with the background and notation; may repeat",
    )
    notebooks.set_defaults(run=_notebooks)

    for command in (build, notebooks):
        command.add_argument(
            "--repository",
            metavar="URL",
            help="the project's address on GitHub, from which notebooks can install the package",
        )


def _build(arguments: argparse.Namespace) -> None:
    solutions = not arguments.no_solutions
    if arguments.pdf and arguments.chapter is not None:
        raise ValueError("--pdf prints the whole book; leave out --chapter")
    require_extra("book")
    page = _page(arguments.chapter)
    if arguments.pdf:
        from gmrfbook_tools.publish.pdf.printing import build_pdf

        print(f"The book is in {build_pdf(arguments.out, solutions=solutions)}")
    else:
        # A course site gets no buttons unasked, as the notebooks they open hold the solutions.
        given = arguments.repository if solutions else arguments.repository or ""
        repository = repository_address(given)
        out = site.build_site(arguments.out, solutions=solutions, repository=repository, page=page)
        print(f"The site is in {out}")


def _page(chapter: str | None) -> str:
    from gmrfbook_tools.publish.pages import find_page

    return "" if chapter is None else find_page(chapter)


def _serve(arguments: argparse.Namespace) -> None:
    require_extra("book")
    page = _page(arguments.chapter)
    folder = site.WORK / ("chapter" if page else "html")
    with site_server(folder, arguments.port) as server:
        address = f"http://127.0.0.1:{server.server_port}/"
        if page:
            from gmrfbook_tools.publish.preview import keep_built

            threading.Thread(target=server.serve_forever, daemon=True).start()
            keep_built(arguments.chapter, f"{address}{page}.html")
        else:
            site.build_site()
            print(f"\nRead the book at {address} (Ctrl+C stops the server)", flush=True)
            server.serve_forever()


def _notebooks(arguments: argparse.Namespace) -> None:
    require_extra("lab")
    from gmrfbook_tools.publish.notebooks import chapter_pages, write_notebooks

    only, repository = chapter_pages(arguments.chapter), repository_address(arguments.repository)
    write_notebooks(arguments.folder, site.WORK, print, only=only, repository=repository)
