"""The page stays true when code changes, Python is late or stopped, or the connection is cut."""

import re

import pytest
from playwright.sync_api import expect

from gmrfbook_tools.exercises.files import book_exercises

CHAPTER = "book/03-nearest-neighbour-graphs.html"
PHONE = {"viewport": {"width": 390, "height": 800}, "has_touch": True}
WASM = "**/pyodide.asm.wasm"
expect.set_options(timeout=180_000)


@pytest.fixture
def page(browser):
    """A new reader's phone. Requests may fail, but no script may."""
    errors = []
    with browser.new_context(**PHONE) as context:
        page = context.new_page()
        page.set_default_timeout(120_000)
        page.on("pageerror", lambda error: errors.append(error.stack))
        yield page
    assert not errors


def button(where, name):
    return where.get_by_role("button", name=name, exact=True).first


def status(where):
    return where.locator(".gb-status").first


def open_cells(page, count):
    cells = page.locator(".cell:not(.tag_hide-input, .solution *, :has(.gb-explorer))")
    return [cells.nth(k) for k in range(count)]


def sketch_with_slider(page):
    return page.locator(".gb-explorer:has([data-moves=xy]):has([type=range])").first


def hold_back(page, pattern):
    """Leave these requests unanswered, and return a function that lets them through."""
    held, is_open = [], []
    page.context.route(pattern, lambda route: route.continue_() if is_open else held.append(route))

    def let_through():
        is_open.append(True)
        for route in held:
            route.continue_()

    return let_through


def test_gestures_wait_for_python_and_outlast_it_with_no_connection(address, page, type_into):
    let_through = hold_back(page, WASM)
    page.goto(f"{address}/{CHAPTER}")
    page.evaluate("MathJax.startup.promise")
    figure, (cell,) = sketch_with_slider(page), open_cells(page, 1)
    handle, slider = figure.locator("[data-moves=xy]").first, figure.get_by_role("slider").first
    picture, stage = figure.locator(".gb-stage > svg"), figure.locator(".gb-stage")
    first = picture.inner_html()

    def place():
        return handle.bounding_box()["x"] - stage.bounding_box()["x"]

    handle.hover()
    box, home, touch = handle.bounding_box(), place(), page.context.new_cdp_session(page)
    for kind, shifts in [("touchStart", [0]), ("touchMove", [-20]), ("touchEnd", [])]:
        points = [{"x": box["x"] + 20 + shift, "y": box["y"] + 20} for shift in shifts]
        touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
    expect(status(figure)).to_contain_text("Fetching Python")
    slider.press("End")
    last_stop = slider.evaluate("(slider) => JSON.parse(slider.dataset.texts).at(-1)")
    expect(slider).to_have_attribute("aria-valuetext", last_stop)
    expect(figure).to_have_attribute("data-waiting", "Waiting for Python")
    let_through()
    expect(figure).to_have_attribute("data-live", "")
    arranged = picture.inner_html()
    assert arranged != first and place() == pytest.approx(home - 20, abs=1)

    page.context.set_offline(True)
    type_into(cell, "print('on')\nwhile True: pass")
    button(cell, "Run").tap()
    expect(cell.locator(".gb-output")).to_have_text("on")
    slider.press("Home")
    expect(status(figure)).to_contain_text("Waiting for other code")
    assert picture.inner_html() == arranged
    button(cell, "Stop").tap()
    expect(figure).to_have_attribute("data-live", "")
    assert picture.inner_html() != arranged
    slider.press("End")
    page.wait_for_function(
        "([svg, html]) => svg.innerHTML === html", arg=[picture.element_handle(), arranged]
    )

    button(cell, "Reset").tap()
    button(cell, "Undo").tap()
    expect(cell.get_by_role("textbox")).to_contain_text("while True")
    button(cell, "Reset").tap()
    button(figure, "Play").tap()
    expect(figure.locator("xpath=ancestor::*[@data-ran]")).to_be_attached()
    expect(figure).to_have_attribute("data-live", "")
    expect(button(figure, "Stop")).to_be_disabled()
    assert picture.inner_html() == arranged


