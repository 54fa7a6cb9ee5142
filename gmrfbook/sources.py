"""Where the book's sources are: beside the package in a checkout, inside it in a wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent


def source_root() -> Path:
    """The folder that holds ``_config.yml``, ``_toc.yml`` and ``book/``."""
    shipped = PACKAGE / "_sources"
    return shipped if shipped.is_dir() else PACKAGE.parent


BOOK_EXERCISES = source_root() / "book" / "exercises"
