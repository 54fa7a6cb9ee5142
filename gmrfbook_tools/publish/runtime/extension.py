"""The Sphinx extension that gives a site its ``_runtime/`` and its ``lite/``."""

import json
import shutil
from pathlib import Path, PurePosixPath
from typing import Any
from urllib.parse import quote

from sphinx.application import Sphinx
from sphinx.errors import SphinxError
from sphinx.util import logging

from gmrfbook_tools.publish.launch_buttons import link_button
from gmrfbook_tools.publish.runtime import install
from gmrfbook_tools.publish.runtime.lite import install_lite
from gmrfbook_tools.publish.runtime.lock import editor_modules, read_lock

_LOG = logging.getLogger(__name__)


class RuntimeFault(SphinxError):
    category = "The browser's Python could not be set up"


def import_map(folder: str) -> str:
    """The tag by which a page finds the editor's packages, in a `folder` relative to itself."""
    imports = {name: f"./{folder}/{file}" for name, file in editor_modules(read_lock()).items()}
    return f'\n<script type="importmap">{json.dumps({"imports": imports})}</script>'


class _Runtime:
    """The state of one build. Its methods answer Sphinx's events, in the order written here."""

    present = lite = False

    def prepare(self, app: Sphinx) -> None:
        if app.builder.format != "html":
            return
        try:
            self.present = install(app.outdir, _LOG.info)
        except ValueError as error:
            raise RuntimeFault(str(error)) from None
        self.lite = self.present and not app.config.gmrfbook_page
        if not self.lite:
            shutil.rmtree(Path(app.outdir, "lite"), ignore_errors=True)

    def outdated(self, app: Sphinx, env: Any) -> list[str]:
        """Every page, if the runtime has come or gone with its button, or the editor is new."""
        now = self.present and import_map("")
        before, env.gmrfbook_runtime = getattr(env, "gmrfbook_runtime", None), now
        return [] if before == now else list(env.found_docs)

    def editor(self, app: Sphinx, name: str, _: str, context: dict[str, Any], tree: object) -> None:
        if self.present and tree is not None:  # among the meta tags, it precedes every module
            context["metatags"] += import_map(context["pathto"]("_runtime/editor", 1))

    def button(self, app: Sphinx, name: str, _: str, context: dict[str, Any], tree: object) -> None:
        if self.lite and Path(app.outdir, "_sources", f"{name}.ipynb").exists():
            lab = context["pathto"]("lite/lab/index.html", 1)
            url = f"{lab}?path={quote(PurePosixPath(name).name)}.ipynb"
            button = link_button(url, "Open in JupyterLite", "laptop-code", label="lite-button")
            context["header_buttons"].insert(0, button)

    def finish(self, app: Sphinx, failure: Exception | None) -> None:
        if self.lite and not failure:
            try:
                install_lite(Path(app.outdir), _LOG.info)
            except ValueError as error:
                raise RuntimeFault(str(error)) from None


def _forget_solutions(app: Sphinx) -> None:
    """Remove a fuller edition's notebooks now, in case this build stops before it replaces them."""
    if app.builder.format == "html" and not app.config.gmrfbook_solutions:
        shutil.rmtree(Path(app.outdir, "lite", "files"), ignore_errors=True)


def setup(app: Sphinx) -> dict[str, Any]:
    app.setup_extension("gmrfbook_tools.publish.extension")
    runtime = _Runtime()
    # These two come after the book's own extension has marked the folder as a site.
    app.connect("builder-inited", _forget_solutions, priority=940)
    app.connect("builder-inited", runtime.prepare, priority=950)
    app.connect("env-updated", runtime.outdated)
    app.connect("html-page-context", runtime.editor)
    app.connect("html-page-context", runtime.button, priority=900)
    app.connect("build-finished", runtime.finish)
    return {"parallel_read_safe": True, "parallel_write_safe": True}
