"""JupyterLite in Chromium, on a plain static host that holds two sites under sub-paths."""

import csv
import functools
import json
import re
import shutil
import threading
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import openpyxl
import pytest
from playwright.sync_api import expect

from gmrfbook_tools.cli import main
from gmrfbook_tools.exercises.files import find_exercise
from gmrfbook_tools.publish.runtime.lite import install_lite

pytestmark = pytest.mark.xdist_group("lite")

PATIENCE = 240_000
CHAPTER = "03-nearest-neighbour-graphs"


@pytest.fixture(scope="module")
def host(site, tmp_path_factory):
    """The site at /course, where a test may rebuild its notebooks, and again at /other."""
    if not (site / "lite").exists():
        pytest.skip("the site was built without Python for the browser")
    root, answers = tmp_path_factory.mktemp("host"), []
    (root / "other").symlink_to(site)
    (root / "course").mkdir()
    for path in site.iterdir():
        if path.name in ("lite", "_sources"):
            shutil.copytree(path, root / "course" / path.name)
        else:
            (root / "course" / path.name).symlink_to(path)

    class Handler(SimpleHTTPRequestHandler):
        def log_request(self, code="-", size="-"):
            answers.append((int(code), self.path))

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(
        ("127.0.0.1", 0), functools.partial(Handler, directory=root)
    ) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"http://127.0.0.1:{server.server_port}"
        yield SimpleNamespace(address=address, folder=root / "course", answers=answers)
        server.shutdown()


@pytest.fixture
def page(browser, host):
    """No other host can be reached, even by a worker: the proxy is the host, which refuses."""
    host.answers.clear()
    context = browser.new_context(
        proxy={"server": host.address, "bypass": "127.0.0.1"},
        viewport={"width": 1300, "height": 900},
    )
    context.set_default_timeout(PATIENCE)
    asked = []
    context.on("request", lambda request: asked.append(request.url))
    yield context.new_page()
    context.close()
    assert [to for to in asked if not to.startswith((host.address, "blob:", "data:"))] == []
    # To make links, JupyterLab looks among the site's files for each one in a traceback.
    ours = re.compile("/(course|other)/(?!lite/api/contents/lib/)")
    assert [to for code, to in host.answers if code >= 400 and ours.match(to)] == []


