"""How results are handed back, read-only or as plain floats, and how graphs are handed to SciPy."""

from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components, minimum_spanning_tree

from gmrfbook.arguments import Floats, Ints

_Array = TypeVar("_Array", bound=NDArray[Any])


def read_only(array: _Array) -> _Array:
    """Return a view of ``array`` that cannot be written to."""
    view = array.view()
    view.flags.writeable = False
    return view


def plain(values: Any) -> float | Floats:
    """Return an array as it is, and a NumPy scalar as a Python float."""
    return values if np.ndim(values) else float(values)


class ReadOnlyArrays:
    """Base of frozen dataclasses whose cached results an edit to an array would leave stale."""

    def __post_init__(self) -> None:
        self.__setstate__(vars(self))

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Set attributes. Pickling and copying call this too, and would make arrays writeable."""
        for name, value in state.items():
            vars(self)[name] = read_only(value) if isinstance(value, np.ndarray) else value


def arrows(pairs: Ints, size: int, weights: ArrayLike = 1.0) -> sparse.csr_array:
    """A matrix with a weight at each of the (row, column) ``pairs``. Repeated ones add up."""
    ends = tuple(pairs.T.astype(np.int32))  # the graph searches of SciPy before 1.17 need 32 bits
    return sparse.csr_array((np.full(len(pairs), weights), ends), shape=(size, size))


def components(edges: Ints, size: int) -> Ints:
    """Each node's connected component, numbered from 0 in order of first appearance."""
    return connected_components(arrows(edges, size), directed=False)[1].astype(np.intp)


def kruskal(edges: Ints, size: int) -> Ints:
    """The positions of those ``edges`` that close no cycle with the ones before them."""
    low, high = np.sort(edges, axis=1).T
    first = np.unique(low.astype(np.int64) * size + high, return_index=True)[1]
    return minimum_spanning_tree(arrows(edges[first], size, first + 1.0)).data.astype(np.intp) - 1
