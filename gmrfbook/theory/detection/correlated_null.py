"""The test and the error exponent when the readings are correlated under both hypotheses."""

import math
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from gmrfbook.arguments import ArgumentError, Floats, positive_array
from gmrfbook.theory.detection.exact_test import ExactTest
from gmrfbook.theory.detection.exponent import rise_above_least
from gmrfbook.theory.detection.gaussian_test import GaussianTest
from gmrfbook.theory.detection.peak_one import has_peak_one, moments_at_peak_one
from gmrfbook.theory.fields.correlation import Correlation, built_in, checked_correlation
from gmrfbook.theory.fields.tree_gmrf import TreeGMRF, checked_field, edge_gain, edge_weights
from gmrfbook.theory.graphs.edge_sums import edge_integrals
from gmrfbook.theory.graphs.neighbor_laws import NeighborDistance
from gmrfbook.theory.numerics.arrays import plain
from gmrfbook.theory.numerics.covariances import refuse_too_large
from gmrfbook.theory.numerics.divergence import log_ratio, variance_kl
from gmrfbook.theory.numerics.elimination import Forest
from gmrfbook.theory.numerics.llr_law import Law


class CorrelatedNullTest(ExactTest):
    r"""One field on a forest against another.

    .. math::

        H_0&\colon Y \sim \mathcal N(0, \Sigma_0) \\
        H_1&\colon Y \sim \mathcal N(0, \Sigma_1)

    See :ref:`sec-correlated-null`, in Chapter 10.

    Parameters
    ----------
    field : TreeGMRF
        The law of the readings under H1.
    null_field : TreeGMRF
        Their law under H0, on the same nodes. ``TreeGMRF([], [], variances)`` describes
        independent readings with unequal variances.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> strong, weak = (gb.TreeGMRF([[0, 1]], rho, 1.0) for rho in (0.8, 0.5))
    >>> test = gb.CorrelatedNullTest(strong, null_field=weak)
    >>> test.llr([[1.0, 1.0], [1.0, -1.0]]).round(3)
    array([-0.478,  2.633])
    >>> round(test.kl_divergence(), 3)
    0.3
    """

    def __init__(self, field: TreeGMRF, null_field: TreeGMRF) -> None:
        self._field = checked_field("field", field)
        self._null = checked_field("null_field", null_field)
        if field.size != null_field.size:
            raise ArgumentError(
                f"null_field has {null_field.size} nodes and field has {field.size}; "
                "build both on the same sensors"
            )

    def __repr__(self) -> str:
        return f"CorrelatedNullTest({self._field!r}, null_field={self._null!r})"

    def llr(self, y: ArrayLike) -> float | Floats:
        r"""The log-likelihood ratio; small values speak for H1.

        .. math:: \mathrm{LLR}(y) = \log p_0(y) - \log p_1(y)

        See :ref:`sec-correlated-null`, in Chapter 10. Each row of readings ``y`` gives one value.
        """
        return self._null.logpdf(y) - self._field.logpdf(y)

    def kl_divergence(self) -> float:
        r"""The Kullback–Leibler divergence KL(p0 ‖ p1) in nats: the mean of the LLR under H0.

        .. math::

            2\,\mathrm{KL} = {} & \operatorname{tr}(\Sigma_1^{-1}\Sigma_0) - n \\
            & + \log(\det\Sigma_1 / \det\Sigma_0)

        See :eq:`eq-relaxed-kl`, in Chapter 10. The code sums it over nodes and edges, so that
        a tiny divergence keeps its digits.

        The edges of the two fields must together form a forest, as they do when both live on one
        graph, or on the nearest-neighbour graph and the spanning tree of the same points.
        """
        field, null = self._field, self._null
        keys, null_keys = _edge_keys(field), _edge_keys(null)
        union = np.union1d(keys, null_keys)
        edges = np.column_stack(divmod(union, field.size)).astype(np.intp)
        try:
            Forest(edges, field.size)
        except ValueError:
            raise ArgumentError(
                "the edges of field and null_field together contain a cycle; build both on one "
                "forest, or give their covariance() matrices to GaussianTest"
            ) from None
        # In a forest an edge is the only path between its ends: H0 has it, or leaves them apart.
        rho, rho0 = np.zeros((2, len(union)))
        rho[union.searchsorted(keys)] = field.correlations
        rho0[union.searchsorted(null_keys)] = null.correlations
        logs = log_ratio(null.variances, field.variances)
        nodes = variance_kl((null.variances - field.variances) / field.variances, logs)
        return max(float(nodes.sum() + _edge_divergences(rho, rho0, *logs[edges.T] / 2).sum()), 0.0)

    @cached_property
    def _law(self) -> Law | None:
        refuse_too_large("field", self._field.size)
        return GaussianTest(self._field.covariance(), self._null.covariance())._law


