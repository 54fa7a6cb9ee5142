"""The error exponent: how fast the miss probability falls as sensors are added."""

import math

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import Floats, positive_array
from gmrfbook.theory.detection.peak_one import has_peak_one, moments_at_peak_one
from gmrfbook.theory.fields.correlation import Correlation, built_in, checked_correlation
from gmrfbook.theory.fields.tree_gmrf import edge_weights
from gmrfbook.theory.graphs.edge_sums import edge_integrals
from gmrfbook.theory.graphs.neighbor_laws import NeighborDistance
from gmrfbook.theory.numerics.arrays import plain
from gmrfbook.theory.numerics.divergence import variance_kl


def edge_moments(
    correlation: Correlation, *, density: float = 1.0, dim: int = 2
) -> tuple[float, float]:
    r"""The two numbers through which correlation and geometry enter the error exponent.

    .. math::

        u &= \bigl\langle g^2 / (1 - g^2) \bigr\rangle \\
        v &= \bigl\langle -\log(1 - g^2) \bigr\rangle

    See :eq:`eq-edge-moments`, in Chapter 6. The average ⟨·⟩ is ``edge_limit``.

    Parameters
    ----------
    correlation, density, dim
        As in ``error_exponent``.

    Returns
    -------
    u, v : float
        Neither is negative, and v is never more than u.

    Raises
    ------
    ValueError
        If u is infinite. That happens when the peak is 1 and 1 − g shrinks like ``r**dim`` or
        faster, as for ``exp(-r)`` on a line or ``exp(-r**2)`` in the plane.

    Notes
    -----
    For a large field of unit variance, ``1 + 2u`` is the mean diagonal entry of the precision
    matrix, and ``v`` is its log determinant per sensor. A peak of 1 is the subject of
    :prf:ref:`thm-exponent-peak-one`.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> u, v = gb.edge_moments(gb.Exponential(peak=0.5, decay=0.5))
    >>> round(u, 4), round(v, 4)
    (0.123, 0.1124)
    """
    law = NeighborDistance(density=density, dim=dim)
    if has_peak_one("correlation", correlation, law):
        return moments_at_peak_one(correlation, law)
    g = checked_correlation("correlation", correlation, law.scale)
    smooth = bool(built_in(correlation))
    u, v = edge_integrals("correlation", lambda r: np.array(edge_weights(g(r))), law, smooth=smooth)
    return float(u), float(v)


def error_exponent(
    variance_ratio: ArrayLike, correlation: Correlation, *, density: float = 1.0, dim: int = 2
) -> float | Floats:
    r"""Error exponent D for detecting a nearest-neighbour field with randomly placed sensors.

    .. math:: 2D = \log K + \frac{1 + 2u}{K} - 1 - v

    See :prf:ref:`thm-exponent` and :eq:`eq-exponent-in-k`, in Chapter 6.

    At any fixed false-alarm rate, the best test on n sensors misses with probability
    ``exp(−n D + o(n))``.

    Parameters
    ----------
    variance_ratio : float or array_like
        K, the variance of a reading under H1 over that under H0. Linear, not in decibels.
    correlation : callable
        The correlation g of an edge, as a vectorised function of its length.
    density : float
        Sensors per unit area, or per unit volume.
    dim : int
        Number of coordinates.

    Returns
    -------
    float or ndarray
        D in nats per sensor, in the shape of ``variance_ratio``.

    Raises
    ------
    ValueError
        If D is infinite, as it can be when the peak is 1: see ``edge_moments``.

    Notes
    -----
    This is Theorem 4 of Anandkumar, Tong and Swami. The two integrals of ``edge_moments`` serve
    every K. The terms are regrouped so that none cancels: the relative error is below 1e-9 for
    peaks up to 1 − 1e-6, however small D is, if ``correlation`` works in double precision.
    At a peak of 1 the same holds for ``Exponential`` and ``Rational``. Any other function rounds
    to 1 on the shortest edges, so their part is extrapolated, and about five digits are safe.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> g = gb.Exponential(peak=0.5, decay=0.5)
    >>> round(gb.error_exponent(1, g), 6)
    0.066743
    >>> gb.error_exponent([1, 2, 100], g, density=4).round(3)
    array([0.091, 0.105, 1.736])
    >>> round(gb.error_exponent(1, gb.Exponential(peak=1, decay=0.5)), 5)
    1.24099
    """
    K = positive_array("variance_ratio", variance_ratio)
    u, v = edge_moments(correlation, density=density, dim=dim)
    # (log K + (1 + 2u) / K − 1 − v) / 2, as two parts that are never negative, so cannot cancel
    least = (math.log1p(2 * u) - v) / 2  # the value at K = 1 + 2u
    return plain(least + rise_above_least(K, u))


def rise_above_least(K: Floats, u: float) -> Floats:
    """The exponent less its least value: (x − log(1 + x)) / 2, with x = (1 + 2u) / K − 1."""
    with np.errstate(over="ignore"):
        x = (1 - K + 2 * u) / K
    return variance_kl(x, math.log1p(2 * u) - np.log(K))


def crossover_ratio(correlation: Correlation, *, density: float = 1.0, dim: int = 2) -> float:
    r"""Variance ratio below which correlation makes detection easier, and above it harder.

    .. math:: K^* = 2u / v

    See :prf:ref:`thm-crossover`, in Chapter 6.

    Parameters
    ----------
    correlation, density, dim
        As in ``error_exponent``.

    Returns
    -------
    float
        K*, with u and v from ``edge_moments``. Without any correlation every K is a tie,
        and the result is 2, the limit as correlation fades.

    Notes
    -----
    Equation (34) of Anandkumar, Tong and Swami places K* between 2 and ``2 / (1 − M²)``.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> round(gb.crossover_ratio(gb.Exponential(peak=0.9, decay=0.5)), 4)
    3.1007
    """
    u, v = edge_moments(correlation, density=density, dim=dim)
    return 2 * u / v if v else 2.0


def hardest_ratio(correlation: Correlation, *, density: float = 1.0, dim: int = 2) -> float:
    r"""Variance ratio at which the error exponent is least.

    .. math:: K = 1 + 2u

    See :prf:ref:`prop-hardest-ratio`, in Chapter 6.

    Parameters
    ----------
    correlation, density, dim
        As in ``error_exponent``.

    Returns
    -------
    float
        K, with u from ``edge_moments``.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> round(gb.hardest_ratio(gb.Exponential(peak=0.5, decay=0.5)), 3)
    1.246
    """
    u, _ = edge_moments(correlation, density=density, dim=dim)
    return 1 + 2 * u
