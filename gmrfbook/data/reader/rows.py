"""The third stage, from columns to numbers: a position and a value for each row that has them."""

import re
from array import array
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from operator import itemgetter

import numpy as np

from gmrfbook.arguments import Floats, Ints
from gmrfbook.data.progress import LARGE, progress
from gmrfbook.data.reader import limits
from gmrfbook.data.reader.codes import missing_cells
from gmrfbook.data.reader.columns import Columns
from gmrfbook.data.reader.flags import join_flags
from gmrfbook.data.reader.numbers import (
    count_numbers,
    decimal_marks,
    first_thousands,
    is_missing,
    pair,
    to_floats,
    without_symbol,
)
from gmrfbook.data.reader.options import Options
from gmrfbook.data.reader.places import place_codes
from gmrfbook.data.reader.roles import listed
from gmrfbook.data.reader.table import Labels, joint, label_key, name_rows

_SUMMARY = re.compile(
    r"\s*((grand |sub)?totals?|sum|mean|average|avg|median|min(imum)?|max(imum)?|count|sd|st?d ?dev"
    r"|summe|gesamt|mittelwert|somme|moyenne|suma|totale|totaal|итого|合计|合計"
    r"|(mean|average) .*)[:.\s]*",
    re.IGNORECASE,
)


@dataclass(frozen=True, eq=False)
class Rows:
    """`numbers` has a row for x, for y and for any value, and a column for each of the `lines`.

    `exact` marks the values that are no detection limit. `labels` has the columns with a role.
    """

    columns: Columns
    lines: Ints
    numbers: Floats
    exact: np.ndarray
    labels: dict[int, Labels]
    limits: tuple[float, float]
    dropped: int
    notes: list[str]

    @property
    def points(self) -> Floats:
        """A row of coordinates for each line."""
        return self.numbers[:2].T

    @cached_property
    def places(self) -> Ints:
        """A number for each line, which those at one place share."""
        return place_codes(self.points, self.columns.metric)

    def texts(self, k: int) -> list[str]:
        """The different labels in column `k`."""
        codes, texts = self.labels[k]
        return [texts[code] for code in np.unique(codes)]

    def divided(self, codes: Ints, columns: Sequence[int]) -> Ints:
        """Divide groups of rows further, by their labels in these columns."""
        return joint(codes, *(self.labels[k][0] for k in columns)) if columns else codes


def read_rows(columns: Columns, options: Options) -> Rows:
    """Convert the chosen columns, and leave out each row that lacks one of them."""
    table, names, marks, part = columns.table, columns.names, options.marks, columns.part
    lines, cells, dropped, notes = _select(columns)
    if table.separator is None and not "".join(cells[-1]).strip():
        advice = "if it holds formulas, save it from a spreadsheet, so that they are calculated"
        raise ValueError(f"column {names[-1]!r} is empty; {advice}")
    if part is not None:  # what is no pair is left whole, to be refused or dropped
        both = [pair(c) or ("" if c.upper().endswith("EMPTY") else c,) * 2 for c in cells[0]]
        cells[:2] = [two[part] for two in both], [two[1 - part] for two in both]
    kinds = np.zeros(len(lines), np.intp)
    if len(cells) > 2:
        notes += join_flags(columns, lines, cells[2], marks)
        kinds, cells[2] = limits.strip_limits(cells[2], marks), without_symbol(cells[2])
    plain = 2 * (columns.metric == "great_circle" or part is not None)
    numbers = np.empty((len(cells), len(lines)))
    for k, mark in enumerate(decimal_marks(cells, plain, options.decimal, table.separator)):
        numbers[k] = to_floats(cells[k], lines, names[k], mark, marks, k if plain else 2)
        if not options.decimal and (row := first_thousands(cells[k], mark)) is not None:
            read = f"Read {cells[k][row].strip()} in column {names[k]!r} (row {lines[row]}) as "
            notes.append(f"{read}{numbers[k, row]:.12g}; if that is wrong, use --decimal.")
    del cells
    numbers[np.isinf(numbers)] = np.nan
    coded = missing_cells(numbers, kinds == 0, marks, columns.metric)
    for name, column, marked in zip(names, numbers, coded, strict=True):
        for code in np.unique(column[marked]):
            rows = name_rows(lines[marked & (column == code)])
            notes.append(f"Read {code:.12g} in column {name!r} ({rows}) as missing.")
    numbers[coded] = np.nan
    span = limits.fill_limits(numbers[-1], kinds)
    notes += limits.limit_notes(names[-1], kinds, lines)

    gaps = np.isnan(numbers)
    if (kept := ~gaps.any(axis=0)).sum() < 2:
        cause = f" ({names[gaps.sum(axis=1).argmax()]!r} has gaps)" if gaps.any() else ""
        cause = f"{kept.sum()} of {kept.size} rows are complete{cause}, and at least 2 are needed"
        raise ValueError(f"too few sensors: {cause}; add rows or choose other columns")
    if not kept.all():
        notes.append(f"Dropped {name_rows(lines[~kept])} for a missing value or coordinate.")
    lines, dropped = lines[kept], dropped + int((~kept).sum())
    labels = table.labels([k for k, role in columns.roles.items() if role], lines)
    return Rows(columns, lines, numbers[:, kept], kinds[kept] == 0, labels, span, dropped, notes)


