"""Four years of daily temperatures. The result carries its credit: show it with the data."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from gmrfbook.arguments import Floats, Ints
from gmrfbook.data.datasets import shipped_table


@dataclass(frozen=True, eq=False)
class DailyReadings:
    """The same stations, read on many days.

    Attributes
    ----------
    points : ndarray of shape (stations, 2)
        (longitude, latitude) in degrees.
    values : ndarray of shape (days, stations)
        The measurements, with none missing.
    dates : ndarray of shape (days,)
        Consecutive days, as ``datetime64[D]``.
    stations : ndarray of shape (stations,)
        The number that the source gives each station.
    metric : str
        What to pass on to ``fit_matern`` or ``nearest_neighbor_graph``.
    credit : str
        The source and licence.
    """

    points: Floats = field(repr=False)
    values: Floats = field(repr=False)
    dates: NDArray[np.datetime64] = field(repr=False)
    stations: Ints = field(repr=False)
    metric: str
    credit: str


def load_daily_maxima() -> DailyReadings:
    """Each day's highest temperature, in whole °F, at 118 US stations from 1990 to 1993.

    Returns
    -------
    DailyReadings
        The stations are those of the central and eastern United States that missed no day.

    Examples
    --------
    >>> days = load_daily_maxima()
    >>> days.values.shape, str(days.dates[0]), days.metric
    ((1461, 118), '1990-01-01', 'great_circle')
    """
    columns, table = shipped_table("daily_maxima.csv")
    return DailyReadings(
        points=table[:, 1:3].copy(),
        values=table[:, 3:].T.copy(),
        dates=np.array(columns[3:], dtype="datetime64[D]"),
        stations=table[:, 0].astype(np.intp),
        metric="great_circle",
        credit=(
            "NOAA National Climatic Data Center, through the IRI/LDEO Climate Data Library, as "
            "extracted for Wikle, Zammit-Mangion and Cressie, Spatio-Temporal Statistics with R "
            "(2019). The observations are a work of the US government."
        ),
    )
