"""The Sphinx extension that ``_config.yml`` loads, so that every way to build gives one site."""

import json
import re
import shutil
from pathlib import Path
from typing import Any
from urllib.parse import quote

import nbformat
from docutils import nodes
from PIL import Image
from sphinx.application import Sphinx
from sphinx.config import Config
from sphinx.environment import BuildEnvironment
from sphinx.errors import SphinxError
from sphinx.util import logging

from gmrfbook_tools.publish import pages
from gmrfbook_tools.publish.digests import digest, files_digest, sources_digest
from gmrfbook_tools.publish.execution import cache_folder, execute
from gmrfbook_tools.publish.launch_buttons import launch_menu, link_button
from gmrfbook_tools.publish.notebooks import Exporter
from gmrfbook_tools.publish.panels import mark_gutters
from gmrfbook_tools.publish.site import MARKER, STAMP

_LOG = logging.getLogger(__name__)
_FRAMES = re.compile(r'src="(_frames/(\w+))/')
_SIZED_IMAGE = re.compile(r'(<img [^>]*?)style="width: (\d+)px; height: (\d+)px;"')
_SOLUTION_TITLE = re.compile(r'(<p class="admonition-title">Solution to)<a [^>]*>(.*?)</a>')
_PICTURE_LINK = '<a class="reference internal image-reference"'
_HEAVY = 200_000  # bytes
_PAGE_OUTPUTS = ("book", "_sources", "_images", "_frames", "searchindex.js")


class PageError(SphinxError):
    category = "A page could not be built"


class _Book:
    """The state of one build. Its methods answer Sphinx's events, in the order written here."""

    def configure(self, app: Sphinx, config: Config) -> None:
        self.root, self.tools = Path(app.srcdir), files_digest(Path(__file__).parent)
        self.sources, self.only = sources_digest(), config.gmrfbook_page
        self.cache = cache_folder(Path(config.gmrfbook_work or Path(app.outdir).parent))
        config.nb_custom_formats = {".md": ["nbformat.reads", {"as_version": 4}]}
        # MathJax would make every formula a stop for the Tab key.
        config.mathjax3_config = {"options": {"menuOptions": {"settings": {"inTabOrder": False}}}}
        config.html_static_path.append(str(self.root / "book" / "_static"))

    def prepare(self, app: Sphinx) -> None:
        """Execute what the cache lacks. A failing cell stops every build, not just the first."""
        env: Any = app.env
        # MyST-NB would leave executed notebooks, solutions and all, beside the output folder.
        scratch = str(Path(app.doctreedir) / "notebooks")
        env.mystnb_config = env.mystnb_config.copy(output_folder=scratch)
        solutions, repository = app.config.gmrfbook_solutions, app.config.gmrfbook_repository
        out = Path(app.outdir)
        (out / STAMP).unlink(missing_ok=True)
        try:
            exporter = Exporter(self.root, solutions=solutions, repository=repository)
            sources = {
                name: pages.runnable(source, solutions=solutions)
                for name, source in exporter.sources.items()
                if self.only in ("", name)
            }
            notebooks = {
                n: pages.as_notebook(sources[n]) for n in sources if n in exporter.with_code
            }
            outputs = execute(notebooks, self.cache, _LOG.info)
            executed = {
                name: pages.with_outputs(source, outputs.get(name, []))
                for name, source in sources.items()
            }
            self.downloads = {
                name: exporter.notebook(name, executed[name], set())
                for name in exporter.names
                if name in executed
            }
        except ValueError as error:
            raise PageError(str(error)) from None
        for notebook in executed.values():
            mark_gutters(notebook)
        for name in exporter.sources.keys() - executed.keys():
            executed[name] = pages.outline(exporter.sources[name])
        self.with_code, self.chapters = exporter.with_code, exporter.chapters
        self.executed = {name: json.dumps(notebook) for name, notebook in executed.items()}
        if app.builder.format == "html":
            edition = f"{self.cache.name} solutions={solutions} {repository} {self.tools}"
            _claim(out, f"{edition} {self.only}")
            # All of them: a download can change, as its numbers do, while Sphinx skips its page.
            for name, notebook in self.downloads.items():
                download = out / "_sources" / f"{name}.ipynb"
                download.parent.mkdir(parents=True, exist_ok=True)
                nbformat.write(notebook, download)

    def outdated(self, app: Sphinx, env: Any, *_: object) -> list[str]:
        """Pages that have changed, if only through an exercise, an output or a tool."""
        before = getattr(env, "gmrfbook_digests", {})
        now = {name: digest([self.tools, text]) for name, text in self.executed.items()}
        env.gmrfbook_digests = now
        # One page is always built, or else Sphinx would stop before it copies a changed script.
        always = self.only or app.config.root_doc
        return [name for name in now if before.get(name) != now[name] or name == always]

    def read(self, app: Sphinx, name: str, source: list[str]) -> None:
        """Give MyST-NB the executed notebook in place of the page's text."""
        source[0] = self.executed.get(name) or json.dumps(pages.as_notebook(source[0]))

    def write(self, app: Sphinx, name: str, _: str, context: dict[str, Any], tree: object) -> None:
        """Give a page its lecture, frames and notebook, and let its pictures load late."""
        if self.chapters.get(name):
            app.add_css_file("lecture.css", priority=910)
            app.add_js_file("lecture-steps.js", priority=510)
            app.add_js_file("lecture.js", priority=510)
        if self.only not in ("", name):  # Sphinx writes the front page unasked
            link = f'<a href="{context["pathto"](self.only)}">one page</a>'
            context["body"] = f"<h1>Preview</h1><p>This copy of the book has only {link}.</p>"
        if name not in self.downloads:
            return
        out = Path(app.outdir)

        def place_frames(match: re.Match[str]) -> str:
            shutil.copytree(self.cache / "frames" / match[2], out / match[1], dirs_exist_ok=True)
            return f'src="{context["pathto"](match[1], 1)}/'

        body = _FRAMES.sub(place_frames, context["body"])
        context["body"] = _SIZED_IMAGE.sub(r'\1width="\2" height="\3" loading="lazy"', body)
        context["ipynb_source"] = f"{name}.ipynb"

    def buttons(
        self, app: Sphinx, name: str, _: str, context: dict[str, Any], tree: object
    ) -> None:
        repository = app.config.gmrfbook_repository
        file = f"{name}.md" if name in self.executed else context.get("gmrfbook_file")
        if repository and file:
            editor = f"{repository}/edit/main/{quote(file)}"
            button = link_button(editor, "Edit this page", "pencil-alt", label="edit-button")
            context["header_buttons"].insert(0, button)
        if repository and name in self.with_code:
            context["header_buttons"].insert(0, launch_menu(repository, name))

    def stamp(self, app: Sphinx, error: Exception | None) -> None:
        if app.builder.format == "html" and not (error or app.statuscode or self.only):
            Path(app.outdir, STAMP).write_text(self.sources)


