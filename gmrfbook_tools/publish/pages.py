"""A page's source, made ready to run: exercises filled in, quoted values asked for.

Prose quotes a computed value with MyST's ``{eval}`` role. MyST-NB honours that role only when it
runs without a cache, so here each expression is computed by a hidden cell instead, and its value is
written into the text afterwards.
"""

import itertools
import re
from pathlib import Path, PurePosixPath
from typing import Any, TypeAlias

import yaml
from nbformat import NotebookNode, from_dict
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output

from gmrfbook.sources import BOOK_EXERCISES, source_root
from gmrfbook_tools.publish.exercise_pages import chapter_markdown
from gmrfbook_tools.publish.fences import check_fences

CODE_CELL = re.compile(r"^```\{code-cell\}.*?^```$", re.M | re.S)
EXERCISES = re.compile(r"^```\{exercises\} (\d+)\n```$", re.M)
_HEADER = re.compile(r"---\n(.*?)^---$\n?", re.M | re.S)
_SHORT_OPTIONS = re.compile(r"\A(?::.*\n)+")
_QUESTION = re.compile(r"^:{3,}\{question\}$", re.M)
_QUOTE = re.compile(r"\{eval\}`([^`]+)`")
_QUOTES_KEY = "quoted"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)  # the faster, if PyYAML has it

Outputs: TypeAlias = list[list[NotebookNode]]
"""What each code cell of a page displayed."""


def page_names(root: Path) -> dict[str, int | None]:
    """Every page in reading order, such as ``book/intro``, with its chapter number if any."""
    contents = yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))
    names: dict[str, int | None] = {contents["root"]: None}
    chapter = 0
    for part in contents["parts"]:
        for entry in part["chapters"]:
            chapter += bool(part.get("numbered"))
            names[entry["file"]] = chapter if part.get("numbered") else None
    return names


def find_page(wanted: str) -> str:
    """The page that a chapter's number, or a file's name such as ``conclusion``, stands for."""
    pages = page_names(source_root())
    known = {str(number or PurePosixPath(name).name): name for name, number in pages.items()}
    if (key := wanted.lstrip("0")) not in known:
        raise ValueError(f"there is no chapter or page {wanted!r}; choose from {', '.join(known)}")
    return known[key]


def read_page(root: Path, name: str) -> str:
    """A page's source, with its questions numbered. A malformed block is refused by its line."""
    source, chapter = (root / f"{name}.md").read_text(encoding="utf-8"), page_names(root)[name]
    check_fences(f"{name}.md", source)
    for cell in CODE_CELL.finditer(source):
        try:
            _split(cell[0])
        except ValueError as error:
            line = source.count("\n", 0, cell.start()) + 1
            raise ValueError(f"{name}.md:{line}: {error}") from None
    numbers = (f"{chapter}.{k}" if chapter else k for k in itertools.count(1))
    return _QUESTION.sub(lambda at: f"{at[0]} {next(numbers)}", source)


def runnable(source: str, *, solutions: bool = True) -> str:
    """The page with its exercises, and a hidden cell after each cell whose values prose quotes."""
    source = EXERCISES.sub(lambda at: chapter_markdown(int(at[1]), solutions=solutions), source)
    cells = list(CODE_CELL.finditer(source))
    following = len(source)
    for cell in reversed(cells):
        if expressions := _QUOTE.findall(source, cell.start(), following):
            values = "".join(f"    str({' '.join(each.split())}),\n" for each in expressions)
            hidden = (
                "```{code-cell} ipython3\n:tags: [remove-cell]\n"
                f'display("", metadata={{"{_QUOTES_KEY}": [\n{values}]}})\n```'
            )
            source = f"{source[: cell.end()]}\n\n{hidden}{source[cell.end() :]}"
        following = cell.start()
    if early := _QUOTE.search(source, 0, following):
        raise ValueError(f"{early[0]} comes before any code cell; move it after the cell it quotes")
    return source


def as_notebook(source: str) -> NotebookNode:
    """The page as an unexecuted notebook, as MyST-NB would read it."""
    header = _HEADER.match(source)
    start = header.end() if header else 0
    cells, lines = [], []  # Sphinx's messages give the line on which a cell starts
    for code in [*CODE_CELL.finditer(source, start), None]:
        if prose := source[start : code.start() if code else None].rstrip().lstrip("\n"):
            cells.append(new_markdown_cell(prose))
            lines.append(source.count("\n", 0, start))
        if code:
            text, options = _split(code[0])
            cells.append(new_code_cell(text, metadata=from_dict(options)))
            lines.append(source.count("\n", 0, code.start()) + 1)
            start = code.end() + 1
    metadata = _options(header[1] if header else "") | {"source_map": lines}
    return with_stable_ids(new_notebook(cells=cells, metadata=from_dict(metadata)))


def _split(fence: str) -> tuple[str, dict[str, Any]]:
    """A cell's code, and its options from between ``---`` lines or from ``:name: value``."""
    body = fence.partition("\n")[2].removesuffix("```")
    if header := _HEADER.match(body):
        options, code = header[1], body[header.end() :]
    else:
        code = _SHORT_OPTIONS.sub("", body)
        options = re.sub("(?m)^:", "", body.removesuffix(code))
    match metadata := _options(options):
        case {"mystnb": {"figure": figure}} if not {"name", "caption"} <= {*(figure or ())}:
            raise ValueError("this cell's figure needs a name and a caption")
    return code.removeprefix("\n").removesuffix("\n"), metadata


def _options(text: str) -> dict[str, Any]:
    try:
        options = yaml.load(text, _LOADER) or {}
    except yaml.YAMLError as error:
        raise ValueError(f"these options are not YAML:\n{text}{error}") from None
    if not isinstance(options, dict):
        raise ValueError(f"these options are not of the form `name: value`:\n{text}")
    return options


def with_stable_ids(notebook: NotebookNode) -> NotebookNode:
    """Replace the cells' random ids, in place, so that equal notebooks are equal files."""
    for index, cell in enumerate(notebook.cells):
        cell.id = f"cell-{index}"
    return notebook


def code_cells(notebook: NotebookNode) -> list[NotebookNode]:
    return [cell for cell in notebook.cells if cell.cell_type == "code"]


def with_values(source: str, outputs: Outputs) -> str:
    """Replace each ``{eval}`` role by the value that the runnable page gave it."""
    values = (
        re.sub(r"(?<![\w^{$-])-(?=\d)", "−", value)
        for cell in outputs
        for output in cell
        for value in output.get("metadata", {}).get(_QUOTES_KEY, ())
    )
    return _QUOTE.sub(lambda _: next(values), source)


def with_outputs(source: str, outputs: Outputs) -> NotebookNode:
    """A runnable page as an executed notebook, whose prose has the values that it quotes."""
    notebook = as_notebook(with_values(source, outputs))
    for cell, shown in zip(code_cells(notebook), outputs, strict=True):
        cell.outputs = shown
    return notebook


def outline(source: str) -> NotebookNode:
    """A page that has not been run, with just enough for other pages to refer to its labels."""

    def exercises(at: re.Match[str]) -> str:
        count = len([*BOOK_EXERCISES.glob(f"{at[1]}.*.md")])
        labels = (f"exercise-{at[1]}-{k}" for k in range(1, count + 1))
        return "\n\n".join(f"```{{exercise}}\n:label: {label}\n\n…\n```" for label in labels)

    notebook = as_notebook(_QUOTE.sub("…", EXERCISES.sub(exercises, source)))
    for cell in code_cells(notebook):
        cell.source, cell.outputs = "pass", [new_output("display_data", {"text/html": "…"})]
    return notebook
