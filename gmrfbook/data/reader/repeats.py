"""Whether a file's rows are one sensor each, and what would make them so.

A station's readings at several times are each other's nearest neighbours, and they are alike.
Taken for separate sensors, they would prove a spatial correlation that is not there.
"""

import numpy as np

from gmrfbook.arguments import Ints
from gmrfbook.data.reader.numbers import is_missing, is_number
from gmrfbook.data.reader.options import Options, Remedy, UnsettledError
from gmrfbook.data.reader.roles import listed
from gmrfbook.data.reader.rows import Rows
from gmrfbook.data.reader.stations import Stations, splitters
from gmrfbook.data.reader.table import count, extra, firsts, joint, name_rows
from gmrfbook.theory.inference.values import MIN_SENSORS


def refuse_repeats(rows: Rows, stations: Stations, options: Options) -> None:
    """Stop, with every remedy that leaves enough sensors and needs no other."""
    columns, (codes, station), causes, keys = rows.columns, stations, [], []
    for k in set(columns.having("quantity")) - set(columns.where):
        if len(kinds := [text for text in rows.texts(k) if not is_missing(text)]) > 1:
            causes.append(f"column {columns.named(k)!r} mixes quantities or units: {listed(kinds)}")
            keys.append(k)
    if not keys and (options.average or options.keep_repeats or not extra(codes)):
        return
    size, first = _commonest(rows, codes, keys)
    ways, groups = [(size, Remedy("To keep one", first))], rows.divided(codes, keys)

    def repeated(groups: Ints) -> bool:
        """A few rows may share a place, but a named station has one time and one place."""
        apart = joint(rows.divided(groups, columns.having("time")), rows.places)
        many = extra(groups) > max(3, len(groups) / 10)
        return many or (station is not None and count(apart) > count(groups))

    if not (options.average or options.keep_repeats) and repeated(groups):
        ways = [(size, Remedy("To take each one's mean", first | {"average": True}))]
        chosen: list[int] = []
        for k in splitters(rows, groups):
            if repeated(groups) and count(finer := rows.divided(groups, [k])) > count(groups):
                groups, chosen = finer, [*chosen, k]
        if not repeated(groups):
            # Words such as "ozone" and "dust" are not to be averaged, as times and depths may be.
            others = set(chosen) - set(columns.having("time"))
            ways *= all(any(map(is_number, rows.texts(k))) for k in others)
            left, one = _commonest(rows, codes, keys + chosen)
            ways.insert(0, (left, Remedy("To keep one row for each", one)))
        clustered = station is None and count(rows.places) > count(codes)  # near, but apart
        timed = chosen and columns.roles[chosen[0]] == "time"
        if rows.places.any() and (not chosen or (clustered and not timed)):
            purpose = "Only if every row is a separate instrument"
            ways.append((len(codes), Remedy(purpose, first | {"keep_repeats": True})))
        what = "locations" if station is None else f"stations in column {columns.named(station)!r}"
        source = f"{count(codes):,} {what}" if codes.any() else "one location"
        most = name_rows(rows.lines[codes == np.bincount(codes).argmax()])
        how = [f"differ in column {columns.named(k)!r}" for k in chosen] + ["are one of them"]
        causes.append(f"{len(codes):,} rows come from {source} ({most} {how[0]})")
    if causes:
        least = MIN_SENSORS if len(columns.chosen) > 2 else 2
        cause = "the rows are not one sensor each: " + "; and ".join(causes)
        remedies = [remedy for left, remedy in ways if left >= least]
        cause += "" if remedies else f". That leaves too few sensors; at least {least} are needed"
        raise UnsettledError(cause, remedies)


def _commonest(rows: Rows, codes: Ints, keys: list[int]) -> tuple[int, dict[str, object]]:
    """The ``where`` for these columns that keeps the most stations, and how many it keeps."""
    kinds, labels = rows.divided(0 * codes, keys), [rows.labels[k] for k in keys]
    votes = np.bincount(kinds[firsts(joint(codes, kinds))])
    row = firsts(kinds)[votes.argmax()]
    where = {rows.columns.named(k): t[c[row]] for k, (c, t) in zip(keys, labels, strict=True)}
    return int(votes.max()), {"where": where} if where else {}
