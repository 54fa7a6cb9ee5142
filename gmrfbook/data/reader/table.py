"""A table in a file: its column names, and which of its lines are rows."""

import re
from array import array
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from itertools import islice

import numpy as np

from gmrfbook.arguments import Ints
from gmrfbook.data.reader.files import Row
from gmrfbook.data.reader.numbers import count_numbers, is_missing, is_number
from gmrfbook.data.reader.roles import folded, listed

HEAD, SAMPLE = 300, 1000
"""Rows looked at to find the separator and the header, and to tell what each column holds."""


class RaggedRowError(ValueError):
    """A row whose cells cannot be matched to the columns."""


Labels = tuple[Ints, list[str]]
"""Codes and texts: row i holds ``texts[codes[i]]``, however it is capitalised or spaced."""


@dataclass
class Table:
    """Column names, and the rows of `source` below line `start`.

    Where the `separator` is a space, an empty cell leaves no trace, so a short row is an error.
    Where it is None, as in a sheet, a short row is normal. Otherwise it is read, and recorded in
    `short`. Text cut at fixed widths has the separator "". An `unwanted` line may have any cells.
    """

    names: list[str]
    source: Callable[[], Iterator[Row]]
    start: int
    separator: str | None
    headed: bool = True
    unwanted: Collection[int] = ()
    skipped: list[int] = field(default_factory=list)
    short: list[int] = field(default_factory=list)

    @cached_property
    def sample(self) -> list[tuple[str, ...]]:
        """The first cells of each column; or nothing, if there are no rows."""
        return list(zip(*(cells for _, cells in islice(self.rows(), SAMPLE)), strict=True))

    def rows(self) -> Iterator[Row]:
        """The data rows, at full width. Lines of text among them are recorded in `skipped`."""
        width, self.skipped, self.short = len(self.names), [], []
        spaced, sheet = self.separator == " ", self.separator is None
        top = [cells for _, cells in top_rows(row for row in self.source() if row[0] > self.start)]
        comments = sum(cells[0].startswith("#") for cells in top) < 0.8 * len(top)  # or ids: #1
        for line, cells in self.source():
            if line <= self.start or not "".join(cells).strip():
                continue
            comment = comments and cells[0].startswith("#") and not is_missing(cells[0])
            full = len(cells) == width and (cells[-1] or count_filled(cells) > 1)
            # Files joined end to end repeat the header.
            if comment or cells == self.names or (not full and self._is_remark(cells)):
                self.skipped.append(line)
            elif full:
                yield line, cells
            elif line in self.unwanted:
                yield line, [""] * width
            elif sheet or not (spaced or "".join(cells[width:]).strip()):
                self.short += [line] * (not sheet and any(self.names[len(cells) :]))
                yield line, (cells + [""] * width)[:width]
            else:
                remedy = "write NA in empty cells" if spaced else "check the separators"
                raise RaggedRowError(
                    f"row {line} has {len(cells)} cells but there are {width} columns "
                    f"({listed(self.names)}); {remedy}, and put quotes round any cell that "
                    f"holds {'a space' if spaced else 'one, as a decimal comma may'}"
                )

    def labels(self, columns: Collection[int], lines: Ints) -> dict[int, Labels]:
        """Some columns on these lines, without keeping any text twice."""
        found = {k: (array("q"), dict[str, int](), list[str]()) for k in columns}
        wanted = set(lines.tolist() if columns else ())
        for line, row in self.rows() if wanted else ():
            for k, (codes, known, texts) in found.items() if line in wanted else ():
                codes.append(known.setdefault(label_key(row[k]), len(known)))
                if len(known) > len(texts):
                    texts.append(row[k].strip())
        return {k: (np.array(c, dtype=np.intp), texts) for k, (c, _, texts) in found.items()}

    def _is_remark(self, cells: list[str]) -> bool:
        if self.separator == " " or (len(cells) > len(self.names) and count_filled(cells) > 1):
            return count_numbers(cells) < 2 and not is_number(cells[0])
        lone = count_filled(cells) == 1
        return lone and not count_numbers(cells) and not is_missing("".join(cells))


def top_rows(rows: Iterator[Row]) -> list[Row]:
    """The first rows that are not blank."""
    return list(islice((row for row in rows if count_filled(row[1])), HEAD))


def count_filled(cells: Sequence[str]) -> int:
    """How many cells are not blank."""
    return sum(bool(cell.strip()) for cell in cells)


@lru_cache(maxsize=4096)
def label_key(cell: str) -> str:
    """What two spellings of one label share: µg/m³ and ug/m3, 2.0 and 2, a day and its midnight."""
    text = " ".join(folded(cell).replace("μ", "u").split())
    return re.sub(r"^(-?\d+)\.0+$", r"\1", text).removesuffix(" 00:00:00")


def joint(*columns: Ints) -> Ints:
    """Number the distinct combinations of these codes, from 0 up."""
    codes = np.zeros(len(columns[0]), np.intp)
    for column in filter(np.any, columns):
        codes = np.unique(codes.astype(np.int64) * count(column) + column, return_inverse=True)[1]
    return codes


def count(codes: Ints) -> int:
    """How many different codes there are, if they are numbered from 0 up."""
    return int(codes.max()) + 1


def extra(codes: Ints) -> int:
    """How many codes repeat an earlier one."""
    return len(codes) - count(codes)


def firsts(codes: Ints) -> Ints:
    """Where each code first occurs."""
    return np.unique(codes, return_index=True)[1]


def name_rows(lines: Sequence[int] | Ints) -> str:
    """Line numbers for a message."""
    if len(lines) > 3 and lines[-1] - lines[0] == len(lines) - 1:
        return f"rows {lines[0]} to {lines[-1]}"
    if len(lines) > 3:
        return f"rows {lines[0]}, {lines[1]} and {len(lines) - 2:,} more"
    return ("row " if len(lines) == 1 else "rows ") + ", ".join(map(str, lines))