def correlated_null_exponent(
    variance_ratio: ArrayLike,
    correlation: Correlation,
    null_correlation: Correlation,
    *,
    density: float = 1.0,
    dim: int = 2,
) -> float | Floats:
    r"""Error exponent when both hypotheses are fields on the nearest-neighbour graph.

    .. math::

        2D &= \log K + \frac{1 + 2u_0}{K} - 1 - v_0 \\
        u_0 &= \Bigl\langle \frac{g\,(g - g_0)}{1 - g^2} \Bigr\rangle \\
        v_0 &= \Bigl\langle \log\frac{1 - g_0^2}{1 - g^2} \Bigr\rangle

    See :prf:ref:`prop-correlated-null`, in Chapter 10.

    Parameters
    ----------
    variance_ratio : float or array_like
        K, the variance of a reading under H1 over that under H0.
    correlation, null_correlation : callable
        The correlations g under H1 and g₀ under H0, as vectorised functions of edge length.
    density : float
        Sensors per unit area, or per unit volume.
    dim : int
        Number of coordinates.

    Returns
    -------
    float or ndarray
        D in nats per sensor, in the shape of ``variance_ratio``.

    Notes
    -----
    When g is close to g₀, the terms nearly cancel, and their difference is integrated instead.
    Either peak may be 1 if u₀ is finite, though the proposition is stated for lower peaks. The
    rounding error in a tiny D is then absolute, not relative.
    For the LLR, see ``CorrelatedNullTest``.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> g = gb.Exponential(peak=0.5, decay=0.5)
    >>> gb.correlated_null_exponent([1, 2], g, null_correlation=g).round(4)
    array([0.    , 0.0966])
    """
    K = positive_array("variance_ratio", variance_ratio)
    u0, v0, at_one = _moments(correlation, null_correlation, density, dim)
    least = (
        at_one - rise_above_least(np.ones(()), u0) if at_one < 1 else (math.log1p(2 * u0) - v0) / 2
    )
    return plain(np.maximum(least, 0.0) + rise_above_least(K, u0))


def helpful_ratios(
    correlation: Correlation, null_correlation: Correlation, *, density: float = 1.0, dim: int = 2
) -> tuple[float, float]:
    r"""The variance ratios at which a change in correlation makes detection easier.

    .. math:: u_0 / K - v_0 / 2 > 0

    The comparison is with a test in which only the variance changes. The moments are those of
    :eq:`eq-null-moments`, in Chapter 10.

    Parameters
    ----------
    correlation, null_correlation, density, dim
        As in ``correlated_null_exponent``.

    Returns
    -------
    low, high : float
        The ends of an open interval of K. It is (0, K*) if H1 is the more strongly correlated.
        Otherwise it is (K*, inf) or (0, inf), or the empty (0, 0) if the two are the same.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> weak, strong = gb.Constant(0.3), gb.Constant(0.6)
    >>> [round(end, 3) for end in gb.helpful_ratios(strong, weak)]
    [0.0, 1.598]
    >>> [round(end, 3) for end in gb.helpful_ratios(weak, strong)]
    [0.562, inf]
    """
    u0, v0, _ = _moments(correlation, null_correlation, density, dim)
    if u0 == v0 == 0:
        return 0.0, 0.0
    if v0 > 0:
        return 0.0, 2 * u0 / v0
    return (2 * u0 / v0 if u0 < 0 and v0 < 0 else 0.0), math.inf


def _moments(
    correlation: Correlation, null_correlation: Correlation, density: float, dim: int
) -> tuple[float, float, float]:
    """The u₀ and v₀ of ``correlated_null_exponent``, and the exponent at K = 1."""
    law = NeighborDistance(density=density, dim=dim)
    peak_one = has_peak_one("correlation", correlation, law)
    if peak_one or has_peak_one("null_correlation", null_correlation, law):
        u0, v0 = moments_at_peak_one(correlation, law, null_correlation)
        return u0, v0, u0 - v0 / 2
    g = checked_correlation("correlation", correlation, law.scale)
    g0 = checked_correlation("null_correlation", null_correlation, law.scale)
    ballast = 2.0**-36

    def weights(lengths: Floats) -> Floats:
        rho, rho0 = g(lengths), g0(lengths)
        gain, loss = edge_weights(rho)
        # A difference can be nothing but rounding error, which no quadrature resolves. So u₀ and
        # v₀ are differences of integrals, and the last row carries some of u as ballast.
        at_one = _edge_divergences(rho, rho0, 0.0, 0.0) + ballast * gain
        return np.array([gain, loss, edge_gain(rho, rho0), edge_weights(rho0)[1], at_one])

    smooth = bool(built_in(correlation) and built_in(null_correlation))
    u, v, cross, null_v, at_one = edge_integrals(
        "correlation", weights, law, smooth=smooth
    ).tolist()
    return u - cross, v - null_v, at_one - ballast * u


def _edge_divergences(rho: Floats, rho0: Floats, a: Floats | float, b: Floats | float) -> Floats:
    """What each edge adds to KL, where ``a`` and ``b`` are log(σ₀/σ₁) at its two ends."""
    free, free0, change = (1 - rho) * (1 + rho), (1 - rho0) * (1 + rho0), rho - rho0
    uneven = (rho * np.exp(np.maximum(a, b)) * np.expm1(-np.abs(a - b))) ** 2
    x, logs = change * (rho + rho0) / free, np.log(free0 / free)
    plainly = (uneven + 2 * rho * change * np.exp(a + b)) / free - logs
    # The same, regrouped so that every term is of second order when the fields nearly agree.
    finely = (uneven + 2 * rho * change * np.expm1(a + b) + change**2) / free
    return np.where(abs(x) < 0.5, finely / 2 + variance_kl(x, logs), plainly / 2)


def _edge_keys(field: TreeGMRF) -> NDArray[np.int64]:
    """One number for each edge, whichever way round it is written."""
    return field.edges.min(axis=1).astype(np.int64) * field.size + field.edges.max(axis=1)
