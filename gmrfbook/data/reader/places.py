"""The geometry that the reader's checks and the maps share."""

import numpy as np

from gmrfbook.arguments import Floats, Ints
from gmrfbook.theory.graphs import geometry


def in_space(points: Floats, metric: str) -> Floats:
    """As in ``geometry``, for points that have not been checked, and may be huge."""
    return geometry.in_space(points, metric).clip(-1e100, 1e100)


def remote(points: Floats, metric: str) -> np.ndarray:
    """Mark the few sensors, if any, that are five times as far from the middle as all the rest."""
    solid = in_space(points, metric)
    out = np.linalg.norm(solid - np.median(solid, axis=0), axis=1)
    tail = np.sort(out)[-1 - max(1, len(out) // 10) :]
    jumps = np.flatnonzero((tail[1:] > 5 * tail[:-1]) & (tail[:-1] > 0))
    return out > (tail[jumps[0]] if jumps.size and len(out) >= 8 else np.inf)


def place_codes(points: Floats, metric: str) -> Ints:
    """A number for each sensor, from 0 up, which those at one place share."""
    x, y = points.T
    if metric == "great_circle":
        x = np.where(abs(y) == 90, 0, x % 360).round(11)
    return np.unique(x + 1j * y, return_inverse=True)[1]


def count_repeats(points: Floats, metric: str) -> int:
    """How many sensors stand where an earlier one does."""
    return len(points) - 1 - int(place_codes(points, metric).max())


def mirrored(points: Floats, images: Floats) -> np.ndarray:
    """Mark the sensors, if any, that lie apart but whose mirror `images` would join the rest."""
    side = np.sign((points - images) @ (2, 1))
    few = side == (-1 if side.sum() > 0 else 1)
    low, high = points[~few].min(axis=0), points[~few].max(axis=0)
    middle, half = (low + high) / 2, 0.7 * (high - low)
    apart, joins = abs(points - middle) > half, abs(images - middle) <= half
    found = few & apart.any(axis=1) & joins.all(axis=1)
    return found & (len(points) >= 20 and found.sum() > 0.8 * few.sum())
