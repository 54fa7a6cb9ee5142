"""Editing, stopping, saving and dragging, as a reader does them."""

import json
import re
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from playwright.sync_api import expect

import gmrfbook as gb
from gmrfbook_tools.cli import main
from gmrfbook_tools.exercises.files import find_exercise

CHAPTER = "book/03-nearest-neighbour-graphs.html"
STORED = Path(__file__).parent / "work-format-1.json"
expect.set_options(timeout=180_000)


def press(where, name):
    where.get_by_role("button", name=name, exact=True).first.click()


def open_cell(page):
    return page.locator(".cell:not(.tag_hide-input)").first


def test_python_comes_only_when_asked_for_once_and_with_its_size_announced(
    address, site, visit, served, type_into
):
    page = visit(f"{address}/{CHAPTER}")
    cell = open_cell(page)
    for stop in (cell.get_by_role("textbox"), page.locator(".gb-handle").first):
        stop.focus()
        for _ in range(5):
            page.keyboard.press("Tab")
    page.mouse.wheel(0, 9000)
    page.wait_for_load_state("networkidle")
    assert [path for path in served if "/pyodide/" in path] == []

    cell.get_by_role("status").evaluate("""(status) => {
        window.said = [];
        const watcher = new MutationObserver(() => said.push(status.textContent));
        watcher.observe(status, { childList: true });
    }""")
    type_into(cell, "import gmrfbook as gb\ngb.binomial_points(3).shape")
    page.wait_for_function("said.some((text) => text.includes('MB'))")
    page.keyboard.press("Shift+Enter")
    expect(cell.locator(".gb-output")).to_have_text("(3, 2)")
    sent = sum((site.parent / path[1:]).stat().st_size for path in served if "/pyodide/" in path)
    assert set(re.findall(r"(\d+) MB", " ".join(page.evaluate("said")))) == {f"{sent / 1e6:.0f}"}

    served.clear()
    page.goto(f"{address}/book/06-error-exponent.html")
    press(open_cell(page), "Run")
    expect(open_cell(page).get_by_role("status")).to_have_text("Done.")
    assert [path for path in served if "/pyodide/" in path] == []


LARGE = """\
graph = gb.nearest_neighbor_graph(points := gb.binomial_points(70_000, rng=0))
tree = gb.minimum_spanning_tree(points)
field, null = (gb.TreeGMRF.on_graph(each, gb.Exponential(0.8, 0.5)) for each in (tree, graph))
y = null.sample(rng=1)
print(np.round([
    gb.CorrelatedNullTest(field, null).kl_divergence(),
    gb.NeymanPearsonTest(null).log_miss_probability(0.05),
    gb.add_one_cost(points, np.sqrt),
    1000 * gb.diagnose(graph, y, gb.fit_tree_gmrf(graph, y)).non_neighbor_correlation,
], 3).tolist())"""


def test_a_network_whose_pairs_outnumber_32_bit_integers_gets_the_same_answers(
    address, revisit, type_into, capsys
):
    cell = open_cell(revisit(f"{address}/{CHAPTER}"))
    type_into(cell, LARGE)
    press(cell, "Run")
    exec(LARGE, {"gb": gb, "np": np})
    expect(cell.get_by_role("status")).to_have_text("Done.")
    assert cell.locator(".gb-output").text_content() == capsys.readouterr().out


def test_stop_and_running_out_of_memory_lose_no_edit_and_reset_can_be_undone(
    address, revisit, type_into
):
    page = revisit(f"{address}/{CHAPTER}")
    cell = open_cell(page)
    editor, status = cell.get_by_role("textbox"), cell.get_by_role("status")
    original = editor.inner_text()
    type_into(cell, "while True: print('<b>on</b>')")
    press(cell, "Run")
    expect(cell.locator(".gb-output")).to_contain_text("a lot of output")
    assert cell.locator(".gb-output b").count() == 0
    press(cell, "Stop")
    expect(status).to_have_text("Stopped.")

    type_into(cell, "kept = [np.empty(10**8) for _ in range(99)]")
    press(cell, "Run")
    expect(status).to_contain_text("ran out of memory")
    expect(editor).to_contain_text("kept = ")

    type_into(cell, "def f(): return f()\nf()")
    press(cell, "Run")
    expect(cell.locator(".gb-error")).to_contain_text("RecursionError")

    press(cell, "Reset")
    assert (editor.inner_text(), cell.locator(".gb-output").inner_text()) == (original, "")
    editor.press("Control+z")
    expect(editor).to_contain_text("def f()")


