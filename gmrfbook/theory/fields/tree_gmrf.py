"""Zero-mean Gauss–Markov random fields whose dependency graph is a forest."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gmrfbook.arguments import (
    ArgumentError,
    Floats,
    Ints,
    Seed,
    count,
    dense_size,
    finite_array,
    instance,
    positive_array,
    random_generator,
)
from gmrfbook.theory.fields.correlation import Correlation, edge_correlations
from gmrfbook.theory.fields.readings import bounded, checked_readings
from gmrfbook.theory.graphs.graph import SpatialGraph, checked_graph
from gmrfbook.theory.numerics.arrays import ReadOnlyArrays, plain
from gmrfbook.theory.numerics.elimination import (
    Factor,
    Forest,
    positive_signs,
    row_sums_and_couplings,
)

_Real = TypeVar("_Real", float, Floats)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class TreeGMRF(ReadOnlyArrays):
    r"""A zero-mean Gaussian field that is Markov on a forest.

    .. math:: \Sigma_{ij} = \sigma_i \sigma_j \prod_{\{k,l\} \in \text{path}} \rho_{kl}

    Correlations multiply along the path from i to j, and are zero if there is no path. See
    :prf:ref:`thm-path-product`, in Chapter 2.

    Parameters
    ----------
    edges : array_like of int, shape (m, 2)
        Pairs of node numbers, counted from 0, that form no cycle.
    correlations : float or array_like, shape (m,)
        The correlation across each edge, strictly between −1 and 1.
    variances : float or array_like, shape (n,)
        One variance for each node. A single number serves nodes 0 to the largest in ``edges``.

    Attributes
    ----------
    size : int
        The number of nodes.
    edges : ndarray
        A read-only copy of the argument. To change a field, make a new one.
    correlations : ndarray
        One for each edge, read-only.
    variances : ndarray
        One for each node, read-only.

    Notes
    -----
    All but ``covariance`` take time and memory linear in the number of nodes.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> field = gb.TreeGMRF([[0, 1], [1, 2]], [0.5, -0.4], [1.0, 1.0, 1.0])
    >>> field.covariance().round(2)
    array([[ 1. ,  0.5, -0.2],
           [ 0.5,  1. , -0.4],
           [-0.2, -0.4,  1. ]])
    >>> field.sample(1000, rng=0).shape
    (1000, 3)
    """

    size: int
    edges: Ints
    correlations: Floats
    variances: Floats
    _forest: Forest

    def __init__(self, edges: ArrayLike, correlations: ArrayLike, variances: ArrayLike) -> None:
        variances, pairs = positive_array("variances", variances), _node_pairs(edges)
        largest = int(pairs.max(initial=-1))
        size = len(variances) if variances.ndim else largest + 1
        if size == 0:
            raise ArgumentError("variances describes no node; give one variance for each node")
        if largest >= size:
            raise ArgumentError(
                f"edges mentions node {largest}, but variances has {size} entries; "
                "count nodes from 0 and give one variance for each"
            )
        rho = _one_each(
            "correlations", finite_array("correlations", correlations), len(pairs), "edge"
        )
        outside = np.abs(rho) >= 1
        if outside.any():
            raise ArgumentError(
                f"correlations[{outside.argmax()}] is {rho[outside.argmax()]:g}; "
                "give correlations strictly between -1 and 1"
            )
        self.__setstate__(
            {
                "size": size,
                "edges": pairs,
                "correlations": rho,
                "variances": _one_each("variances", variances, size, "node"),
                "_forest": Forest(pairs, size),
            }
        )

    @classmethod
    def on_graph(
        cls,
        graph: SpatialGraph,
        correlation: Correlation,
        variance: ArrayLike = 1.0,
    ) -> Self:
        r"""The field in which an edge of length r has correlation ``correlation(r)``.

        .. math:: \rho_{ij} = g(r_{ij}) \quad \text{if } i \sim j

        See :prf:ref:`def-correlation-function`, in Chapter 4.

        Parameters
        ----------
        graph : SpatialGraph
            From ``nearest_neighbor_graph`` or ``minimum_spanning_tree``.
        correlation : callable
            Maps an array of lengths to an array of correlations.
        variance : float or array_like, shape (n,)
            One variance for all nodes, or one for each.

        Returns
        -------
        TreeGMRF
        """
        checked_graph(graph)
        variances = _one_each("variance", positive_array("variance", variance), graph.size, "node")
        return cls(graph.edges, edge_correlations(correlation, graph.lengths), variances)

    def __repr__(self) -> str:
        return f"<TreeGMRF: {self.size:,} nodes, {len(self.edges):,} edges>"

    def precision(self) -> sparse.csr_array:
        r"""The inverse A of the covariance (the potential matrix), as a sparse (n, n) array.

        .. math::

            A_{ii} &= \frac{1}{\sigma_i^2}
              \Bigl(1 + \sum_{j \in \partial i} \frac{\rho_{ij}^2}{1 - \rho_{ij}^2}\Bigr), \\
            A_{ij} &= -\frac{1}{\sigma_i \sigma_j}\, \frac{\rho_{ij}}{1 - \rho_{ij}^2}
              \quad \text{if } i \sim j

        See :prf:ref:`thm-potential-matrix`, in Chapter 2. The code finds 1 − ρ² as (1 − ρ)(1 + ρ),
        which keeps its digits when ρ is near ±1.
        """
        n, rho, sigma = self.size, self.correlations, self._sigma
        nodes, (i, j) = np.arange(n), self.edges.T  # i and j are the two ends of every edge
        A_ii = precision_diagonal(self)  # (1 + Σ ρ² / (1 − ρ²)) / σᵢ²
        A_ij = -rho / ((1 - rho) * (1 + rho)) / (sigma[i] * sigma[j])
        entries = np.concatenate([A_ii, A_ij, A_ij])
        places = np.concatenate([nodes, i, j]), np.concatenate([nodes, j, i])
        return sparse.csr_array((entries, places), shape=(n, n))

    def log_det_precision(self) -> float:
        r"""The natural logarithm of the precision's determinant.

        .. math::

            \log \det A = &-\sum_i \log \sigma_i^2 \\
            &- \sum_{\{i,j\} \in \mathcal E} \log(1 - \rho_{ij}^2)

        See :eq:`eq-potential-determinant`, in Chapter 2.
        """
        _, loss = self._edge_weights  # −log(1 − ρ²), for each edge
        return float(loss.sum() - np.log(self.variances).sum())

    def covariance(self) -> Floats:
        r"""The dense covariance matrix Σ, of shape (n, n). Refused above 10,000 nodes.

        .. math:: \Sigma = A^{-1}

        Its entries are the path products :eq:`eq-path-product`, in Chapter 2. The code inverts A
        by elimination, which is faster than walking n² paths.
        """
        dense_size("the covariance", self.size, "use precision(), which is sparse")
        return self._factor.inverse()

    @np.errstate(over="ignore", invalid="ignore")
    def logpdf(self, y: ArrayLike) -> float | Floats:
        r"""The natural logarithm of the density.

        .. math::

            2 \log p(y) = {} & \log \det A - n \log 2\pi \\
            & - y^\top A\, y

        See :eq:`eq-gaussian-density`, in Chapter 1. The code goes node by node and edge by edge,
        as in :eq:`eq-tree-factorisation`, because A's entries nearly cancel when ρ is near ±1.

        Parameters
        ----------
        y : array_like, shape (..., n)
            One reading for each node along the last axis.

        Returns
        -------
        float or ndarray, shape (...)
        """
        y_tilde = checked_readings(y, self.size) / self._sigma
        y_i, y_j = (y_tilde.take(end, axis=-1) for end in self.edges.T)
        nodes = -(y_tilde**2 + np.log(self.variances) + np.log(2 * np.pi)) / 2  # log p(y_i)
        edges = edge_term(y_i, y_j, self.correlations, *self._edge_weights)
        return plain(bounded(nodes.sum(axis=-1) - edges.sum(axis=-1)))

    def sample(self, size: int | None = None, *, rng: Seed = None) -> Floats:
        r"""Draw the field exactly.

        .. math:: \tilde Y_j = \rho_{kj}\, \tilde Y_k + \sqrt{1 - \rho_{kj}^2}\; z_j

        Each child j follows its parent k, and :math:`Y_j = \sigma_j \tilde Y_j`. See
        :prf:ref:`prop-tree-construction`, in Chapter 2.

        Parameters
        ----------
        size : int, optional
            The number of independent draws.
        rng : int or Generator, optional
            One seed gives the same underlying noise for every field on the same edges.

        Returns
        -------
        ndarray, shape (size, n), or (n,) if no size is given

        Notes
        -----
        The code draws the same law in another order. Going from parent to child, a path of a
        million nodes needs a million turns of a Python loop. So a few nodes are drawn first, and
        then, many at a time, the nodes between and beyond them, each given its one or two nearest
        drawn nodes. That takes of the order of log n array operations. One seed therefore gives
        different numbers here and in the chapter's loop.
        """
        shape = (self.size,) if size is None else (count("size", size, least=0), self.size)
        return draw(self._factor, random_generator(rng).standard_normal(shape))

    @cached_property
    def _sigma(self) -> Floats:
        return np.sqrt(self.variances)

    @cached_property
    def _edge_weights(self) -> tuple[Floats, Floats]:
        return edge_weights(self.correlations)

    @cached_property
    def _factor(self) -> Factor:
        return factor_precision(self, 0, 1)

    @cached_property
    def _standardised(self) -> tuple[Floats, Floats, Floats]:
        """A − I at unit variances and positive correlations, and the scales that lead there."""
        model = self.edges, self.correlations, self.size
        return *row_sums_and_couplings(*model), self._sigma * positive_signs(*model)


def draw(factor: Factor, Y: Floats) -> Floats:
    """Turn the standard normals z in ``Y`` into a field, whose precision has this ``factor``.

    Eliminating a leaf j with parent k leaves the weight ρ and the pivot 1 / (1 − ρ²).
    """
    Y *= factor.spreads  # √(1 − ρ²) z_j
    factor.add_parents(Y)  # Ỹ_j = ρ Ỹ_k + √(1 − ρ²) z_j, parents first
    Y *= factor.scales  # Y_j = σ_j Ỹ_j
    return Y


def checked_field(name: str, field: TreeGMRF) -> TreeGMRF:
    """Return ``field``, the argument ``name``, if it is one."""
    return instance(
        name, field, TreeGMRF, "a TreeGMRF, such as TreeGMRF.on_graph(graph, correlation)"
    )


@np.errstate(over="ignore")
def precision_diagonal(field: TreeGMRF) -> Floats:
    """Return the entries Aᵢᵢ, unless they overflow."""
    gain, _ = field._edge_weights  # ρ² / (1 − ρ²), for each edge
    A_ii = (1 + sum_at_nodes(field, gain)) / field.variances
    if not np.isfinite(A_ii).all():
        raise ArgumentError(
            f"variances has the value {field.variances.min():g}, for which the precision "
            "overflows; use a smaller unit"
        )
    return A_ii


def factor_precision(field: TreeGMRF, shift: float, weight: complex) -> Factor:
    """Factor ``shift`` · I + ``weight`` · A, whose real part must be positive definite."""
    row_sums, couplings, scales = field._standardised
    sums = shift * field.variances + weight * (1 + row_sums)
    return field._forest.factor(sums, weight * couplings, scales)


def edge_weights(rho: Floats) -> tuple[Floats, Floats]:
    """Return ρ² / (1 − ρ²) and −log(1 − ρ²): what an edge adds to A's diagonal and to log det A.

    Both are for unit variances, and keep their relative accuracy near 0 and near ±1.
    """
    gain = edge_gain(rho, rho)
    return gain, np.log1p(gain)


def edge_gain(rho: Floats, other: Floats) -> Floats:
    """Return ρ · ``other`` / (1 − ρ²)."""
    return rho * other / ((1 - rho) * (1 + rho))


def edge_term(y_i: _Real, y_j: _Real, rho: _Real, gain: _Real, loss: _Real) -> _Real:
    """Return log p(yᵢ) p(yⱼ) / p(yᵢ, yⱼ) at unit variances, given the ``edge_weights`` of ρ.

    This is :eq:`eq-llr-edge-prediction`, in Chapter 4. Its error² / (1 − ρ²) − yⱼ² is regrouped,
    so that nothing cancels whether ρ is near 0 or near ±1.
    """
    prediction = rho * y_i
    error = y_j - prediction
    return (gain * error * error - prediction * (error + y_j) - loss) / 2


def sum_at_nodes(field: TreeGMRF, values: Floats) -> Floats:
    """Return, for each node, the sum of ``values`` over the edges that meet there."""
    at_i, at_j = (np.bincount(end, values, field.size) for end in field.edges.T)
    return np.add(at_i, at_j, dtype=float)


def _one_each(name: str, values: Floats, length: int, item: str) -> Floats:
    """A copy with ``length`` entries; a single number is repeated."""
    if values.shape not in ((), (length,)):
        raise ArgumentError(
            f"{name} has shape {values.shape}; give one number, or one for each {item} ({length})"
        )
    return np.full(length, values)


def _node_pairs(edges: ArrayLike) -> Ints:
    """A copy of ``edges`` as an (m, 2) array of node numbers."""
    integers = isinstance(edges, np.ndarray) and edges.dtype.kind == "i"
    pairs = np.asarray(edges) if integers else finite_array("edges", edges)
    if pairs.size == 0:
        return np.empty((0, 2), dtype=np.intp)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise ArgumentError(
            f"edges has shape {pairs.shape}; give one pair of nodes a row, as (m, 2)"
        )
    bad = (pairs < 0) | (pairs > min(2**53, np.iinfo(np.intp).max))
    if not integers:
        bad |= pairs % 1 != 0
    if bad.any():
        raise ArgumentError(f"edges mentions node {pairs[bad][0]:g}; give whole numbers from 0")
    return np.array(pairs, dtype=np.intp, order="C")
