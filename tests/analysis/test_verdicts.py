"""What ``analyze`` concludes, and the numbers of its next step."""

import runpy
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.spatial.distance import cdist

import gmrfbook as gb
from gmrfbook.analysis import evidence
from gmrfbook.data import progress
from gmrfbook_tools.pictures.report import analysis_figure

SIMULATION = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks" / "false_alarms.py"))


def smooth_field(size, noise=0.0, seed=0):
    """Mean 20, covariance 9 exp(−d / 40), and noise of this variance."""
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 200, (size, 2))
    covariance = 9 * np.exp(-cdist(points, points) / 40) + noise * np.eye(size)
    values = 20 + np.linalg.cholesky(covariance) @ rng.standard_normal(size)
    return gb.Sensors(points, values, "euclidean", ("x", "y", "v"))


FIELD = smooth_field(120)


@pytest.mark.parametrize("kind", SIMULATION["KINDS"])
def test_following_the_advice_keeps_false_alarms_rare(kind):
    """Enough runs to catch a kind of file that fools the test. The benchmark measures the rate."""
    assert SIMULATION["count_alarms"](kind, 30) <= stats.binom.isf(1e-4, 30, 0.05)


def test_a_few_extreme_readings_are_named_and_ranks_give_the_quoted_answer():
    values = FIELD.values.copy()
    values[[3, 50, 90]] += 500
    spiked = replace(FIELD, values=values)
    raw, ranked = gb.analyze(spiked, rng=0), gb.analyze(spiked, transform="rank", rng=0)
    assert (raw.conclusion, ranked.conclusion) == ("undecided", "correlated")
    assert "3 extreme readings (sensors 3, 50, 90) decide" in raw.verdict
    assert f"ranks give p = {ranked.test.pvalue:.3g}" in raw.verdict


def test_the_transforms_are_logarithms_and_gaussian_scores():
    tied = replace(FIELD, values=FIELD.values.round())
    scores = stats.norm.ppf((stats.rankdata(tied.values) - 0.5) / tied.size)
    assert_allclose(gb.analyze(tied, transform="rank").values, scores, atol=1e-12)
    assert_allclose(gb.analyze(tied, transform="log").values, np.log(tied.values))


@pytest.mark.parametrize("highest", [6, 100])
def test_limits_that_differ_by_region_give_no_verdict_of_correlation(tmp_path, highest):
    rng = np.random.default_rng(0)
    points, values = rng.uniform(0, 1, (400, 2)), rng.lognormal(0, 0.5, 400)
    values[:10] += 6  # above one limit, and below the other
    limits = np.where(points[:, 0] < 0.5, 0.1, highest)
    cells = [f"<{k}" if v < k else v for v, k in zip(values, limits, strict=True)]
    rows = [f"{x},{y},{cell}" for (x, y), cell in zip(points, cells, strict=True)]
    (tmp_path / "wells.csv").write_text("\n".join(["x,y,lead", *rows]))
    result = gb.analyze(gb.read_sensors(tmp_path / "wells.csv"), rng=0)
    assert result.test.pvalue <= 0.05 and result.conclusion == "undecided"


def test_strong_negative_correlation_is_mentioned():
    rng = np.random.default_rng(0)
    graph = gb.nearest_neighbor_graph(gb.binomial_points(100, rng=rng))
    values = gb.TreeGMRF.on_graph(graph, gb.Constant(-0.7)).sample(rng=rng)
    result = gb.analyze(gb.Sensors(graph.points, values, "euclidean", ("x", "y", "v")), rng=0)
    assert result.verdict.startswith("Neighbouring sensors are negatively correlated")


def test_a_far_sensor_is_named_and_does_not_set_the_summary(tmp_path):
    table = np.column_stack([FIELD.points / 200 + [-70, 45], FIELD.values])
    said = []
    for sign in (1, -1):
        table[7, 0] *= sign
        np.savetxt(tmp_path / "a.csv", table, delimiter=",", header="lon,lat,v", comments="")
        said.append(" ".join(str(gb.analyze(gb.read_sensors(tmp_path / "a.csv"))).split()))
    assert "Far from" not in said[0] and "sensors: row 9." in said[1] and "minus sign" in said[1]
    right, wrong = (float(text.partition("a correlation of ")[2][:4]) for text in said)
    assert wrong == pytest.approx(right, abs=0.03)


