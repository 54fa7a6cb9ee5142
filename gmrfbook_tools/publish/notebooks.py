"""The pages as ``.ipynb`` files that run and read properly in plain Jupyter."""

from collections.abc import Callable, Collection, Iterable
from pathlib import Path, PurePosixPath
from tempfile import TemporaryDirectory

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from pybtex.database import parse_file

from gmrfbook.sources import source_root
from gmrfbook_tools.exercises.cells import chapter_cells
from gmrfbook_tools.publish import pages
from gmrfbook_tools.publish.execution import cache_file, cache_folder, execute
from gmrfbook_tools.publish.markdown import Converter, find_targets, number_sections

COMPANIONS = ("book/appendices/background", "book/appendices/notation")
"""Pages without code that go wherever a chapter goes."""

_KERNEL = {"name": "python3", "display_name": "Python 3", "language": "python"}
_WIDGET = "application/vnd.jupyter.widget-view+json"
_INSTALL = """\
import importlib.metadata, importlib.util, pathlib, subprocess, sys, tempfile

if sys.platform != "emscripten" and importlib.util.find_spec("gmrfbook") is None:  # on Colab, say
    # A package that is already loaded must keep its version.
    owners = importlib.metadata.packages_distributions()
    loaded = {{name for module in list(sys.modules) for name in owners.get(module, ()) if name}}
    versions = [f"{{name}}=={{importlib.metadata.version(name)}}" for name in loaded]
    with tempfile.TemporaryDirectory() as folder:
        pins = pathlib.Path(folder, "pins.txt")
        pins.write_text("\\n".join(versions))
        pip = [sys.executable, "-m", "pip", "install", "--constraint", str(pins)]
        subprocess.check_call([*pip, "git+{repository}"])
    importlib.invalidate_caches()\
"""


class Exporter:
    """Makes notebooks of the book under `root`.

    Given the `repository` address, each notebook installs the package from it if that is missing.
    """

    def __init__(self, root: Path, *, solutions: bool = True, repository: str = "") -> None:
        self._solutions, self._repository = solutions, repository
        self._bibliography = parse_file(root / "book" / "references.bib", "bibtex").entries
        self.chapters = pages.page_names(root)
        self.sources = {name: pages.read_page(root, name) for name in self.chapters}
        self._targets = find_targets(
            {name: (self.chapters[name], source) for name, source in self.sources.items()}
        )
        self.with_code = [
            name for name, text in self.sources.items() if pages.CODE_CELL.search(text)
        ]
        self.names = self.with_code + [name for name in COMPANIONS if name in self.sources]

    def converter(self, name: str, linked: set[str]) -> Converter:
        """The converter for one page, which knows the whole book's labels and bibliography."""
        return Converter(name, self._targets, self._bibliography, linked)

    def notebook(self, name: str, executed: NotebookNode, linked: set[str]) -> NotebookNode:
        """One page with the outputs and quoted values of `executed`, and its exercises unrun.

        `executed` has the page's cells in order, and may have others, such as solutions, between.
        """
        plain = self.converter(name, linked)
        ran = pages.code_cells(executed)
        source = pages.with_values(self.sources[name], [cell.outputs for cell in ran])
        if chapter := self.chapters[name]:
            source = number_sections(source, chapter)
        cells, remaining, count = [], iter(ran), 0
        for cell in pages.as_notebook(source).cells:
            if cell.cell_type == "markdown":
                cells += self._prose(cell.source, plain)
                continue
            count += 1
            outputs = next(each.outputs for each in remaining if each.source == cell.source)
            cells.append(_code(cell, outputs, count))
            if figure := cell.metadata.get("mystnb", {}).get("figure"):
                cells.append(new_markdown_cell(plain.caption(figure["name"], figure["caption"])))
        if references := "\n".join(plain.references()):
            cells.append(new_markdown_cell(f"## References\n\n{references}"))
        if self._repository and name in self.with_code:
            cells.insert(1, new_code_cell(_INSTALL.format(repository=self._repository)))
        return pages.with_stable_ids(new_notebook(cells=cells, metadata={"kernelspec": _KERNEL}))

    def _prose(self, source: str, plain: Converter) -> list[NotebookNode]:
        cells = []
        for index, piece in enumerate(pages.EXERCISES.split(source)):
            if index % 2:
                for kind, text in chapter_cells(int(piece), solutions=self._solutions):
                    cells.append(new_code_cell(text) if kind == "code" else new_markdown_cell(text))
            elif piece.strip():
                cells.append(new_markdown_cell(plain.markdown(piece)))
        return cells


