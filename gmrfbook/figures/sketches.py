"""A picture whose parts the reader drags and clicks.

Matplotlib draws the stage once. What moves is a few shapes, which Python recomputes for each event
and the browser draws as SVG, because a whole Matplotlib frame is too slow to follow a finger.
"""

import copy
import hashlib
import re
from collections.abc import Callable
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Affine2D, Bbox, Transform
from PIL import Image

from gmrfbook.figures.controls import Control
from gmrfbook.figures.handles import Handle
from gmrfbook.figures.interactive import PIXELS_PER_INCH, Interactive, data_address, store_frames
from gmrfbook.figures.pen import Pen
from gmrfbook.figures.style import STYLE

_SCALE = 2  # the stage's pixels for each CSS pixel


class Sketch(Interactive):
    """A stage, a drawing function, and its handles and controls; see `sketch`."""

    def __init__(
        self,
        stage: Callable[[Figure], object],
        draw: Callable[..., str | None],
        inputs: dict[str, Handle | Control],
        *,
        alt: str,
        figsize: tuple[float, float],
    ) -> None:
        self.handles = {name: each for name, each in inputs.items() if isinstance(each, Handle)}
        if not self.handles:
            raise ValueError("a sketch needs a handle; pass Points, a Level or Toggles by keyword")
        controls = {name: each for name, each in inputs.items() if isinstance(each, Control)}
        for name in inputs.keys() - self.handles.keys() - controls.keys():
            raise ValueError(f"{name} is {inputs[name]!r}; give a handle or a control")
        super().__init__(draw, controls, alt, figsize)
        self._stage = stage
        self._defaults |= {name: handle.start for name, handle in self.handles.items()}
        self._on_page = dict(self._defaults)

    def frame(self, **values: Any) -> Image.Image:
        """The picture at these values; handles and controls left out take their defaults."""
        with mpl.rc_context(STYLE):
            figure, from_pixels = self._staged(), self._to_pixels.inverted()
            for pen in self._drawn(self._defaults | values)[0]:
                for shape in pen._inside + pen._on_top:
                    artist = figure.add_artist(shape.artist(from_pixels))
                    artist.set(zorder=10, clip_on=any(shape is each for each in pen._inside))
                    artist.set_clip_box(Bbox(np.sort(from_pixels.transform(pen._box), axis=0)))
            return _image(figure)

    def widget(self) -> Any:
        """A live view: one widget for each control, then the picture."""
        import ipywidgets

        from gmrfbook.figures.sketch_widget import SketchWidget

        inputs = {name: control.widget() for name, control in self.controls.items()}
        values = dict(self._defaults)

        def answer(event: dict[str, Any]) -> dict[str, Any]:
            values.update({name: widget.value for name, widget in inputs.items()})
            return self._react(values, event)

        picture = SketchWidget(self._picture(data_address(self._backdrop)), answer)
        for widget in inputs.values():
            widget.observe(lambda _: picture.react({}), "index")
        return ipywidgets.VBox([*inputs.values(), picture])

    def _html(self, folder: Path | None) -> str:
        if folder is None:
            self._on_page = dict(self._defaults)
            picture = self._picture(data_address(self._backdrop))
        else:
            picture = self._picture(f"_frames/{store_frames([self._backdrop], folder)}/0.webp")
        panel = self._panel(hashlib.sha256(picture.encode()).hexdigest()[:12])
        return f'<div class="gb-explorer">{picture}{panel}</div>'

    def _answer(self, values: dict[str, Any], event: dict[str, Any]) -> dict[str, Any]:
        self._on_page |= values
        return self._react(self._on_page, event)

    def _staged(self) -> Figure:
        """A new figure with the stage on it, and its layout settled."""
        with mpl.rc_context(STYLE):
            figure = Figure(self._figsize, dpi=_SCALE * PIXELS_PER_INCH)
            FigureCanvasAgg(figure)
            self._call(self._stage, figure)
            for _ in range(2):  # one pass can leave the labels of equal-aspect axes cut off
                figure.draw_without_rendering()
            figure.set_layout_engine("none")
        for handle in self.handles.values():
            if handle.axes >= len(_axes(figure)):
                raise ValueError(
                    f"{handle.label!r} is on axes {handle.axes}, and the stage has "
                    f"{len(_axes(figure))}; count them from 0"
                )
        return figure

    @cached_property
    def _figure(self) -> Figure:
        return self._staged()

    @cached_property
    def _backdrop(self) -> Image.Image:
        with mpl.rc_context(STYLE):
            return _image(self._figure)

    @property
    def _to_pixels(self) -> Transform:
        """From Matplotlib's display coordinates to CSS pixels, counted from the top left."""
        return Affine2D().scale(1 / _SCALE, -1 / _SCALE).translate(0, self._height)

    @cached_property
    def _frames(self) -> list[tuple[Any, Bbox]]:
        """For each axes: the map from its data to pixels, and its box."""
        return [
            (
                (ax.transData + self._to_pixels).frozen(),
                Bbox(np.sort(self._to_pixels.transform(ax.bbox.get_points()), axis=0)),
            )
            for ax in _axes(self._figure)
        ]

    def _drawn(self, values: dict[str, Any]) -> tuple[list[Pen], str]:
        """The pens after drawing with them, and the sentence that the function returns."""
        pens = [Pen(*frame) for frame in self._frames]
        copies = {name: copy.copy(values[name]) for name in self.handles}
        says = str(self._call(self._draw, *pens, **(values | copies)) or "")
        return pens, re.sub(r"(?<=\de)-(?=\d)", "−", says)  # a line could break inside 1e-05

    def _places(self, values: dict[str, Any]) -> list[tuple[str, int, np.ndarray]]:
        """Each handle's argument, its index within that, and its place in pixels."""
        found = []
        for name, handle in self.handles.items():
            places = handle.places(values[name], _axes(self._figure)[handle.axes])
            pixels = self._frames[handle.axes][0].transform(places)
            found += [(name, index, place) for index, place in enumerate(pixels)]
        return found

    def _react(self, values: dict[str, Any], event: dict[str, Any]) -> dict[str, Any]:
        """Apply an event to `values`, and return the scene. If drawing fails, nothing moves.

        The event names a ``handle`` by its number, and takes it ``to`` a place or ``by`` a step,
        in shares of the picture's width and height. With neither, it is a click.
        """
        changed = self._moved(values, event) if "handle" in event else {}
        scene = self._scene(values | changed)
        values.update(changed)
        return scene

    def _moved(self, values: dict[str, Any], event: dict[str, Any]) -> dict[str, Any]:
        name, index, place = self._places(values)[event["handle"]]
        handle, size = self.handles[name], np.array([self._width, self._height])
        to_pixels, box = self._frames[handle.axes]
        start = size * event["to"] if "to" in event else place
        for steps in range(1, 101):  # a handle that snaps needs several steps to move at all
            to = np.clip(start + steps * size * event.get("by", 0), box.min, box.max)
            wanted = to_pixels.inverted().transform(to)
            value = self._call(handle.moved, values[name], index, wanted)
            if "by" not in event or not np.allclose(value, values[name], rtol=1e-9, atol=0):
                break
        return {name: value}

    def _scene(self, values: dict[str, Any]) -> dict[str, Any]:
        pens, says = self._drawn(values)
        layers = []
        for pen in pens:
            x, y, width, height = (f"{each:.1f}" for each in pen._box.bounds)
            layers += [
                f'<svg x="{x}" y="{y}" width="{width}" height="{height}" '
                f'viewBox="{x} {y} {width} {height}">',
                *(shape.svg() for shape in pen._inside),
                "</svg>",
                *(shape.svg() for shape in pen._on_top),
            ]
        handles = [
            self.handles[name].attributes(values[name], index)
            | {"style": f"left: {x / self._width:.3%}; top: {y / self._height:.3%}"}
            for name, index, (x, y) in self._places(values)
        ]
        return {"svg": "".join(layers), "handles": handles, "says": says}

    def _picture(self, backdrop: str) -> str:
        """The markup of the first scene, which ``sketch.js`` brings to life."""
        scene = self._scene(self._defaults)
        buttons = "".join(
            '<button type="button" class="gb-handle" hidden '
            + " ".join(f'{key}="{escape(value)}"' for key, value in attributes.items())
            + "></button>"
            for attributes in scene["handles"]
        )
        image = self._image_tag(backdrop, 'loading="lazy" draggable="false"')
        return (
            f'<div class="gb-sketch"><div class="gb-stage">{image}'
            f'<svg viewBox="0 0 {self._width} {self._height}" aria-hidden="true">{scene["svg"]}'
            f'</svg>{buttons}</div><p class="gb-says" aria-live="polite">{escape(scene["says"])}'
            "</p></div>"
        )


