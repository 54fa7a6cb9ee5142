"""The test of independence, and whether its answer survives a second look."""

import copy
import math

import numpy as np

from gmrfbook.analysis.sensors import name_sensors, within_limits
from gmrfbook.analysis.transforms import rescale
from gmrfbook.arguments import Floats, Ints
from gmrfbook.data.progress import LARGE, progress
from gmrfbook.data.sensors import Sensors
from gmrfbook.theory.graphs.geometry import find_sites
from gmrfbook.theory.graphs.graph import SpatialGraph
from gmrfbook.theory.graphs.nearest_neighbors import nearest_neighbor_graph
from gmrfbook.theory.inference.independence import IndependenceResult, independence_test
from gmrfbook.theory.inference.trend import remove_trend

LEVEL = 0.05
"""The false-alarm rate at which the verdict is given."""

INSTALMENT = 10**8
"""Values shuffled between two reports of progress."""


def weigh(
    sensors: Sensors,
    graph: SpatialGraph,
    values: Floats,
    transform: str | None,
    detrend: int,
    permutations: int,
    rng: np.random.Generator,
) -> tuple[IndependenceResult, tuple[str, ...]]:
    """Test the transformed `values`, then test again without whatever might decide the answer.

    Return the first test, and a sentence or two for each thing on which its answer depends. The
    second has the same shuffles, so that a user who follows the advice sees the p-value that was
    quoted. Whether ranks are tried does not depend on the first answer.
    """
    start = copy.deepcopy(rng)
    test = _shuffle(graph, values, permutations, detrend, rng)

    def again(graph: SpatialGraph, values: Floats) -> float:
        shuffles = permutations if graph.size < LARGE else min(permutations, 99)
        try:
            return _shuffle(graph, values, shuffles, detrend, copy.deepcopy(start)).pvalue
        except ValueError:  # too few sensors are left, or nothing varies
            return math.nan

    doubts, found = [], test.pvalue <= LEVEL
    if transform != "rank" and (culprit := _culprit(sensors, graph, values, detrend)):
        ranked = math.nan
        if np.ptp(within_limits(sensors)):
            ranked = again(graph, rescale(sensors, graph, "rank", detrend).values)
        elif found:
            doubts.append(
                "The detection limits differ from sensor to sensor, and no reading lies beyond "
                "them all. The pattern may be only that of the limits."
            )
        if not math.isnan(ranked) and (ranked <= LEVEL) != found:
            doubts.append(
                f"{culprit} the test. The values give p = {test.pvalue:.3g}, but their ranks give "
                f"p = {ranked:.3g}. Use --transform rank."
            )
    if found and not graph.lengths.all():
        one = np.sort(find_sites(sensors.points, sensors.metric).first)
        apart = again(nearest_neighbor_graph(graph.points[one], metric=graph.metric), values[one])
        if not apart <= LEVEL:
            rest = "there is too little to test" if math.isnan(apart) else f"p = {apart:.3g}"
            doubts.append(
                f"Sensors that share a place decide the test: p = {test.pvalue:.3g} with them all, "
                f"but with one from each place {rest}. They agree with each other, which says "
                "nothing about sensors further apart."
            )
    return test, tuple(doubts)


def _culprit(sensors: Sensors, graph: SpatialGraph, values: Floats, detrend: int) -> str | None:
    """What ranks would be blind to, as the subject and verb of a sentence."""
    wild = _extremes(remove_trend(graph, values, detrend))
    if (within_limits(sensors) != sensors.values).sum() > wild.size:
        return "Detection limits that differ from sensor to sensor decide"
    if wild.size > 1:
        return f"{wild.size:,} extreme readings ({name_sensors(sensors, wild)}) decide"
    return f"One extreme reading ({name_sensors(sensors, wild)}) decides" if wild.size else None


def _extremes(values: Floats) -> Ints:
    """The few values, far out from the rest, that hold a third of the variation between them."""
    out = np.abs(values - np.median(values))
    few = max(3, len(values) // 10)
    # A Gaussian's upper quartile of |z| is 1.15, so this is about 4.6 standard deviations.
    wild = np.flatnonzero(out > 4 * np.quantile(out, 0.75, method="lower"))
    wild = np.sort(wild[np.argsort(-out[wild], kind="stable")[:few]])
    return wild if 3 * (out[wild] ** 2).sum() > (out**2).sum() else wild[:0]


def _shuffle(
    graph: SpatialGraph, values: Floats, permutations: int, detrend: int, rng: np.random.Generator
) -> IndependenceResult:
    """``independence_test``, in instalments if it is long enough to report on."""
    step = max(20, INSTALMENT // graph.size)
    parts = []
    for done in range(0, permutations, step):
        progress(graph.size, f"Shuffling: {done:,} of {permutations:,} done")
        some = min(step, permutations - done)
        parts.append(independence_test(graph, values, permutations=some, detrend=detrend, rng=rng))
    sizes = np.array([len(part.null_distribution) + 1 for part in parts])
    as_high = np.rint([[part.pvalue, part.moran_pvalue] for part in parts] * sizes[:, None]) - 1
    pvalue, moran = ((1 + as_high.sum(axis=0)) / (1 + permutations)).tolist()
    shuffled = np.concatenate([part.null_distribution for part in parts])
    return IndependenceResult(parts[0].statistic, pvalue, moran, shuffled)
