"""Drawing the moving parts of a sketch, fast enough to follow a finger."""

from collections import defaultdict
from functools import lru_cache
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.colors import is_color_like, to_hex
from matplotlib.transforms import Bbox, Transform
from numpy.typing import ArrayLike

from gmrfbook.arguments import Floats, choice
from gmrfbook.figures.shapes import POINT, Dot, Label, Raster, Shape, Trace
from gmrfbook.figures.style import DIVERGING, INK

_COLORS = mpl.colormaps[DIVERGING]  # each look-up would make a new copy and a new table


class Pen:
    """Draws on one axes of a sketch, in its data coordinates. Sizes are in points.

    Lines, fills and images are cut off at the axes' edges. Dots and text lie on top of them.
    Where a method draws several things, `color`, `width` and `size` may give a value for each.
    """

    def __init__(self, to_pixels: Transform, box: Bbox) -> None:
        self._to_pixels, self._box = to_pixels, box
        self._inside: list[Shape] = []
        self._on_top: list[Shape] = []

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        color: Any = INK,
        *,
        width: float = 2.0,
        dashed: bool = False,
        alpha: float = 1.0,
    ) -> None:
        """Draw a curve, with a gap wherever a coordinate is not finite."""
        at = self._place(np.column_stack(np.broadcast_arrays(x, y)))
        pieces = np.split(at, np.flatnonzero(np.isnan(at[:, 0])))
        if runs := [run for piece in pieces if len(run := piece[~np.isnan(piece[:, 0])]) > 1]:
            self._inside.append(Trace(runs, _hex(color), "none", width, dashed, alpha))

    def fill(self, x: ArrayLike, y: ArrayLike, color: Any = INK, *, alpha: float = 0.25) -> None:
        """Fill the polygon with these corners."""
        at = self._place(np.column_stack(np.broadcast_arrays(x, y)))
        if len(corners := at[~np.isnan(at[:, 0])]) > 2:
            self._inside.append(Trace([corners], fill=_hex(color), alpha=alpha))

    def fill_between(
        self,
        x: ArrayLike,
        low: ArrayLike,
        high: ArrayLike,
        color: Any = INK,
        *,
        alpha: float = 0.25,
    ) -> None:
        """Fill the band between two curves."""
        x, low, high = np.broadcast_arrays(x, low, high)
        self.fill(np.r_[x, x[::-1]], np.r_[low, high[::-1]], color, alpha=alpha)

    def segments(
        self,
        start: ArrayLike,
        end: ArrayLike,
        color: Any = INK,
        *,
        width: ArrayLike = 1.4,
        dashed: bool = False,
    ) -> None:
        """Join each point of `start` to the same row of `end`."""
        ends = np.stack(np.broadcast_arrays(self._place(start), self._place(end)), axis=1)
        for (ink, thickness), runs in _grouped(ends, color, width).items():
            self._inside.append(Trace(runs, ink, width=thickness, dashed=dashed))

    def arrows(
        self,
        start: ArrayLike,
        end: ArrayLike,
        color: Any = INK,
        *,
        width: float = 1.4,
        gap: float = 0.0,
    ) -> None:
        """Draw an arrow from each point of `start` to its `end`, stopping `gap` short of both."""
        tail, tip = np.broadcast_arrays(self._place(start), self._place(end))
        length = np.hypot(*(tip - tail).T)[:, None]
        along = (tip - tail) / np.maximum(length, 1e-9)
        margin = np.minimum(gap * POINT, length / 3)
        head = np.minimum((4 + 2 * width) * POINT, length - 2 * margin)
        tail, tip = tail + margin * along, tip - margin * along
        neck, side = tip - head * along, 0.4 * head * along[:, ::-1] * (1, -1)
        arrows = np.stack([tail, neck, neck + side, tip, neck - side], axis=1)
        for (ink, _), runs in _grouped(arrows, color, width).items():
            self._inside.append(Trace([run[:2] for run in runs], ink, width=width))
            self._inside.append(Trace([run[2:] for run in runs], fill=ink))

    def dots(
        self,
        points: ArrayLike,
        color: Any = INK,
        *,
        size: ArrayLike = 7.0,
        values: ArrayLike | None = None,
        limit: float = 1.0,
        outline: Any = "none",
    ) -> None:
        """Draw a disc of diameter `size` at each point that lies within the axes.

        With `values`, the discs are coloured on a scale from ``-limit`` to ``limit``.
        """
        at = self._place(points)
        if values is not None:
            color = [f"#{bytes(rgba[:3]).hex()}" for rgba in _signed(np.ravel(values), limit)]
            outline = INK if outline == "none" else outline
        radii = np.broadcast_to(size, len(at)) / 2
        styles = zip(radii, _each(color, len(at)), _each(outline, len(at)), strict=True)
        left, top, right, bottom = self._box.padded(1).extents
        for (x, y), (radius, fill, stroke) in zip(at.tolist(), styles, strict=True):
            if left <= x <= right and top <= y <= bottom:
                self._on_top.append(Dot(x, y, radius, fill, stroke))

    def image(self, grid: ArrayLike, *, limit: float = 1.0) -> None:
        """Cover the axes with a grid, first row on top, coloured from ``-limit`` to ``limit``."""
        self._inside.append(Raster(_signed(grid, limit), self._box))

    def text(
        self,
        x: float,
        y: float,
        text: object,
        color: Any = INK,
        *,
        align: str = "center",
        size: float = 11.0,
        offset: tuple[float, float] = (0, 0),
    ) -> None:
        """Write a line of plain text, `offset` points to the right of and above a point."""
        choice("align", align, ("left", "center", "right"))
        across, down = self._place([x, y])[0] + np.multiply(offset, (POINT, -POINT))
        if not np.isnan(across):
            self._on_top.append(Label(across, down, str(text), _hex(color), size, align))

    def _place(self, points: ArrayLike) -> Floats:
        """Rows of pixel coordinates. A point that is not finite becomes NaN."""
        with np.errstate(all="ignore"):
            at = self._to_pixels.transform(np.asarray(points, dtype=float).reshape(-1, 2))
        return np.where(np.isfinite(at).all(axis=1, keepdims=True), at.clip(-1e5, 1e5), np.nan)


@lru_cache(maxsize=1024)
def _named(color: str) -> str:
    return color if color == "none" else to_hex(color)


def _hex(color: Any) -> str:
    return _named(color) if isinstance(color, str) else to_hex(color)


def _each(color: Any, number: int) -> list[str]:
    """One colour for each of `number` things, given one for all or one for each."""
    if isinstance(color, str) or (isinstance(color, tuple) and is_color_like(color)):
        return [_hex(color)] * number
    if len(color) != number:
        raise ValueError(f"there are {len(color)} colours for {number} things; give one for each")
    return [_hex(each) for each in color]


def _grouped(runs: Floats, color: Any, width: ArrayLike) -> dict[tuple[str, float], list[Floats]]:
    """The drawable runs by colour and width, since one long path is quicker than many short."""
    groups = defaultdict(list)
    styles = zip(_each(color, len(runs)), np.broadcast_to(width, len(runs)).tolist(), strict=True)
    for run, style, total in zip(runs, styles, runs.sum(axis=(1, 2)), strict=True):
        if not np.isnan(total):
            groups[style].append(run)
    return groups


def _signed(values: ArrayLike, limit: float) -> np.ndarray:
    """RGBA bytes on the book's diverging scale. NaN is transparent."""
    return np.asarray(_COLORS(0.5 + np.asarray(values, dtype=float) / (2 * limit), bytes=True))