def test_work_survives_a_reload_and_travels_in_a_file_without_overwriting_any(
    address, visit, type_into, tmp_path
):
    exercise = find_exercise("3.3")
    page = visit(f"{address}/{CHAPTER}")
    box = page.locator('.gb-exercise[data-exercise="3.3"]')
    type_into(open_cell(page), "mine = 1")
    type_into(box, f"{exercise.given()}\n{exercise.solution_code}")
    press(box, "Check")
    expect(box).to_have_attribute("data-state", "passed")
    page.reload()
    expect(box).to_have_attribute("data-state", "passed")
    expect(open_cell(page).get_by_role("textbox")).to_have_text("mine = 1")
    page.goto(f"{address}/book/appendices/in-your-browser.html")
    expect(page.locator(".gb-chip-passed")).to_have_text(["3.3 ✓ passed"])
    with page.expect_download() as download:
        press(page, "Save to a file")
    saved = json.loads(Path(download.value.path()).read_text(encoding="utf-8"))
    assert saved["format"] == 2

    other = visit(f"{address}/{CHAPTER}")
    type_into(open_cell(other), "theirs = '<img src=x>'")
    panel = other.locator(".gb-progress")
    for text, message in [
        ("{", "not a file of work"),
        (json.dumps(saved | {"format": 3}), "newer edition"),
        (json.dumps(saved | {"entries": {"a": 1}}), "damaged"),
        (json.dumps(saved), "loaded: 2"),
    ]:
        (tmp_path / "work.json").write_text(text)
        panel.locator("input").set_input_files(tmp_path / "work.json")
        expect(panel.get_by_role("status")).to_contain_text(message)
    expect(open_cell(other).get_by_role("textbox")).to_have_text("mine = 1")
    expect(other.locator("[data-state=passed]")).to_have_attribute("data-exercise", "3.3")
    expect(other.locator(".gb-set-aside pre")).to_have_text("theirs = '<img src=x>'")


@pytest.mark.parametrize("route", ["file", "storage"])
def test_stored_work_of_format_1_opens_whole(route, address, visit):
    """Never regenerate the stored file. Its edited cell is one that the book no longer has."""
    page = visit(f"{address}/{CHAPTER}")
    entries = json.loads(STORED.read_text(encoding="utf-8"))["entries"]
    if route == "file":
        page.locator(".gb-progress input").set_input_files(STORED)
    else:
        for name, entry in entries.items():
            pair = f"gmrfbook:/html/:{name}", json.dumps({"format": 1, **entry})
            page.evaluate("([key, value]) => localStorage.setItem(key, value)", pair)
        page.reload()
    cell, answer = entries.values()
    box = page.locator('.gb-exercise[data-exercise="3.4"]')
    expect(box).to_have_attribute("data-state", "failed")
    box.scroll_into_view_if_needed()
    expect(box.locator(".cm-line")).to_have_text(answer["code"].split("\n"))
    expect(page.locator(".gb-set-aside pre")).to_have_text(cell["code"])


FULL = """for (let size = 2 ** 22, k = 0; size >= 1; k++) {
    try { localStorage.setItem(k, "x".repeat(size)); } catch { size /= 2; }
}"""
BLOCKED = """Object.defineProperty(window, "localStorage", {
    get() {
        if (new Error().stack.includes("/run/")) throw new DOMException("", "SecurityError");
        return sessionStorage; // for the theme, which does not expect this
    },
})"""


