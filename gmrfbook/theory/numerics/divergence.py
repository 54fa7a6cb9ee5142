"""The KL divergence between two zero-mean Gaussians."""

import numpy as np

from gmrfbook.arguments import Floats


def log_ratio(top: Floats | float, bottom: Floats | float) -> Floats:
    """Return log(top / bottom), with its relative accuracy even where the two are nearly equal."""
    gap = np.subtract(top, bottom)
    with np.errstate(over="ignore"):
        near = np.copysign(np.log1p(abs(gap) / np.minimum(top, bottom)), gap)
    return np.where(np.isfinite(near), near, np.log(top) - np.log(bottom))


def variance_kl(x: Floats, logarithm: Floats) -> Floats:
    """Return KL(N(0, 1 + x) ‖ N(0, 1)) = (x − log(1 + x)) / 2, by its series where it cancels.

    The caller gives ``logarithm = log(1 + x)`` as well, which x cannot supply when it is near −1.
    """
    with np.errstate(over="ignore", invalid="ignore"):
        series = x * x * (1 / 2 - x * (1 / 3 - x * (1 / 4 - x / 5)))
    return np.where(abs(x) < 1e-3, series, x - logarithm) / 2
