"""The Matérn fit, against dense algebra, scikit-learn and simulation."""

import pickle
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import optimize, stats
from scipy.spatial.distance import cdist
from sklearn.gaussian_process import GaussianProcessRegressor, kernels
from sklearn.metrics.pairwise import haversine_distances

import gmrfbook as gb

RADIUS = 6371.0088


def dense(apart, g):
    C = g(apart)
    np.fill_diagonal(C, 1)
    return C


def draw(points, g, rng, days=()):
    root = np.linalg.cholesky(dense(cdist(points, points), g))
    return np.random.default_rng(rng).standard_normal((*days, len(points))) @ root.T


def profile(C, y):
    """The dense log-likelihood at the best mean and variance."""
    A = np.linalg.inv(C)
    centred = y - A.sum(axis=0) @ y / A.sum()
    spread = np.log(2 * np.pi * np.e * (centred @ A @ centred) / len(y))
    return (np.linalg.slogdet(A)[1] - len(y) * spread) / 2


def estimates(fit):
    return np.array([fit.mean, fit.variance, fit.peak, fit.decay, fit.log_likelihood])


def scikit_learn(fit, points, values):
    field = fit.variance * fit.peak
    shape = kernels.Matern((2 * fit.smoothness) ** 0.5 / fit.decay, nu=fit.smoothness)
    kernel = field * shape + kernels.WhiteKernel(fit.variance - field)
    return GaussianProcessRegressor(kernel, alpha=0, optimizer=None).fit(points, values - fit.mean)


POINTS = gb.binomial_points(100, rng=0)
VALUES = 20 + 3 * draw(POINTS, gb.Matern(0.8, 0.6, 1), rng=1)
PLACES = np.vstack([1.3 * gb.binomial_points(100, rng=2), POINTS[:3]])
FIT = gb.fit_matern(POINTS, VALUES)


@pytest.mark.parametrize("s", [0.5, 1, 1.5, 2.5])
def test_with_all_neighbours_likelihood_and_predictions_are_scikit_learns(s):
    fit = gb.fit_matern(POINTS, VALUES, s, neighbors=None)
    peer = scikit_learn(fit, POINTS, VALUES)
    mean, deviation = peer.predict(PLACES, return_std=True)
    assert fit.log_likelihood == pytest.approx(peer.log_marginal_likelihood_value_, rel=1e-10)
    assert_allclose(fit.predict(PLACES).mean, fit.mean + mean, rtol=1e-9)
    assert_allclose(fit.predict(PLACES).standard_deviation, deviation, rtol=1e-9)
    assert_array_equal(estimates(gb.fit_matern(POINTS, VALUES, s, neighbors=99)), estimates(fit))


def test_vecchias_route_comes_to_the_dense_answer_as_neighbours_are_added():
    exact, close = (gb.fit_matern(POINTS[:50], VALUES[:50], neighbors=m) for m in (None, 48))
    assert_allclose(estimates(close), estimates(exact), rtol=1e-4)
    assert_allclose(close.predict(PLACES).mean, exact.predict(PLACES).mean, rtol=1e-5)
    assert_allclose(close.leave_one_out().mean, exact.leave_one_out().mean, rtol=1e-5)


@pytest.mark.parametrize("count", [40, 250], ids=["fewer than the sensors", "more"])
@pytest.mark.parametrize("neighbors", [3, None])
def test_the_likelihood_of_several_days_is_the_sum_of_their_densities(neighbors, count):
    days = 5 + draw(POINTS, gb.Matern(0.7, 0.5), rng=3, days=(count,))
    fit = gb.fit_matern(POINTS, days, neighbors=neighbors)
    A = gb.vecchia_precision(POINTS, fit.correlation, neighbors=neighbors or 99).toarray()
    law = stats.multivariate_normal(np.full(100, fit.mean), fit.variance * np.linalg.inv(A))
    assert fit.log_likelihood == pytest.approx(law.logpdf(days).sum(), rel=1e-10)
    assert fit.mean == pytest.approx(A.sum(axis=0) @ days.mean(axis=0) / A.sum(), rel=1e-10)
    assert_allclose(estimates(fit)[:4], [5, 1, 0.7, 0.5], rtol=0.15)
    assert fit.warnings == ()
    assert_allclose(fit.predict(PLACES).mean[7], fit.predict(PLACES, days[7]).mean)
    assert_allclose(fit.leave_one_out().mean[7], fit.leave_one_out(days[7]).mean)