@pytest.mark.parametrize("trouble", [FULL, BLOCKED], ids=["full", "blocked"])
def test_without_storage_code_runs_and_the_reader_is_warned_and_can_save(
    trouble, address, visit, type_into
):
    page = visit(f"{address}/{CHAPTER}")
    page.add_init_script(trouble)
    page.reload()
    cell = open_cell(page)
    type_into(cell, "6 * 7")
    expect(cell.get_by_role("alert")).to_contain_text("full or blocked")
    press(cell, "Run")
    expect(cell.locator(".gb-output")).to_have_text("42")
    with page.expect_download() as download:
        press(cell, "Save my work to a file")
    assert "6 * 7" in Path(download.value.path()).read_text(encoding="utf-8")


def centre(element):
    box = element.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


DOTS = """(dots) => dots.map(
    (dot) => [dot.cx.baseVal.value, dot.cy.baseVal.value, dot.getAttribute("fill")])"""


def test_a_sensor_follows_mouse_finger_and_keys_and_the_biroots_follow_it(address, visit):
    page = visit(f"{address}/{CHAPTER}", has_touch=True)
    figure = page.locator("#fig-meadow .gb-explorer")
    figure.scroll_into_view_if_needed()
    handle, touch = figure.locator(".gb-handle").first, page.context.new_cdp_session(page)

    def by_mouse(start, end):
        page.mouse.move(*start)
        page.mouse.down()
        page.mouse.move(*end, steps=5)
        page.mouse.up()

    def by_finger(start, end):
        for kind, at in [("touchStart", [start]), ("touchMove", [end]), ("touchEnd", [])]:
            points = [{"x": x, "y": y} for x, y in at]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})

    for drag, other in [(by_mouse, 5), (by_finger, 9)]:
        x, y = centre(figure.locator(".gb-handle").nth(other))
        drag(centre(handle), (x + 6, y))
        expect(figure).to_have_attribute("data-live", "")
        page.wait_for_function(
            "([handle, x]) => Math.abs(handle.getBoundingClientRect().x + 20 - x) < 1",
            arg=[handle.element_handle(), x + 6],
        )
        dots = figure.locator("circle").evaluate_all(DOTS)
        green = [k for k, (*_, fill) in enumerate(dots) if fill == dots[0][2]]
        pairs = gb.nearest_neighbor_graph([dot[:2] for dot in dots]).biroot_pairs
        assert [0, other] in pairs.tolist() and green == sorted(pairs.ravel())

    before, place = handle.get_attribute("style"), centre(handle)
    handle.press("ArrowLeft")
    expect(handle).not_to_have_attribute("style", before)
    assert centre(handle)[0] < place[0] and page.url.endswith(CHAPTER)


def test_a_live_explorer_is_continuous_draws_afresh_obeys_an_edit_and_resets(
    address, revisit, type_into
):
    page = revisit(f"{address}/{CHAPTER}")
    cell = page.locator(".cell:has(#fig-growing-forest)")
    figure = cell.locator(".gb-explorer")
    slider, value = figure.get_by_role("slider").first, figure.locator(".gb-value").first
    stops = json.loads(slider.get_attribute("data-texts"))
    slider.press("End")
    press(figure, "Play")
    expect(figure.locator("canvas")).to_be_visible()
    expect(value).to_have_text(stops[-1])
    slider.press("ArrowLeft")
    expect(value).not_to_have_text(stops[-1])
    assert value.inner_text() not in stops

    pictures = set()
    for draw in range(2, 7):
        figure.locator(".gb-seeds button").click()
        expect(figure.locator(".gb-seeds .gb-value")).to_have_text(f"draw {draw}")
        pictures.add(figure.locator("canvas").evaluate("(canvas) => canvas.toDataURL()"))
    assert len(pictures) == 5

    cell.locator("summary").click()
    edit = "@explorer(alt='Mine', k=Slider('Mine', [0, 1], 1))\ndef mine(fig, k): 1 / k\nmine"
    type_into(cell, edit)
    press(cell, "Run")
    figure.get_by_role("slider", name="Mine").press("Home")
    expect(figure.locator(".gb-error")).to_contain_text("ZeroDivisionError")
    press(cell, "Reset")
    expect(figure.locator("img")).to_have_attribute("src", re.compile(r"_frames/.*\.webp"))
    assert figure.get_attribute("data-live") is None


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """The words that ``gmrfbook analyze`` prints for a file, when run in the file's folder."""
    monkeypatch.chdir(tmp_path)

    def words(path, *options):
        assert main(["analyze", path.name, *options]) == 0
        return capsys.readouterr().out.split()

    return words


