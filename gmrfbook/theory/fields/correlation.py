"""Correlation functions: how alike the two ends of an edge are, given its length."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import ArgumentError, Floats, number, positive, positive_array
from gmrfbook.theory.numerics.functions import continued

Correlation: TypeAlias = Callable[[Floats], ArrayLike]
"""Any vectorised function from edge lengths to correlations, which may be ±1 only at length 0."""


def _peak(value: float) -> float:
    peak = number("peak", value)
    if abs(peak) > 1:
        raise ArgumentError(f"$peak is {peak:.12g}; give a correlation from -1 to 1")
    return peak


@dataclass(frozen=True)
class Exponential:
    r"""Correlation that falls exponentially with length.

    .. math:: g(r) = M e^{-ar}

    See :prf:ref:`def-correlation-function`, in Chapter 4.

    Parameters
    ----------
    peak : float
        The correlation M of two sensors at one place, from −1 to 1.
    decay : float
        The rate a, per unit of length: 0 or more, and above 0 if the peak is ±1.

    Notes
    -----
    Anandkumar, Tong and Swami call M the nugget. In geostatistics the nugget is 1 − M.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> gb.Exponential(peak=0.5, decay=0.5)([0, 1, 2]).round(3)
    array([0.5  , 0.303, 0.184])
    """

    peak: float
    decay: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "peak", _peak(self.peak))
        object.__setattr__(self, "decay", positive("decay", self.decay, zero=True))
        if abs(self.peak) == 1 and not self.decay:
            raise ArgumentError(
                f"$peak is {self.peak:g} and $decay is 0, so neighbours copy each other exactly; "
                "give a $peak strictly between -1 and 1, or a $decay above 0"
            )

    def __call__(self, lengths: ArrayLike) -> Floats:
        """Return the correlation at each length."""
        lengths = positive_array("lengths", lengths, zero=True)
        with np.errstate(over="ignore"):
            return self.peak * np.exp(-self.decay * lengths)

    def _fall(self, lengths: Floats) -> Floats:
        """1 − g / M, without cancellation on short edges."""
        with np.errstate(over="ignore"):
            return -np.expm1(-self.decay * lengths)


@dataclass(frozen=True)
class Rational:
    r"""Correlation that falls like a power of length.

    .. math:: g(r) = \frac{M}{1 + r^\gamma}

    See :prf:ref:`def-correlation-function`, in Chapter 4.

    Parameters
    ----------
    peak : float
        The correlation M of two sensors at one place, from −1 to 1.
    power : float
        The power γ, above 0, at which correlation falls over long distances.

    Notes
    -----
    The correlation is half its peak at length 1, so this function fixes the unit of length.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> gb.Rational(peak=0.5, power=2.0)([0, 1, 2])
    array([0.5 , 0.25, 0.1 ])
    """

    peak: float
    power: float

    def __post_init__(self) -> None:
        object.__setattr__(self, "peak", _peak(self.peak))
        object.__setattr__(self, "power", positive("power", self.power))

    def __call__(self, lengths: ArrayLike) -> Floats:
        """Return the correlation at each length."""
        lengths = positive_array("lengths", lengths, zero=True)
        with np.errstate(over="ignore"):
            return self.peak / (1 + lengths**self.power)

    def _fall(self, lengths: Floats) -> Floats:
        """1 − g / M, without cancellation on short edges."""
        with np.errstate(over="ignore", divide="ignore"):
            return 1 / (1 + lengths**-self.power)


@dataclass(frozen=True)
class Constant:
    r"""Correlation that is the same on every edge, however long.

    .. math:: g(r) = M

    See :prf:ref:`def-correlation-function`, in Chapter 4.

    Parameters
    ----------
    peak : float
        The correlation M, strictly between −1 and 1. Zero gives independent sensors.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> gb.Constant(peak=0.5)([0, 1, 2])
    array([0.5, 0.5, 0.5])
    """

    peak: float

    def __post_init__(self) -> None:
        peak = number("peak", self.peak)
        if abs(peak) >= 1:
            raise ArgumentError(f"$peak is {peak:g}; give a correlation strictly between -1 and 1")
        object.__setattr__(self, "peak", peak)

    def __call__(self, lengths: ArrayLike) -> Floats:
        """Return the correlation at each length."""
        return self.peak * np.ones_like(positive_array("lengths", lengths, zero=True))

    def _fall(self, lengths: Floats) -> Floats:
        """1 − g / M."""
        return np.zeros_like(lengths)


def built_in(g: Any) -> Exponential | Rational | Constant | None:
    """``g`` if it is known to be smooth and accurate at every length, which a subclass is not."""
    return g if type(g) in (Exponential, Rational, Constant) else None


def edge_correlations(correlation: Correlation, lengths: ArrayLike) -> Floats:
    """Evaluate any correlation function, and check that every value lies between −1 and 1."""
    lengths = positive_array("lengths", lengths, zero=True)
    return checked_correlation("correlation", correlation, float(lengths.max(initial=0)))(lengths)


def checked_correlation(
    name: str, correlation: Correlation, scale: float
) -> Callable[[Floats], Floats]:
    """The argument ``name`` as a function that checks its values, for lengths of about ``scale``.

    A formula that breaks down near length 0, as sin(r)/r does, is continued by its limit.
    """
    known = built_in(correlation)
    if known and abs(known.peak) < 1:
        return known
    g = known or continued(name, correlation, scale)

    def checked(lengths: Floats) -> Floats:
        rho = g(lengths)
        bad = np.abs(rho) >= 1
        if bad.any():
            raise ArgumentError(
                f"{name} is {rho[bad][0]:g} at length {lengths[bad][0]:g}; "
                "keep it strictly between -1 and 1, for instance with a peak below 1"
            )
        return rho

    return checked
