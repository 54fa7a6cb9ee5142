"""A forest whose nodes are points in space."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from gmrfbook.arguments import Floats, Ints, instance
from gmrfbook.theory.numerics.adjacency import adjacency, components
from gmrfbook.theory.numerics.arrays import ReadOnlyArrays, read_only


@dataclass(frozen=True, eq=False, repr=False)
class SpatialGraph(ReadOnlyArrays):
    r"""A forest whose nodes are points. Its arrays are read-only.

    .. math:: G = (V, \mathcal E), \quad r_{ij} = |x_i - x_j|

    On the globe, the length is measured along a great circle. See :ref:`sec-three-graphs`, in
    Chapter 3.

    Get one from ``nearest_neighbor_graph`` or ``minimum_spanning_tree``.

    Attributes
    ----------
    points : numpy.ndarray
        Coordinates, of shape ``(n, dim)``.
    metric : {"euclidean", "great_circle"}
        How lengths are measured.
    edges : numpy.ndarray
        Shape ``(m, 2)``. Each edge appears once, as ``(i, j)`` with ``i < j``, in sorted order.
    lengths : numpy.ndarray
        Length of each edge, in the units of the points, or in km on the globe.
    """

    points: Floats
    metric: str
    edges: Ints
    lengths: Floats

    def __repr__(self) -> str:
        return (
            f"{type(self).__name__}(size={self.size}, edges={len(self.edges)}, "
            f"metric={self.metric!r})"
        )

    @property
    def size(self) -> int:
        """Number of nodes."""
        return len(self.points)

    @cached_property
    def degrees(self) -> Ints:
        r"""Number of edges at each node.

        .. math:: \deg i = \#\{j : j \sim i\}

        For the nearest-neighbour graph see :prf:ref:`prop-degree-bound`, in Chapter 3.
        """
        return read_only(np.bincount(self.edges.ravel(), minlength=self.size))

    @cached_property
    def component_labels(self) -> Ints:
        """Each node's connected component, numbered from 0 in order of first appearance."""
        return read_only(components(self.edges, self.size))

    def to_sparse(self) -> sparse.csr_array:
        r"""Return the symmetric adjacency matrix: 1 for an edge, even one of length zero.

        .. math:: W_{ij} = 1 \text{ if } i \sim j, \text{ else } 0

        This is the W of :eq:`eq-first-car`, in Chapter 1.
        """
        return adjacency(np.vstack([self.edges, self.edges[:, ::-1]]), self.size)


def checked_graph(graph: SpatialGraph) -> SpatialGraph:
    """Return the argument ``graph`` if it is one."""
    return instance("graph", graph, SpatialGraph, "nearest_neighbor_graph(points)")
