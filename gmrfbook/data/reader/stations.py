"""The fourth stage, from rows to sensors: which rows come from one station, and their means."""

import numpy as np
from scipy.spatial import KDTree

from gmrfbook.arguments import Floats, Ints
from gmrfbook.data.reader.numbers import is_missing, is_number
from gmrfbook.data.reader.places import count_repeats, in_space
from gmrfbook.data.reader.rows import Rows
from gmrfbook.data.reader.table import count, extra, firsts, joint, label_key
from gmrfbook.data.sensors import Sensors
from gmrfbook.theory.graphs.spanning_tree import minimum_spanning_tree
from gmrfbook.theory.numerics.adjacency import components

Stations = tuple[Ints, int | None]
"""A number for each row's station, and the column that names the stations, if one does."""

_DRIFT = {"great_circle": 0.2, "euclidean": np.inf}
"""How far a station may wander, in km, before it has moved."""


def find_stations(rows: Rows) -> Stations:
    """By a column of names, by tight clusters whose rows some column tells apart, or by place."""
    found = []
    for k in rows.columns.having("station", "id"):
        sure, codes = rows.columns.roles[k] == "station", _by_name(rows, k)
        if codes is not None and (sure or extra(codes)):
            found.append((sure, count(codes), (codes, k)))
    if found:  # a site may hold several instruments, so the finest division is the one
        return max(found, key=lambda each: each[:2])[2]
    if (clusters := _clusters(rows)) is rows.places or _told_apart(rows, clusters):
        return clusters, None
    few = len(clusters) <= 10 * count(clusters)  # replicates, and not the trees of an orchard
    labelled = few and any(_told_apart(rows, clusters, k) for k in splitters(rows, clusters))
    return clusters if labelled else rows.places, None


def make_sensors(rows: Rows, stations: Stations, average: bool) -> Sensors:
    """A sensor for each row; or for each station, with its mean position and its mean value."""
    numbers, lines, notes, metric = rows.numbers, rows.lines, list(rows.notes), rows.columns.metric
    if average:
        codes, k = stations
        first, sizes = firsts(codes), np.bincount(codes)
        steps = numbers - numbers[:, first][:, codes]
        if globe := metric == "great_circle":  # the short way round, across the date line too
            steps[0] -= 360 * np.round(steps[0] / 360)
        means = numbers[:, first] + [np.bincount(codes, step) / sizes for step in steps]
        means[0] = np.fmod(means[0], 360) if globe else means[0]
        numbers, lines = means[:, np.argsort(first)], lines[np.sort(first)]
        by = "location" if k is None else f"station in column {rows.columns.named(k)!r}"
        if k is not None and len(lines) > len(rows.texts(k)):
            by += ", or for each place where places apart share a name"
        if sizes.min() < sizes.max():
            by += f". They have from {sizes.min():,} to {sizes.max():,} rows each, so their means "
            by += "may cover different times"
        notes += [f"Averaged {len(codes):,} rows into {len(lines):,} sensors, one for each {by}."]
    points, values = numbers[:2].T.copy(), numbers[-1] * (len(numbers) > 2)
    if repeated := count_repeats(points, metric) if average else extra(rows.places):
        notes.append(f"Sensors at a repeated location: {repeated:,}. All are kept.")
    found = points, values, metric, tuple(rows.columns.names), rows.dropped, repeated, tuple(notes)
    return Sensors(*found, rows=lines, limits=rows.limits)


def splitters(rows: Rows, groups: Ints) -> list[int]:
    """Columns that tell a station's rows apart: times, and labels that many stations share."""
    columns, ranked = rows.columns, []
    shared = np.flatnonzero(np.bincount(groups)[groups] > 1)
    some = np.sort(shared[np.argsort(groups[shared], kind="stable")[:5000]])
    owners, unsettled = joint(groups[some]), [k for k in columns.roles if k not in columns.where]
    for k, (labels, texts) in columns.table.labels(unsettled, rows.lines[some]).items():
        cells, timed = count(joint(owners, labels)), columns.roles[k] == "time"
        common = 2 * len(texts) <= cells and cells >= 1.5 * count(owners)
        measured = any(is_number(text) and "." in label_key(text) for text in texts)
        if cells > count(owners) and (timed or (common and (cells == len(some) or not measured))):
            ranked.append((not timed, -cells, len(texts), k))
    best = [k for *_, k in sorted(ranked)[:4]]
    rows.labels.update(columns.table.labels(set(best) - set(rows.labels), rows.lines))
    return best


