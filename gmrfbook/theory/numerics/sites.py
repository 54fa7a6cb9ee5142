"""The distinct locations among a set of points, in an order that makes searching them fast."""

from typing import NamedTuple

import numpy as np

from gmrfbook.arguments import Floats, Ints

_EPSILON = float(np.finfo(float).eps)
_SMALLEST = 1e-130
"""Coordinates count as at least this large, so that no squared difference underflows."""


class Sites(NamedTuple):
    """Distinct locations, and the points that stand at each.

    A k-d tree cannot split copies of one point, and takes quadratic time on them. So searches
    run on sites, and the copies are attached afterwards.
    """

    coordinates: Floats
    """One row a site. Straight-line distances between rows rank as the metric does."""
    rounding: Floats
    """For each site, how far rounding can move two equal distances from it apart."""
    members: Ints
    """The indices of all points, site by site, and rising within a site."""
    starts: Ints
    """Where each site begins in ``members``."""

    @property
    def first(self) -> Ints:
        """The lowest index at each site."""
        return self.members[self.starts]


def distinct_sites(points: Floats, ulps: int) -> Sites:
    """Group the points by location, and order the locations along a space-filling curve.

    Rounding may have moved a distance by ``ulps`` units in the last place of a coordinate.
    """
    # Dividing by a power of two is exact, and keeps squared distances from overflowing.
    _, exponent = np.frexp(max(points.max(), -points.min()))
    axes = np.ldexp(points.T, -exponent, order="C")

    # Digits below the last one of a point's largest coordinate are noise. Drop them.
    magnitude = np.abs(axes).max(axis=0, initial=_SMALLEST)
    last_digit = np.ldexp(_EPSILON / 2, np.frexp(magnitude)[1])
    axes /= last_digit
    np.rint(axes, out=axes)
    axes *= last_digit

    members, cells = _z_order(axes)
    axes = axes.take(members, axis=1)

    # Copies share a cell. Where other points share it too, sort to bring the copies together.
    mixed = cells[1:][(cells[1:] == cells[:-1]) & _differs_from_previous(axes)]
    if mixed.size:
        crowd = np.flatnonzero(np.isin(cells, mixed, kind="table"))
        resorted = crowd[np.lexsort((*axes[:, crowd], cells[crowd]))]
        members[crowd], axes[:, crowd] = members[resorted], axes[:, resorted]

    starts = np.flatnonzero(np.r_[True, _differs_from_previous(axes)])
    coordinates = np.column_stack([axis[starts] for axis in axes])
    return Sites(coordinates, ulps * _EPSILON * magnitude[members[starts]], members, starts)


def _differs_from_previous(axes: Floats) -> np.ndarray:
    return (axes[:, 1:] != axes[:, :-1]).any(axis=0)


def _z_order(axes: Floats) -> tuple[Ints, Ints]:
    """Sort points by their cell of a fine grid; return the order, and a running cell number.

    A cell's key interleaves the bits of its coordinates (Morton's order), so points close in
    space end up close in memory. That more than halves the time of a large search.
    """
    axes = axes[:8]
    dim, n = axes.shape
    index_bits = n.bit_length()
    bits = min(index_bits + 1, (63 - index_bits) // dim)

    spread = np.zeros(1, dtype=np.int64)  # spread[c] has the bits of c, ``dim`` places apart
    for bit in range(bits):
        spread = np.concatenate([spread, spread | 1 << (index_bits + dim * bit)])

    # With the index in the key's lowest bits, a plain sort does the work of a stable argsort.
    keys = np.arange(n, dtype=np.int64)
    width = max(np.ptp(axes, axis=1).max(), _SMALLEST)
    for place, axis in enumerate(axes):
        cell = (axis - axis.min()) * ((2**bits - 1) / width)
        keys |= spread.take(cell.astype(np.intp)) << place
    keys.sort()
    cells = keys >> index_bits
    order = (keys & (2**index_bits - 1)).astype(np.intp, copy=False)
    return order, np.cumsum(np.r_[False, cells[1:] != cells[:-1]])
