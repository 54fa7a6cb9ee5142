"""Finite rectangular lattices: their covariance, samples and exact information in noise.

A window cut from the infinite SFCAR field and an SFCAR on a torus are different distributions,
most of all when the correlation is strong, so each has a class of its own.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import fft, linalg

from gmrfbook.arguments import (
    ArgumentError,
    Floats,
    Seed,
    count,
    dense_size,
    instance,
    positive,
    positive_array,
    random_generator,
)
from gmrfbook.theory.detection.neyman_pearson import NeymanPearsonTest
from gmrfbook.theory.fields.tree_gmrf import TreeGMRF
from gmrfbook.theory.lattices.sfcar import SFCAR
from gmrfbook.theory.lattices.whittle import whittle_correlation
from gmrfbook.theory.numerics.arrays import plain
from gmrfbook.theory.numerics.divergence import variance_kl
from gmrfbook.theory.numerics.toeplitz import window_eigenvalues

_FAR = 20
"""The greatest spacing, in units of 1/α, at which ``map_error`` integrates over whole cells."""


class _Lattice(ABC):
    """A zero-mean Gaussian field on a grid, whose covariance depends only on the two lags."""

    shape: tuple[int, int]

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", _checked_shape(self.shape))
        if hasattr(self, "model"):
            instance("model", self.model, SFCAR, "an SFCAR, such as SFCAR(0.2)")

    @property
    def size(self) -> int:
        """The number of nodes."""
        return self.shape[0] * self.shape[1]

    @abstractmethod
    def lag_covariance(self) -> Floats:
        """The covariance of the corner node with every node, as an array of the grid's shape."""

    def covariance(self) -> Floats:
        r"""The dense covariance matrix, with nodes numbered row by row. Refused above 10,000.

        .. math:: \Sigma_{ij} = C(i - j)

        C is the covariance at a lag, from ``lag_covariance``. See :ref:`sec-sfcar-model`, in
        Chapter 7.
        """
        dense_size("the covariance", self.size, "use lag_covariance(), which holds every value")
        rows, columns = (linalg.toeplitz(np.arange(side)) for side in self.shape)
        matrix = self.lag_covariance()[rows[:, None, :, None], columns[None, :, None, :]]
        return matrix.reshape(self.size, self.size)

    @cached_property
    def _log_eigenvalues(self) -> Floats:
        dense_size("the covariance", self.size, "use a smaller shape, or SFCAR's rates")
        with np.errstate(divide="ignore"):
            return np.log(window_eigenvalues(self.lag_covariance()))

    def mutual_information(self, snr: ArrayLike) -> float | Floats:
        r"""The mutual information in nats between the whole lattice and its noisy readings.

        .. math:: \tfrac12 \sum_j \log(1 + \mathrm{SNR} \cdot b_j)

        The sum is over the covariance's eigenvalues. See :prf:ref:`lem-lattice-information`, in
        Chapter 7.

        Parameters
        ----------
        snr : float or array_like
            One over the noise variance, since the infinite field has unit variance.

        Returns
        -------
        float or ndarray
            In the shape of ``snr``.
        """
        return self._information(snr, kl=False)

    def kl_divergence(self, snr: ArrayLike) -> float | Floats:
        r"""The KL divergence in nats of noise alone from the whole lattice in noise.

        .. math:: \tfrac12 \sum_j \Bigl(\log(1 + x_j) - \frac{x_j}{1 + x_j}\Bigr)

        Here :math:`x_j = \mathrm{SNR} \cdot b_j`, for each eigenvalue :math:`b_j` of the
        covariance. See :prf:ref:`lem-lattice-information`, in Chapter 7. It takes ``snr`` as
        ``mutual_information`` does.
        """
        return self._information(snr, kl=True)

    def log_miss_probability(self, snr: float, false_alarm: ArrayLike) -> float | Floats:
        r"""The exact log miss probability of the Neyman–Pearson test for the field in noise.

        .. math:: K_j = 1 + \mathrm{SNR} \cdot b_j

        Diagonalising the covariance makes the readings independent, with these variance ratios.
        The result is that of ``GaussianTest`` for the covariance I + SNR · Σ, which is never
        formed. See :prf:ref:`lem-lattice-information`, in Chapter 7.

        Parameters
        ----------
        snr : float
            One over the noise variance.
        false_alarm : float or array_like
            Strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            In the shape of ``false_alarm``.
        """
        snr = positive("snr", snr, zero=True)
        with np.errstate(divide="ignore"):
            log_ratios = np.logaddexp(0, np.log(snr) + self._log_eigenvalues.ravel())
        if log_ratios.max() > math.log(1e20):
            raise ArgumentError(
                f"snr is {snr:g}, at which the largest eigenvalue is over 1e20 times the noise's "
                "variance; give a lower snr or a weaker correlation"
            )
        modes = TreeGMRF([], [], np.exp(log_ratios))
        return NeymanPearsonTest(modes).log_miss_probability(false_alarm)

    def _information(self, snr: ArrayLike, *, kl: bool) -> float | Floats:
        ratios = positive_array("snr", snr, zero=True)
        totals = np.zeros(ratios.shape)
        for index, ratio in np.ndenumerate(ratios):
            if ratio > 0:
                gains = np.logaddexp(0, math.log(ratio) + self._log_eigenvalues)  # log(1 + snr b)
                totals[index] = (variance_kl(np.expm1(-gains), -gains) if kl else gains / 2).sum()
        return plain(totals)

    def _noise(self, size: int | None, rng: Seed) -> Floats:
        draws = () if size is None else (count("size", size, least=0),)
        return random_generator(rng).standard_normal((*draws, *self.shape))