@pytest.mark.parametrize("neighbors", [4, None])
def test_leaving_one_out_is_scikit_learn_on_the_nearest_others(neighbors):
    fit = gb.fit_matern(POINTS, VALUES, neighbors=neighbors)
    found = fit.leave_one_out()
    for i in (0, 17, 99):
        others = cdist(POINTS[[i]], POINTS)[0].argsort()[1 : 9 if neighbors else None]
        peer = scikit_learn(fit, POINTS[others], VALUES[others])
        mean, deviation = peer.predict(POINTS[[i]], return_std=True)
        assert found.mean[i] == pytest.approx(fit.mean + mean[0], rel=1e-9)
        assert found.standard_deviation[i] == pytest.approx(deviation[0], rel=1e-9)


@pytest.mark.parametrize("s", [0.5, 1.5])
def test_on_the_globe_rough_fields_use_arcs_and_smooth_ones_chords(s):
    rng = np.random.default_rng(4)
    solid = rng.standard_normal((90, 3))
    solid /= np.linalg.norm(solid, axis=1, keepdims=True)
    angles = np.column_stack([np.arcsin(solid[:, 2]), np.arctan2(solid[:, 1], solid[:, 0])])
    degrees, y = np.degrees(angles[:, ::-1]), draw(solid[:80], gb.Matern(0.9, 2, s), rng)
    apart = RADIUS * (haversine_distances(angles) if s == 0.5 else cdist(solid, solid))
    fit = gb.fit_matern(degrees[:80], y, s, "great_circle", None)
    C = dense(apart, fit.correlation)
    assert fit.log_likelihood == pytest.approx(profile(C[:80, :80], y), rel=1e-9)
    expected = fit.mean + C[80:, :80] @ np.linalg.solve(C[:80, :80], y - fit.mean)
    assert_allclose(fit.predict(degrees[80:]).mean, expected)


@pytest.mark.parametrize(("swell", "winner"), [(3, "ripple"), (5, "swell")])
def test_of_two_maxima_the_search_finds_the_higher(swell, winner):
    """A ripple on a swell is either noise on a long-range field, or a short-range field."""
    rng = np.random.default_rng(0)
    x = rng.random((100, 1))
    y = np.ravel(swell * np.sin(5 * x) + np.sin(200 * x) + 0.1 * rng.standard_normal((100, 1)))

    def depth(logs):
        g = gb.Matern(1 - np.exp(logs[0]), np.exp(logs[1]), 1.5)
        return -profile(dense(cdist(x, x), g), y)

    bottoms = {
        name: optimize.minimize(depth, start, method="Nelder-Mead").fun
        for name, start in [("swell", (-3, 1)), ("ripple", (-6, 4.3))]
    }
    assert sorted(bottoms.values())[1] > bottoms[winner] + 0.1
    fit = gb.fit_matern(x, y, 1.5, neighbors=None)
    assert fit.log_likelihood == pytest.approx(-bottoms[winner], abs=1e-3)


@pytest.mark.parametrize(("peak", "decay", "s"), [(0.8, 0.5, 0.5), (0.3, 0.2, 0.5), (0.99, 1, 1.5)])
def test_prediction_intervals_hold_95_percent_of_new_readings(peak, decay, s):
    """Thirty fits leave a standard error of about 0.45 points."""
    rng, held = np.random.default_rng(5), []
    for _ in range(30):
        points = gb.binomial_points(450, density=1.5, rng=rng)
        y = draw(points, gb.Matern(peak, decay, s), rng)
        guess = gb.fit_matern(points[:300], y[:300], s).predict(points[300:])
        held.append(abs(y[300:] - guess.mean) < 1.96 * guess.standard_deviation)
    assert np.mean(held) == pytest.approx(0.95, abs=0.015)


