"""The last stage: however the columns were chosen, can these be sensors?"""

import re
from collections.abc import Iterator
from itertools import chain
from statistics import mode

import numpy as np

from gmrfbook.arguments import Floats, Ints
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
_OTHER_UNIT = re.compile(r"[(\[].*[/%]")  # as in W/m2
_PROJECTION = re.compile(r"\b(utm|mga|[fh]uso\b|fuseau|epsg|crs\b|srid)")
_ZONE = re.compile(r"(grid |map )?zon[ae]( n\w+| id)?")  # but not a climate zone
_DATUM = re.compile(r"(?i)(nad|wgs|gda|etrs) ?\d+")
_PLANAR = Remedy("If they are not degrees", {"metric": "euclidean"})
_GLOBE = Remedy("If they are longitude and latitude", {"metric": "great_circle"})


def check(rows: Rows, stations: Stations, sensors: Sensors, options: Options) -> tuple[str, ...]:
    """Stop at the first doubt that could change the verdict. Return the lesser ones, in words."""
    cautions = []
    strays = _stray_rows(rows, stations[0] if options.average else rows.lines)
    places = chain(_zones(rows), _unused_columns(rows), _degrees(rows, options), strays)
    rest = chain(_values(rows, options), _separate(rows, stations, sensors, options))
    for cause, remedies, name in chain(places, rest):
        if name and name not in texts(options.accept):
            raise UnsettledError(cause, [*remedies, Remedy("To go on as it is", {"accept": name})])
        cautions.append(". ".join([cause[0].upper() + cause[1:], *map(str, remedies)]) + ".")
    return tuple(cautions)


def _zones(rows: Rows) -> Doubts:
    """Are the coordinates from several zones of a projection, such as UTM's?"""
    columns, table, east = rows.columns, rows.columns.table, rows.numbers[0]
    if columns.metric == "great_circle" or np.ptp(east) < min(1e5, abs(east).max() / 10):
        return
    # Sensors across a zone's border have eastings on both sides of its middle, at 500 km.
    straddles = 1e5 < (east % 1e6).min() < 4.5e5 and 5.5e5 < (east % 1e6).max() < 9e5
    for k in columns.roles:
        name, cells = title(table.names[k]), set(table.sample[k])
        few = len(cells) <= max(8, len(table.sample[k]) / 10)
        said = " ".join([name, *cells]).lower()
        if few and (_PROJECTION.search(said) or (straddles and _ZONE.fullmatch(name))):
            codes, labels = table.labels([k], rows.lines)[k]
            zones = ["".join(re.findall(r"[1-9]\d*", _DATUM.sub("", x))[-1:]) for x in labels]
            if len(set(zones) - {""}) > 1:
                most = mode(zones[code] for code in codes)
                kept = [label for label, zone in zip(labels, zones, strict=True) if zone == most]
                one = Remedy("To keep one zone", {"where": {columns.named(k): kept}})
                cause = f"column {table.names[k]!r} has several zones, whose coordinates would be "
                cause += "laid over each other; convert them to degrees"
                yield cause, [] if k in columns.where else [one], "position"


def _unused_columns(rows: Rows) -> Doubts:
    """Is a hemisphere in another column, or are minutes there, or behind the decimal point?"""
    columns, names, sample = rows.columns, rows.columns.table.names, rows.columns.table.sample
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
    if columns.metric == "great_circle" and np.ptp(rows.points, axis=0).max() > 1:
        fractions = np.unique((abs(rows.points[:2000]) % 1).round(6))
        if len(fractions) > 25 and fractions[-1] < 0.6:
            yield "no coordinate's fraction reaches .6, so 47.41 may stand for 47° 41′", [], None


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