@dataclass(frozen=True)
class SFCARWindow(_Lattice):
    r"""A rectangle cut from the infinite SFCAR field. Every node has variance 1.

    .. math::

        \mathbb E[X_i X_{i + \ell}] = \mathbb E_\theta\bigl[b(\theta) \cos(\theta \cdot \ell)\bigr]

    See :prf:ref:`thm-sfcar-spectrum` and :ref:`sec-sfcar-window`, in Chapter 7.

    Parameters
    ----------
    model : SFCAR
        The infinite field.
    shape : (int, int)
        The numbers of rows and columns.

    Notes
    -----
    The covariance and the information are dense, and are refused beyond 10,000 nodes. Sampling
    needs a dense matrix for the border only, so it reaches 2,501 × 2,501 nodes.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> window = gb.SFCARWindow(gb.SFCAR.from_edge_correlation(0.8), (20, 30))
    >>> window.lag_covariance()[0, :2].round(6)
    array([1. , 0.8])
    >>> window.sample(5, rng=0).shape
    (5, 20, 30)
    """

    model: SFCAR
    shape: tuple[int, int]

    def lag_covariance(self) -> Floats:
        r"""The covariance of the corner node with every node, as an array of the grid's shape.

        .. math:: C(\ell) = \mathbb E_\theta\bigl[b(\theta) \cos(\theta \cdot \ell)\bigr]

        See :eq:`eq-sfcar-covariance`, in Chapter 7.
        """
        return np.asarray(self.model.correlation(*np.indices(self.shape, sparse=True)))

    def sample(self, size: int | None = None, *, rng: Seed = None) -> Floats:
        r"""Draw exact samples, of shape ``shape`` or ``(size, *shape)``.

        .. math:: X \sim \mathcal N(0, \Sigma), \quad \Sigma_{ij} = C(i - j)

        See :prf:ref:`thm-sfcar-spectrum`, in Chapter 7.

        Parameters
        ----------
        size : int, optional
            The number of independent draws.
        rng : int or Generator, optional
            The source of randomness.

        Notes
        -----
        Factoring all of Σ would be slow, so only the border is drawn from its covariance. By the
        Markov property the interior is then independent of the rest of the plane, and the sine
        transform diagonalises its precision.
        """
        inner_rows, inner_columns = (max(side - 2, 0) for side in self.shape)
        dense_size(
            "the covariance of the window's border",
            self.size - inner_rows * inner_columns,
            "use a smaller shape, or an SFCARTorus",
        )
        border = np.ones(self.shape, dtype=bool)
        border[1:-1, 1:-1] = False
        field = self._noise(size, rng)
        field[..., border] = field[..., border] @ self._border_factor(border).T
        if not border.all():
            self._fill_interior(field)
        return field

    def _border_factor(self, border: np.ndarray) -> Floats:
        lags = (np.abs(at[:, None] - at) for at in np.argwhere(border).T.astype(np.int16))
        try:  # SciPy's factorisation raises in a browser too, where NumPy's returns NaN
            return linalg.cholesky(
                self.lag_covariance()[tuple(lags)].T, lower=True, overwrite_a=True
            )
        except linalg.LinAlgError:
            raise ArgumentError(
                f"model has edge correlation {self.model.edge_correlation!r}, which makes the "
                "window constant up to rounding; give a weaker correlation"
            ) from None

    def _fill_interior(self, field: Floats) -> None:
        """Replace the white noise inside the border with a draw conditional on the border."""
        noise = field[..., 1:-1, 1:-1].copy()
        field[..., 1:-1, 1:-1] = 0
        pull = field[..., :-2, 1:-1] + field[..., 2:, 1:-1]
        pull += field[..., 1:-1, :-2] + field[..., 1:-1, 2:]
        pull *= self.model.zeta / self.model.conditional_variance
        down, across = (np.pi * np.arange(1, side - 1) / (side - 1) for side in self.shape)
        variances = 4 * np.pi**2 * self.model.spectrum(down[:, None], across)
        modes = variances * _sine(pull) + np.sqrt(variances) * _sine(noise)
        field[..., 1:-1, 1:-1] = _sine(modes)


