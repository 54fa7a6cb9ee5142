"""The conditioning sets of Vecchia's approximation: an order, and each sensor's nearest few."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from gmrfbook.arguments import ArgumentError, Floats, Ints, finite_array
from gmrfbook.theory.graphs.geometry import EARTH_RADIUS, checked_points, in_space

NOBODY = -1
"""Fills the list of a sensor that has too few before it. It is infinitely far from everyone."""

_MAX_MIN = 1000
"""The most sensors that are put in max-min order, which takes quadratic time."""

_PER_SCALE = 20
"""The sensors that a new place takes from each coarser sample of the network."""


class Placement:
    """Sensors, sorted so that the order of the rows is forgotten, in units of their ``width``.

    Sensor k here is row ``rows[k]`` of the points. ``labels`` sorts those that share a place.
    """

    def __init__(self, points: Floats, metric: str, smoothness: float, labels: Floats) -> None:
        self.metric = metric
        self.arcs = metric == "great_circle" and smoothness <= 0.5  # smoother ones need chords
        self.rows = np.lexsort((labels, *points.T))
        solid = in_space(points[self.rows], metric)
        self._corner, self.width = solid.min(axis=0), float(np.ptp(solid, axis=0).max()) or 1.0
        self.axes = np.ascontiguousarray((solid - self._corner).T / self.width)
        # Searches see each sensor moved by a tiny fixed amount. That settles ties alike in any
        # units, and parts repeated places, on which a k-d tree would take quadratic time.
        self._nudged = self.axes.T + 1e-10 * np.random.default_rng(0).random(solid.shape)

    def locate(self, places: ArrayLike) -> Floats:
        """Return other places as the sensors are held in ``axes``: a row for each coordinate."""
        if self.metric == "great_circle":
            solid = in_space(checked_points(places, self.metric, "places"), self.metric)
        else:
            solid = finite_array("places", places)
        if not solid.size or solid.shape[1:] != (len(self.axes),):
            raise ArgumentError(
                f"places has shape {solid.shape}; give a row for each place, with "
                f"{len(self.axes)} coordinates as the sensors have"
            )
        with np.errstate(over="ignore"):
            return ((solid - self._corner).T / self.width).clip(-1e100, 1e100)

    def between(self, start: Floats, end: Floats) -> Floats:
        """Return the distances between places, whose coordinates run along the first axis."""
        chords = np.sqrt(sum((a - b) ** 2 for a, b in zip(start, end, strict=True)))
        if not self.arcs:
            return chords
        diameter = 2 * EARTH_RADIUS / self.width
        return diameter * np.arcsin(np.minimum(chords / diameter, 1))

    def within(self, parents: Ints, children: Floats) -> Floats:
        """Return the lower triangle of each family's distances, the child last: a column each."""
        family = np.concatenate([self.axes.take(parents, axis=1), children[:, None]], axis=1)
        rows = [self.between(family[:, :i], family[:, i, None]) for i in range(1, len(parents) + 1)]
        for i, absent in enumerate(parents == NOBODY):
            if absent.any():
                for row in rows[i:]:
                    row[i, absent] = np.inf
                if i:
                    rows[i - 1][:, absent] = np.inf
        return np.concatenate(rows)

    @cached_property
    def tree(self) -> KDTree:
        """A search tree over all the sensors."""
        return KDTree(self._nudged, balanced_tree=False)

    def others(self, sensors: Ints, count: int) -> Ints:
        """Return the ``count`` nearest other sensors to each of these, a column for each."""
        return self.tree.query(self._nudged[sensors], count + 1)[1][:, 1:].T

    def around(self, spots: Floats, count: int) -> Ints:
        """Return a column for each spot: ``count`` sensors near it, and more at coarser scales.

        Between two survey lines the nearest all lie on one line, and change sides halfway, so a
        map made from them alone has a cliff there. The coarser samples reach both lines.
        """
        found = []
        for k, (members, tree) in enumerate(self._scales):
            most = min(max(count, _PER_SCALE) if k == 0 else _PER_SCALE, len(members))
            found.append(members[tree.query(spots.T, np.arange(1, most + 1))[1].T])
        return np.concatenate(found)

    @cached_property
    def _scales(self) -> list[tuple[Ints, KDTree]]:
        """The sensors in at most six sets, each about a quarter or less of the one before."""
        order = np.argsort(self.ranks())
        ratio = max(4, (len(order) / _PER_SCALE) ** 0.2)
        ends = {max(_PER_SCALE, round(len(order) / ratio**k)) for k in range(1, 6)}
        sets = [each for each in np.split(order, sorted(ends))[::-1] if each.size]
        return [(each, KDTree(self._nudged[each], balanced_tree=False)) for each in sets]

    def ranks(self) -> Ints:
        """Return each sensor's turn: in a fixed shuffle, whose head is put in max-min order."""
        order = np.random.default_rng(1).permutation(len(self.rows))
        head = order[:_MAX_MIN]
        order[:_MAX_MIN] = head[max_min_order(self._nudged[head])]
        return np.argsort(order)

    def parents(self, count: int) -> Ints:
        """Return each sensor's ``count`` nearest earlier ones, nearest first, a column for each."""
        ranks = self.ranks()
        parents = np.empty((count, len(ranks)), dtype=np.intp)
        stop = len(ranks)
        while stop:  # take the last third: most sensors near one of them come before it
            start = 2 * stop // 3 if stop > 8 * count else 0
            pool = np.flatnonzero(ranks < stop)
            tree = KDTree(self._nudged[pool], balanced_tree=False)
            children, asked = pool[ranks[pool] >= start], min(3 * count // 2 + 2, stop)
            while children.size:
                near = pool[tree.query(self._nudged[children], asked)[1]]
                near[ranks[near] >= ranks[children, None]] = NOBODY
                first = np.argsort(near == NOBODY, axis=1, kind="stable")[:, :count]
                parents[:, children] = np.take_along_axis(near, first, axis=1).T
                children = children[(parents[-1, children] == NOBODY) & (asked < stop)]
                asked = min(2 * asked, stop)
            stop = start
        return parents


def max_min_order(points: Floats) -> Ints:
    """Start in the middle, and always go on to the point furthest from all those taken."""
    apart = cdist(points, points, "sqeuclidean")
    np.fill_diagonal(apart, -1)  # so that no point is taken twice
    order = [((points - points.mean(axis=0)) ** 2).sum(axis=1).argmin()]
    gaps = np.full(len(points), np.inf)
    for _ in points[1:]:
        gaps = np.minimum(gaps, apart[order[-1]])
        order.append(gaps.argmax())
    return np.array(order)
