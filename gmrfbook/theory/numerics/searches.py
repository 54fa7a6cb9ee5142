"""Searches along one parameter of a likelihood. A deviance is −2 × a log-likelihood."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from gmrfbook.arguments import Floats, Ints

WILKS = 1.959963984540054**2
"""The rise in deviance at the ends of a 95% interval, in large samples."""

_AROUND = np.array([-1, 0, 1])
_QUARTERS = np.maximum(1 - abs(np.linspace(-1, 1, 9) - _AROUND[:, None]), 0)
"""Weights that turn three places into nine, by cutting both gaps into quarters."""


def student_rise(readings: float) -> float:
    r"""The rise in deviance that gives Student's 95% interval for the mean of w independent values.

    .. math:: c = w \log\Bigl(1 + \frac{t_{w-1}^2}{w - 1}\Bigr)

    Here t is the 97.5% point of Student's law. As w grows, c falls to Wilks's 3.84.
    See :eq:`eq-student-rise`, in Chapter 11.
    """
    return readings * float(np.log1p(stdtrit(readings - 1, 0.975) ** 2 / (readings - 1)))


def dips(heights: Floats) -> NDArray[np.bool_]:
    """Mark the local minima along the last axis. Of those on a level stretch, only the lowest."""
    padded = np.concatenate([heights[..., :1], heights, heights[..., -1:]], axis=-1)
    left, right = padded[..., :-2], padded[..., 2:]
    local = (heights <= np.minimum(left, right)) & (heights < np.maximum(left, right) - 1e-6)
    return local | (np.arange(heights.shape[-1]) == heights.argmin(axis=-1)[..., None])


def lowest(
    function: Callable[..., Floats], grid: Floats, *given: Floats, zooms: int
) -> tuple[Floats, Floats]:
    """Return the x at which ``function(x, *given)`` is least, and its value there.

    Each entry of the arrays ``given`` sets a problem of its own, and all are solved at once.
    """
    given = tuple(np.broadcast_arrays(*given))
    owners, places, heights = _zoom(function, grid, [g.ravel() for g in given], zooms)[-1]
    order = np.lexsort((heights[:, 0], owners))
    best = order[np.diff(owners[order], prepend=-1) > 0]
    shape = given[0].shape if given else ()
    return places[best].reshape(shape), heights[best].reshape(shape)


def _zoom(
    function: Callable[..., Floats], grid: Floats, given: list[Floats], zooms: int
) -> list[tuple[Ints, Floats, Floats]]:
    """Scan ``grid``, close in fourfold on *every* dip at each zoom, and end with a parabola.

    This needs no starting guess, and lands exactly on a boundary. Each stage returned has a row
    for each dip followed: the problem that it belongs to, the places tried, and their heights.
    """
    owners = np.arange(len(given[0]) if given else 1)
    trials, stages = np.tile(grid, (len(owners), 1)), []
    while True:
        heights = function(trials, *(g[owners, None] for g in given))
        stages.append((owners, trials, heights))
        rows, best = np.nonzero(dips(heights))
        owners = owners[rows]
        around = best[:, None] + _AROUND
        three = np.minimum(np.maximum(around, 0), trials.shape[1] - 1)
        x = trials[rows[:, None], three]
        if len(stages) > zooms:
            break
        at_end = (three != around).any(axis=1)
        x[:, 1] = np.where(at_end, (x[:, 0] + x[:, 2]) / 2, x[:, 1])
        trials = x @ _QUARTERS

    y = heights[rows[:, None], three]
    place, height = x[:, 1:2], y[:, 1:2]
    steps = x[:, ::2] - place
    pulls = steps * (y[:, ::-2] - height) * [-1, 1]
    vertex = place + (steps * pulls).sum(1)[:, None] / (2 * pulls.sum(1)[:, None] + 1e-300)
    there = function(vertex, *(g[owners, None] for g in given))
    return [*stages, (owners, np.where(there < height, vertex, place), np.minimum(there, height))]


@dataclass(frozen=True)
class Profile:
    """A deviance along one parameter, known at increasing ``places`` that include all its dips."""

    deviance: Callable[[Floats], Floats]
    places: Floats
    heights: Floats

    @classmethod
    def search(cls, deviance: Callable[[Floats], Floats], grid: Floats, zooms: int) -> "Profile":
        """Find every dip that ``grid`` reveals, and keep all that was learnt on the way."""
        stages = _zoom(deviance, grid, [], zooms)
        places, first = np.unique(np.concatenate([s[1] for s in stages], None), return_index=True)
        return cls(deviance, places, np.concatenate([s[2] for s in stages], None)[first])

    def including(self, place: float, height: float) -> "Profile":
        """Return the same profile, known at one more place."""
        places, first = np.unique(np.append(place, self.places), return_index=True)
        return Profile(self.deviance, places, np.append(height, self.heights)[first])

    def bracket(self, level: float) -> Floats:
        """Return two places between which lie all those with a deviance of ``level`` or less."""
        outside = np.flatnonzero(self.heights <= level)[[0, -1]] + np.array([-1, 1])
        return self.places.take(outside, mode="clip")

    def interval(self) -> tuple[float, float]:
        r"""Return the outermost values that a 5% likelihood-ratio test accepts.

        .. math:: \{\theta : 2 (\hat\ell - \ell(\theta)) \le 1.96^2\}

        Here ℓ is the profile log-likelihood. If the set has a gap, the interval spans it.
        See :ref:`sec-real-intervals`, in Chapter 11.
        """
        from scipy.optimize import brentq  # slow to import

        least = self.heights.min()

        def excess(place: float) -> float:  # nearly linear in θ
            known = self.heights[self.places == place]
            height = (known if known.size else self.deviance(np.array([place])))[0]
            return math.sqrt(max(height - least, 0) / WILKS) - 1

        inside = self.places[np.flatnonzero(self.heights <= least + WILKS)[[0, -1]]]
        low, high = (
            float(a if a == b else brentq(excess, a, b, xtol=1e-7 * abs(b - a)))
            for a, b in zip(inside, self.bracket(least + WILKS), strict=True)
        )
        return low, high