@pytest.mark.parametrize(("size", "unit"), [(100, 1e-200), (100, 1e200), (1600, 0.3048)])
def test_units_and_row_order_change_nothing_even_on_a_grid_with_repeats(size, unit):
    rng = np.random.default_rng(6)
    points = rng.integers(int(size**0.5), size=(size, 2))
    y = np.sin(points / 2).sum(axis=1) + 0.5 * rng.standard_normal(size)
    rows, places = rng.permutation(size), points[:20] + 0.5
    old = gb.fit_matern(points, y)
    new = gb.fit_matern((points[rows] + 77) * unit, 32 + 1.8 * y[rows])
    shift = [32, 0, 0, 0, -size * np.log(1.8)]
    assert_allclose(estimates(new), estimates(old) * [1.8, 3.24, 1, 1 / unit, 1] + shift, rtol=1e-5)
    assert new.warnings == old.warnings
    assert_allclose(new.leave_one_out().mean, 32 + 1.8 * old.leave_one_out().mean[rows], rtol=1e-6)
    moved = new.predict((places + 77) * unit)
    assert_allclose(moved.mean, 32 + 1.8 * old.predict(places).mean, rtol=1e-6)


def test_a_large_network_predicts_nearly_as_the_dense_formula_does():
    rng = np.random.default_rng(0)
    points, places = rng.uniform(0, 30, (1200, 2)), rng.uniform(0, 30, (50, 2))
    values = draw(points, gb.Matern(0.8, 0.5), rng)
    fit = gb.fit_matern(points, values)
    C = fit.correlation(cdist(points, points)) + (1 - fit.peak) * np.eye(1200)
    c = fit.correlation(cdist(points, places))
    weights, guess = np.linalg.solve(C, c), fit.predict(places)
    assert_allclose(guess.mean, fit.mean + (values - fit.mean) @ weights, atol=0.05)
    spread = np.sqrt(fit.variance * (1 - (c * weights).sum(axis=0)))
    assert_allclose(guess.standard_deviation, spread, rtol=1e-3)


def test_repeated_places_measure_the_noise():
    rng = np.random.default_rng(7)
    sites = gb.binomial_points(100, rng=rng)
    y = draw(sites, gb.Matern(1 - 1e-9, 0.5), rng) + 0.3 * rng.standard_normal((4, 100))
    fit = gb.fit_matern(np.tile(sites, (4, 1)), y.ravel())
    within = y.var(axis=0, ddof=1).mean()
    assert fit.variance * (1 - fit.peak) == pytest.approx(within, rel=0.03)


GRID = np.argwhere(np.ones((20, 20)))
NOISE = np.random.default_rng(8).standard_normal(400)
PAIRS = np.vstack([100 * GRID[:200], 100 * GRID[:200] + [1, 0]])
SHIFTED = 100 * NOISE[:40, None] + NOISE.reshape(40, 10)  # each day, all sensors move as one
PAIRED = np.tile(NOISE[:200], 2) + np.random.default_rng(9).standard_normal(400)


@pytest.mark.parametrize(
    ("points", "values", "s", "message"),
    [
        (PAIRS, np.r_[NOISE[:200], -NOISE[:200]], 0.5, "peak is on its boundary at 0"),
        (GRID, np.sin(GRID / 2).sum(axis=1), 0.5, "peak is on its boundary at 1"),
        (np.tile(POINTS, (2, 1)), np.tile(VALUES, 2), 0.5, "rows entered twice"),
        (GRID[:10], SHIFTED, 0.5, "decay is on its boundary"),
        (GRID, GRID[:, 0] + NOISE, 0.5, "five times as long"),
        (POINTS[:20], VALUES[:20], 0.5, "only 20 values"),
        (PAIRS, PAIRED, 0.5, "not identified separately"),
        (np.tile(GRID[:200], (2, 1)), PAIRED, 0.5, "a fifth"),
    ],
)
def test_boundaries_and_what_is_not_identified_are_reported(points, values, s, message):
    fit = gb.fit_matern(points, values, s)
    assert message in " ".join(fit.warnings)
    assert np.isfinite(fit.leave_one_out().standard_deviation).all()


def named(warnings):
    return {int(k) for k in re.findall(r"points\[(\d+)\]", " ".join(warnings))}