def choose(page, menu, item):
    page.get_by_role("menuitem", name=menu, exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text(item, exact=True).click()


def wait_for_kernel(page):
    page.get_by_text("Python (Pyodide) | Idle").wait_for()


def scroll_to(page, selector, text=None):
    """JupyterLab draws only the cells in view, so go down the notebook until one has this."""
    found = page.locator(f".jp-Notebook {selector}", has_text=text).locator("visible=true").first
    for top in range(0, 60_000, 600):
        page.locator(".jp-WindowedPanel-outer").evaluate("(box, top) => box.scrollTop = top", top)
        page.wait_for_timeout(150)
        if found.count():
            found.scroll_into_view_if_needed()
            return found
    pytest.fail(f"the notebook shows no {selector}")


def rewrite(page, text, code):
    replace(page, scroll_to(page, ".jp-CodeCell .cm-content", text), code)


def replace(page, editor, code):
    """JupyterLab takes a moment to give the keys to a cell, and the cell to take in its text."""
    editor.click()
    active = page.locator(".jp-Notebook.jp-mod-editMode .jp-mod-active .cm-focused .cm-content")
    active.press("Control+a")
    page.keyboard.insert_text(code)
    expect(active).to_contain_text(code.strip().splitlines()[-1], timeout=PATIENCE)


def run_all(page):
    wait_for_kernel(page)
    choose(page, "Run", "Run All Cells")
    page.get_by_text("Python (Pyodide) | Busy").wait_for()
    progress = page.locator(".jp-Notebook-ExecutionIndicator")
    expect(progress).to_have_attribute("data-status", "idle", timeout=PATIENCE)


def save(page):
    choose(page, "File", "Save Notebook")
    page.get_by_text("Saving completed").wait_for()


def download(page, path, listed=None):
    """Without saving first: by the File menu, or by the name `listed` among the files."""
    with page.expect_download() as pending:
        if listed:
            page.locator(".jp-DirListing-item", has_text=listed).click(button="right")
            page.get_by_role("menuitem", name="Download").click()
        else:
            choose(page, "File", "Download")
    pending.value.save_as(path)
    cells = json.loads(path.read_bytes())["cells"]
    return [cell for cell in cells if cell["cell_type"] == "code"]


def printed(cells):
    """What the cells printed, given that each of them ran and none complained."""
    outputs = [output for cell in cells for output in cell["outputs"]]
    complaints = [o for o in outputs if o["output_type"] == "error" or o.get("name") == "stderr"]
    assert [o for o in complaints if "building the font cache" not in str(o)] == []
    assert all(cell["execution_count"] for cell in cells)
    return "".join("".join(output.get("text", "")) for output in outputs)


def test_every_download_has_a_button_and_is_in_jupyterlite(host):
    downloads = list((host.folder / "_sources").rglob("*.ipynb"))
    assert len(downloads) > 11
    for path in downloads:
        assert (host.folder / "lite/files" / path.name).read_bytes() == path.read_bytes()
        html = host.folder / path.relative_to(host.folder / "_sources").with_suffix(".html")
        link = re.search(r'href="([./]*)lite/lab/index.html\?path=(.*?)"', html.read_text("utf-8"))
        assert link.groups() == ("../" * (len(html.relative_to(host.folder).parts) - 1), path.name)
    assert not list((host.folder / "lite").rglob("*.wasm"))


def test_a_chapter_opens_runs_with_live_widgets_and_reopens_with_pictures(host, page, tmp_path):
    page.goto(f"{host.address}/course/book/{CHAPTER}.html")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open in JupyterLite").click()
    lab = opened.value
    run_all(lab)
    assert "Check 1: Not written yet." in printed(download(lab, tmp_path / "chapter.ipynb"))

    sketch = scroll_to(lab, ".gb-sketch")
    place = sketch.evaluate("(sketch) => sketch.closest('.jp-Cell').dataset.windowedListIndex")
    shapes = sketch.locator("svg").first.element_handle()
    before = shapes.inner_html()
    sketch.locator(".gb-handle").first.drag_to(sketch.locator(".gb-stage"))
    lab.wait_for_function("([shapes, old]) => shapes.innerHTML != old", arg=[shapes, before])

    explorer = scroll_to(lab, ".widget-vbox:has(.noUi-handle):has(img)")
    picture = explorer.locator("img").first
    before = picture.get_attribute("src")
    explorer.locator(".noUi-base").first.click(position={"x": 1, "y": 1})
    expect(picture).not_to_have_attribute("src", before, timeout=60_000)

    lab.on("dialog", lambda dialog: dialog.accept())
    lab.reload()
    lab.locator(".jp-Notebook .jp-MarkdownCell").first.wait_for()
    scroll_to(lab, f'[data-windowed-list-index="{place}"] .jp-RenderedImage img')
    assert lab.get_by_text("Loading widget").count() == 0


def test_a_problem_set_is_uploaded_worked_downloaded_and_marked(host, page, tmp_path):
    assert main(["assign", "3.4", "--seed", "5", "--out", str(tmp_path / "week-1")]) == 0
    workbook = openpyxl.Workbook()
    for row in [("x", "y", "value"), *((k, k * k % 7, k + 0.5) for k in range(12))]:
        workbook.active.append(row)
    workbook.save(tmp_path / "field.xlsx")

    page.goto(f"{host.address}/course/lite/lab/index.html")
    page.locator(".jp-DirListing-item", has_text="intro.ipynb").wait_for()
    with page.expect_file_chooser() as chooser:
        page.get_by_title("Upload Files").first.click()
    chooser.value.set_files([tmp_path / "week-1/student/week-1.ipynb", tmp_path / "field.xlsx"])
    page.locator(".jp-DirListing-item", has_text="week-1.ipynb").dblclick()
    wait_for_kernel(page)
    exercise = find_exercise("3.4")
    reading = 'print("total", gb.read_sensors("field.xlsx").values.sum())'
    rewrite(page, "your answer", exercise.solution_code)
    run_all(page)
    (tmp_path / "in").mkdir()
    rewrite(page, "def repeaters", f"{exercise.solution_code}\n# my last word")
    cells = download(page, tmp_path / "in" / "ada.ipynb", listed="week-1")
    assert "per square kilometre" in printed(cells) and "my last word" in str(cells)

    arguments = [tmp_path / "week-1", tmp_path / "in", "--out", tmp_path / "marks.csv"]
    assert main(["grade", *map(str, arguments)]) == 0
    [row] = csv.DictReader((tmp_path / "marks.csv").read_text("utf-8-sig").splitlines())
    assert (row["student"], float(row["total"])) == ("ada", exercise.points)

    check = 'from gmrfbook.course.checking import self_check\nself_check("3.4", globals())'
    apart = 'from gmrfbook.course.scope import work_on\nwork_on("3.4")\nmine = 1'
    code = [apart, exercise.given(), exercise.solution_code, check, reading]
    rewrite(page, "def repeaters", "\n".join(code))
    page.keyboard.press("Control+Enter")
    output = page.locator(".jp-OutputArea", has_text=re.compile("total|Error"))
    assert "Check 1: Correct.\nCheck 2: Correct.\ntotal 72.0" in output.inner_text()
    rewrite(page, "work_on", 'print("kept apart:", "mine" not in globals())')
    page.keyboard.press("Control+Enter")
    expect(page.locator(".jp-OutputArea", has_text="kept apart")).to_contain_text("True")

    def answer_to(code, words):
        replace(page, page.locator(".jp-Cell.jp-mod-active .cm-content"), code)
        page.keyboard.press("Control+Enter")
        shown = page.locator(".jp-Cell.jp-mod-active .jp-OutputArea")
        expect(shown).to_contain_text(words, timeout=PATIENCE)

    answer_to("import numpy as np\nnp.linalg.inv(np.ones((2, 2)))", "LinAlgError: Singular matrix")
    answer_to("import pandas", "cannot install")
    answer_to("np.ones((30000, 30000))", "more memory")
    answer_to("exit()", "still running")
    answer_to("%matplotlib inline\nlen?", "number of items")
    answer_to("!ls", "no shell")
    answer_to("%pip install pandas", "cannot install")
    answer_to("print('begun', flush=True)\nwhile True: pass", "begun")
    page.get_by_title("Interrupt the kernel").first.click()
    page.get_by_text("cannot be interrupted").wait_for()
    page.get_by_role("dialog").get_by_role("button", name="Confirm Kernel Restart").click()
    wait_for_kernel(page)
    answer_to("6 * 7", "42")


@pytest.mark.thorough
def test_saved_work_survives_a_rebuild_and_stays_with_its_own_site(host, page):
    def opened(site):
        page.goto(f"{host.address}/{site}/lite/lab/index.html?path=intro.ipynb")
        return page.locator(".jp-MarkdownCell").first

    page.on("dialog", lambda dialog: dialog.accept())
    opened("course").locator("h1").dblclick()
    page.locator(".jp-MarkdownCell .cm-content").first.press("Control+a")
    page.keyboard.insert_text("My own notes")
    save(page)

    source = host.folder / "_sources/book/intro.ipynb"
    source.write_bytes(source.read_bytes().replace(b"Detecting", b"Finding"))
    install_lite(host.folder, print)
    assert b"Finding" in (host.folder / "lite/files/intro.ipynb").read_bytes()
    expect(opened("other")).to_contain_text("Detecting", timeout=PATIENCE)
    expect(opened("course")).to_contain_text("My own notes", timeout=PATIENCE)
