"""Maps of an analysis: the sensors themselves, and the field between them."""

import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gmrfbook.analysis import Analysis
from gmrfbook.analysis.transforms import described
from gmrfbook.arguments import Floats
from gmrfbook.data.reader.places import remote
from gmrfbook.data.sensors import Sensors
from gmrfbook.figures.style import DIVERGING, GREY, INK

_MAX_DRAWN = 30_000
_PIXELS = 12_000


def draw_sensors(ax: Axes, analysis: Analysis) -> None:
    """Each sensor in the colour of its value, and the edges."""
    sensors, (values, label) = analysis.sensors, _shown(analysis)
    xy, aspect = _flattened(sensors.points, sensors.metric)
    _frame(ax, sensors)
    ax.set_aspect(aspect, adjustable="datalim")
    step = -(-sensors.size // _MAX_DRAWN)
    if step == 1:
        segments = xy[analysis.graph.edges]
        if sensors.metric == "great_circle":  # leave out an edge that crosses the map's seam
            segments = segments[np.ptp(segments[:, :, 0], axis=1) < 180]
        ax.add_collection(LineCollection(list(segments), colors=GREY, linewidths=1))
    colors, extend = _colors(values, signed=bool(analysis.detrend))
    dots = _dots(ax, xy[::step], values[::step], colors, float(np.clip(20_000 / len(xy), 2, 60)))
    ax.figure.colorbar(dots, ax=ax, extend=extend, pad=0.02).set_label(label, parse_math=False)
    shown = " and their nearest neighbours" if step == 1 else f", one in {step} drawn"
    ax.set_title(f"{sensors.size:,} sensors{shown}")


def draw_field(figure: Figure, analysis: Analysis) -> None:
    """What the Matérn model expects a new sensor to read at each place, and how sure it is."""
    sensors, (values, label) = analysis.sensors, _shown(analysis)
    near = ~remote(sensors.points, sensors.metric)
    xy, aspect = _flattened(sensors.points[near], sensors.metric)
    x, y = _grid(xy, aspect, sensors.metric)
    places = np.stack(np.meshgrid(x, y), axis=-1).reshape(-1, 2)
    if sensors.metric == "great_circle":
        places[:, 0] %= 360
    guess = analysis.matern.predict(places)
    field = guess.mean if analysis.detrend else analysis._scale.undo(guess.mean)

    shape = np.ptp(y) * aspect / np.ptp(x)
    if wide := shape < 0.6:
        figure.set_size_inches(10, max(5, 15 * shape + 2))
    else:
        figure.set_size_inches(10, min(8, 3.9 * shape + 2.2))
    left, right = figure.subplots(*((2, 1) if wide else (1, 2)), sharex=True, sharey=True)
    colors, extend = _colors(values[near], signed=bool(analysis.detrend))
    greys, spread = {"cmap": "Greys"}, guess.standard_deviation
    for ax, title, surface, style, ends, unit in [
        (left, "Expected reading", field, colors, extend, label),
        (right, "Uncertainty (standard deviation)", spread, greys, "neither", _analysed(analysis)),
    ]:
        mesh = ax.pcolormesh(x, y, surface.reshape(len(y), len(x)), rasterized=True, **style)
        side = "right" if wide else "bottom"
        bar = figure.colorbar(mesh, ax=ax, extend=ends, location=side, pad=0.02, shrink=0.9)
        bar.set_label(unit, parse_math=False)
        bar.locator = MaxNLocator(5)
        _frame(ax, sensors)
        ax.set(title=title, aspect=aspect)
        ax.label_outer()
    if len(xy) <= 3000:
        area = float(np.clip(5000 / len(xy), 5, 30))
        _dots(left, xy, values[near], colors, area)
        right.scatter(*xy.T, area / 4, INK, linewidths=0)
    remarks = [f"Off the map: {(~near).sum():,} far from the other sensors."] * (not near.all())
    if analysis.conclusion != "correlated":
        remarks.append("The test did not establish a correlation, so any pattern may be chance.")
    if remarks:
        figure.suptitle("\n".join(remarks), fontsize=11)


def _shown(analysis: Analysis) -> tuple[Floats, str]:
    """The readings in the file's units, unless a trend was removed; and their label."""
    if analysis.detrend:
        return analysis.values, _analysed(analysis)
    return analysis.sensors.values, analysis.sensors.columns[2][:50]


def _analysed(analysis: Analysis) -> str:
    name = analysis.sensors.columns[2][:50]
    return textwrap.fill(described(name, analysis.transform, analysis.detrend), 32)


def _colors(values: Floats, *, signed: bool) -> tuple[dict[str, Any], str]:
    """A scale that extremes do not stretch, and which ends of it some values lie beyond.

    What a trend leaves is centred on zero. Any other scale stays within the readings.
    """
    low, high = np.quantile(values, [0.02, 0.98], method="nearest")
    fence = 3 * np.ptp(quartiles := np.quantile(values, [0.25, 0.75]))
    if fence:
        low, high = max(low, quartiles[0] - fence), min(high, quartiles[1] + fence)
    if low == high:
        low, high = values.min(), values.max()
    if signed:
        low, high = -max(-low, high), max(-low, high)
    ends = ["neither", "min", "max", "both"][int(values.min() < low) + 2 * int(values.max() > high)]
    return {"cmap": DIVERGING if signed else "viridis", "vmin": low, "vmax": high}, ends


def _dots(ax: Axes, xy: Floats, values: Floats, colors: dict[str, Any], area: float) -> Any:
    style = dict(colors)
    style.update(edgecolors=INK, linewidths=0.5 if area > 4 else 0, zorder=3)
    return ax.scatter(xy[:, 0], xy[:, 1], area, values, rasterized=len(xy) > 5000, **style)


def _frame(ax: Axes, sensors: Sensors) -> None:
    ax.set_xlabel(sensors.columns[0][:50], parse_math=False)
    ax.set_ylabel(sensors.columns[1][:50], parse_math=False)
    ax.locator_params(nbins=5)
    if sensors.metric == "great_circle":
        ax.xaxis.set_major_formatter(FuncFormatter(_longitude_label))


def _flattened(points: Floats, metric: str) -> tuple[Floats, float]:
    """Coordinates to draw, and the aspect ratio that keeps shapes true."""
    if metric != "great_circle":
        return points, 1.0
    longitudes, latitudes = points[:, 0] % 360, points[:, 1]
    order = np.sort(longitudes)  # count eastward from the widest gap, so that no seam splits them
    west = order[np.diff(order, prepend=order[-1] - 360).argmax()]
    middle = np.radians(latitudes.min() + latitudes.max()) / 2
    xy = np.column_stack([west + (longitudes - west) % 360, latitudes])
    return xy, 1 / max(np.cos(middle), 0.1)


def _grid(xy: Floats, aspect: float, metric: str) -> tuple[Floats, Floats]:
    """The centres of square pixels over the sensors, with a margin even if they are on a line."""
    stretch = np.array([1, aspect])
    margin = 0.04 * ((np.ptp(xy, axis=0) * stretch).max() or 1.0) / stretch
    low, high = xy.min(axis=0) - margin, xy.max(axis=0) + margin
    if metric == "great_circle":
        low[1], high[1] = max(low[1], -90), min(high[1], 90)
    sides = (high - low) * stretch
    across, up = np.ceil(sides * np.sqrt(_PIXELS / sides.prod())).astype(int)
    return np.linspace(low[0], high[0], across), np.linspace(low[1], high[1], up)


def _longitude_label(longitude: float, _: int) -> str:
    return f"{round((longitude + 180) % 360 - 180, 7):.10g}".replace("-", "−")
