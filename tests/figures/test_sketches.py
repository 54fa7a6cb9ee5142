import re

import numpy as np
import pytest

from gmrfbook.figures import Level, Points, Seeds, Slider, Toggles, explorer, sketch


def whole_figure(fig):
    """Data from 0 to 10 across and from 1 to 100 (log) upwards, on 200 × 100 pixels."""
    fig.set_layout_engine("none")
    fig.add_axes((0, 0, 1, 1), xlim=(0, 10), ylim=(1, 100), yscale="log").set_axis_off()


def recording(**inputs):
    seen = {}

    @sketch(whole_figure, alt="<A> dot.", figsize=(2, 1), **inputs)
    def figure(pen, **values):
        seen.update(values)
        if "p" in values:
            pen.dots(values["p"], "red", size=20)
        return "<said>"

    return figure, seen


def test_a_drag_lands_at_the_pointer_stays_in_the_axes_and_takes_its_dot_and_handle_along():
    figure, seen = recording(p=Points("P", [[1, 2], [3, 4]]))
    scene = figure._respond([], {"handle": 1, "to": [0.25, 0.5]})
    assert seen["p"] == pytest.approx(np.array([[1, 2], [2.5, 10]]))
    assert 'cx="50.0" cy="50.0"' in scene["svg"]
    assert scene["handles"][1]["style"] == "left: 25.000%; top: 50.000%"
    figure._respond([], {"handle": 0, "to": [7, -3]})
    assert seen["p"] == pytest.approx(np.array([[10, 100], [2.5, 10]]))


def test_one_press_of_a_key_moves_even_a_handle_that_snaps():
    figure, seen = recording(
        p=Points("P", [1, 10], constrain=np.round), t=Level("T", 4, step=2, limits=(0, 7))
    )
    figure._respond([], {"handle": 0, "by": [0.01, 0]})
    assert seen["p"].tolist() == [2, 10]
    for expected in (6, 7, 7):
        figure._respond([], {"handle": 1, "by": [0.01, 0]})
        assert seen["t"] == expected


@pytest.mark.parametrize(("single", "after"), [(False, [1, 0, 1]), (True, [0, 0, 1])])
def test_a_click_switches_a_toggle(single, after):
    figure, seen = recording(on=Toggles("Node", [[1, 2], [2, 2], [3, 2]], on=[0], single=single))
    scene = figure._respond([], {"handle": 2})
    assert seen["on"].tolist() == after
    assert [each["aria-pressed"] == "true" for each in scene["handles"]] == after


def test_the_still_has_each_shape_where_the_svg_does():
    @sketch(whole_figure, alt="", figsize=(2, 1), t=Level("T", 5))
    def figure(pen, t):
        pen.image([[-1, 1], [np.nan, np.nan]])
        pen.fill_between([0, t], 1, 3, "#00ff00", alpha=1)
        pen.segments([8, 1], [8, 5], "#0000ff", width=10)
        pen.line([9, np.nan, 9], [2, 3, 4])  # nothing of it can be drawn
        pen.dots([[2, 6], [20, 6]], "#ff0000", size=10)

    still, svg = figure.frame(), figure._respond([], {})["svg"]
    for color, (x, y) in {
        (0, 255, 0): (50, 90),
        (0, 0, 255): (160, 80),
        (255, 0, 0): (40, 61),
    }.items():
        assert still.getpixel((2 * x, 2 * y)) == color
    assert still.getpixel((380, 150)) == (255, 255, 255)
    assert still.getpixel((50, 20))[2] > still.getpixel((350, 20))[2]  # purple, then orange
    assert re.findall(r'd="(.*?)"', svg) == [
        "M0.0,100.0 100.0,100.0 100.0,76.1 0.0,76.1 Z",
        "M160.0,100.0 160.0,65.1 ",
    ]
    assert re.findall(r'cx="(.*?)" cy="(.*?)"', svg) == [("40.0", "61.1")]


def test_words_stay_text(tmp_path):
    @sketch(whole_figure, alt="<alt>", p=Points('"><b>', [1, 2]))
    def figure(pen, p):
        pen.text(*p, "<i>$")
        return "<u>"

    assert not re.search("<(alt|b|i|u)>", figure._html(tmp_path))
    assert figure.frame().size == (1200, 720)


def test_a_negative_exponent_gets_a_minus_sign_and_other_hyphens_stay():
    @sketch(whole_figure, alt="", p=Points("P", [1, 2]))
    def figure(pen, p):
        return f"A false-alarm rate of {0.00001:g}, at phase-2."

    assert figure._respond([], {})["says"] == "A false-alarm rate of 1e−05, at phase-2."


def test_under_a_kernel_handles_and_controls_redraw_and_errors_are_shown():
    figure, seen = recording(p=Points("P", [1, 2]), k=Slider("k", [1, 2], 1), seed=Seeds(4))
    slider, button, picture = figure.widget().children
    picture.react({"handle": 0, "to": [0.5, 0.5]})
    slider.value = 2
    button.click()
    assert (seen["p"].round(9).tolist(), seen["k"], seen["seed"]) == ([5, 10], 2, 5)
    assert picture.scene["says"] == "<said>"
    picture.react({"handle": 9})
    assert "IndexError" in picture.scene["says"]


def test_on_a_page_an_explorers_slider_takes_every_value_between_its_stops():
    @explorer(
        alt="", figsize=(0.2, 0.2), red=Slider("Red", [0, 0.2, 1], 0), n=Slider("n", [1, 9], 1)
    )
    def paint(fig, red, n):
        fig.set_facecolor((red, n / 255, 0))

    answer = paint._respond([1.5, 0.3], {})
    assert (answer["texts"], list(answer["pixels"][:3])) == (["0.6", "3"], [153, 3, 0])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: recording(), "needs a handle"),
        (lambda: recording(p=Points("P", [1, 2]), k=3), "k is 3"),
        (lambda: Points("P", [1, 2, 3]), r"shape \(3,\)"),
        (lambda: Level("T", 9, limits=(0, 1)), "within"),
        (lambda: Toggles("N", [[0, 0]], on=[1]), "indices below 1"),
        (lambda: recording(p=Points("P", [1, 2], axes=1))[0].frame(), "on axes 1"),
    ],
)
def test_bad_handles_are_named(make, message):
    with pytest.raises(ValueError, match=message):
        make()
