"""Check that the extra which a command needs is installed."""

from importlib.metadata import version
from importlib.util import find_spec

_LAB = ("ipykernel", "nbclient", "nbformat", "pybtex")
_SPHINX = ("jupyter_book", "sphinx_proof", "sphinx_exercise", "sphinx-mathjax-offline")
_MODULES = {
    "lab": _LAB,
    "book": (*_SPHINX, *_LAB, "jupyterlite_core", "jupyterlite_pyodide_kernel"),
    "teach": ("nbgrader", "psutil", "mdit_py_plugins", "latex2mathml"),
}


def require_extra(extra: str) -> None:
    """Raise ImportError, with a remedy on one line, unless this extra's tools are installed."""
    remedy = f'in a clone of the project, run: pip install ".[{extra}]"'
    if missing := [name for name in _MODULES[extra] if not find_spec(name)]:
        raise ImportError(f"the {extra} extra is missing (no {missing[0]}); {remedy}")
    if extra == "book" and not (found := version("jupyter-book")).startswith("1."):
        raise ImportError(f"the book needs Jupyter Book 1, not {found}; {remedy}")
