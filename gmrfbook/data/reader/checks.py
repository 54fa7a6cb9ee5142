"""The last stage: however the columns were chosen, can these be sensors?"""

import re
from collections.abc import Iterator
from itertools import chain

import numpy as np

from gmrfbook.data.reader.codes import DEGREES, missing_cells, suspect_codes
from gmrfbook.data.reader.numbers import readings
from gmrfbook.data.reader.options import Options, Remedy, UnsettledError, texts
from gmrfbook.data.reader.places import in_space, mirrored, remote
from gmrfbook.data.reader.repeats import refuse_repeats
from gmrfbook.data.reader.roles import axis, listed, title
from gmrfbook.data.reader.rows import Rows
from gmrfbook.data.reader.stations import Stations
from gmrfbook.data.reader.table import name_rows
from gmrfbook.data.sensors import Sensors

Doubts = Iterator[tuple[str, list[Remedy], str | None]]
"""What looks wrong, and its remedies. A doubt with a name stops the reader, unless accepted."""

_DIRECTION = re.compile(r"\b(w?dir(ection)?|wd|bearing|azimuth|heading|aspect|\w*richtung)\b")
_PLANAR = Remedy("If they are not degrees", {"metric": "euclidean"})
_GLOBE = Remedy("If they are longitude and latitude", {"metric": "great_circle"})


def check(rows: Rows, stations: Stations, sensors: Sensors, options: Options) -> tuple[str, ...]:
    """Stop at the first doubt that could change the verdict. Return the lesser ones, in words."""
    cautions = []
    places = chain(_unused_columns(rows), _degrees(rows, options), _stray_rows(rows))
    rest = chain(_values(rows, options), _separate(rows, stations, sensors, options))
    for cause, remedies, name in chain(places, rest):
        if name and name not in texts(options.accept):
            raise UnsettledError(cause, [*remedies, Remedy("To go on as it is", {"accept": name})])
        cautions.append(". ".join([cause[0].upper() + cause[1:], *map(str, remedies)]) + ".")
    return tuple(cautions)


def _unused_columns(rows: Rows) -> Doubts:
    """Is part of the position in another column: its zone, its hemisphere or its minutes?"""
    columns, names, sample = rows.columns, rows.columns.table.names, rows.columns.table.sample
    # Sensors across a zone's border have eastings on both sides of its middle, at 500 km.
    east = rows.numbers[0] % 1e6
    straddles = 1e5 < east.min() < 4.5e5 and 5.5e5 < east.max() < 9e5
    for k in columns.having("zone", "projection") if np.ptp(rows.numbers[0]) > 1e5 else ():
        codes, labels = rows.labels[k]
        several = len(set(re.findall(r"\d+", " ".join(rows.texts(k))))) > 1
        if several and (straddles or columns.roles[k] == "projection"):
            where = {columns.named(k): labels[np.bincount(codes).argmax()]}
            cause = f"column {names[k]!r} has several zones, whose coordinates would be laid over "
            cause += "each other; convert them to degrees"
            one = [] if k in columns.where else [Remedy("To keep one zone", {"where": where})]
            yield cause, one, "position"
    minutes = []
    for j in columns.chosen[:2] if (abs(rows.points) <= DEGREES).all() else ():
        kind = axis(names[j])[0]
        for k in (k for k in columns.roles if k == j + 1 or (kind and kind == axis(names[k])[0])):
            cells = {cell.strip().upper() for cell in sample[k]} - {""}
            sizes = [min(readings(cell).values(), default=-1) for cell in cells]
            if sizes and min(sizes) >= 0 and 30 < max(sizes) <= 60:
                minutes.append(names[k])
            unsigned = columns.metric == "great_circle" and "-" not in "".join(sample[j])
            if unsigned and cells in ({"E", "W"}, {"N", "S"}):
                cause = f"column {names[k]!r} seems to give the hemisphere of {names[j]!r}"
                yield f"{cause}; write west and south as negative numbers", [], "position"
    if len(minutes) > 1 and not (rows.points % 1).any():
        cause = f"the positions are whole numbers, and columns {listed(minutes)} may hold minutes"
        yield f"{cause}; give each coordinate one column, of degrees + minutes / 60", [], "position"


def _degrees(rows: Rows, options: Options) -> Doubts:
    """Are degrees, and nothing else, measured as degrees, with the longitude first?"""
    columns, (x, y), size = rows.columns, rows.columns.names[:2], abs(rows.points)
    both = [x, y] if columns.part is not None else [columns.named(k) for k in columns.chosen[:2]]
    swap = Remedy(f"If the longitude is {y!r}", {"x": both[1], "y": both[0]})
    swaps = [swap] if (size[:, ::-1] <= DEGREES).all() else []
    outside, kinds = (size > DEGREES).max(axis=1), (axis(x)[0], axis(y)[0])
    if columns.metric == "euclidean":
        cause = f"columns {x!r} and {y!r} look like degrees, but are measured as on a plane"
        if options.metric or outside.any():
            return
        if "lon" in kinds or "lat" in kinds:
            raise UnsettledError(cause, [_GLOBE, _PLANAR])
        if size[:, 1].min() > max(20, np.ptp(size[:, 1])) and (size.round(1) != size).any():
            yield cause, [_GLOBE], None  # a local grid would start near its origin
    elif outside.any():
        row, k = np.argwhere(size > DEGREES)[0]
        cause = f"row {rows.lines[row]}, column {(x, y)[k]!r} holds {rows.points[row, k]:.12g}, "
        cause += f"which is no {('longitude', 'latitude')[k]} in degrees; correct it"
        drops = [_dropping(rows, outside)] if outside.mean() < 0.5 else []
        raise UnsettledError(cause, [*swaps, *drops, _PLANAR])
    elif columns.part is not None and options.x != x and options.y != y:
        ways = swaps if options.metric else [*swaps, _PLANAR]
        yield f"{x!r} is read as longitude and {y!r} as latitude", ways, None
    elif swaps and columns.part is None and (kinds[0] == "lat" or kinds[1] == "lon"):
        cause = f"{x!r} is read as longitude and {y!r} as latitude, against their headings"
        yield cause, swaps, None if options.metric else "order"