def _select(columns: Columns) -> tuple[Ints, list[list[str]], int, list[str]]:
    """Obey ``--where`` and ``--drop``, and skip units above the rows and totals below them.

    Return the line numbers, the cells of each chosen column, how many were dropped, and notes.
    """
    table, pick, width = columns.table, itemgetter(*columns.chosen), len(columns.chosen)
    lines, flat, others, dropped = array("q"), list[str](), list[int](), list[int]()
    last: deque[list[str]] = deque(maxlen=8)
    wanted = [(k, set(map(_key, texts)), dict[str, str]()) for k, texts in columns.where.items()]
    for count, (line, row) in enumerate(table.rows(), 1):
        if not count % (2 * LARGE):
            progress(count, f"Read {count:,} rows")
        for k, _, seen in wanted:
            seen.setdefault(_key(row[k]), row[k].strip())
        if line in table.unwanted:
            dropped.append(line)
        elif wanted and not all(_key(row[k]) in keys for k, keys, _ in wanted):
            continue
        elif not lines and len(others) < 3 and _are_units(pick(row), row):
            others.append(line)
        else:
            lines.append(line)
            flat += pick(row)
            last.append(row)
    totals = [any(map(_SUMMARY.fullmatch, row[:3])) for row in last]
    while not all(totals) and totals.pop():  # if every row says "mean", that is a label
        others.append(lines.pop())
        del flat[-width:]

    said = []
    for k, _, seen in wanted:
        name, texts = table.names[k], columns.where[k]
        if unmet := [text for text in texts if _key(text) not in seen]:
            held = listed(list(seen.values()))
            raise ValueError(f"no row matches {unmet[0]!r}; for --where, {name!r} holds {held}")
        said.append(f"{name!r} is {' or '.join(map(repr, texts))}")
    if said and not lines:
        raise ValueError(f"in no row {' and '.join(said)}; give fewer --where options")
    if table.unwanted and not dropped:
        raise ValueError("--drop names no row of data; number them as an editor does")
    notes = [f"Kept the {len(lines):,} rows in which {' and '.join(said)}."] * bool(said)
    for some, note in [
        (sorted(others + table.skipped), "Skipped {} as units, comments or totals."),
        (table.short, "Too few cells in {}; the last count as empty."),
        (dropped, "Dropped {}, as --drop asks."),
    ]:
        notes += [note.format(name_rows(some))] if some else []
    return np.array(lines, np.intp), [flat[k::width] for k in range(width)], len(dropped), notes


@lru_cache(maxsize=4096)
def _key(cell: str) -> str:
    """For ``--where``, 0.50 and 0,5 are 0.5."""
    number = re.fullmatch(r"(-?\d+)[.,](\d*?)0*", key := label_key(cell))
    return ".".join(filter(None, number.groups())) if number else key


def _are_units(chosen: Sequence[str], row: Sequence[str]) -> bool:
    """Whether a row under the header holds units, or a dash for each absent unit."""
    numbers = count_numbers([cell for cell in chosen if cell != "1"])  # the unit of a ratio
    if numbers or any(re.match(r"[ (-]*([NSEW] ?)?\d", cell) for cell in chosen[:2]):
        return False
    return not all(is_missing(c) or c == "1" for c in chosen) or not "".join(row).strip("-–—: ")