def test_an_ordinary_field_gets_its_range_its_noise_and_the_better_model():
    result = gb.analyze(smooth_field(600, noise=3), permutations=99, rng=0).to_dict()
    assert 20 < result["matern"]["range"] < 80
    assert result["matern"]["noise_share"] * result["matern"]["variance"] == pytest.approx(
        3, rel=0.3
    )
    assert result["leave_one_out"]["better"] == "matern"
    assert result["leave_one_out"]["coverage"] == pytest.approx(0.95, abs=0.03)


def test_the_left_out_errors_are_those_of_dense_conditioning():
    result = gb.analyze(smooth_field(11, noise=1), rng=0)
    fit, y = result.matern, result.values
    matern = fit.correlation(cdist(result.graph.points, result.graph.points))
    np.fill_diagonal(matern, 1)
    tree = gb.TreeGMRF.on_graph(result.graph, result.fit.correlation).covariance()
    for name, C, mean in [
        ("matern", matern, fit.mean),
        ("nearest_neighbor", tree, result.fit.mean),
    ]:
        rests = [np.arange(11) != i for i in range(11)]
        guesses = [C[~r][0, r] @ np.linalg.solve(C[r][:, r], y[r] - mean) for r in rests]
        error = np.sqrt(np.mean((y - mean - guesses) ** 2))
        assert result.to_dict()["leave_one_out"][name] == pytest.approx(error, rel=1e-6)


@pytest.mark.parametrize(("transform", "detrend"), [(None, 0), ("log", 1), ("rank", 1)])
def test_a_faulty_sensor_heads_the_list_in_the_files_units(transform, detrend):
    values = FIELD.values.copy()
    values[17] += 20
    result = gb.analyze(replace(FIELD, values=values), transform=transform, detrend=detrend)
    worst = result.to_dict()["disagreements"][0]
    assert (worst["index"], worst["value"]) == (17, values[17])
    assert worst["expected"] == pytest.approx(FIELD.values[17], abs=5)


@pytest.mark.parametrize("kind", ["plot", "map"])
def test_the_colours_of_skewed_readings_stay_among_them(kind):
    zinc = np.exp(FIELD.values / 3)
    with analysis_figure(gb.analyze(replace(FIELD, values=zinc), rng=0), kind) as figure:
        low, high = next(c for c in figure.axes[0].collections if c.colorbar).get_clim()
    assert zinc.min() <= low < np.median(zinc) < high <= zinc.max()


def test_the_map_passes_through_the_readings_across_the_date_line():
    points = FIELD.points / 100 + [179, 0]
    points[:, 0] = (points[:, 0] + 180) % 360 - 180
    sensors = gb.Sensors(points, np.exp(FIELD.values / 9), "great_circle", ("lon", "lat", "v"))
    with analysis_figure(gb.analyze(sensors, transform="log"), "map") as figure:
        mesh = figure.axes[0].collections[0]
    corners = np.asarray(mesh.get_coordinates())
    centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)
    drawn = np.asarray(mesh.get_array()).ravel()[cdist(points % 360, centres).argmin(axis=1)]
    assert np.median(np.abs(drawn / sensors.values - 1)) < 0.05


def test_a_long_test_reports_its_progress_and_changes_nothing(monkeypatch, capsys):
    noise = replace(FIELD, values=np.random.default_rng(0).normal(size=FIELD.size))
    whole = gb.independence_test(gb.nearest_neighbor_graph(noise.points), noise.values, rng=1)
    monkeypatch.setattr(progress, "LARGE", 100)
    monkeypatch.setattr(evidence, "INSTALMENT", 300 * FIELD.size)
    test = gb.analyze(noise, rng=1).test
    assert "Shuffling: 600 of 999 done" in capsys.readouterr().err
    assert (test.pvalue, test.moran_pvalue) == (whole.pvalue, whole.moran_pvalue)
    assert_array_equal(test.null_distribution.round(9), whole.null_distribution.round(9))


def test_independent_readings_are_given_no_range_and_no_share_of_noise():
    noise = replace(FIELD, values=np.random.default_rng(0).normal(size=FIELD.size))
    report = " ".join(repr(gb.analyze(noise, rng=0)).split())
    assert "is noise" not in report and "judged from nearby" not in report
    assert "is noise" in " ".join(repr(gb.analyze(FIELD, rng=0)).split())