def _by_name(rows: Rows, k: int) -> Ints | None:
    """The stations that column `k` names; or None, if its labels are those of regions or kinds.

    A station that moved stays one station, because its two places would be alike and adjacent.
    """
    (codes, texts), times = rows.labels[k], rows.columns.having("time")
    blank = np.array([is_missing(text) for text in texts])[codes]
    names = joint(codes, blank * (rows.places + 1))
    if blank.all() or count(names) == 1 or not extra(names):
        return None if blank.all() or extra(names) else names
    solid, spots = in_space(rows.points, rows.columns.metric), firsts(rows.places)
    anchors = solid[firsts(names)]
    spacing = _spacing(anchors)
    reach = min(spacing / 20, _DRIFT[rows.columns.metric]) if len(anchors) > 5 else 0
    moves = np.linalg.norm(solid - anchors[names], axis=1)
    if not (away := moves > reach).any():
        return names
    nearest = spots[KDTree(solid[spots]).query(solid[spots], 2)[1][:, 1]]
    beside = names[nearest][rows.places] == names
    series = 2 * count(names) <= len(names) and _told_apart(rows, names)
    if away.mean() > 0.2 and len(spots) > 2.5 * count(names):  # tracks, or no stations at all
        return names if series and beside[spots].mean() > 0.2 + 1 / count(names) else None
    # Two towns may share a name. They report at the same times, or else are not neighbours.
    slots, rows_away = rows.divided(names, times), np.bincount(names, away)
    at_once = 2 * np.bincount(names, away & np.isin(slots, slots[~away]) & bool(times)) > rows_away
    near = np.bincount(names, moves > spacing / 10) == 0
    if beside[away].mean() > 0.5:  # of many namesakes, a few would be neighbours by chance
        near |= 2 * np.bincount(names, beside) >= np.bincount(names)
    moved = ~at_once & (series | near)
    return joint(names, (away & ~moved[names]) * (rows.places + 1))


def _clusters(rows: Rows) -> Ints:
    """A number for each tight cluster of rows, if they lie in clusters; or else their places."""
    metric, size = rows.columns.metric, count(rows.places)
    solid = in_space(rows.points, metric)
    strip = solid[abs(rows.places - size // 2) < 2500]  # places are numbered from west to east
    if size < 12 or 50 * _spacing(strip) > max(map(np.ptp, solid.T)) / size**0.5:
        return rows.places
    tree = minimum_spanning_tree(solid[firsts(rows.places)])
    lengths = np.sort(tree.lengths)[size // 4 : -4]
    jumps = np.diff(np.log(lengths + 1e-300)) * (lengths[:-1] <= _DRIFT[metric])
    links = tree.edges[tree.lengths <= lengths[jumps.argmax()]]
    return components(links, size)[rows.places] if jumps.max() >= np.log(3) else rows.places


def _told_apart(rows: Rows, codes: Ints, *by: int) -> bool:
    """Whether times, or the columns `by`, tell apart nearly all a station's rows of a quantity."""
    codes = rows.divided(codes, rows.columns.having("quantity"))
    return 20 * extra(rows.divided(codes, by or rows.columns.having("time"))) < extra(codes)


def _spacing(solid: Floats) -> float:
    """The median distance from one of these places to the nearest other."""
    distinct = np.unique(solid, axis=0)
    some = distinct[:: len(distinct) // 5000 + 1]
    return float(np.median(KDTree(distinct, balanced_tree=False).query(some, 2)[0][:, 1]))