def _axes(figure: Figure) -> list[Axes]:
    return [ax for ax in figure.axes if ax.get_label() != "<colorbar>"]


def _image(figure: Figure) -> Image.Image:
    assert isinstance(figure.canvas, FigureCanvasAgg)
    figure.canvas.draw()
    return Image.fromarray(np.asarray(figure.canvas.buffer_rgba())).convert("RGB")


def sketch(
    stage: Callable[[Figure], object],
    *,
    alt: str,
    figsize: tuple[float, float] = (6.0, 3.6),
    **inputs: Handle | Control,
) -> Callable[[Callable[..., str | None]], Sketch]:
    """Turn a drawing function into a `Sketch`: a picture with things to drag and click.

    The function gets a `Pen` for each axes of the stage, then one keyword argument for each handle
    and control. It may return a sentence, which is shown below the picture and read aloud.

    Parameters
    ----------
    stage
        Draws all that never moves on an empty Matplotlib figure, and fixes the axes' limits.
    alt
        What the picture shows, for a reader who cannot see it.
    figsize
        Width and height in inches.
    **inputs
        `Points`, a `Level` or `Toggles` for each thing to handle, and any controls of `explorer`.

    Examples
    --------
    >>> from gmrfbook.figures import Points
    >>> def plane(fig):
    ...     fig.subplots().set(xlim=(0, 5), ylim=(0, 5), aspect=1)
    >>> @sketch(plane, alt="An arrow from the origin.", tip=Points("Tip", [3, 4]))
    ... def vector(pen, tip):
    ...     pen.arrows([0, 0], tip)
    ...     return f"Its length is {np.hypot(*tip):.1f}."
    >>> vector.frame(tip=np.array([1, 1])).size
    (1200, 720)
    """
    return lambda draw: Sketch(stage, draw, inputs, alt=alt, figsize=figsize)