def _claim(out: Path, edition: str) -> None:
    """Mark `out` as a site of this book. Clear any other edition, which may hold solutions."""
    marker = out / MARKER
    if marker.exists() and marker.read_text(encoding="utf-8") != edition:
        for path in (out / name for name in _PAGE_OUTPUTS):
            if path.is_dir():
                shutil.rmtree(path)
            else:
                path.unlink(missing_ok=True)
    out.mkdir(parents=True, exist_ok=True)
    marker.write_text(edition, encoding="utf-8")


def _mend_theme(app: Sphinx, name: str, _: str, context: dict[str, Any], tree: object) -> None:
    """Take out Thebe, whose constants are declared twice, and give citations a valid role.

    A solution's title loses its link to the exercise, so that a click there opens the solution.
    A picture's link says where it leads.
    """
    context["script_files"][:] = [
        script
        for script in context["script_files"]
        if "thebe" not in f"{script.filename}{script.attributes.get('body')}".lower()
    ]
    if "body" in context:
        body = context["body"].replace('role="doc-biblioentry"', 'role="listitem"')
        body = body.replace(_PICTURE_LINK, f'{_PICTURE_LINK} title="Open the picture at full size"')
        context["body"] = _SOLUTION_TITLE.sub(r"\1\2", body)


def _lighten_pictures(app: Sphinx, error: Exception | None) -> None:
    """Reduce heavy pictures to 256 colours. A browser fetches pictures well before they show."""
    for path in Path(app.outdir, "_images").glob("*.png"):
        if path.stat().st_size > _HEAVY:
            with Image.open(path) as picture:
                reduced = picture.convert("RGB").quantize(
                    method=Image.Quantize.MAXCOVERAGE, kmeans=1
                )
            reduced.save(path)


def _check_pictures(app: Sphinx, doctree: nodes.document) -> None:
    """Warn of a picture that has no alternative text."""
    env: BuildEnvironment = app.env
    for image in doctree.findall(nodes.image):
        if not image.get("alt") and "gb-explorer" not in image.parent.parent.astext():
            around = image.parent
            while around.parent and not around["names"]:  # up to its figure, or else its section
                around = around.parent
            which = f"a picture in {' '.join(around['names']) or 'this page'}"
            remedy = "add an `alt` as in docs/writing.md, or in an exercise a `# Plot:` comment"
            _LOG.warning(f"{which} has no alternative text; {remedy}", location=env.docname)


def setup(app: Sphinx) -> dict[str, Any]:
    app.add_config_value("gmrfbook_solutions", True, "env")
    app.add_config_value("gmrfbook_repository", "", "env")
    app.add_config_value("gmrfbook_work", "", "")
    app.add_config_value("gmrfbook_page", "", "")
    for name in ("look", "book", "figures"):
        app.add_css_file(f"{name}.css", priority=900)
    app.add_css_file("print.css", priority=990)
    for name in ("explorer", "game", "panels", "formulas", "previews", "folds", "page", "print"):
        app.add_js_file(f"{name}.js")
    book = _Book()
    app.connect("config-inited", book.configure)
    app.connect("builder-inited", book.prepare, priority=900)
    app.connect("env-get-outdated", book.outdated)
    app.connect("source-read", book.read, priority=100)
    app.connect("doctree-read", _check_pictures)
    app.connect("html-page-context", _mend_theme)
    app.connect("build-finished", _lighten_pictures)
    app.connect("html-page-context", book.write, priority=499)  # before the download buttons
    app.connect("html-page-context", book.buttons, priority=900)
    app.connect("build-finished", book.stamp, priority=999)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