SKETCH = """\
from gmrfbook.figures import Level, sketch
stage, level = lambda fig: fig.subplots(), Level("Level", 0.5, step=0.25)
sketch(stage, alt="Mine", level=level)(lambda pen, level: f"{a} {level}")"""


def test_a_result_or_a_pass_belongs_to_the_code_that_made_it(address, revisit, type_into):
    page = revisit(f"{address}/{CHAPTER}")
    exercise = next(each for each in book_exercises(3) if each.kind == "code")
    box = page.locator(f'.gb-exercise[data-exercise="{exercise.id}"]')
    type_into(box, f"{exercise.given()}\n{exercise.solution_code}")
    # One task, so that the edit comes before Python can answer.
    box.evaluate("""(box) => {
        box.querySelector("[data-action=Check]").click();
        setTimeout(() => document.execCommand("insertText", false, "?"));
    }""")
    expect(box.locator(".gb-right").first).to_be_attached()
    expect(status(box)).to_have_text("Out of date.")
    assert box.get_attribute("data-state") is None
    assert "passed" not in page.evaluate("JSON.stringify(localStorage)")
    page.keyboard.press("Backspace")
    expect(box).to_have_attribute("data-state", "passed")

    top, middle, bottom = open_cells(page, 3)
    type_into(top, "a = 1\nb = 2")
    button(box, "Reset").click()
    assert box.get_attribute("data-state") is None
    for _ in range(2):  # the second has nothing to undo
        page.keyboard.press("Control+z")
    expect(box).to_have_attribute("data-state", "passed")
    expect(top.locator(".cm-line")).to_have_text(["a = 1", "b = 2"])
    button(box, "Reset").click()
    button(box, "Undo").click()
    expect(box).to_have_attribute("data-state", "passed")
    type_into(box, "b")
    button(box, "Run").click()
    expect(box.locator(".gb-note")).to_contain_text("does not see the chapter's names")

    for cell, code, result in [(middle, "b", "2"), (bottom, "1 / a", "1.0")]:
        type_into(cell, code)
        button(cell, "Run").click()
        expect(cell.locator(".gb-output")).to_have_text(result)
    type_into(top, "a = 0\nb = 2")
    expect(bottom.locator(".gb-stale")).to_contain_text(top.locator(".gb-name").inner_text())
    expect(status(middle)).to_have_text("Done.")  # it does not use a
    button(bottom, "Update").click()
    expect(status(bottom)).to_have_text("The code failed.")
    expect(bottom.locator(".gb-stale")).to_have_count(0)

    drawn = page.locator(".cell:has(.gb-sketch)").last
    drawn.locator("summary").click()
    type_into(drawn, SKETCH)
    button(drawn, "Run").click()
    expect(drawn.locator(".gb-says")).to_have_text("0 0.5")
    drawn.locator(".gb-handle").press("ArrowRight")
    expect(drawn.locator(".gb-says")).to_have_text("0 0.75")
    type_into(top, "a = 7")
    button(drawn, "Update").click()
    expect(drawn.locator(".gb-says")).to_have_text("7 0.75")
    button(top, "Reset").click()
    expect(drawn.locator(".gb-stale")).to_be_visible()

    folded = page.locator(".cell.tag_hide-input").first
    folded.locator("summary").click()
    type_into(folded, "while True: endless = 1")
    name = folded.locator(".gb-name").first.inner_text()
    folded.locator("summary").click()
    type_into(drawn, "endless")
    button(drawn, "Run").click()
    expect(status(drawn).get_by_role("link")).to_have_text(name)
    button(drawn, "Stop").click()
    expect(status(drawn)).to_have_text(re.compile(rf"Stopped\. .* earlier cell.* {name}$"))
    status(drawn).get_by_role("link").click()
    expect(button(folded, "Reset")).to_be_in_viewport()