def _stray_rows(rows: Rows, sensors: Ints) -> Doubts:
    """Are some rows where no sensor is: at 0°, 0°, mirrored, or far from the rest?

    `sensors` says which each row goes into. A stray row would drag an averaged sensor away.
    """
    points, globe = rows.points, rows.columns.metric == "great_circle"

    def blended(strays: np.ndarray) -> bool:
        return bool(np.isin(sensors[strays], sensors[~strays]).any())

    if (origin := (abs(points).max(axis=1) == 0) & globe).any():
        cause = f"0°, 0° ({name_rows(rows.lines[origin])}) often stands for an unknown place"
        crowded = origin.sum() > np.bincount(rows.places, ~origin).max()
        yield cause, [_dropping(rows, origin)], "origin" if crowded or blended(origin) else None
    if (swapped := mirrored(points, points[:, ::-1])).any():
        cause = f"x and y seem to be swapped in {name_rows(rows.lines[swapped])}; correct them, "
        cause += "unless that is a distant region"
        # A compact group may be a distant region, and keeps most of its neighbours either way.
        wide = 3 * np.ptp(points[swapped, ::-1], axis=0) > np.ptp(points[~swapped], axis=0)
        grave = (globe and swapped.sum() > 2 and wide.all()) or blended(swapped)
        yield cause, [_dropping(rows, swapped)], "swapped" if grave else None
    far = remote(points, rows.columns.metric)
    for size, signs in zip(abs(points).T, [(-1, 1), (1, -1)], strict=True):
        if globe and min(size.min(), 180 - size.max()) > np.ptp(size) / 2:  # not across 0° or 180°
            far |= mirrored(points, points * signs)
    if (far := far & ~origin & ~swapped).any():
        cause = f"far from all the other sensors: {name_rows(rows.lines[far])}. Check "
        cause += "({:.8g}, {:.8g}) for a slip, such as a lost minus sign".format(*points[far][0])
        yield cause, [_dropping(rows, far)], "position" if blended(far) else None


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
        kinds = [text for k in rows.columns.having("quantity") for text in rows.texts(k)]
        yield from _angles(name, " ".join(map(title, [name, *kinds])), values)
        if len(values) > 5 and (np.diff(values) == 1).all():
            yield f"column {name!r} just counts the rows, so may not be the measurement", [], None


def _angles(name: str, said: str, values: Floats) -> Doubts:
    """Do the values run round a circle? `said` has the words that name their quantity."""
    beyond = abs(values) > 360
    if beyond.mean() > 0.2 or len(np.unique(values[beyond])) > 2 or _OTHER_UNIT.search(name):
        return  # but a code, such as 990 for a variable wind, proves nothing
    values, named = values[~beyond], bool(_DIRECTION.search(said))
    turn = next(t for t in ((2 * np.pi, 36, 360) if named else (360,)) if abs(values).max() <= t)
    below, between, above = np.histogram(values, [0, 45, 315, 360])[0]
    whole = below + between + above == len(values) and values.max() > 345
    whole &= min(below, above) > max(2, len(values) / 20)
    grave = (whole and min(below, above) > between) or (named and np.ptp(values) > 0.75 * turn)
    if grave or whole:
        mean = np.angle(np.exp(2j * np.pi * values / turn).sum(), deg=True) % 360
        cause = f"column {name!r} {'seems to' if grave else 'may'} hold angles, whose mean "
        cause += f"direction is {mean:.0f}°, but 359° would count as far from 0°"
        yield f"{cause}; use sines or cosines", [], "angles" if grave else None


def _separate(rows: Rows, stations: Stations, sensors: Sensors, options: Options) -> Doubts:
    """Are the rows separate sensors, at places that can be told apart, at one time?"""
    columns, globe = rows.columns, sensors.metric == "great_circle"
    times = [columns.named(k) for k in columns.having("time") if sum(map(bool, rows.texts(k))) > 1]
    if stations[1] is None and (globe or abs(rows.points).min() > 1e5):  # a national grid
        low, high = np.quantile(in_space(rows.points, sensors.metric), [0.05, 0.95], axis=0)
        if 0 < (metres := np.linalg.norm(high - low) * (1000 if globe else 1)) < 30:
            cause = f"nearly all the rows lie within {metres:.2g} m, as a parked receiver's do, so "
            grave = times and metres < 15
            yield f"{cause}this may be one place at many times", [], "jitter" if grave else None
    refuse_repeats(rows, stations, options)
    if sensors.size < 2:
        raise ValueError("all the rows are at one location; check the columns --x and --y name")
    for k in columns.having("station", "id")[:1] if stations[1] is None else ():
        if 1 < (names := len(rows.texts(k))) <= sensors.size / 2 and "" not in rows.texts(k):
            cause = f"column {columns.named(k)!r} has {names:,} names for {sensors.size:,} sensors"
            yield f"{cause}. Readings of one instrument would pass for a correlation", [], None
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
