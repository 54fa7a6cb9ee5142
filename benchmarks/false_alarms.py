"""Print the table of docs/accuracy.md: how often ``analyze`` finds correlation that is not there.

Each run writes a file of independent stations, reads it, and does as the messages say.
"""

import argparse
import re
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import gmrfbook as gb
from gmrfbook.analysis.evidence import LEVEL, weigh
from gmrfbook.analysis.transforms import rescale
from gmrfbook.data.reader.options import UnsettledError

STATIONS, SHUFFLES = 40, 199


def places(rng):
    return rng.uniform((10, 45), (11, 46), (STATIONS, 2))


def table(points, values, **labels):
    columns = labels | {"lon": points[:, 0].round(6), "lat": points[:, 1].round(6), "value": values}
    rows = [columns, *zip(*columns.values(), strict=True)]
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def plain(rng):
    return table(places(rng), rng.normal(20, 3, STATIONS).round(2))


def times(rng, drift=0.0, named=True, share=1.0):
    """Four days, in which a station keeps its own level. A `share` of the rows is present."""
    station, day = np.divmod(np.flatnonzero(rng.random(4 * STATIONS) < share), 4)
    points = places(rng)[station] + rng.normal(0, drift, (len(day), 2))
    values = rng.normal(20, 3, STATIONS)[station] + rng.normal(0, 0.5, len(day))
    names = {"station": [f"K{k}" for k in station]} if named else {}
    return table(points, values.round(2), **names, date=[f"2031-05-0{k + 1}" for k in day])


def moves(rng, share=0.125, step=0.003, days=4, dated=True):
    """Halfway through, a `share` of the stations move by about `step` degrees each way."""
    station, day = np.divmod(np.arange(days * STATIONS), days)
    moved = (station < share * STATIONS) & (2 * day >= days)
    points = places(rng)[station] + moved[:, None] * rng.normal(0, step, (STATIONS, 2))[station]
    values = rng.normal(20, 3, STATIONS)[station] + rng.normal(0, 0.5, len(day))
    dates = {"date": [f"2031-05-0{k + 1}" for k in day]} if dated else {}
    return table(points, values.round(2), station=[f"K{k}" for k in station], **dates)


def tracks(rng, share=1.0):
    """For eight days a `share` of the stations wander, by about 2 km a day, as buoys do."""
    station, day = np.divmod(np.arange(8 * STATIONS), 8)
    walks = rng.normal(0, 0.015, (STATIONS, 8, 2)).cumsum(axis=1).reshape(-1, 2)
    points = places(rng)[station] + walks * (station < share * STATIONS)[:, None]
    values = rng.normal(20, 3, STATIONS)[station] + rng.normal(0, 0.5, len(day))
    dates = [f"2031-05-0{k + 1}" for k in day]
    return table(points, values.round(2), station=[f"K{k}" for k in station], date=dates)


def replicates(rng):
    """Three samples from each site, whose positions were taken one by one, about 10 m apart."""
    site, sample = np.divmod(np.arange(3 * STATIONS), 3)
    points = places(rng)[site] + rng.normal(0, 1e-4, (len(site), 2))
    values = rng.normal(20, 3, STATIONS)[site] + rng.normal(0, 0.5, len(site))
    return table(points, values.round(2), replicate=np.array(list("abc"))[sample])


def quantities(rng):
    """One quantity in the west and another in the east, which pooled would look like a field."""
    points = places(rng)
    west = points[:, 0] < 10.6
    values = (rng.normal(10, 2, STATIONS) + 50 * west).round(2)
    return table(points, values, unit=np.where(west, "ppb", "ug/m3"))


def extremes(rng, slope=0.0):
    points, values = places(rng), rng.normal(20, 3, STATIONS)
    values[:3] += rng.uniform(50, 500, 3)
    return table(points, (values + slope * (points[:, 0] - 10)).round(2))


def limits(rng, west=7, east=7):
    """Each half of the region has its own laboratory."""
    points, values = places(rng), rng.lognormal(2.2, 0.8, STATIONS).round(2)
    least = np.where(points[:, 0] < 10.5, west, east)
    return table(points, [f"<{k}" if v < k else v for v, k in zip(values, least, strict=True)])


