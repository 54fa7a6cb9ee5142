import itertools
import json
import re

import matplotlib as mpl
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from gmrfbook.figures import Choice, Slider, explorer
from gmrfbook.figures.interactive import FRAMES_VARIABLE
from gmrfbook.figures.style import STYLE


def painted(red, blue):
    @explorer(alt="A <plain> colour.", figsize=(0.4, 0.4), red=red, blue=blue)
    def paint(fig, red, blue):
        fig.set_facecolor((red, 0, blue))

    return paint


def test_each_saved_frame_shows_the_values_that_its_number_stands_for(tmp_path, monkeypatch):
    monkeypatch.setenv(FRAMES_VARIABLE, str(tmp_path))
    paint = painted(Slider("Red", [0, 0.5, 1], 0.5), Choice("<Blue>", {"a": 0, "b": 1}, "b"))
    html = paint._repr_mimebundle_()[0]["text/html"]
    [folder] = tmp_path.iterdir()
    for index, (red, blue) in enumerate(itertools.product([0, 0.5, 1], [0, 1])):
        pixel = Image.open(folder / f"{index}.webp").getpixel((5, 5))
        assert pixel == pytest.approx((255 * red, 0, 255 * blue), abs=4)  # WebP is lossy
    assert f'src="_frames/{folder.name}/3.webp"' in html
    assert json.loads(re.search(r'data-shape="(.*?)"', html)[1]) == [3, 2]
    assert "<plain>" not in html and "<Blue>" not in html and "base64" not in html


def test_under_a_kernel_the_controls_are_widgets_with_finer_steps():
    paint = painted(Slider("Red", [0, 0.5, 1], 0.5), Choice("Blue", [0, 1]))
    assert "application/vnd.jupyter.widget-view+json" in paint._repr_mimebundle_()[0]
    red, _, picture = paint.widget().children
    before = picture.value
    red.value = 0.7
    assert picture.value != before


def test_a_name_reused_by_a_later_cell_does_not_change_the_picture():
    notebook = {"explorer": explorer, "Slider": Slider}
    source = """
level = 1.0
def colour(x): return (level * x, 0, 0)
@explorer(alt="Red.", figsize=(0.4, 0.4), x=Slider("x", [0.5, 1], 1))
def paint(fig, x): fig.set_facecolor(colour(x))
level = "something else"
"""
    exec(source, notebook)
    assert notebook["paint"].frame().getpixel((5, 5)) == (255, 0, 0)
    assert notebook["level"] == "something else"


def test_axes_stay_put_when_their_labels_grow():
    @explorer(alt="A red panel.", figsize=(3, 2), top=Slider("Top", [1, 50_000], 1))
    def panel(fig, top):
        fig.subplots().set(facecolor="red", ylim=(0, top))

    def left_edge(top):
        return np.flatnonzero((np.asarray(panel.frame(top=top))[150] == (255, 0, 0)).all(1))[0]

    assert left_edge(1) == left_edge(50_000)


@pytest.mark.parametrize("side", ["bottom", "top"])
def test_a_frame_puts_its_title_where_matplotlib_would(side):
    def draw(fig, k):
        fig.set_layout_engine("none")
        ax = fig.add_axes((0.2, 0.3, 0.6, 0.3))
        ax.xaxis.set_ticks_position(side)
        ax.set_title(f"Title {k}")

    with mpl.rc_context(STYLE):
        draw(plain := Figure((3, 2), dpi=200), k=1)
        (canvas := FigureCanvasAgg(plain)).draw()
    frame = explorer(alt="A title.", figsize=(3, 2), k=Slider("k", [0, 1], 0))(draw).frame(k=1)
    assert np.array_equal(frame, np.asarray(canvas.buffer_rgba())[..., :3])


def test_close_values_get_enough_digits_to_tell_them_apart():
    assert "0.2499" in Slider("ζ", [0.1, 0.2499, 0.24999], 0.1).html("zeta")


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Slider("x", [2, 1], 1), "increasing"),
        (lambda: Slider("x", [1, 2], 3), "default of 'x' is 3"),
        (lambda: Choice("x", ["a"]), "two or more"),
        (lambda: Choice("x", ["a", "b"], "c"), "default of 'x' is 'c'"),
        (lambda: explorer(alt="")(lambda fig: None), "needs a control"),
    ],
)
def test_bad_controls_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()


def test_too_many_frames_are_refused(tmp_path, monkeypatch):
    monkeypatch.setenv(FRAMES_VARIABLE, str(tmp_path))
    many = Slider("x", np.linspace(0, 1, 20), 0)
    with pytest.raises(ValueError, match="400 combinations"):
        painted(many, many)._repr_mimebundle_()


def test_a_choice_may_offer_arrays():
    arrays = {"low": {"x": np.zeros(3)}, "high": {"x": np.ones(3)}}
    widget = Choice("Level", arrays, "high").widget()
    widget.index = 0
    assert widget.value is arrays["low"]
