"""A map has no cliffs that exact kriging lacks."""

from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import cdist

import gmrfbook as gb
from gmrfbook_tools.pictures.report import analysis_figure


def survey_lines():
    return gb.read_sensors(Path(__file__).parents[1] / "data" / "small" / "05_survey_lines.csv")


def winding_track():
    rng = np.random.default_rng(0)
    heading = rng.normal(0, 0.1, 1200).cumsum()
    points = 0.4 * np.column_stack([np.cos(heading), np.sin(heading)]).cumsum(axis=0)
    covariance = np.exp(-cdist(points, points) / 20) + 0.02 * np.eye(1200)
    values = np.linalg.cholesky(covariance) @ rng.standard_normal(1200)
    return gb.Sensors(points, values, "euclidean", ("x", "y", "v"))


@pytest.mark.parametrize("make", [survey_lines, winding_track])
def test_the_map_is_close_to_exact_kriging_from_pixel_to_pixel(make):
    sensors = make()
    analysis = gb.analyze(sensors, permutations=19, rng=0)
    with analysis_figure(analysis, "map") as figure:
        mesh = figure.axes[0].collections[0]
    corners, drawn = np.asarray(mesh.get_coordinates()), np.asarray(mesh.get_array())
    centres = ((corners[1:, 1:] + corners[:-1, :-1]) / 2).reshape(-1, 2)

    fit, points = analysis.matern, sensors.points
    C = fit.correlation(cdist(points, points))
    np.fill_diagonal(C, 1)
    weights = np.linalg.solve(C, sensors.values - fit.mean)
    exact = fit.mean + fit.correlation(cdist(centres, points)) @ weights
    error = (drawn - exact.reshape(drawn.shape)) / sensors.values.std()
    assert abs(error).max() < 0.15  # from the twenty nearest sensors alone, it is about 0.9
    assert max(abs(np.diff(error, axis=k)).max() for k in (0, 1)) < 0.12
