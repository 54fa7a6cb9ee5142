"""The things that a page can ask of Python. The page's worker calls ``answer`` for each."""

import ast
import contextlib
import json
from typing import Any

import numpy as np

from gmrfbook_tools.browser.outputs import Display, Emit, failure
from gmrfbook_tools.browser.session import Cell, Session
from gmrfbook_tools.browser.steps import link, needed, statements

_SESSION = Session()


def answer(request: dict[str, Any], emit: Emit) -> Any:
    """Carry out a request, whose ``ask`` names a function and whose rest are its keywords."""
    offered = (prepare, run, check, respond, same_result, analyze_file)
    asked = {each.__name__: each for each in offered}[request.pop("ask")]
    try:
        return asked(emit, **request)
    except Exception as error:
        emit(failure(error))
        return None


def prepare(emit: Emit, name: str = "", source: str = "") -> None:
    """Compile a cell and carry out its imports, which is most of the wait for its first result."""
    with Display(None).capturing():
        for statement in statements(source, name):
            if isinstance(statement.node, ast.Import | ast.ImportFrom):
                exec(statement.code, {})


def run(emit: Emit, cells: list[Cell]) -> None:
    """Run the last of the cells."""
    _run(emit, cells)


def _run(emit: Emit, cells: list[Cell]) -> dict[str, Any]:
    """Say which earlier cell is running as it begins, since after Stop it is too late to ask."""
    names = [*(cell["name"] for cell in cells[:-1]), ""]
    _SESSION.on_step = lambda cell: emit({"type": "earlier", "cell": names[cell]})
    return _SESSION.run(cells, emit)


def check(emit: Emit, cells: list[Cell], exercise: str) -> dict[str, Any]:
    """Run the last of the cells, and check it as ``self_check`` would."""
    from gmrfbook.course.checking import book_scheme, feedback_lines, run_checks

    outcomes = run_checks(_run(emit, cells), **book_scheme(exercise))
    Display(None).open_figures()
    return {"lines": feedback_lines(outcomes), "right": [o.status == "right" for o in outcomes]}


def respond(
    emit: Emit, figure: int, positions: list[float], event: dict[str, Any], held: str = "{}"
) -> dict[str, Any]:
    """Redraw an explorer or a sketch.

    The page keeps the values of a sketch's handles, as the JSON `held`, and each answer renews it.
    """
    shown = _SESSION.shown[figure]
    handles = getattr(shown, "handles", {})
    for name, value in json.loads(held).items():
        if name in handles and np.shape(value) == np.shape(handles[name].start):
            shown._on_page[name] = np.array(value) if np.ndim(value) else value
    with Display(None).capturing():
        drawn = shown._respond(positions, event)
    values = {name: np.asarray(shown._on_page[name]).tolist() for name in handles}
    return {**drawn, "held": json.dumps(values)}


def analyze_file(emit: Emit, **form: Any) -> dict[str, Any]:
    """Answer the form for a reader's file. Python's start must not wait for all that this needs."""
    from gmrfbook_tools.browser import own_file

    return own_file.analyze_file(emit, **form)


def same_result(emit: Emit, before: list[Cell], after: list[Cell]) -> bool:
    """Whether the last cell would run the same statements in two versions of a page."""

    def code(cells: list[Cell]) -> list[str]:
        steps = link([statements(cell["source"], cell["name"]) for cell in cells])
        return [ast.dump(statement.node) for statement in needed(steps, len(cells) - 1)]

    with contextlib.suppress(SyntaxError):
        return code(before) == code(after)
    return False
