"""The minimum spanning tree of a set of points, by Borůvka's method."""

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import Floats, Ints
from gmrfbook.theory.graphs.geometry import checked_points, edge_lengths, find_sites, sorted_edges
from gmrfbook.theory.graphs.graph import SpatialGraph
from gmrfbook.theory.numerics.adjacency import components, kruskal
from gmrfbook.theory.numerics.exit_search import ExitSearch


def minimum_spanning_tree(points: ArrayLike, *, metric: str = "euclidean") -> SpatialGraph:
    r"""Connect all the points with the least total length.

    .. math:: \min_{\text{trees } \mathcal E}\ \sum_{\{i,j\} \in \mathcal E} r_{ij}

    See :ref:`sec-spanning-tree` and :prf:ref:`prop-mst-contains-nng`, in Chapter 10.

    Parameters
    ----------
    points : array_like
        Coordinates, of shape ``(n, dim)``. Points may repeat, or lie on a line.
    metric : {"euclidean", "great_circle"}
        As for ``nearest_neighbor_graph``.

    Returns
    -------
    SpatialGraph
        A tree, with ``n - 1`` edges.

    Notes
    -----
    Without ties the tree is unique and contains the nearest-neighbour graph. With ties, as on a
    grid, this is one of the shortest trees, and which one may depend on the units.

    The method is Borůvka's, which never lists all pairs. In each round every component but the
    largest takes its shortest edge to another, so there are about log₂ n rounds at most. The
    first round builds the nearest-neighbour graph.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> tree = gb.minimum_spanning_tree([[0, 0], [1, 0], [5, 0], [5, 2]])
    >>> tree.edges.tolist(), tree.lengths.tolist()
    ([[0, 1], [1, 2], [2, 3]], [1.0, 4.0, 2.0])
    """
    points = checked_points(points, metric)
    sites = find_sites(points, metric)
    first, (start, end) = sites.first, _connect(sites.coordinates)

    original = np.repeat(first, np.diff(sites.starts, append=len(points)))
    copy = original != sites.members
    edges = sorted_edges(
        np.r_[first[start], original[copy]], np.r_[first[end], sites.members[copy]]
    )
    return SpatialGraph(points, metric, edges, edge_lengths(points, edges, metric))


def _connect(points: Floats) -> Ints:
    """Return the two ends, as two rows, of each edge of the tree on distinct points."""
    search, labels = ExitSearch(points), np.arange(len(points))
    edges = [np.empty((2, 0), dtype=np.intp)]
    while (size := labels.max() + 1) > 1:
        exits = search.shortest_exits(labels)
        links = labels[exits.T]
        edges.append(exits[:, kruskal(links, size)])  # tied exits can form a cycle
        labels = components(links, size)[labels]
    return np.concatenate(edges, axis=1)
