"""The LLR, and exact miss probabilities."""

from functools import partial

import numpy as np

import gmrfbook as gb
from benchmarks.harness import Call, Contest, Job, Scaling
from gmrfbook.theory.numerics.inversion import log_tail, quantile, weighted_squares


def _test(size: int, connect=gb.nearest_neighbor_graph) -> gb.NeymanPearsonTest:
    graph = connect(gb.binomial_points(size, rng=0))
    correlation = gb.Exponential(peak=0.8, decay=0.5)
    return gb.NeymanPearsonTest(gb.TreeGMRF.on_graph(graph, correlation, variance=2.0))


def _llr() -> Contest:
    test, rng = _test(10**6), np.random.default_rng(0)
    y = test.field.sample(rng=rng)
    expected = -(y @ y + y.size * np.log(2 * np.pi)) / 2 - test.field.logpdf(y)
    return Contest(
        ours=lambda: test.llr(y),
        peers={"10⁶ standard normals": lambda: rng.standard_normal(y.size)},
        agree=lambda ours, _: bool(np.isclose(ours, expected, rtol=1e-9)),
    )


def _exact_miss(connect) -> Contest:
    field = _test(4000, connect).field
    precision = field.precision().toarray()

    def dense() -> float:
        b = np.linalg.eigvalsh(precision)
        return log_tail(weighted_squares(1 - 1 / b), quantile(weighted_squares(b - 1), 0.05)[0])

    return Contest(
        ours=lambda: gb.NeymanPearsonTest(field).log_miss_probability(0.05),
        peers={"dense eigenvalues": dense},
        agree=lambda ours, theirs: bool(np.isclose(ours, theirs, rtol=1e-9)),
    )


def _miss(connect, size: int) -> Call:
    field = _test(size, connect).field
    return lambda: gb.NeymanPearsonTest(field).log_miss_probability(0.05)


_GRAPHS = {"forest": gb.nearest_neighbor_graph, "one tree": gb.minimum_spanning_tree}
JOBS = [
    Job("Each LLR, 10⁶ nodes", _llr, 1 / 4),
    *(
        Job(f"Exact miss probability, n = 4,000, {name}", partial(_exact_miss, connect), 50)
        for name, connect in _GRAPHS.items()
    ),
]
SCALINGS = [
    Scaling(f"Exact miss probability, {name}", partial(_miss, connect), 10_000)
    for name, connect in _GRAPHS.items()
]