def test_the_stations_whose_intervals_often_miss_are_named():
    days = gb.load_daily_maxima()
    fit = gb.fit_matern(days.points, days.values, metric=days.metric, neighbors=None)
    apart = RADIUS * haversine_distances(np.radians(days.points[:, ::-1]))
    A = np.linalg.inv(fit.variance * dense(apart, fit.correlation))
    held = np.mean(abs((days.values - fit.mean) @ A) < 1.96 * A.diagonal() ** 0.5, axis=0)
    assert held.min() < 0.65 < 0.94 < held.mean()
    assert named(fit.warnings) == set(np.flatnonzero(held < 0.9))
    assert f"points[{held.argmin()}] ({held.min():.1%})" in fit.leave_one_out().warnings[0]


@pytest.mark.parametrize("neighbors", [5, None])
def test_a_sensor_that_goes_wrong_after_the_fit_is_named(neighbors):
    early, late = draw(POINTS, gb.Matern(0.8, 0.5), rng=11, days=(2, 60))
    fit = gb.fit_matern(POINTS, early, neighbors=neighbors)
    late[:, 17] += 1.5
    assert (named(fit.warnings), named(fit.leave_one_out(late).warnings)) == (set(), {17})


@pytest.mark.parametrize("count", [4, 30, 150])
def test_on_days_that_follow_the_model_sensors_are_named_at_most_one_time_in_a_hundred(count):
    points, g = POINTS[:20], gb.Matern(0.8, 0.5)
    fit = gb.fit_matern(points, draw(points, g, rng=12, days=(5000,)), neighbors=None)
    trials = draw(points, g, rng=13, days=(1000, count))
    warned = sum(bool(fit.leave_one_out(days).warnings) for days in trials)
    assert warned <= stats.binom.ppf(0.999, 1000, 0.01)


def test_independent_values_seldom_pass_without_a_warning():
    rng = np.random.default_rng(10)
    fits = [gb.fit_matern(POINTS, rng.standard_normal(100)) for _ in range(20)]
    assert sum("not identified" in " ".join(fit.warnings) for fit in fits) >= 18
    assert all(fit.log_likelihood >= fit.null_log_likelihood - 1e-9 for fit in fits)


def test_far_from_every_sensor_the_prediction_is_the_fields_own_law():
    guess = FIT.predict([[1e4, 0], [1e308, -1e308]])
    assert_allclose(guess.mean, FIT.mean)
    assert_allclose(guess.standard_deviation**2, FIT.variance)


def test_a_fit_keeps_its_own_readings_and_can_be_pickled():
    points, values = POINTS.copy(), VALUES[:, None].copy()
    fit = gb.fit_matern(points, values)
    points[:], values[:] = 0, 0
    copy = pickle.loads(pickle.dumps(fit))
    assert_array_equal(copy.predict(PLACES).mean, FIT.predict(PLACES).mean)


MANY = np.arange(20_000.0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: gb.fit_matern(MANY[:, None], MANY, neighbors=None), "dense 20,000 × 20,000"),
        (lambda: gb.fit_matern(MANY[:, None], MANY, neighbors=500), "GB; give 172 or fewer"),
        (lambda: gb.fit_matern(POINTS, VALUES, neighbors=0), "neighbors is 0"),
        (lambda: gb.fit_matern(POINTS, VALUES, smoothness=0), "smoothness has the value 0"),
        (lambda: gb.fit_matern(POINTS, VALUES, metric="km"), "metric is 'km'"),
        (lambda: gb.fit_matern(POINTS, VALUES[1:]), "values has shape"),
        (lambda: gb.fit_matern(POINTS, np.nan * VALUES), "not finite"),
        (lambda: gb.fit_matern(POINTS, 0 * VALUES), "constant"),
        (lambda: gb.fit_matern(POINTS[:5], VALUES[:5]), "too few sensors"),
        (lambda: gb.fit_matern(0 * POINTS, VALUES), "all at one place"),
        (lambda: FIT.predict([1, 2]), "places has shape"),
        (lambda: FIT.predict([[1, 2, 3]]), "with 2 coordinates"),
        (
            lambda: gb.fit_matern(POINTS, VALUES, metric="great_circle").predict([[0, 91]]),
            "places.0",
        ),
        (lambda: FIT.leave_one_out(VALUES[1:]), "values has shape"),
    ],
)
def test_refusals_name_their_cause(call, message):
    with pytest.raises(ValueError, match=message):
        call()
