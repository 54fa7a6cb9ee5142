"""Four real data sets. Each result carries its credit: show it wherever you use the data."""

from dataclasses import dataclass, field
from importlib import resources

import numpy as np

from gmrfbook.arguments import Floats
from gmrfbook.data.reader.places import count_repeats
from gmrfbook.data.sensors import Sensors


@dataclass(frozen=True, eq=False)
class Plots:
    """Measurements on a rectangular lattice.

    Attributes
    ----------
    grid : ndarray of shape (rows, columns)
        The measurements, with north in the first row.
    spacing : tuple of float
        The distance from row to row, and from column to column.
    credit : str
        The source and licence.
    """

    grid: Floats = field(repr=False)
    spacing: tuple[float, float]
    credit: str


def load_us_temperatures() -> Sensors:
    """Air temperature in °C at 780 US weather stations, at 18:00 UTC on 18 March 1995.

    Returns
    -------
    Sensors
        Points are (longitude, latitude), so the metric is ``"great_circle"``.

    Examples
    --------
    >>> stations = load_us_temperatures()
    >>> stations.size, stations.metric
    (780, 'great_circle')
    """
    credit = (
        "UCAR/NCAR sample data, © 2013 University Corporation for Atmospheric Research; "
        "BSD-style licence, in UCAR-NOTICE.txt beside the data."
    )
    return _sensors("us_temperatures.csv", "great_circle", credit)


def load_houses() -> Sensors:
    """Prices of 25,357 houses sold in Lucas County, Ohio, from 1993 to 1998.

    Returns
    -------
    Sensors
        Coordinates are in metres. The source gives no unit for the prices.

    Examples
    --------
    >>> load_houses().points.shape
    (25357, 2)
    """
    credit = "Lucas County auditor, through the Spatial Econometrics toolbox and R's spData; CC0."
    return _sensors("house.csv", "euclidean", credit)


def load_baltimore() -> Sensors:
    """Prices of 211 houses sold in Baltimore in 1978. Five have tied nearest neighbours.

    Returns
    -------
    Sensors
        Coordinates are planar. The source gives no unit for the prices.

    Examples
    --------
    >>> load_baltimore().values[:3]
    array([ 47., 113., 165.])
    """
    credit = "Dubin (1992), prepared by Anselin, through R's spData; CC0."
    return _sensors("baltimore.csv", "euclidean", credit)


def load_wheat() -> Plots:
    """Mercer and Hall's grain yields on a field of 20 × 25 plots.

    Returns
    -------
    Plots
        Pass its ``grid`` to ``fit_sfcar``. The source gives no unit for the yields.

    Examples
    --------
    >>> load_wheat().grid.shape
    (20, 25)
    """
    _, table = shipped_table("wheat.csv")
    rows, columns = table[:, :2].astype(int).T
    grid = np.full((rows.max(), columns.max()), np.nan)
    grid[rows - 1, columns - 1] = table[:, 2]
    credit = "Mercer and Hall (1911), through Cressie (1993) and R's spData 2.2.1; CC0."
    return Plots(grid, (3.3, 2.51), credit)


def shipped_table(name: str) -> tuple[tuple[str, ...], Floats]:
    """The column names and the numbers of a file that comes with the package."""
    path = resources.files("gmrfbook.data") / "files" / name
    header, *rows = path.read_text(encoding="utf-8").splitlines()
    return tuple(header.split(",")), np.loadtxt(rows, delimiter=",")


def _sensors(name: str, metric: str, credit: str) -> Sensors:
    columns, table = shipped_table(name)
    points, values = table[:, :2].copy(), table[:, 2].copy()
    repeated = count_repeats(points, metric)
    return Sensors(points, values, metric, columns, repeated=repeated, credit=credit)
