"""Error exponents and crossovers by simulation, for measurement noise and for any forest."""

from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import (
    ArgumentError,
    Floats,
    Seed,
    broadcast,
    count,
    positive_array,
)
from gmrfbook.theory.detection.exponent import rise_above_least
from gmrfbook.theory.detection.noise import NoisyTest
from gmrfbook.theory.detection.peak_one import has_peak_one, moments_at_peak_one
from gmrfbook.theory.fields.correlation import Correlation
from gmrfbook.theory.fields.tree_gmrf import TreeGMRF
from gmrfbook.theory.graphs.graph import SpatialGraph
from gmrfbook.theory.graphs.nearest_neighbors import nearest_neighbor_graph
from gmrfbook.theory.graphs.neighbor_laws import NeighborDistance
from gmrfbook.theory.graphs.points import binomial_points
from gmrfbook.theory.numerics.monte_carlo import MonteCarloResult, monte_carlo

GraphRule: TypeAlias = Callable[[Floats], SpatialGraph]


def simulate_exponent(
    variance_ratio: ArrayLike,
    correlation: Correlation,
    *,
    noise: ArrayLike = 0.0,
    graph: GraphRule = nearest_neighbor_graph,
    density: float = 1.0,
    dim: int = 2,
    sensors: int = 4000,
    trials: int = 20,
    rng: Seed = None,
    executor: Executor | None = None,
) -> MonteCarloResult:
    r"""Estimate the error exponent, with measurement noise or on another dependency graph.

    .. math:: D = \lim_{n \to \infty} \mathrm{KL}(p_0 \Vert p_1) / n

    See :prf:ref:`lem-divergence-enough`, in Chapter 10.

    Parameters
    ----------
    variance_ratio : float or array_like
        K, the variance under H1 over that under H0, both before noise.
    correlation : callable
        The correlation g of an edge, as a vectorised function of its length.
    noise : float or array_like
        The variance of measurement noise over the variance under H0. Broadcasts against K.
    graph : callable
        The rule that turns points into a forest, such as ``minimum_spanning_tree``.
    density : float
        Sensors per unit area, or per unit volume.
    dim : int
        Number of coordinates.
    sensors, trials : int
        The size of each simulated network, 100 or more, and how many are simulated.
    rng, executor : optional
        As in ``monte_carlo``.

    Returns
    -------
    MonteCarloResult
        ``mean`` is D in nats per sensor, and comes with its ``standard_error``.

    Notes
    -----
    Only the placement is simulated: each network's KL divergence is exact. The leading effect
    of the boundary is measured, by cutting the network in two, and removed, though never to
    below 0. A bias of order ``sensors ** (−2 / dim)`` remains, which the standard error leaves
    out; above three dimensions, check it by raising ``sensors``.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> g = gb.Exponential(peak=0.5, decay=0.5)
    >>> gb.simulate_exponent(1, g, noise=[0, 1], rng=0).mean.round(3)
    array([0.067, 0.013])
    """
    ratios, noises = broadcast(
        variance_ratio=positive_array("variance_ratio", variance_ratio),
        noise=positive_array("noise", noise, zero=True),
    )
    model = _Model(correlation, graph, density, dim, sensors)
    model.refuse_infinite(noises)
    return monte_carlo(partial(model.exponents, ratios, noises), trials, rng=rng, executor=executor)


def simulate_crossover(
    correlation: Correlation,
    *,
    noise: ArrayLike = 0.0,
    graph: GraphRule = nearest_neighbor_graph,
    density: float = 1.0,
    dim: int = 2,
    sensors: int = 4000,
    trials: int = 20,
    rng: Seed = None,
    executor: Executor | None = None,
) -> MonteCarloResult:
    r"""Estimate the variance ratio at which correlation stops helping.

    .. math:: D = D_{\mathrm{ind}}(\tilde K), \quad \tilde K = \frac{K + \eta}{1 + \eta}

    This is solved for K on each network, with η the ``noise``. See
    :prf:ref:`prop-noisy-exponent`, in Chapter 10.

    Parameters
    ----------
    correlation, noise, graph, density, dim, sensors, trials, rng, executor
        As in ``simulate_exponent``.

    Returns
    -------
    MonteCarloResult
        ``mean`` is K*, in the shape of ``noise``: there the exponent equals that of independent
        sensors with the same variances and noise.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> g = gb.Exponential(peak=0.5, decay=0.5)
    >>> gb.simulate_crossover(g, noise=[0, 1], trials=5, rng=0).mean.round(1)
    array([2.2, 3.1])
    """
    model = _Model(correlation, graph, density, dim, sensors)
    noises = positive_array("noise", noise, zero=True)
    model.refuse_infinite(noises)
    return monte_carlo(partial(model.crossovers, noises), trials, rng=rng, executor=executor)


@dataclass(frozen=True)
class _Model:
    """How to make one random network."""

    correlation: Correlation
    graph: GraphRule
    density: float
    dim: int
    sensors: int

    def __post_init__(self) -> None:
        count("sensors", self.sensors, least=100)
        if not callable(self.graph):
            raise ArgumentError(
                f"graph is {self.graph!r}; give the function that builds one, "
                "nearest_neighbor_graph or minimum_spanning_tree"
            )

    def refuse_infinite(self, noises: Floats) -> None:
        """Every network's divergence is finite, so simulation would hide an infinite limit."""
        law = NeighborDistance(density=self.density, dim=self.dim)
        if not noises.all() and has_peak_one("correlation", self.correlation, law):
            moments_at_peak_one(self.correlation, law)

    def draw(self, rng: np.random.Generator) -> Callable[[float, float], float]:
        """Place the sensors, and return their estimate of D as a function of K and noise."""
        points = binomial_points(self.sensors, density=self.density, dim=self.dim, rng=rng)
        halves = np.array_split(points[points[:, 0].argsort()], 2)
        fields = [TreeGMRF.on_graph(self.graph(p), self.correlation) for p in (points, *halves)]

        def exponent(ratio: float, noise: float) -> float:
            whole, left, right = (
                NoisyTest(field, noise / ratio, 1 / ratio).kl_divergence() for field in fields
            )
            # The cut makes two new faces, and the cube had 2 · dim to begin with.
            return max(whole - self.dim * (left + right - whole), 0.0) / self.sensors

        return exponent

    def exponents(self, ratios: Floats, noises: Floats, rng: np.random.Generator) -> Floats:
        return np.vectorize(self.draw(rng), otypes=[float])(ratios, noises)

    def crossovers(self, noises: Floats, rng: np.random.Generator) -> Floats:
        return np.vectorize(partial(_crossover, self.draw(rng)), otypes=[float])(noises)


def _crossover(exponent: Callable[[float, float], float], noise: float) -> float:
    from scipy.optimize import brentq

    def benefit(ratio: float) -> float:
        observed = np.asarray((ratio + noise) / (1 + noise))
        return exponent(ratio, noise) - float(rise_above_least(observed, u=0.0))

    low = 1 + noise / 2
    while low > 1 and benefit(low) <= 0:
        low = max(low / 2, 1)
    if benefit(low) < 1e-11:
        raise ArgumentError(
            f"correlation changes the exponent by only {benefit(low):.1g}, too little to locate "
            f"a crossover; use the limit for weak correlation, 2 + noise = {2 + noise:g}"
        )
    while benefit(2 * low) > 0:
        low *= 2
    return float(brentq(benefit, low, 2 * low, rtol=1e-8))