def test_a_readers_file_gets_the_commands_report_and_stays_text_and_at_home(
    address, revisit, tmp_path, command
):
    sales, strange = gb.load_baltimore(), "<img src=x onerror=alert(1)> é"
    rows = [["x", "y", strange, "other"]]
    rows += [
        [*at, v, -v] for at, v in zip(sales.points.tolist(), sales.values.tolist(), strict=True)
    ]
    path = tmp_path / "<b>mine.csv"
    path.write_text("\n".join(",".join(map(str, row)) for row in rows), encoding="cp1252")
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row[:3])
    book.save(tmp_path / "mine.xlsx")

    page = revisit(f"{address}/book/appendices/your-data.html")
    sent = []
    page.context.on("request", lambda request: sent.append(request.post_data_buffer))
    form, output = page.locator(".gb-analysis"), page.locator(".gb-analysis .gb-output")
    form.locator("[type=file]").set_input_files(path)
    expect(output.locator(".gb-refusal")).to_contain_text(re.compile("<b>mine.csv.*--value"))
    form.locator("[name=value]").select_option(strange)
    expect(output.locator("img")).to_have_count(2)
    assert output.inner_text().split() == command(path, "--value", strange)
    assert output.locator("b, img[onerror]").count() == 0

    form.evaluate(
        """(form, bytes) => {
            const dataTransfer = new DataTransfer();
            dataTransfer.items.add(new File([new Uint8Array(bytes)], "mine.xlsx"));
            form.elements.detrend.value = 1;
            form.dispatchEvent(new DragEvent("drop", { dataTransfer }));
        }""",
        list((tmp_path / "mine.xlsx").read_bytes()),
    )
    expect(output).to_contain_text("less a linear trend")
    assert output.inner_text().split() == command(tmp_path / "mine.xlsx", "--detrend")
    assert not any(sent)


def test_the_form_settles_repeated_rows_as_the_command_does(address, revisit, tmp_path, command):
    sales, path = gb.load_baltimore(), tmp_path / "days.csv"
    rows = [
        f"S{k},<i>{day},{x},{y},{price + day}"
        for k, ((x, y), price) in enumerate(zip(sales.points, sales.values, strict=True))
        for day in (1, 2)
    ]
    path.write_text("\n".join(["station,day,x,y,value", *rows]))
    page = revisit(f"{address}/book/appendices/your-data.html")
    form, output = page.locator(".gb-analysis"), page.locator(".gb-analysis .gb-output")
    form.locator("[type=file]").set_input_files(path)
    expect(output.locator(".gb-refusal")).to_contain_text("differ in column 'day'")
    output.get_by_role("button", name="--where").click()
    expect(form.locator("[name=where]")).to_have_value("day=<i>1")
    expect(output.get_by_alt_text("its uncertainty")).to_be_visible()
    assert output.inner_text().split() == command(path, "--where", "day=<i>1")
    assert output.locator("i").count() == 0

    form.locator("[name=where]").fill("")
    form.locator("[name=where]").blur()
    output.get_by_role("button", name="--average").click()
    expect(output).to_contain_text("Averaged 422 rows")
    form.locator("[name=map]").select_option("")
    form.locator("[name=transform]").select_option("log")
    expect(output).to_contain_text("the logarithm of")
    expect(output.locator("img")).to_have_count(1)
    assert output.inner_text().split() == command(path, "--average", "--transform", "log")


def test_from_a_folder_on_disk_run_says_what_it_needs(site, visit):
    page = visit((site / CHAPTER).as_uri())
    press(open_cell(page), "Run")
    expect(open_cell(page).get_by_role("status")).to_contain_text("make serve")


def test_a_site_without_the_runtime_says_so(address, visit):
    page = visit(f"{address}/{CHAPTER}")
    page.route("**/manifest.json", lambda route: route.fulfill(json={"missing": "It is absent."}))
    page.reload()
    press(open_cell(page), "Run")
    expect(open_cell(page).get_by_role("status")).to_have_text("It is absent.")
