"""Integrals over the edges of a random graph, in x = log(length / typical length)."""

from collections.abc import Callable
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from gmrfbook.arguments import ArgumentError, Floats
from gmrfbook.theory.numerics.quadrature import integrate

OfX: TypeAlias = Callable[[Floats], Floats]


def convergent_integral(name: str, integrand: OfX, dim: int) -> float:
    """Integrate, and refuse the argument ``name`` unless the integrand dies away at both ends."""
    total = integrate(name, integrand, first_breaks(dim))
    heights = abs(integrand(first_breaks(dim)))
    if max(heights[0], heights[-1]) > 1e-9 * heights.max() + 1e-200:
        raise ArgumentError(
            f"{name} grows so fast on {'short' if heights[0] > heights[-1] else 'long'} edges that "
            "its limit is infinite or out of reach; cap it, for instance with numpy.minimum"
        )
    return float(total)


def singular_integrals(
    name: str, integrand: OfX, weights: OfX, dim: int, rungs: Floats, *, smooth: bool
) -> Floats | None:
    """Integrate rows whose ``weights`` may grow like a power of 1/r on short edges.

    ``rungs`` are falling values of x at which the weights can be trusted. Below the rung at which
    their powers are steadiest, each is integrated as a pure power. The result is None if an
    integral diverges, or if that step leaves its fifth digit in doubt.
    """
    if len(rungs) < 4:
        return None
    values, heights = weights(rungs), integrand(rungs)[:, 1:]
    with np.errstate(all="ignore"):
        ratios = np.where(values[:, 1:] == values[:, :-1], 1, values[:, 1:] / values[:, :-1])
        rates = dim + np.log(ratios) / np.diff(rungs)  # of the integrand's fall, as r shrinks
        tails = heights / np.where(rates > 1e-6, rates, np.nan)
        drifts = abs(np.diff(rates) / rates[:, 1:])
        # The count of edges is itself a pure power only to within the mean number of points inside.
        shares = np.maximum(drifts[:, 1:], drifts[:, :-1]) + np.exp(dim * rungs[3:])
        doubts = np.nan_to_num((abs(tails[:, 2:]) * shares).max(axis=0), nan=np.inf, posinf=np.inf)
    best = doubts.argmin()
    start, tail, breaks = rungs[best + 3], tails[:, best + 2], first_breaks(dim, smooth)
    roughly = abs(tail) + abs(integrand(np.arange(start, breaks[-1], 0.5))).sum(axis=1) / 2
    if not doubts[best] <= 1e-6 * roughly.max() < np.inf:
        return None
    return tail + integrate(name, integrand, np.r_[start, breaks[breaks > start]])


@lru_cache
def first_breaks(dim: int, smooth: bool = False) -> Floats:
    """First panels in log length: narrow where most edges are, wider towards both tails.

    An integrand that is known to be ``smooth`` is not searched for narrow bands.
    """
    short = -np.array([80, 60, 45, 35, 28, 22, 18, 15, 12, 10, 8, 6.5, 5, 4, 3, 2, 1])
    typical = np.log([1e-12, 1e-6, 1e-3, 0.03, 0.2, 0.5, 1, 2, 4, 8, 16, 32, 64, 200, 700]) / dim
    # A panel's nodes are at most 0.049 of its width apart, so these leave no gap of 1% in length.
    fine = np.empty(0) if smooth else np.arange(-28, typical[-1], 0.2)
    return np.unique(np.concatenate([short, typical, fine]))
