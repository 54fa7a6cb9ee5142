"""Maximum likelihood for a Matérn field with noise, and maps from the fit."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import linalg, special

from gmrfbook.arguments import ArgumentError, Floats, Ints, count, dense_size
from gmrfbook.theory.graphs.geometry import checked_points
from gmrfbook.theory.inference.families import Placement
from gmrfbook.theory.inference.matern import Matern, checked_smoothness, matern
from gmrfbook.theory.inference.matern_likelihood import (
    Days,
    Likelihood,
    dense_likelihood,
    dense_root,
    vecchia_likelihood,
)
from gmrfbook.theory.inference.matern_search import Deviance, MaternSearch
from gmrfbook.theory.inference.values import (
    MIN_SENSORS,
    checked_rows,
    independent_log_likelihood,
    standardized,
)
from gmrfbook.theory.inference.vecchia import (
    OfLength,
    batches,
    checked_neighbors,
    correlations,
    regress,
)

_SAME_PLACE = 1e-12
"""Sensors closer than this share of the network's width are at one place."""

_ENOUGH = 250_000
"""The first scan uses at most about this many sensors, in strips spread across the network."""

_FEW = 1000
"""Up to so many sensors, a map from all of them is the quickest as well as the best."""

_NAMED = 20
"""The most sensors that a warning names."""


