"""The symmetric first-order conditional autoregression (SFCAR) on the infinite square lattice."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from gmrfbook.arguments import (
    ArgumentError,
    Floats,
    broadcast,
    finite_array,
    number,
    positive,
    positive_array,
)
from gmrfbook.theory.lattices.whittle import whittle_correlation, whittle_shortfall
from gmrfbook.theory.numerics import sfcar_integrals as integrals
from gmrfbook.theory.numerics.arrays import plain


@dataclass(frozen=True, init=False, repr=False)
class SFCAR:
    r"""A stationary GMRF of unit variance in which each node depends on its four neighbours.

    .. math:: \mathbb E[X_i \mid X_{-i}] = \zeta \sum_{j \in \partial i} X_j

    See :prf:ref:`def-sfcar`, in Chapter 7.

    Parameters
    ----------
    zeta : float
        The edge dependence factor ζ, from 0 (independent nodes) up to but not including 1/4.

    Attributes
    ----------
    log_gap : float
        ``log(1 - 4ζ)``, the one number that the model stores.

    Notes
    -----
    ζ is a poor coordinate for strong correlation. It rounds to 0.25 from an edge correlation of
    about 0.92, so ``SFCAR(model.zeta)`` does not rebuild such a model: use
    ``SFCAR.from_edge_correlation(model.edge_correlation)``.

    ``SFCARWindow`` and ``SFCARTorus`` are the finite lattices, and draw samples.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> model = gb.SFCAR(0.2)
    >>> round(model.edge_correlation, 4), round(model.kl_rate(0.3), 4)
    (0.2659, 0.0178)
    """

    log_gap: float

    def __init__(self, zeta: float) -> None:
        zeta = number("zeta", zeta)
        if not 0 <= zeta < 0.25:
            raise ArgumentError(
                f"zeta is {zeta!r}; give a number from 0 up to but not including 0.25, or use "
                "SFCAR.from_edge_correlation for a field so correlated that zeta rounds to 0.25"
            )
        object.__setattr__(self, "log_gap", math.log1p(-4 * zeta))

    @classmethod
    def _from_correlation(cls, rho: float, shortfall: float) -> "SFCAR":
        model = object.__new__(cls)
        object.__setattr__(model, "log_gap", integrals.log_gap_from(rho, shortfall))
        return model

    @classmethod
    def from_edge_correlation(cls, edge_correlation: float) -> "SFCAR":
        r"""The model in which adjacent nodes have the given correlation ρ, with 0 ≤ ρ < 1.

        .. math:: \rho = \frac{1}{4\zeta} \Bigl(1 - \frac{\pi}{2\, \mathsf K(4\zeta)}\Bigr)

        The code solves this for log(1 − 4ζ), since ζ itself soon rounds to 1/4. See
        :eq:`eq-sfcar-rho` and :eq:`eq-sfcar-gap`, in Chapter 7.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> model = gb.SFCAR.from_edge_correlation(0.99)
        >>> model.zeta, round(model.log_gap, 2)
        (0.25, -312.08)
        """
        rho = number("edge_correlation", edge_correlation)
        if not 0 <= rho < 1:
            raise ArgumentError(
                f"edge_correlation is {rho!r}; give a number from 0 up to but not including 1"
            )
        return cls._from_correlation(rho, 1 - rho)

    @classmethod
    def from_spacing(cls, spacing: float, *, diffusion: float) -> "SFCAR":
        r"""The model that agrees with Whittle's field between adjacent nodes.

        .. math:: h \mapsto \rho = \alpha h\, \mathcal K_1(\alpha h) \mapsto \zeta

        See :eq:`eq-spacing-chain`, in Chapter 8.

        Parameters
        ----------
        spacing : float
            The distance h between adjacent nodes.
        diffusion : float
            The diffusion rate α of Whittle's field, per unit of distance.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> round(gb.SFCAR.from_spacing(0.1, diffusion=10).zeta, 5)
        0.24922
        """
        x = min(positive("spacing", spacing) * positive("diffusion", diffusion), 1e3)
        if x < 1e-100:
            raise ArgumentError(
                f"spacing is {spacing:g} and diffusion is {diffusion:g}, so that neighbours are "
                "perfectly correlated; give values whose product is at least 1e-100"
            )
        rho = float(whittle_correlation(x, diffusion=1))
        return cls._from_correlation(rho, whittle_shortfall(x))

    def __repr__(self) -> str:
        return f"SFCAR(zeta={self.zeta:.6g}, edge_correlation={self.edge_correlation:.6g})"

    @property
    def zeta(self) -> float:
        """The edge dependence factor ζ. It rounds to 0.25 when the correlation is strong."""
        return abs(math.expm1(self.log_gap)) / 4

    @property
    def edge_correlation(self) -> float:
        r"""The correlation ρ between adjacent nodes.

        .. math:: \rho = \frac{1}{4\zeta} \Bigl(1 - \frac{\pi}{2\, \mathsf K(4\zeta)}\Bigr)

        See :prf:ref:`prop-sfcar-power`, in Chapter 7. For small ζ the code uses a series, because
        the subtraction would lose digits.
        """
        return integrals.edge_correlation(self.log_gap)

    @property
    def conditional_variance(self) -> float:
        r"""The variance of one node given all others.

        .. math:: \frac1\kappa = \frac{\pi}{2\, \mathsf K(4\zeta)} = 1 - 4\zeta\rho

        See :eq:`eq-sfcar-conditional-variance`, in Chapter 7.
        """
        return 1 / integrals.precision(self.log_gap)

    @property
    def low_snr_constants(self) -> tuple[float, float]:
        r"""The pair (c, c′) such that the KL rate is near c·SNR² and the MI rate near c′·SNR.

        .. math::

            c = \frac{\pi\, \mathsf E(4\zeta)}{8\, (1 - 16\zeta^2)\, \mathsf K(4\zeta)^2},
            \quad c' = \frac12

        See :prf:ref:`thm-sfcar-snr`, in Chapter 7.

        Both laws need an SNR well below (1 - 4ζ)/(1 - 4ζρ). From an edge correlation of about
        0.996, c exceeds the largest float and is returned as infinity.
        """
        k = 4 * self.zeta
        scale = special.ellipe(k**2) / (2 * math.pi * (1 + k))
        with np.errstate(over="ignore"):
            c = scale * np.exp(2 * math.log(self.conditional_variance) - self.log_gap)
        return float(c), 0.5

    def log_spectrum(self, theta_1: ArrayLike, theta_2: ArrayLike) -> float | Floats:
        r"""The logarithm of ``spectrum``, which stays finite however sharp the peak at zero.

        .. math::

            \log S &= -\log(4\pi^2 \kappa) - \log(\delta + 4\zeta t), \\
            t &= \sin^2(\theta_1/2) + \sin^2(\theta_2/2)

        This is :eq:`eq-sfcar-spectrum`, in Chapter 7, written with δ = 1 − 4ζ so that nothing
        cancels.

        The frequencies ``theta_1`` and ``theta_2`` are as for ``spectrum``.
        """
        first, second = broadcast(
            theta_1=finite_array("theta_1", theta_1), theta_2=finite_array("theta_2", theta_2)
        )
        rise = 4 * self.zeta * (np.sin(first / 2) ** 2 + np.sin(second / 2) ** 2)
        with np.errstate(divide="ignore"):
            log_denominator = np.logaddexp(self.log_gap, np.log(rise))
        return plain(math.log(self.conditional_variance / (4 * math.pi**2)) - log_denominator)

    def spectrum(self, theta_1: ArrayLike, theta_2: ArrayLike) -> float | Floats:
        r"""The power spectral density.

        .. math::

            S(\theta) &= b(\theta) / 4\pi^2, \\
            b(\theta) &= \frac{1/\kappa}{1 - 2\zeta\cos\theta_1 - 2\zeta\cos\theta_2}

        See :prf:ref:`thm-sfcar-spectrum`, in Chapter 7.

        Parameters
        ----------
        theta_1, theta_2 : float or array_like
            Frequencies in radians per node, broadcast together.

        Returns
        -------
        float or ndarray
            A density that integrates to 1 over (-π, π)². From an edge correlation of about
            0.996 its value at the origin overflows to infinity; see ``log_spectrum``.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> from math import pi
        >>> round(gb.SFCAR(0.2).spectrum(0, 0) / gb.SFCAR(0.2).spectrum(pi, pi), 9)
        9.0
        """
        with np.errstate(over="ignore"):
            return plain(np.exp(self.log_spectrum(theta_1, theta_2)))

    def correlation(self, row_lag: ArrayLike, column_lag: ArrayLike) -> float | Floats:
        r"""The correlation between two nodes of the infinite field, to about 1e-15.

        .. math:: C(\ell) = \mathbb E_\theta\bigl[b(\theta) \cos(\theta \cdot \ell)\bigr]

        See :eq:`eq-sfcar-covariance`, in Chapter 7. The code does one of the two integrals in
        closed form, since no grid of frequencies resolves the peak of b when the correlation is
        strong.

        Parameters
        ----------
        row_lag, column_lag : int or array_like
            How many rows and columns apart the nodes are, broadcast together.

        Returns
        -------
        float or ndarray

        Examples
        --------
        >>> import gmrfbook as gb
        >>> gb.SFCAR.from_edge_correlation(0.6).correlation([0, 1, 2], 0).round(3)
        array([1.   , 0.6  , 0.423])
        """
        lags = broadcast(
            row_lag=finite_array("row_lag", row_lag),
            column_lag=finite_array("column_lag", column_lag),
        )
        for name, lag in zip(("row_lag", "column_lag"), lags, strict=True):
            if (lag % 1).any():
                raise ArgumentError(
                    f"{name} has the value {lag[lag % 1 > 0][0]:g}; give whole steps"
                )
        return plain(integrals.correlation(self.log_gap, np.abs(lags[0]), np.abs(lags[1])))

    def kl_rate(self, snr: ArrayLike) -> float | Floats:
        r"""The KL divergence per node of noise alone from the field in noise, in nats.

        .. math::

            D &= \mathbb E_\theta\, D_0\bigl(\mathrm{SNR} \cdot b(\theta)\bigr), \\
            D_0(x) &= \tfrac12 \log(1 + x) - \frac{x}{2(1 + x)}

        See :prf:ref:`thm-sfcar-rates`, in Chapter 7. The code uses the single integral of
        :prf:ref:`prop-sfcar-single-integrals`, which keeps its relative accuracy at any SNR and any
        correlation.

        Parameters
        ----------
        snr : float or array_like
            The field's variance over the noise variance: a plain ratio, not decibels.

        Returns
        -------
        float or ndarray
            In the shape of ``snr``.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> gb.SFCAR(0.24).kl_rate([1, 10]).round(4)
        array([0.0873, 0.6199])
        """
        return plain(integrals.rate("kl", self.log_gap, self._conditional_snr(snr)))

    def mi_rate(self, snr: ArrayLike) -> float | Floats:
        r"""The mutual information per node between the field and its noisy readings, in nats.

        .. math::

            \mathcal I = \tfrac12\, \mathbb E_\theta \log(1 + \mathrm{SNR} \cdot b(\theta))

        See :prf:ref:`thm-sfcar-rates`, in Chapter 7. It takes ``snr`` as ``kl_rate`` does, and also
        uses the single integral of :prf:ref:`prop-sfcar-single-integrals`.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> import math
        >>> math.isclose(gb.SFCAR(0).mi_rate(3), math.log(1 + 3) / 2)
        True
        """
        return plain(integrals.rate("mi", self.log_gap, self._conditional_snr(snr)))

    def map_error(self, snr: ArrayLike) -> float | Floats:
        r"""The mean-square error at a node of the MMSE estimate from all the noisy readings.

        .. math:: \mathbb E_\theta\, \frac{b(\theta)}{1 + \mathrm{SNR} \cdot b(\theta)}

        See :prf:ref:`prop-map-error`, in Chapter 7. This is twice the slope of ``mi_rate`` in the
        SNR, which is an elliptic integral, so the code integrates nothing. The result is a share
        of the field's variance, and ``snr`` is as for ``kl_rate``.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> [round(gb.SFCAR(zeta).map_error(0.5), 3) for zeta in (0, 0.24, 0.249)]
        [0.667, 0.547, 0.446]
        """
        s = self._conditional_snr(snr)
        error = 2 * self.conditional_variance * integrals.slope("mi", self.log_gap, s)
        return plain(np.where(s > 0, error, 1.0))

    def _conditional_snr(self, snr: ArrayLike) -> Floats:
        """Chapter 7's s: the variance of a node given the others, over the noise variance."""
        return np.asarray(positive_array("snr", snr, zero=True) * self.conditional_variance)
