"""Numbers, such as −9999, that stand for "missing"."""

from collections.abc import Collection, Iterator

import numpy as np

from gmrfbook.arguments import Floats
from gmrfbook.data.reader.numbers import readings

DEGREES = (360, 90)
"""The largest size of a longitude and of a latitude."""

# Runs of nines, and the fill values of 16-bit loggers, well logs and climate archives
_NINES = [float("9" * whole + "." + "9" * places) for whole in range(2, 10) for places in range(7)]
_CODES = [*_NINES, *(-code for code in _NINES), -32768, -32767, 32767, 65535, -2147483648]
_CODES += [2147483647, -999.25, -9998, -9997, -9990, -8888, -7777, -6999]
_HUGE = [10.0**power for power in (20, 21, *range(30, 39))] + [9.96921e36, 1.70141e38, 3.40282e38]


def _known(column: Floats, declared: Collection[float] = ()) -> tuple[list[float], Floats]:
    """The usual and the `declared` codes that a column holds, and all its other numbers."""
    coded = np.isin(column, [*_CODES, *declared])
    large = np.flatnonzero(abs(column) > 9e19)
    coded[large] |= abs(column[large]) > 1e307  # the largest float, as GIS programs write it
    coded[large] |= np.isclose(abs(column[large, None]), _HUGE, rtol=2e-3).any(axis=1)
    return np.unique(column[coded]).tolist(), column[~coded & ~np.isnan(column)]


def _beyond(code: float, rest: Floats) -> tuple[float, float]:
    """How far a number lies outside the `rest`, and how far they spread."""
    low, high = float(rest.min()), float(rest.max())
    return max(low - code, code - high), high - low


def missing_cells(numbers: Floats, exact: np.ndarray, marks: set[str], metric: str) -> np.ndarray:
    """Mark what the user declared, and any long code that the other numbers leave beyond doubt.

    `numbers` and `exact` are as in ``Rows``. A declared coordinate, such as 0, is missing only if
    it is impossible, or lies far from the others.
    """
    declared = [next(iter(read.values())) for mark in marks if (read := readings(mark))]
    numbers = np.vstack([numbers[:2], np.where(exact, numbers[2:], np.nan)])  # >9999 is no code
    missing, globe = np.zeros(numbers.shape, bool), metric == "great_circle"
    missing[2:] = np.isin(numbers[2:], declared)
    missing[0] = globe & (numbers[0] == numbers[1]) & np.isin(numbers[0], declared)
    for k, column in enumerate(numbers):
        codes, rest = _known(column, declared)
        for code in codes:
            gap, span = _beyond(code, rest) if rest.size else (code <= -999 or code >= 9999, 0)
            far = gap > span or (code <= -999 and (gap > span / 10 or rest.min() >= 0))
            if code in declared:
                sure = far or (globe and k < 2 and abs(code) > 90)
            else:
                sure = abs(code) > DEGREES[k] if globe and k < 2 else far and abs(code) >= 999
            missing[k] |= (column == code) & (sure and (code in declared or "none" not in marks))
    return missing


def suspect_codes(column: Floats, measured: bool) -> Iterator[tuple[float, bool]]:
    """Each number that was kept but may be a code, and whether it is likely to be one.

    Among `measured` values, an extreme far from the rest is suspect too, as −127 is, and so
    is the only negative one, as −1 is among rainfalls.
    """
    codes, plain = _known(column)
    for code in codes if plain.size else ():
        (gap, span), times = _beyond(code, plain), (column == code).sum()
        long, below = code <= -999 or code >= 9999, code < 0 < gap
        if gap > span or (below and (plain.min() >= 0 or gap > span / 2)):
            yield code, True
        elif measured and (long or gap > span / 10 or times > max(2, len(column) / 10)):
            yield code, long and (below or (times > 1 and gap > span / 2))
    for code in {plain.min(), plain.max()} if measured and plain.size > 10 else ():
        if (rest := plain[plain != code]).size >= len(column) / 2:
            gap, span = _beyond(code, rest)
            shared = plain.size - rest.size > 2
            if 0 < 3 * span < gap:  # but amounts that reach down to 0 may have a few large ones
                yield code, shared and not 0 <= 4 * rest.min() < rest.max() < code
            elif shared and code < 0 <= rest.min() and gap > 2 * _resolution(rest):
                yield code, True


def _resolution(column: Floats) -> float:
    return float(np.diff(np.unique(column)).min(initial=np.inf))
