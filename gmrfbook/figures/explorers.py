"""A Matplotlib picture with controls, written once and shown live, from frames, or as a still."""

import itertools
from collections.abc import Callable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib as mpl
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg, RendererAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox
from PIL import Image, features

from gmrfbook.figures.controls import Control
from gmrfbook.figures.interactive import Interactive, data_address, store_frames
from gmrfbook.figures.style import STYLE

MAX_FRAMES = 150
_DPI = 200


class _Layout(NamedTuple):
    """What every frame takes from the default one."""

    positions: list[Bbox]
    """Where the axes are, so that nothing jumps."""
    title_height: float | None
    """1, unless a title had to dodge something. Checking for that is slow, so it is done once."""
    renderer: RendererAgg
    """Matplotlib remembers each label's size and typesetting for as long as the renderer lives."""


class Explorer(Interactive):
    """A drawing function and its controls; see `explorer`.

    As the last value of a notebook cell it shows live ipywidgets. While the site is being built it
    draws a frame for every combination of the controls' stops instead, and shows native inputs
    that switch between them until the reader presses Play. Elsewhere the default frame is shown.
    """

    def __init__(
        self,
        draw: Callable[..., Any],
        controls: dict[str, Control],
        *,
        alt: str,
        figsize: tuple[float, float],
    ) -> None:
        if not controls:
            raise ValueError("an explorer needs a control; pass a Slider or a Choice by keyword")
        super().__init__(draw, controls, alt, figsize)

    def _figure(self, values: dict[str, Any]) -> Figure:
        figure = Figure(self._figsize, dpi=_DPI)
        FigureCanvasAgg(figure)
        self._returned = self._call(self._draw, figure, **(self._defaults | values))
        return figure

    @cached_property
    def _layout(self) -> _Layout:
        figure = self._figure({})
        for _ in range(2):  # one pass can leave the labels of equal-aspect axes cut off
            figure.draw_without_rendering()
        assert isinstance(figure.canvas, FigureCanvasAgg)
        return _Layout(
            [ax.get_position(original=True) for ax in figure.axes],
            1 if all(ax.title.get_position()[1] == 1 for ax in figure.axes) else None,
            figure.canvas.get_renderer(),
        )

    def _pixels(self, values: dict[str, Any]) -> np.ndarray:
        """The frame as rows of RGBA bytes, which the next frame overwrites."""
        with mpl.rc_context(STYLE):
            positions, title_height, renderer = self._layout
            if mpl.rcParams["axes.titley"] is None:
                mpl.rcParams["axes.titley"] = title_height
            figure = self._figure(values)
            if len(figure.axes) == len(positions):
                figure.set_layout_engine("none")
                for ax, position in zip(figure.axes, positions, strict=True):
                    ax.set_position(position)
            assert isinstance(figure.canvas, FigureCanvasAgg)
            if figure.canvas.get_width_height() != (renderer.width, renderer.height):
                renderer = figure.canvas.get_renderer()  # the function resized its figure
            renderer.clear()
            figure.draw(renderer)
        return np.asarray(renderer.buffer_rgba())

    def frame(self, **values: Any) -> Image.Image:
        """The picture at these values; controls left out take their defaults."""
        return Image.fromarray(self._pixels(values)).convert("RGB")

    def widget(self) -> Any:
        """A live view: one widget for each control, then the picture."""
        import ipywidgets

        inputs = {name: control.widget() for name, control in self.controls.items()}
        picture = ipywidgets.HTML()
        kind = "webp" if features.check("webp") else "png"

        def redraw(_change: object = None) -> None:
            frame = self.frame(**{name: widget.value for name, widget in inputs.items()})
            style = 'style="max-width: 100%; height: auto"'
            picture.value = self._image_tag(data_address(frame, kind), style)

        for widget in inputs.values():
            widget.observe(redraw, "index")
        redraw()
        return ipywidgets.VBox([*inputs.values(), picture])

    def _stored_frames(self) -> Iterator[Image.Image]:
        """A frame for every combination of stops, the last control changing fastest."""
        for at in itertools.product(*(control.values for control in self.controls.values())):
            yield self.frame(**dict(zip(self.controls, at, strict=True)))

    def _html(self, folder: Path | None) -> str:
        controls = self.controls.values()
        shape = [len(control.values) for control in controls]
        if folder is None:
            name, image = f"{id(self):x}", self._image_tag(data_address(self.frame()))
        elif np.prod(shape) > MAX_FRAMES:
            raise ValueError(
                f"{self._draw.__name__} has {np.prod(shape)} combinations of stops and the site "
                f"allows {MAX_FRAMES}; give its controls fewer stops"
            )
        else:
            name = store_frames(self._stored_frames(), folder)
            first = np.ravel_multi_index([control.default for control in controls], shape)
            image = self._image_tag(f"_frames/{name}/{first}.webp", 'loading="lazy"')
        return f'<div class="gb-explorer" data-shape="{shape}">{image}{self._panel(name)}</div>'

    def _answer(self, values: dict[str, Any], event: dict[str, Any]) -> dict[str, Any]:
        pixels = self._pixels(values)
        return {"pixels": pixels.tobytes(), "width": pixels.shape[1]}


def explorer(
    *, alt: str, figsize: tuple[float, float] = (6.0, 3.6), **controls: Control
) -> Callable[[Callable[..., None]], Explorer]:
    """Turn a drawing function into an `Explorer`.

    The function gets an empty Matplotlib figure and one keyword argument for each control. It
    sees the notebook's variables as they were when it was defined.

    Parameters
    ----------
    alt
        What the picture shows, for a reader who cannot see it.
    figsize
        Width and height in inches.
    **controls
        A `Slider`, a `Choice` or `Seeds` for each argument of the function.

    Examples
    --------
    >>> from gmrfbook.figures import Slider
    >>> @explorer(alt="A decaying curve.", rho=Slider("Correlation ρ", [0.2, 0.5, 0.8], 0.5))
    ... def decay(fig, rho):
    ...     fig.subplots().plot([rho**lag for lag in range(10)])
    >>> decay.frame(rho=0.8).size
    (1200, 720)
    """
    return lambda draw: Explorer(draw, controls, alt=alt, figsize=figsize)
