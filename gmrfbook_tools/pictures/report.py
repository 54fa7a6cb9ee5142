"""Pages that show an analysis: the sensors, the test and checks of the fit, or the field."""

import contextlib
import io
import os
import warnings
from collections.abc import Iterator
from pathlib import Path

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backend_bases import FigureCanvasBase
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from scipy.special import ndtri

from gmrfbook.analysis import Analysis
from gmrfbook.figures.style import GREY, H0, H1, INK, STYLE
from gmrfbook_tools.pictures.maps import draw_field, draw_sensors


@contextlib.contextmanager
def analysis_figure(analysis: Analysis, kind: str) -> Iterator[Figure]:
    """The picture of ``--plot`` or of ``--map``. Save it before leaving the context."""
    with mpl.rc_context(STYLE), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in another script
        figure = Figure(figsize=(10, 8))
        if kind == "map":
            draw_field(figure, analysis)
        else:
            axes = figure.subplot_mosaic("MMM;TCQ", height_ratios=(1.7, 1))
            draw_sensors(axes["M"], analysis)
            _draw_test(axes["T"], analysis)
            _draw_correlations(axes["C"], analysis)
            _draw_residuals(axes["Q"], analysis)
        yield figure


def picture_format(path: str | os.PathLike[str]) -> str:
    """The picture format that `path` asks for, provided that a new file can go there."""
    path = Path(path)
    kind = path.suffix[1:].lower()
    if kind not in FigureCanvasBase.get_supported_filetypes() or kind == "pgf":
        raise ValueError(f"cannot tell a picture format from {path}; end it in .png, .pdf or .svg")
    if path.exists():
        raise FileExistsError(f"{path} already exists; delete it or choose another name")
    if not path.parent.is_dir():
        raise FileNotFoundError(f"the folder {path.parent} does not exist; create it first")
    return kind


def save_picture(analysis: Analysis, kind: str, path: str | os.PathLike[str]) -> None:
    """Write the "plot" or the "map" to a new file. An existing file is never overwritten."""
    suffix, picture = picture_format(path), io.BytesIO()
    with analysis_figure(analysis, kind) as figure:
        figure.savefig(picture, format=suffix, dpi=150, bbox_inches="tight")
    with open(path, "xb") as stream:
        stream.write(picture.getvalue())


def _draw_test(ax: Axes, analysis: Analysis) -> None:
    test = analysis.test
    ax.hist(test.null_distribution.round(6), bins=25, color=H0, label="shuffled")
    ax.axvline(test.statistic, ymax=0.74, color=INK, label="data")
    ax.set(title=f"Test: p = {test.pvalue:.3g}", xlabel="test statistic", ylabel="shuffles")
    ax.margins(y=0.4)
    ax.legend(loc="upper center", borderaxespad=0)


def _draw_correlations(ax: Axes, analysis: Analysis) -> None:
    check = analysis.diagnostics
    ranks = np.arange(1, len(check.observed) + 1)
    ax.axhline(0, color=GREY, linewidth=0.8)
    ax.plot(ranks, check.modeled, color=H1, label="model")
    ax.plot(ranks, check.observed, "o", color=INK, label="data")
    ax.set(title="Reach of correlation", xlabel="$k$-th nearest sensor", ylabel="correlation")
    ax.set_ylim(check.observed.min(initial=0) - 0.1, check.observed.max(initial=0.75) + 0.3)
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend(loc="upper right", ncols=2, columnspacing=0.8, borderaxespad=0)


def _draw_residuals(ax: Axes, analysis: Analysis) -> None:
    ordered = np.sort(analysis.diagnostics.residuals)
    expected = ndtri((np.arange(ordered.size) + 0.5) / ordered.size)
    shown = np.unique(np.searchsorted(expected, np.linspace(expected[0], expected[-1], 400)))
    ax.axline((0, 0), slope=1, color=H1, label="model")
    ax.plot(expected[shown], ordered[shown], ".", color=INK, label="data")
    ax.set(title="Whitened residuals", xlabel="Gaussian quantile", ylabel="residual")
    ax.legend(loc="upper left")