@dataclass(frozen=True, eq=False)
class Prediction:
    r"""What a Matérn fit expects of a reading at each of some places.

    .. math:: \hat Y \pm 1.96\, \hat\sigma \sqrt{d}

    This interval should hold the reading 95% of the time. See :eq:`eq-kriging`, in Chapter 13.

    Attributes
    ----------
    mean : numpy.ndarray
        The MMSE estimate at each place. With several days of readings, it has a row for each.
    standard_deviation : numpy.ndarray
        Of the reading about that estimate, its own noise included. It is the same on every day.
    warnings : tuple of str
        From ``leave_one_out`` on many days, a sentence that names the sensors whose intervals miss
        far too often. On independent days that follow the model, its chance is at most 1%.
    """

    mean: Floats
    standard_deviation: Floats
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False)
class MaternFit:
    r"""The outcome of ``fit_matern``: a field that can be mapped.

    .. math:: \operatorname{Cov}(Y_i, Y_j) = \sigma^2 g(r_{ij}) \quad (i \ne j)

    See :prf:ref:`def-matern`, in Chapter 13.

    Attributes
    ----------
    mean : float
        Of every sensor's value.
    variance : float
        Of every sensor's value, noise included.
    peak : float
        The share of that variance that belongs to the field. The rest is noise.
    decay : float
        Per unit of the coordinates, or per km on the globe. The *range* is ``1 / decay``.
    smoothness : float
        As given.
    neighbors : int or None
        The number of parents, or ``None`` if nothing was approximated.
    log_likelihood : float
        At the estimates, over all days.
    null_log_likelihood : float
        Of the best fit with independent values.
    warnings : tuple of str
        A sentence for each estimate that sits on a boundary or is not identified, one if the
        values are too few for the error bars to be trusted, and any from ``leave_one_out()``.
    """

    mean: float
    variance: float
    peak: float
    decay: float
    smoothness: float
    neighbors: int | None
    log_likelihood: float
    null_log_likelihood: float
    warnings: tuple[str, ...]
    _placement: Placement = field(repr=False)
    _values: Floats = field(repr=False)

    @property
    def correlation(self) -> Matern:
        """The fitted correlation function g."""
        return Matern(self.peak, self.decay, self.smoothness)

    def predict(self, places: ArrayLike, values: ArrayLike | None = None) -> Prediction:
        r"""Predict a new reading at each place, by kriging.

        .. math::

            \hat Y &= \mu + c^\top C^{-1} (y - \mu \mathbf 1) \\
            d &= 1 - c^\top C^{-1} c

        Here C holds the correlations among the sensors used, and c theirs with the place.
        See :eq:`eq-kriging`, in Chapter 13.

        Parameters
        ----------
        places : array_like
            A row of coordinates for each.
        values : array_like, optional
            Other readings of the same sensors, such as another day's, in place of those fitted.

        Returns
        -------
        Prediction

        Notes
        -----
        Up to 1,000 sensors, and after a dense fit, each place uses them all. Otherwise it uses the
        nearest twenty or more in each of up to six ever sparser samples of the network, so that a
        map has no cliffs between survey lines. Using fewer widens the error bar, and leaves it
        true. The fitted parameters are taken as known, so with a few dozen sensors the bars are
        somewhat too narrow.
        """
        placement, g = self._placement, self._scaled()
        spots = placement.locate(places)
        y = self._centred(values)
        if self.neighbors is not None and y.shape[-1] > _FEW:
            around = partial(placement.around, count=2 * self.neighbors)
            return self._krige(y, spots, len(around(spots[:, :1])), lambda at: around(spots[:, at]))
        root = dense_root(placement, g)
        whiten = partial(linalg.solve_triangular, root, lower=True, check_finite=False)
        z, means, left = whiten(y.T).T, [], []
        for some in np.array_split(spots, spots.shape[1] // 256 + 1, axis=1):
            c = whiten(g(placement.between(placement.axes[:, :, None], some[:, None])))
            means.append(z @ c)
            left.append(1 - (c**2).sum(axis=0))
        return self._in_units(np.concatenate(means, axis=-1), np.concatenate(left))

    def leave_one_out(self, values: ArrayLike | None = None) -> Prediction:
        r"""Predict each sensor's reading from the others, by kriging.

        .. math:: \mathbb E[Y_i \mid y_{-i}], \quad \operatorname{Var}(Y_i \mid y_{-i})

        Each uses its ``2 * neighbors`` nearest sensors, or all of them after a dense fit. The
        parameters are not fitted again. See :ref:`sec-kriging`, in Chapter 13.

        Parameters
        ----------
        values : array_like, optional
            As for ``predict``.

        Returns
        -------
        Prediction
            In the order of the points. Its ``warnings`` name the sensors that the model fits badly.
        """
        placement, y = self._placement, self._centred(values)
        sensors = np.arange(y.shape[-1])
        if self.neighbors is not None:
            m = min(2 * self.neighbors, len(sensors) - 1)
            found = self._krige(y, placement.axes, m, lambda at: placement.others(sensors[at], m))
        else:  # the full conditionals, with the precision matrix as WᵀW
            root = dense_root(placement, self._scaled())
            W = linalg.lapack.dtrtri(root, lower=True, overwrite_c=True)[0]
            left = 1 / np.einsum("ij,ij->j", W, W)
            found = self._in_units(y - left * (y @ W.T @ W), left)
        back = np.argsort(placement.rows)
        missed = np.atleast_2d(abs(self.mean + y - found.mean) > 1.96 * found.standard_deviation)
        warnings = _undercovered(missed[:, back])
        return Prediction(found.mean[..., back], found.standard_deviation[back], warnings)

    def _krige(
        self, y: Floats, spots: Floats, m: int, nearest: Callable[[slice], Ints]
    ) -> Prediction:
        """Treat each spot as a child, whose parents are the ``m`` sensors ``nearest`` to it."""
        total, g = spots.shape[1], self._scaled()
        means, left = np.empty((*y.shape[:-1], total)), np.empty(total)
        for batch in batches(total, m):
            parents = nearest(batch)
            lengths = self._placement.within(parents, spots[:, batch])
            weights, left[batch] = regress(correlations(lengths, g))
            means[..., batch] = sum(w * y[..., p] for w, p in zip(weights, parents, strict=True))
        return self._in_units(means, left)

    def _scaled(self) -> OfLength:
        decay = self.decay * self._placement.width
        return partial(matern, peak=self.peak, decay=decay, smoothness=self.smoothness)

    def _centred(self, values: ArrayLike | None) -> Floats:
        rows = self._placement.rows
        y = self._values if values is None else checked_rows(values, len(rows), days=True)
        return y[..., rows] - self.mean

    def _in_units(self, means: Floats, left: Floats) -> Prediction:
        return Prediction(self.mean + means, np.sqrt(self.variance * left))


def fit_matern(
    points: ArrayLike,
    values: ArrayLike,
    smoothness: float = 0.5,
    metric: str = "euclidean",
    neighbors: int | None = 10,
) -> MaternFit:
    r"""Fit a mean, a variance, and a Matérn correlation between every pair of sensors.

    .. math:: \hat\ell = -\tfrac12 \sum_i \log d_i - \tfrac n2 \log(2\pi e \hat\sigma^2)

    The peak and the decay maximise this log-likelihood, in which :math:`d_i` is the share of
    sensor i's variance that its parents leave. See :prf:ref:`prop-vecchia`, in Chapter 13.

    Parameters
    ----------
    points : array_like
        Coordinates of six or more sensors, of shape ``(n, dim)``. Locations may repeat.
    values : array_like
        One value for each sensor, or a row of them for each day. Days count as independent
        draws of one field.
    smoothness : float
        As for ``Matern``: 0.5 gives ``peak * exp(-decay * r)``, and 1 gives Whittle's field. It
        is not estimated. To choose it, compare the log-likelihoods of a few fits.
    metric : {"euclidean", "great_circle"}
        As for ``nearest_neighbor_graph``. On the globe, a smoothness above 0.5 gives no valid
        field with great-circle distances, so it uses the chord through the Earth, which is
        shorter by 0.1% at 1,000 km.
    neighbors : int or None
        The number of parents of each sensor. ``None``, or ``n - 1`` and above, gives the exact
        dense fit, for up to 10,000 sensors.

    Returns
    -------
    MaternFit
        Read its ``warnings`` before its numbers.

    Notes
    -----
    A sensor's parents are the nearest among those before it. Up to 1,000 sensors are put in
    max-min order, and any others follow in a fixed shuffle. Neither the order of the rows nor the
    units change the result. Time and memory are close to linear in the number of sensors.

    The search covers peaks from 0 to 1 − 10⁻⁸, and ranges from a hundred times the network's
    width to a thirtieth of the least distance. It scans them all, and refines every promising local
    maximum. See :ref:`sec-matern-search`.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> stations = gb.load_us_temperatures()
    >>> fit = gb.fit_matern(stations.points, stations.values, metric="great_circle")
    >>> denver = fit.predict([[-105.0, 39.7]])
    >>> denver.mean.round(), denver.standard_deviation.round()
    (array([15.]), array([1.]))
    """
    points, smoothness = checked_points(points, metric), checked_smoothness(smoothness)
    n = len(points)
    values = checked_rows(values, n, days=True)
    if n < MIN_SENSORS:
        raise ArgumentError(f"points covers too few sensors ({n}); give at least {MIN_SENSORS}")
    if neighbors is None or count("neighbors", neighbors) >= n - 1:
        dense_size("the sensors' correlations", n, "give neighbors=10 to approximate it")
        neighbors = None
    else:
        neighbors = checked_neighbors(neighbors, n)
    scores, center, spread = standardized("values", np.atleast_2d(values))
    placement = Placement(points, metric, smoothness, scores[0])
    days = Days(np.ascontiguousarray(scores[:, placement.rows]))

    parents = placement.parents(neighbors or min(10, n - 1))
    gaps = placement.within(parents[:1], placement.axes)
    apart = gaps[np.isfinite(gaps) & (gaps > _SAME_PLACE)]
    if not apart.size:
        raise ArgumentError("points are all at one place; give sensors at two places or more")
    rough = vecchia_likelihood(
        placement, days, parents[: np.clip(5000 // n, 2, 10)], n // _ENOUGH + 1
    )
    full: Likelihood = partial(dense_likelihood, placement, days)
    if neighbors is not None:
        full = vecchia_likelihood(placement, days, parents)

    def g(log_decay: float, log_noise: float) -> OfLength:
        peak = 1 / (1 + math.exp(log_noise))
        return partial(matern, peak=peak, decay=math.exp(log_decay), smoothness=smoothness)

    def deviance(likelihood: Likelihood) -> Deviance:
        return cache(lambda log_decay, log_noise: likelihood(g(log_decay, log_noise)).deviance)

    search = MaternSearch(deviance(rough), deviance(full), gaps.min(), apart.min(), smoothness)
    _, log_decay, log_noise = search.best
    best = full(g(log_decay, log_noise))
    null = independent_log_likelihood(scores.size, spread)
    fit = MaternFit(
        mean=center + spread * best.mean,
        variance=spread**2 * best.variance,
        peak=1 / (1 + math.exp(log_noise)),
        decay=math.exp(log_decay) / placement.width,
        smoothness=smoothness,
        neighbors=neighbors,
        log_likelihood=null - best.deviance / 2,
        null_log_likelihood=null,
        warnings=(*search.warnings(repeats=gaps.min() <= _SAME_PLACE), *_too_few(scores.size)),
        _placement=placement,
        _values=values.copy(),
    )
    if len(scores) == 1:  # one day cannot show that a sensor is often missed
        return fit
    return replace(fit, warnings=fit.warnings + fit.leave_one_out().warnings)


def _too_few(readings: int) -> tuple[str, ...]:
    if readings >= 50:  # chosen by simulation: see docs/accuracy.md
        return ()
    return (
        f"The error bars may be too narrow: they take the fitted correlation as known, and it "
        f"rests on only {readings} values.",
    )


def _undercovered(missed: NDArray[np.bool_]) -> tuple[str, ...]:
    """Name the sensors whose 95% intervals miss on more than a tenth of the days, beyond chance.

    Under the model a sensor's count of misses is binomial. Each sensor is tested at 1%/n, so that
    by the union bound the chance of naming any is at most 1%.
    """
    (days, n), misses = missed.shape, missed.sum(axis=0)
    suspects = np.flatnonzero(misses > days / 10)
    suspects = suspects[special.bdtrc(misses[suspects] - 1, days, 0.05) < 0.01 / n]
    if not suspects.size:
        return ()
    worst = suspects[np.argsort(-misses[suspects], kind="stable")][:_NAMED]
    names = ", ".join(f"points[{k}] ({1 - misses[k] / days:.1%})" for k in worst)
    return (
        f"The error bars are too narrow at {suspects.size:,} of the {n:,} sensors, whose 95% "
        f"intervals hold their readings on under 90% of the days: {names}"
        f"{' and others' * (suspects.size > _NAMED)}. The model gives all sensors one mean, one "
        "variance and one nugget, so do not trust its error bars at or near these.",
    )
