"""Checks that reveal when a fitted field on a forest is the wrong model."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import breadth_first_order
from scipy.spatial import KDTree

from gmrfbook.arguments import Floats, Ints, instance
from gmrfbook.theory.graphs.geometry import find_sites
from gmrfbook.theory.graphs.graph import SpatialGraph
from gmrfbook.theory.inference.tree_fit import TreeFit
from gmrfbook.theory.inference.values import check_edges, checked_values, standardized
from gmrfbook.theory.numerics.adjacency import adjacency

_RANKS = 6
_MAX_ANCHORS = 30_000


@dataclass(frozen=True, eq=False)
class Diagnostics:
    """The outcome of ``diagnose``.

    Attributes
    ----------
    residuals : numpy.ndarray
        The whitened value of each sensor. If the model is right, they are independent N(0, 1).
    skewness : float
        Of the residuals; 0 for a Gaussian.
    excess_kurtosis : float
        Of the residuals; 0 for a Gaussian.
    observed : numpy.ndarray
        Entry k is the correlation between a sensor and its (k + 1)-th nearest other location.
        There are up to six entries.
    modeled : numpy.ndarray
        The same correlations in the fitted model.
    non_neighbor_correlation : float
        The correlation of the residuals over those pairs that no edge joins; 0 if there are none.
    non_neighbor_error : float
        Its standard error if the model is right; infinite if there is no such pair.
    warnings : tuple of str
        A sentence for each clear sign of misfit.
    """

    residuals: Floats = field(repr=False)
    skewness: float
    excess_kurtosis: float
    observed: Floats
    modeled: Floats
    non_neighbor_correlation: float
    non_neighbor_error: float
    warnings: tuple[str, ...]


def diagnose(graph: SpatialGraph, values: ArrayLike, fit: TreeFit) -> Diagnostics:
    r"""Whiten the values by a fitted model, and look for structure that should be gone.

    .. math:: z_j = \frac{\tilde y_j - \rho_{kj}\, \tilde y_k}{\sqrt{1 - \rho_{kj}^2}}

    Here k is the parent of sensor j, and ỹ is standardised by the fitted mean and variance.
    See :eq:`eq-whitening`, in Chapter 11.

    Parameters
    ----------
    graph : SpatialGraph
        The graph on which the model was fitted.
    values : array_like
        One value for each sensor, as given to ``fit_tree_gmrf``.
    fit : TreeFit
        What it returned.

    Returns
    -------
    Diagnostics

    Notes
    -----
    Each tree is rooted at its lowest index. A root's residual is its ỹ.

    Pairs use one sensor from each location. Beyond 30,000 locations, they start from that many,
    spread evenly through the list.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> stations = gb.load_us_temperatures()
    >>> graph = gb.nearest_neighbor_graph(stations.points, metric=stations.metric)
    >>> anomalies = gb.remove_trend(graph, stations.values, degree=2)
    >>> check = gb.diagnose(graph, anomalies, gb.fit_tree_gmrf(graph, anomalies))
    >>> check.observed[:3].round(1), check.modeled[:3].round(1)
    (array([0.7, 0.6, 0.7]), array([0.8, 0.4, 0.2]))
    """
    values = checked_values(graph, values)
    instance("fit", fit, TreeFit, "fit_tree_gmrf(graph, values)")
    scores, _, _ = standardized("values", values)
    check_edges(graph, forest=True)
    parents, rho, positions = _rooted(graph, fit.correlation(graph.lengths))
    y = np.append((values - fit.mean) / np.sqrt(fit.variance), 0.0)
    residuals = (y[:-1] - rho * y[parents]) / np.sqrt(1 - rho**2)
    white, _, _ = standardized("the whitened field", residuals)

    start, end = _nearby_pairs(graph)
    spread = (scores[start] ** 2 + scores[end] ** 2).sum(axis=0) / 2
    observed = (scores[start] * scores[end]).sum(axis=0) / np.maximum(spread, 1e-300)
    modeled = _path_products(start, end, parents, rho, positions).mean(axis=0)

    unjoined = (parents[start] != end) & (parents[end] != start)
    codes = np.minimum(start, end, dtype=np.int64) * graph.size + np.maximum(start, end)
    first, second = np.divmod(np.unique(codes[unjoined]), graph.size)
    leftover = float(np.mean(white[first] * white[second])) if first.size else 0.0
    error = first.size**-0.5 if first.size else np.inf

    skewness, kurtosis = float(np.mean(white**2 * white)), float(np.mean((white**2) ** 2) - 3)
    warnings = _warnings(graph.size, leftover, error, skewness, kurtosis)
    return Diagnostics(residuals, skewness, kurtosis, observed, modeled, leftover, error, warnings)


def _rooted(graph: SpatialGraph, correlations: Floats) -> tuple[Ints, Floats, Ints]:
    """Return each node's parent, its correlation with it, and its place in a breadth-first walk.

    Every root gets the same imaginary parent, numbered ``graph.size``, with correlation 0.
    """
    top, (i, j) = graph.size, graph.edges.T
    _, roots = np.unique(graph.component_labels, return_index=True)
    joined = adjacency(np.vstack([graph.edges, np.c_[roots, np.full(len(roots), top)]]), top + 1)
    order, parents = breadth_first_order(joined, top, directed=False)
    links = np.zeros(top)
    links[np.where(parents[i] == j, i, j)] = correlations
    return parents[:-1].astype(np.intp), links, np.argsort(order)


def _nearby_pairs(graph: SpatialGraph) -> tuple[Ints, Ints]:
    """Return sensors, and in column k the (k + 1)-th nearest location to each."""
    located = find_sites(graph.points, graph.metric)
    order = np.argsort(located.first)
    sites, points = located.first[order], located.coordinates[order]
    anchors = np.linspace(0, len(sites) - 1, min(len(sites), _MAX_ANCHORS)).round().astype(np.intp)
    ranks = list(range(1, min(_RANKS + 1, len(sites)) + 1))
    _, found = KDTree(points, balanced_tree=False).query(points[anchors], k=ranks)
    end = sites[found[:, 1:]]
    return np.broadcast_to(sites[anchors, None], end.shape), end


def _path_products(start: Ints, end: Ints, parents: Ints, links: Floats, positions: Ints) -> Floats:
    """Multiply the correlations along each pair's path, climbing until its two ends meet."""
    products = np.ones(start.size)
    pairs, one, other = np.arange(start.size), start.ravel(), end.ravel()
    while (going := (one != other) & (products[pairs] > 1e-12)).any():
        pairs, one, other = pairs[going], one[going], other[going]
        later = positions[one] > positions[other]
        lower, other = np.where(later, one, other), np.where(later, other, one)
        products[pairs] *= links[lower]
        one = parents[lower]
    return products.reshape(start.shape)


def _warnings(
    size: int, leftover: float, error: float, skewness: float, kurtosis: float
) -> tuple[str, ...]:
    found = []
    if leftover > 3 * error:
        found.append(
            f"Nearby sensors that no edge joins are still correlated after whitening "
            f"({leftover:.2f}, against 0 with a standard error of {error:.2g}): dependence reaches "
            "beyond the graph, or a trend remains. The intervals may be too narrow."
        )
    # Four standard errors, and large enough to matter.
    skewed = abs(skewness) > max(0.5, 4 * np.sqrt(6 / size))
    if skewed or abs(kurtosis) > max(1.0, 4 * np.sqrt(24 / size)):
        found.append(
            f"The whitened residuals are not Gaussian (skewness {skewness:.1f}, excess kurtosis "
            f"{kurtosis:.1f}), so the intervals are unreliable. Look for outliers, or transform "
            "the values."
        )
    return tuple(found)