def test_what_cannot_be_fetched_is_explained_and_no_code_is_hidden(address, page, type_into):
    def cut(pattern):
        page.context.unroute_all(behavior="ignoreErrors")
        page.context.route(pattern, lambda route: route.abort())

    cut("**/run/main.js")
    page.goto(f"{address}/{CHAPTER}")
    figure, (cell,) = sketch_with_slider(page), open_cells(page, 1)
    button(cell, "Run").tap()
    figure.locator(".gb-stage").tap()
    for where in (cell, figure):
        expect(status(where)).to_contain_text(re.compile("could not be loaded.*reload"))
    figure.get_by_role("slider").first.press("End")
    expect(figure).to_have_attribute("data-waiting", "Waiting for Python")

    cut(WASM)
    page.reload()
    link = page.locator(".cm-editor a.gb-api:visible").first
    address_of_link = link.get_attribute("href")
    link.click()
    expect(
        page.get_by_role("link", name="About ").and_(page.locator(".gb-bar a"))
    ).to_have_attribute("href", address_of_link)
    type_into(cell, "mine = 1")
    expect(status(cell)).to_contain_text(re.compile("connection was lost.*try again"))
    expect(figure.locator("xpath=ancestor::figure").locator(".gb-stale")).to_be_visible()

    page.context.unroute_all(behavior="ignoreErrors")
    page.clock.install()
    hold_back(page, WASM)
    button(cell, "Run").tap()
    expect(status(cell)).to_contain_text("Fetching Python")
    page.clock.fast_forward(60_000)
    expect(status(cell)).to_contain_text("stalled")
    button(cell, "Stop").tap()
    expect(status(cell)).to_have_text("Stopped.")

    cut("**/_runtime/editor/**")
    page.reload()
    expect(status(cell)).to_contain_text("editor could not be loaded")
    expect(cell.locator(".cell_input pre")).to_have_text("mine = 1")


def test_the_game_scores_no_guess_at_a_picture_that_has_not_come(address, page):
    page.route(re.compile(r"_frames/"), lambda route: route.abort())
    page.goto(f"{address}/book/intro.html")
    game = page.locator(".gb-explorer:has(.gb-game)")
    game.locator(".gb-seeds button").tap()
    expect(status(game)).to_contain_text("Check your connection")
    button(game, "A").tap()
    expect(game.locator(".gb-game p")).to_have_text(re.compile(r"does not count\.\s*$"))

    page.unroute_all()
    game.locator(".gb-seeds button").tap()
    expect(game).not_to_have_attribute("data-waiting", re.compile(""))
    button(game, "A").tap()
    expect(game.locator(".gb-game p")).to_contain_text("of 1.")


HIDDEN = """
Object.defineProperty(document, "hidden", { value: true, configurable: true });
window.workers = 0;
window.Worker = class extends Worker { constructor(...given) { super(...given); workers++; } };"""
SHOW = """() => {
    delete document.hidden;
    document.dispatchEvent(new Event("visibilitychange", { bubbles: true }));
}"""


def test_a_returning_ipad_gets_ready_once_in_view_and_without_the_feature_that_crashes_it(
    address, revisit, type_into
):
    page = revisit(f"{address}/{CHAPTER}")
    (cell,) = open_cells(page, 1)
    type_into(cell, "from pyodide_js import _module\nbool(_module._PyEM_CountArgsPtr)")
    button(cell, "Run").click()
    expect(cell.locator(".gb-output")).to_have_text("True")
    page.wait_for_function("""async () => {
        const { isCached } = await import("../_static/run/python.js");
        while (!(await isCached())) await new Promise(requestAnimationFrame);
        return true;
    }""")

    device = page.context.new_cdp_session(page)
    device.send("Emulation.setUserAgentOverride", {"userAgent": "Safari", "platform": "MacIntel"})
    device.send("Emulation.setTouchEmulationEnabled", {"enabled": True, "maxTouchPoints": 5})
    page.add_init_script(HIDDEN)
    page.reload()
    page.locator(".cell").last.locator(".cm-editor").wait_for(state="attached")
    assert page.evaluate("workers") == 0
    with page.expect_worker():
        page.evaluate(SHOW)
    button(cell, "Run").click()
    expect(cell.locator(".gb-output")).to_have_text("False")

    button(cell, "Reset").click()
    page.reload()
    page.evaluate(SHOW)
    expect(page.locator(".gb-explorer[data-live]:has(.gb-sketch)").first).to_be_attached()
