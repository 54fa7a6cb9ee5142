"""Coordinates, edges and distances, in Euclidean space and on the globe."""

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import ArgumentError, Floats, Ints, choice, finite_array
from gmrfbook.theory.numerics.sites import Sites, distinct_sites

EARTH_RADIUS = 6371.0088
"""The Earth's mean radius in kilometres."""


def checked_points(points: ArrayLike, metric: str, name: str = "points") -> Floats:
    """Return a copy of the argument ``name`` as an ``(n, dim)`` array that suits ``metric``."""
    choice("metric", metric, ("euclidean", "great_circle"))
    array = finite_array(name, points)
    if array.ndim != 2 or array.size == 0:
        raise ArgumentError(
            f"{name} has shape {array.shape}; give at least one point, with a row for each point "
            "and a column for each coordinate (for points on a line, use reshape(-1, 1))"
        )
    if metric == "great_circle":
        if array.shape[1] != 2:
            raise ArgumentError(
                f"{name} has {array.shape[1]} columns; with metric='great_circle' give two, "
                "longitude then latitude"
            )
        for column, axis, limit in ((1, "latitude", 90), (0, "longitude", 360)):
            row = np.abs(array[:, column]).argmax()
            if abs(array[row, column]) > limit:
                raise ArgumentError(
                    f"{name}[{row}] has {axis} {array[row, column]:g}, beyond ±{limit}; give "
                    "(longitude, latitude) in degrees, in that order, or use metric='euclidean'"
                )
    elif (largest := max(array.max(), -array.min())) > 1e305:
        raise ArgumentError(
            f"{name} reach {largest:g}, where distances overflow; use a larger unit"
        )
    return np.array(array, order="C")


def unit_vectors(degrees: Floats) -> Floats:
    """Place (longitude, latitude) rows on the unit sphere, where chords rank as arcs do."""
    longitude = np.radians(degrees[:, 0] % 360)
    from_axis = np.sin(np.radians(90 - np.abs(degrees[:, 1])))  # exactly 0 at the poles
    height = np.sin(np.radians(degrees[:, 1]))
    return np.column_stack([from_axis * np.cos(longitude), from_axis * np.sin(longitude), height])


def in_space(points: Floats, metric: str) -> Floats:
    """Coordinates in which straight lines measure short distances: in km, on the globe."""
    return EARTH_RADIUS * unit_vectors(points) if metric == "great_circle" else points


def find_sites(points: Floats, metric: str) -> Sites:
    """The distinct locations, in coordinates whose straight-line distances rank as ``metric``."""
    if metric == "great_circle":  # the angles are rounded too, and they run up to 2π
        return distinct_sites(unit_vectors(points), ulps=32)
    return distinct_sites(points, ulps=8)


def distances(start: Floats, end: Floats, metric: str) -> Floats:
    """Distance from each row of ``start`` to the same row of ``end``."""
    if metric == "euclidean":
        steps = end - start
        lengths = np.sqrt(np.einsum("ij,ij->i", steps, steps))
        extreme = (lengths < 1e-140) | (lengths > 1e140)  # squares underflow or overflow
        lengths[extreme] = np.hypot.reduce(steps[extreme], axis=1, initial=0.0)
        return lengths
    u, v = unit_vectors(start), unit_vectors(end)
    half_angle = np.arctan2(np.linalg.norm(u - v, axis=1), np.linalg.norm(u + v, axis=1))
    return 2 * EARTH_RADIUS * half_angle


def edge_lengths(points: Floats, edges: Ints, metric: str) -> Floats:
    """Length of each edge."""
    return distances(points.take(edges[:, 0], axis=0), points.take(edges[:, 1], axis=0), metric)


def sorted_edges(start: Ints, end: Ints) -> Ints:
    """Return the edges as rows ``(i, j)`` with ``i < j``, in sorted order."""
    packed = np.minimum(start, end, dtype=np.int64) << 32 | np.maximum(start, end)
    packed.sort()
    return np.column_stack([packed >> 32, packed & 0xFFFFFFFF]).astype(np.intp, copy=False)
