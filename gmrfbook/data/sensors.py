"""What the reader and the data sets return."""

import math
from dataclasses import dataclass, field

from gmrfbook.arguments import Floats, Ints


@dataclass(frozen=True, eq=False)
class Sensors:
    """Sensor locations with one measurement each, from a file or a shipped data set.

    Attributes
    ----------
    points : ndarray of shape (n, 2)
        (x, y), or (longitude, latitude) in degrees.
    values : ndarray of shape (n,)
        The measurements, all finite.
    metric : {"euclidean", "great_circle"}
        What to pass on to ``nearest_neighbor_graph``.
    columns : tuple of str
        The names of the x, y and value columns.
    dropped : int
        Rows left out for want of a value or a coordinate, or by ``drop``.
    repeated : int
        Sensors that stand exactly where an earlier one does. They are kept.
    notes : tuple of str
        What the reader dropped, assumed or noticed, a sentence each.
    credit : str
        The source and licence of a shipped data set; empty for your own file.
    rows : ndarray of shape (n,), or None
        Each sensor's row in the file; after averaging, its first.
    limits : tuple of float
        The detection limits, below and above which the values cannot be put in order.
    cautions : tuple of str
        Those of the notes that doubt what was read. A report opens with them.
    """

    points: Floats = field(repr=False)
    values: Floats = field(repr=False)
    metric: str
    columns: tuple[str, ...]
    dropped: int = 0
    repeated: int = 0
    notes: tuple[str, ...] = ()
    credit: str = ""
    rows: Ints | None = field(default=None, repr=False)
    limits: tuple[float, float] = field(default=(-math.inf, math.inf), repr=False)
    cautions: tuple[str, ...] = field(default=(), repr=False)

    @property
    def size(self) -> int:
        """The number of sensors."""
        return len(self.points)


@dataclass(frozen=True, eq=False)
class Layout:
    """Sensor locations without measurements. The attributes are as in ``Sensors``."""

    points: Floats = field(repr=False)
    metric: str
    columns: tuple[str, ...]
    dropped: int = 0
    repeated: int = 0
    notes: tuple[str, ...] = ()

    @property
    def size(self) -> int:
        """The number of sensors."""
        return len(self.points)


def layout_of(sensors: Sensors) -> Layout:
    """The sensors without their measurements."""
    points, metric, columns = sensors.points, sensors.metric, sensors.columns[:2]
    return Layout(points, metric, columns, sensors.dropped, sensors.repeated, sensors.notes)