@dataclass(frozen=True)
class SFCARTorus(_Lattice):
    r"""The SFCAR's full conditionals on a grid whose opposite sides are joined.

    .. math:: A = \kappa\, (I - \zeta W)

    W is the adjacency matrix of the torus. See :ref:`sec-sfcar-torus`, in Chapter 7.

    Parameters
    ----------
    model : SFCAR
        The infinite field that lends its ζ and its conditional variance.
    shape : (int, int)
        The numbers of rows and columns.

    Notes
    -----
    The Fourier transform diagonalises the covariance, so samples and information are cheap at
    any size. The variance is not 1: correlation that wraps round the torus adds to it, without
    bound as ζ nears 1/4. Use ``SFCARWindow`` for a piece of the infinite field.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> torus = gb.SFCARTorus(gb.SFCAR.from_edge_correlation(0.8), (64, 64))
    >>> round(torus.lag_covariance()[0, 0])
    41
    """

    model: SFCAR
    shape: tuple[int, int]

    @cached_property
    def _log_eigenvalues(self) -> Floats:
        down, across = (2 * np.pi * fft.fftfreq(side) for side in self.shape)
        return np.log(4 * np.pi**2) + self.model.log_spectrum(down[:, None], across)

    def _eigenvalues(self) -> Floats:
        if self._log_eigenvalues[0, 0] > 700:
            raise ArgumentError(
                f"model has edge correlation {self.model.edge_correlation:g}, for which the "
                "variance on a torus overflows; give at most 0.995, or use an SFCARWindow"
            )
        return np.exp(self._log_eigenvalues)

    def lag_covariance(self) -> Floats:
        r"""The covariance of the corner node with every node, as an array of the grid's shape.

        .. math:: C(\ell) = \frac1n \sum_\theta b(\theta) \cos(\theta \cdot \ell)

        The sum is over the torus's n Fourier modes, whose variances are
        :eq:`eq-sfcar-eigenvalues`, in Chapter 7.
        """
        return fft.ifft2(self._eigenvalues()).real

    def sample(self, size: int | None = None, *, rng: Seed = None) -> Floats:
        r"""Draw exact samples, of shape ``shape`` or ``(size, *shape)``.

        .. math:: X = \mathrm{FFT}^{-1}\bigl(\sqrt{b(\theta)}\; \mathrm{FFT}(z)\bigr)

        The array z is white noise. See :ref:`sec-sfcar-torus`, in Chapter 7. The arguments are as
        for ``SFCARWindow.sample``.

        Notes
        -----
        From an edge correlation of about 0.96 the common level of a draw is so large that
        rounding erases the differences between its nodes.
        """
        noise, b = self._noise(size, rng), self._eigenvalues()
        return fft.ifft2(np.sqrt(b) * fft.fft2(noise)).real


