"""From cells to numbers: decimal marks, signs, pairs, and words for "missing"."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from gmrfbook.arguments import Floats, Ints
from gmrfbook.data.reader.options import Remedy, UnsettledError

_MISSING = re.compile(
    r"(?i:|na|n/a|n\.a\.?|<na>|[+-]?nan|[+-]?inf(inity)?|null|none|nil|missing|no ?data|n\.?d\.?"
    r"|#n/a|#nv|#name\?|#[\w/¡]+!|\\n|[-–—.?*]+)|MM?"
)
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eEdD][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_PLAIN = {mark: str.maketrans(f"{mark}dD", ".ee", f"{group} '’") for mark, group in (".,", ",.")}
_SYMBOL = re.compile(r"[$€£¥%]|°[CF]?")
_DEGREES = [
    re.compile(rf"\s*({side}\s*[\d.,]+\s*[°º]?|[\d.,]+\s*[°º]?\s*{side}|[-+−]?[\d.,]+\s*[°º])\s*")
    for side in ("[EW]", "[NS]")
]

_DECIMAL = r"([-+−]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)"
_PAIRS = (
    re.compile(rf"(?i:(?:srid=\d+;)?point ?z?m? ?)\( ?{_DECIMAL} +{_DECIMAL}(?: [^()]*)?\)"),
    re.compile(rf"[(\[] ?{_DECIMAL} ?[,; ] *{_DECIMAL} ?[)\]]"),
    re.compile(rf"{_DECIMAL}°? ?[,;] *{_DECIMAL}°?"),
    re.compile(r"([-+−]?\d+\.\d+) ([-+−]?\d+\.\d+)"),
)


def is_missing(cell: str) -> bool:
    """Whether a cell is empty or holds a usual word for "no measurement"."""
    return _MISSING.fullmatch(cell.strip()) is not None


def readings(cell: str) -> dict[str, float]:
    """What a cell means under each decimal mark that makes it a number."""
    text = unicodedata.normalize("NFKC", cell).strip().replace("−", "-").replace("–", "-")
    return {
        mark: float(text.translate(_PLAIN[mark]))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(text)
    }


@lru_cache(maxsize=8192)  # finding the header asks about each cell many times
def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(readings(cell))


def pair(cell: str) -> tuple[str, str] | None:
    """The two numbers in a cell such as ``45.1, 10.5`` or ``POINT (10.5 45.1)``."""
    match = next(filter(None, (form.fullmatch(cell.strip()) for form in _PAIRS)), None)
    return None if match is None or is_number(cell) else (match[1], match[2])


def without_symbol(cells: list[str]) -> list[str]:
    """A column without the currency, percent or degree sign that its first cells carry."""
    symbol = _SYMBOL.search("\n".join(cells[:100]))
    return [cell.replace(symbol[0], "") for cell in cells] if symbol else cells


def count_numbers(cells: Sequence[str]) -> int:
    """How many numbers the cells hold. A cell may hold a pair, unless it is the whole row."""
    return sum(is_number(cell) or 2 * bool(len(cells) > 1 and pair(cell)) for cell in cells)


def decimal_marks(
    columns: list[list[str]], plain: int, decimal: str | None, separator: str | None
) -> list[str | None]:
    """Each column's decimal mark, or None where a cell such as 1,500 would be a guess.

    The first `plain` columns have no thousands, as degrees have none.
    """
    texts, given = ["\n".join(c) for c in columns], {"point": ".", "comma": ","}.get(decimal or "")
    # Those who put semicolons between cells often write 1.500 for fifteen hundred.
    grouped = any("," in text or re.search(r"\.\d{3}\.", text) for text in texts)
    if separator != ";" and not given and not grouped:
        return ["."] * len(columns)
    proved = [{mark for mark in ".," if mark in text} for text in texts[:plain]]
    proved += [{given} if given else _proved_marks(column) for column in columns[plain:]]
    everywhere, marks = set().union(*proved), list[str | None]()
    for own, text in zip(proved, texts, strict=True):
        if "," in text and own != {","}:  # one stray 45.25 must not turn 50,404 into thousands
            own = own if given else everywhere
        elif not own and "," not in everywhere:  # 1.500 beside decimal commas may be either
            own = everywhere
        marks.append(min(own) if len(own) == 1 else given)
    return marks


def _proved_marks(cells: Sequence[str]) -> set[str]:
    """1,5 and 1.500.000 prove that the decimal mark is the comma, and 1,500 proves nothing."""
    return {
        mark
        for mark, group in (".,", ",.")
        if any((mark in c or c.count(group) > 1) and list(readings(c)) == [mark] for c in cells)
    }


def first_thousands(cells: Sequence[str], mark: str | None) -> int | None:
    """The first cell, such as 1,500, that only the choice of `mark` puts in the thousands."""
    group = "," if mark == "." else "."
    some = cells if group in "".join(cells) else ()
    return next((k for k, c in enumerate(some) if group in c and len(readings(c)) == 2), None)


def to_floats(
    cells: Sequence[str], lines: Ints, name: str, mark: str | None, words: set[str], axis: int
) -> Floats:
    """Convert a column, with NaN for missing cells and for the user's own `words`.

    `mark` settles cells such as 1,500. An `axis` of 0 allows cells such as 3°W, and 1 allows 3°S.
    """

    def convert(row: int, cell: str) -> float:
        if "_" not in cell and (mark == "." or (mark == "," and "." not in cell)):
            try:
                return float(cell.replace(mark, "."))
            except ValueError:
                pass
        if is_missing(cell) or cell.strip().casefold() in words:
            return math.nan
        degrees = axis < 2 and _DEGREES[axis].fullmatch(cell)
        sign = -1 if degrees and re.search("[WS]", cell) else 1
        found = readings(re.sub("[NSEW°º]", "", cell) if degrees else cell)
        if len(set(found.values())) == 1 or (found and mark):
            return sign * found.get(mark or "", min(found.values()))
        where = f"row {lines[row]}, column {name!r} holds {cell.strip()[:60]!r}"
        if found:
            ways = zip(found.values(), ("point", "comma"), strict=True)
            raise UnsettledError(where, [Remedy(f"For {n:.12g}", {"decimal": m}) for n, m in ways])
        if re.search(r"[<≤>≥]", cell):  # dropping a detection limit would bias every estimate
            raise ValueError(f"{where}; write a detection limit with its number alone, as in <0.5")
        if re.search(r"\d ?[°º:d] ?\d+ ?['′:m.]", cell):
            raise ValueError(f"{where}; convert degrees and minutes to a decimal number")
        missing = Remedy("If it marks a missing entry", {"missing": cell.strip()[:200]})
        raise UnsettledError(f"{where}, which is not a plain decimal number; correct it", [missing])

    if mark == "." and "_" not in "".join(cells):
        with contextlib.suppress(ValueError):  # a column of plain numbers is quicker all at once
            return np.fromiter(map(float, cells), float, len(cells))
    return np.fromiter(map(convert, range(len(cells)), cells), float, len(cells))
