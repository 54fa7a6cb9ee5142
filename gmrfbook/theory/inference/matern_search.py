"""The search for a Matérn field's peak and decay, and the warnings that follow from it.

A deviance is −2 × a log-likelihood, counted from that of independent values. The search moves in
``log_decay``, the logarithm of the decay per width of the network, and in ``log_noise``, the
logarithm of the nugget over the peak, (1 − M)/M.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from gmrfbook.arguments import Floats
from gmrfbook.theory.numerics.searches import WILKS, dips, lowest

Deviance: TypeAlias = Callable[[float, float], float]

TOO_WEAK = "The correlation is too weak to measure, so the peak and the decay are not identified."

_TOLERANCE = 1e-3  # deviances that are closer than this count as equal
_LEAST_NOISE = math.log(1e-8)
_LEAST_DECAY = math.log(0.01)
_NOISES = np.array([_LEAST_NOISE, -12, -7, -4, -1.5, 1, 4])


class Trial(NamedTuple):
    """A place in the search. Trials sort by their deviance."""

    deviance: float
    log_decay: float
    log_noise: float


_INDEPENDENCE = Trial(0.0, 0.0, math.inf)


class MaternSearch:
    """Scan a ``rough`` deviance for local minima, and refine the promising ones on the ``full``.

    ``closest`` is the least distance between two sensors, and ``shortest`` the least above 0.
    """

    def __init__(
        self, rough: Deviance, full: Deviance, closest: float, shortest: float, smoothness: float
    ) -> None:
        self.rough, self.full, self.closest, self.smoothness = rough, full, closest, smoothness
        self.most_decay = math.log(30 / shortest)
        self.grid = np.arange(_LEAST_DECAY + 2, self.most_decay - 1, 1.0)
        noises, heights = lowest(
            np.vectorize(lambda x, a: rough(a, x)), _NOISES, self.grid, zooms=0
        )
        starts = np.flatnonzero(dips(heights))
        leads = sorted(self._descend(rough, self.grid[k], noises[k]) for k in starts)
        self.rough_least = leads[0].deviance
        followed: list[Trial] = []
        for lead in leads:
            new = all(math.dist(lead[1:], other[1:]) > 0.3 for other in followed)
            if new and lead.deviance < self.rough_least + 0.1 * abs(self.rough_least) + 3 * WILKS:
                followed.append(lead)
        self.minima = sorted(self._descend(full, *lead[1:]) for lead in followed)
        self.best = self.minima[0] if self.minima[0].deviance <= -_TOLERANCE else _INDEPENDENCE

    def _descend(self, deviance: Deviance, log_decay: float, log_noise: float) -> Trial:
        """Go downhill in both parameters.

        Noise far below the field's own variation between the closest sensors changes nothing, so
        the deviance is flat in ``log_noise`` there, and a descent would stall. Counting the noise
        in units of that variation, as log(1 + noise/unit), removes the flat stretch.
        """
        floor = math.exp(_LEAST_NOISE)

        def unit(a: float) -> float:
            x = math.exp(a) * self.closest
            return floor + (x / (1 + x)) ** (2 * self.smoothness)

        def noise_at(a: float, height: float) -> float:
            return _LEAST_NOISE + math.log1p(unit(a) / floor * math.expm1(height))

        start = log_decay, math.log1p(max(math.exp(log_noise) - floor, 0) / unit(log_decay))
        bounds = (_LEAST_DECAY, self.most_decay), (0, 40)
        least, a, height = _minimum(lambda a, h: deviance(a, noise_at(a, h)), start, *bounds)
        if 0 < height < 5 and (noiseless := deviance(a, _LEAST_NOISE)) < least + _TOLERANCE:
            return Trial(noiseless, a, _LEAST_NOISE)
        return Trial(least, a, noise_at(a, height))

    def warnings(self, repeats: bool) -> Iterator[str]:
        """Name each estimate that is on a boundary or not identified. Places may have `repeats`."""
        if self.best is _INDEPENDENCE:
            yield (
                "The peak is on its boundary at 0: the sensors show no positive correlation, so "
                "the decay is not identified."
            )
        elif self.best.deviance > -6:  # the 5% point of chi-square, for two parameters
            yield TOO_WEAK
        else:
            yield from self._rivals()
        if self.best.log_noise == _LEAST_NOISE:
            yield (
                "The peak is on its boundary at 1: the fit sees no variation at the smallest scale."
                + (" Check for rows entered twice." if repeats else "")
            )

    def _rivals(self) -> Iterator[str]:
        """Name the very different fields that fit about as well as the best."""
        least, log_decay, log_noise = self.best
        longer = self._allows_decay(max(log_decay - math.log(5), _LEAST_DECAY))
        shorter = self._allows_decay(log_decay + math.log(5))
        if log_decay == _LEAST_DECAY:
            yield (
                "The decay is on its boundary, at a range of 100 times the network's width: far "
                "sensors are hardly less correlated than near ones, as they would be under a trend."
            )
        elif longer:
            yield (
                "The decay is not identified: a range five times as long"
                f"{', or a fifth,' * shorter} fits about as well. Error bars far from the sensors "
                "may be too narrow."
            )
        elif shorter:
            yield "The decay is not identified: a range a fifth as long fits about as well."
        elif any(height < least + WILKS and abs(a - log_decay) > 1 for height, a, _ in self.minima):
            yield (
                "The decay is not identified: the likelihood has a second maximum, about as high. "
                "The field may vary on two scales."
            )
        if (log_noise > 0 or self._allows_noise(0)) and self._allows_noise(_LEAST_NOISE):
            yield (
                "Peak and decay are not identified separately: a high peak that falls quickly fits "
                "about as well as a low one that falls slowly."
            )

    def _allows_decay(self, log_decay: float) -> bool:
        return self._allows(lambda f, x: f(log_decay, x), _NOISES, _LEAST_NOISE, 20)

    def _allows_noise(self, log_noise: float) -> bool:
        return self._allows(lambda f, a: f(a, log_noise), self.grid, _LEAST_DECAY, self.most_decay)

    def _allows(
        self, along: Callable[[Deviance, float], float], grid: Floats, low: float, high: float
    ) -> bool:
        """Whether a 5% likelihood-ratio test accepts any place on a line through the search."""
        start = min(grid, key=lambda x: along(self.rough, x))
        least, *place = _minimum(lambda x: along(self.rough, x), [start], (low, high))
        if least > self.rough_least + 10 * WILKS:  # too far off to need a closer look
            return False
        least, _ = _minimum(lambda x: along(self.full, x), place, (low, high))
        return least <= self.best.deviance + WILKS


def _minimum(
    function: Callable[..., float], start: Sequence[float], *bounds: tuple[float, float]
) -> list[float]:
    """A local minimum's value, and then its coordinates."""
    from scipy.optimize import minimize  # slow to import

    options = {"eps": 1e-5, "gtol": 1e-2, "ftol": 1e-8}
    found = minimize(lambda x: function(*x), start, bounds=bounds, options=options)  # by L-BFGS-B
    return [float(found.fun), *found.x.tolist()]
