"""SciPy's graph routines, for a graph that is given as a list of edges."""

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from gmrfbook.arguments import Ints


def adjacency(pairs: Ints, size: int, weights: ArrayLike = 1.0) -> sparse.csr_array:
    """A matrix with a weight at each of the (row, column) ``pairs``. Repeated ones add up."""
    ends = tuple(pairs.T.astype(np.int32))  # the graph searches of SciPy before 1.17 need 32 bits
    return sparse.csr_array((np.full(len(pairs), weights), ends), shape=(size, size))


def components(edges: Ints, size: int) -> Ints:
    """Each node's connected component, numbered from 0 in order of first appearance."""
    return connected_components(adjacency(edges, size), directed=False)[1].astype(np.intp)


def kruskal(edges: Ints, size: int) -> Ints:
    """The positions of those ``edges`` that close no cycle with the ones before them."""
    low, high = np.sort(edges, axis=1).T
    first = np.unique(low.astype(np.int64) * size + high, return_index=True)[1]
    tree = minimum_spanning_tree(adjacency(edges[first], size, first + 1.0))  # a 0 would be no edge
    return tree.data.astype(np.intp) - 1