def lost_sign(rng):
    points = places(rng)
    points[0, 0] *= -1
    return table(points, rng.normal(20, 3, STATIONS).round(2))


def shared_places(rng):
    """Three stations have a second instrument, which reads nearly as the first."""
    which = np.r_[:STATIONS, :3]
    values = rng.normal(20, 3, STATIONS)[which] + rng.normal(0, 0.1, len(which))
    return table(places(rng)[which], values.round(2))


KINDS = {  # the file, which of the printed remedies is taken, and the degree of the trend
    "One row for each sensor": (plain, 0, 0),
    "Four days, `--where`": (times, 0, 0),
    "Four days, `--average`": (times, -1, 0),
    "Four days with gaps, `--average`": (partial(times, share=0.7), -1, 0),
    "Drifting positions, `--where`": (partial(times, drift=3e-5), 0, 0),
    "Drifting positions, `--average`": (partial(times, drift=3e-5), -1, 0),
    "Drift and no station column, `--average`": (partial(times, drift=3e-5, named=False), -1, 0),
    "Two units, `--where`": (quantities, 0, 0),
    "Three extreme readings": (extremes, 0, 0),
    "The same on a slope, `--detrend`": (partial(extremes, slope=30), 0, 1),
    "One detection limit": (limits, 0, 0),
    "A detection limit for each half": (partial(limits, west=3, east=15), 0, 0),
    "A lost minus sign": (lost_sign, 0, 0),
    "Three pairs that share a place": (shared_places, 0, 0),
    "Five stations move 400 m, `--where`": (moves, 0, 0),
    "Five stations move 400 m, `--average`": (moves, -1, 0),
    "The same with no dates, `--average`": (partial(moves, dated=False), 0, 0),
    "Five move between two rows each, `--average`": (partial(moves, days=2), -1, 0),
    "Half the stations move 7 km, `--average`": (partial(moves, share=0.5, step=0.05), -1, 0),
    "Five stations wander, `--average`": (partial(tracks, share=0.125), -1, 0),
    "All stations wander, `--where`": (tracks, 0, 0),
    "All stations wander, `--average`": (tracks, -1, 0),
    "Three replicates 10 m apart, `--where`": (replicates, 0, 0),
}


def alarmed(path: Path, remedy: int, detrend: int, seed: int) -> bool:
    """Whether the last verdict is "correlated". The fits, which cannot change it, are skipped."""
    try:
        sensors = gb.read_sensors(path)
    except UnsettledError as error:
        sensors = gb.read_sensors(path, **error.remedies[remedy].keywords)
    graph = gb.nearest_neighbor_graph(sensors.points, metric=sensors.metric)
    for transform in (None, "rank"):
        values, rng = (
            rescale(sensors, graph, transform, detrend).values,
            np.random.default_rng(seed),
        )
        test, doubts = weigh(sensors, graph, values, transform, detrend, SHUFFLES, rng)
        if not any("--transform rank" in doubt for doubt in doubts):
            break
    return test.pvalue <= LEVEL and not doubts


def count_alarms(kind: str, runs: int, seed: int = 0) -> int:
    """How many of so many files of this kind end in a false alarm."""
    write, remedy, detrend = KINDS[kind]
    rng, alarms = np.random.default_rng([seed, list(KINDS).index(kind)]), 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "stations.csv")
        for _ in range(runs):
            path.write_text(write(rng), encoding="utf-8")
            alarms += alarmed(path, remedy, detrend, int(rng.integers(2**31)))
    return alarms


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000, help="files in each row")
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--only", default="", help="only the rows whose names match this")
    options = parser.parse_args()
    print("| File, and the advice taken | False alarms, % | Standard error |\n|---|---|---|")
    for kind in (kind for kind in KINDS if re.search(options.only, kind)):
        rate = count_alarms(kind, options.runs, options.seed) / options.runs
        error = (rate * (1 - rate) / options.runs) ** 0.5
        print(f"| {kind} | {100 * rate:.1f} | {100 * error:.1f} |", flush=True)


if __name__ == "__main__":
    main()