@dataclass(frozen=True)
class WhittleWindow(_Lattice):
    r"""Whittle's field of unit variance read at the nodes of a grid, with no SFCAR in between.

    .. math:: \Sigma_{ij} = \alpha r_{ij}\, \mathcal K_1(\alpha r_{ij})

    See :prf:ref:`prop-whittle-correlation` and :ref:`sec-whittle-check`, in Chapter 8.

    Parameters
    ----------
    shape : (int, int)
        The numbers of rows and columns. The covariance and information allow 10,000 nodes.
    spacing : float
        The distance between adjacent nodes.
    diffusion : float
        The diffusion rate α, per unit of distance.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> window = gb.WhittleWindow((5, 5), spacing=0.5, diffusion=10)
    >>> round(window.kl_divergence(1.94), 2)
    5.23
    """

    shape: tuple[int, int]
    _: KW_ONLY
    spacing: float
    diffusion: float

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("spacing", "diffusion"):
            object.__setattr__(self, name, positive(name, getattr(self, name)))

    def lag_covariance(self) -> Floats:
        r"""The covariance of the corner node with every node, as an array of the grid's shape.

        .. math:: C(\ell) = g(h\, |\ell|)

        The spacing is h, and g is :eq:`eq-whittle-correlation`, in Chapter 8.
        """
        distances = self.spacing * np.hypot(*np.indices(self.shape, sparse=True))
        return np.asarray(whittle_correlation(distances, diffusion=self.diffusion))

    def map_error(self, snr: float) -> float:
        r"""The MMSE estimate's mean-square error over the whole rectangle, between nodes too.

        .. math:: 1 - \mathrm{mean}_x\; c_x^\top (\Sigma + I / \mathrm{SNR})^{-1} c_x

        Here :math:`c_x` holds the covariances of the place x with the nodes. See
        :eq:`eq-region-map-error`, in Chapter 8. The mean is by Gauss's rule in each cell of one
        quarter of the rectangle, and is right to about 1e-4.

        Parameters
        ----------
        snr : float
            One over the noise variance.

        Returns
        -------
        float
            A share of the field's variance.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> round(gb.WhittleWindow((13, 13), spacing=1 / 6, diffusion=10).map_error(0.278), 2)
        0.76
        """
        snr = positive("snr", snr, zero=True)
        if snr > 1e10:  # beyond this, rounding can make the matrix below indefinite
            raise ArgumentError(f"snr is {snr:g}; give at most 1e10, which is as good as no noise")
        root = linalg.cholesky(snr * self.covariance() + np.eye(self.size), lower=True)
        x = min(self.diffusion * self.spacing, _FAR)
        order = min(4 + 2 * int(x), 24)
        (rows, row_weights), (columns, weights) = (_half_rule(side, order) for side in self.shape)
        across = columns[:, None, None] - np.arange(self.shape[1])
        explained = 0.0
        for row, row_weight in zip(rows, row_weights, strict=True):
            steps = np.hypot(row - np.arange(self.shape[0])[:, None], across)
            c = np.asarray(whittle_correlation(x * steps, diffusion=1))
            white = linalg.solve_triangular(root, c.reshape(-1, self.size).T, lower=True)
            explained += row_weight * snr * (white**2).sum(axis=0) @ weights
        # A node tells nothing about places further than _FAR / 2α away. So a wider spacing only
        # adds ground on which nothing is explained, along each side that has a length.
        if x == _FAR:
            explained *= (x / self.diffusion / self.spacing) ** sum(side > 1 for side in self.shape)
        return max(1 - float(explained), 0.0)


def _half_rule(side: int, order: int) -> tuple[Floats, Floats]:
    """Places and weights for the mean from 0 to ``side - 1`` of what is even about the middle."""
    nodes, weights = np.polynomial.legendre.leggauss(order)
    places = (np.arange(side - 1)[:, None] + (nodes + 1) / 2).ravel()
    if not places.size:
        return np.zeros(1), np.ones(1)
    half = places.size // 2
    return places[:half], np.tile(weights, side - 1)[:half] / (side - 1)


def _checked_shape(shape: Any) -> tuple[int, int]:
    try:
        rows, columns = shape
    except (TypeError, ValueError):
        raise ArgumentError(f"shape is {shape!r}; give (rows, columns), such as (64, 64)") from None
    return count("shape[0]", rows), count("shape[1]", columns)


def _sine(grid: Floats) -> Floats:
    """The orthonormal sine transform of the last two axes, which is its own inverse."""
    return fft.dstn(grid, type=1, axes=(-2, -1), norm="ortho")