def _stray_rows(rows: Rows) -> Doubts:
    """Are some rows where no sensor is: at 0°, 0°, with x and y swapped, or far from the rest?"""
    points, globe = rows.points, rows.columns.metric == "great_circle"
    if (origin := (abs(points).max(axis=1) == 0) & globe).any():
        cause = f"0°, 0° ({name_rows(rows.lines[origin])}) often stands for an unknown place"
        crowded = origin.sum() > np.bincount(rows.places, ~origin).max()
        yield cause, [_dropping(rows, origin)], "origin" if crowded else None
    if (swapped := mirrored(points)).any():
        cause = f"x and y seem to be swapped in {name_rows(rows.lines[swapped])}; correct them"
        # A compact group may be a distant region, and keeps most of its neighbours either way.
        wide = 3 * np.ptp(points[swapped, ::-1], axis=0) > np.ptp(points[~swapped], axis=0)
        grave = globe and swapped.sum() > 2 and wide.all()
        yield cause, [_dropping(rows, swapped)], "swapped" if grave else None
    if (far := remote(points, rows.columns.metric) & ~origin & ~swapped).any():
        cause = f"far from all the other sensors, but kept: {name_rows(rows.lines[far])}. Check "
        cause += "({:.8g}, {:.8g}) for a slip, such as a lost minus sign".format(*points[far][0])
        yield cause, [_dropping(rows, far)], None


def _values(rows: Rows, options: Options) -> Doubts:
    """Are the numbers codes for "missing", angles, or the rows' own numbers?"""
    for k in range(2 if rows.columns.metric == "great_circle" else 0, len(rows.numbers)):
        name, column = rows.columns.names[k], rows.numbers[k]
        for code, grave in suspect_codes(column[rows.exact] if k == 2 else column, k == 2):
            marked = (column == code) & (rows.exact | (k < 2))
            cause = f"{code:.12g} in column {name!r} ({name_rows(rows.lines[marked])})"
            if "none" not in options.marks:
                drop = _dropping(rows, marked, code)
                yield f"{cause} may be a code for missing", [drop], "codes" if grave else None
    for name, values in zip(rows.columns.names[2:], rows.numbers[2:], strict=True):
        below, between, above = np.histogram(values, [0, 45, 315, 360])[0]
        northerly = below + between + above == len(values) and values.max() > 345
        northerly &= min(below, above) > max(2, between, len(values) / 20)
        wraps = 270 < np.ptp(values) <= 360 and abs(values).max() <= 360
        if northerly or (wraps and _DIRECTION.search(title(name))):
            mean = np.angle(np.exp(1j * np.radians(values)).sum(), deg=True) % 360
            cause = f"column {name!r} seems to hold angles, whose mean direction is {mean:.0f}°, "
            yield f"{cause}but 359 would count as far from 0; use sines or cosines", [], "angles"
        if len(values) > 5 and (np.diff(values) == 1).all():
            yield f"column {name!r} just counts the rows, so may not be the measurement", [], None


def _separate(rows: Rows, stations: Stations, sensors: Sensors, options: Options) -> Doubts:
    """Are the rows separate sensors, at places that can be told apart, at one time?"""
    columns, globe = rows.columns, sensors.metric == "great_circle"
    times = [columns.named(k) for k in columns.having("time") if sum(map(bool, rows.texts(k))) > 1]
    if stations[1] is None and (globe or abs(rows.points).min() > 1e5):  # a national grid
        low, high = np.quantile(in_space(rows.points, sensors.metric), [0.05, 0.95], axis=0)
        if 0 < (metres := np.linalg.norm(high - low) * (1000 if globe else 1)) < 30:
            cause = f"nearly all the rows lie within {metres:.2g} m, as a parked receiver's do, so "
            yield f"{cause}this may be one place at many times", [], "jitter" if times else None
    refuse_repeats(rows, stations, options)
    if sensors.size < 2:
        raise ValueError("all the rows are at one location; check the columns --x and --y name")
    if globe and sensors.repeated > max(3, sensors.size / 10) and not (rows.points * 10 % 1).any():
        yield "the positions lie on a coarse grid, on which many sensors coincide", [], None
    if times and not options.average and len(columns.chosen) > 2:
        cause = f"the rows differ in time (column {times[0]!r}). If neighbours were read at about "
        yield f"{cause}the same time, a change over time will pass for a correlation", [], None


def _dropping(rows: Rows, marked: np.ndarray, code: float = 0.0) -> Remedy:
    """The option that drops just these rows: by a `code`, if no other row would go too."""
    lines, mark = rows.lines[marked], repr(float(code)).removesuffix(".0")
    coded = missing_cells(rows.numbers, rows.exact, {mark, "none"}, rows.columns.metric).any(axis=0)
    if (code or len(lines) > 50) and (coded == marked).all():
        return Remedy(f"To drop {name_rows(lines)}", {"missing": mark})
    runs = np.split(lines, np.flatnonzero(np.diff(lines) > 1) + 1)
    spans = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs]
    return Remedy(f"To drop {name_rows(lines)}", {"drop": ",".join(spans)})