def _code(cell: NotebookNode, outputs: list[NotebookNode], count: int) -> NotebookNode:
    """A page's cell as the `count`-th to have run, with outputs that need no site and no kernel."""
    kept = []
    for output in outputs:
        if "data" not in output:
            kept.append(output)
            continue
        data = output.data
        if _WIDGET in data or "gb-explorer" in data.get("text/html", ""):
            if "image/png" not in data:
                continue
            data = {kind: data[kind] for kind in ("image/png", "text/plain") if kind in data}
        result = {"execution_count": count} if "execution_count" in output else {}
        kept.append(new_output(output.output_type, data, metadata=output.metadata, **result))
    folded = {"hide-input", "remove-input", "remove-cell"} & {*cell.metadata.get("tags", ())}
    metadata = {"jupyter": {"source_hidden": True}} if folded else {}
    return new_code_cell(cell.source, metadata=metadata, outputs=kept, execution_count=count)


def chapter_pages(chapters: Iterable[int]) -> list[str]:
    """The names of these chapters' pages."""
    names = {number: name for name, number in pages.page_names(source_root()).items() if number}
    try:
        return [names[chapter] for chapter in chapters]
    except KeyError as error:
        raise ValueError(f"there is no chapter {error}; choose from 1 to {len(names)}") from None


def write_notebooks(
    folder: Path,
    work: Path,
    report: Callable[[str], object],
    *,
    only: Collection[str] = (),
    repository: str = "",
) -> None:
    """Write the pages with code, or `only` these, and their companions into `folder`.

    A file that is already there is left alone. Links lead only to notebooks that the folder has.
    """
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file; name a folder for the notebooks")
    exporter = Exporter(source_root(), repository=repository)
    paths = {name: folder / f"{PurePosixPath(name).name}.ipynb" for name in exporter.names}
    present = {name for name, path in paths.items() if path.exists()}
    missing = {}
    for name in paths:
        if only and name not in (*only, *COMPANIONS):
            continue
        if name in present:
            report(f"kept {paths[name]} (move it away to get a new copy)")
        else:
            missing[name] = exporter.sources[name]
    folder.mkdir(parents=True, exist_ok=True)
    for name, executed in _executed(missing, cache_folder(work, tidy=False), report).items():
        text = nbformat.writes(exporter.notebook(name, executed, {*present, *missing}))
        with paths[name].open("x", encoding="utf-8") as file:
            file.write(text)
        report(f"wrote {paths[name]}")


def _executed(
    sources: dict[str, str], cache: Path, report: Callable[[str], object]
) -> dict[str, NotebookNode]:
    """The pages as a build left them in `cache`, or else run afresh without frames or solutions."""
    runnable, built, fresh = {}, {}, {}
    for name, source in sources.items():
        runnable[name] = pages.runnable(source)
        if cache_file(whole := pages.as_notebook(runnable[name]), cache).exists():
            built[name] = whole
        else:
            runnable[name] = pages.runnable(pages.EXERCISES.sub("", source))
            if pages.CODE_CELL.search(source):
                fresh[name] = pages.as_notebook(runnable[name])
    with TemporaryDirectory() as scratch:
        outputs = execute(fresh, Path(scratch), report, frames=False)
    if built:
        outputs |= execute(built, cache, report)
    return {name: pages.with_outputs(runnable[name], outputs.get(name, [])) for name in sources}
