"""Measure a built site in Chromium: its weight, Python's start, its cells and its figures.

``python -m benchmarks.browser --ready 3 12`` measures only how soon those chapters are ready for a
returning reader, which takes about 20 s for each.
"""

import argparse
import gzip
import json
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from urllib.parse import urlsplit

from playwright.sync_api import Browser, BrowserContext, Page, Playwright, sync_playwright

from gmrfbook_tools.exercises.files import find_exercise
from gmrfbook_tools.publish.server import site_server

CHROMIUM = shutil.which("chromium")
VISITS = 3
READING = 15  # seconds on a page, after which a returning reader should not have to wait
Columns = dict[str, tuple[int, float | None]]  # for each, the digits to show and the target
READY: Columns = {"First drag (ms)": (0, 200), "First Run (ms)": (0, 1000)}
COLUMNS: Columns = {
    "First screen (MB)": (2, 1.5),
    "Stored frame (ms)": (0, 50),
    "First Run ever (s)": (1, None),
    "Cell (s)": (1, 10),
    "Check (s)": (1, 10),
    "Live control (ms)": (0, 200),
    "Drag (ms)": (0, 50),
}

# Each measurement runs from the reader's act to the screen refresh that shows its result.
TOOLS = """
window.timed = async (act, root, event) => {
    const done = new Promise((resume) => root.addEventListener(event, resume, { once: true }));
    const begun = performance.now();
    act();
    await done;
    await new Promise(requestAnimationFrame);
    return performance.now() - begun;
};
// What a reader can do to a control, in an order that always changes it and leaves it as it was.
window.moves = (control, live) => {
    const slider = control.querySelector("[type=range]"), button = control.querySelector("button");
    if (button) return Array(4).fill(() => button.click());
    if (!slider) {
        const options = ["input:not(:checked)", "input:checked"].flatMap(
            (kind) => [...control.querySelectorAll(kind)]);
        return options.map((option) => () => option.click());
    }
    const count = live ? 9 : Number(slider.max) + 1;
    const at = Array.from({ length: count }, (_, k) => (live ? slider.max * (k + 0.5) / 9 : k));
    return [...at.filter((value) => value != slider.value), slider.value].map((value) => () => {
        slider.value = value;
        slider.dispatchEvent(new Event("input", { bubbles: true }));
    });
};"""
SWEEP = """async (control) => {
    const root = control.closest(".gb-explorer"), live = "live" in root.dataset, times = [];
    root.scrollIntoView();
    for (const [reached, pause] of live ? [] : [[root, 1000], [control, 200]]) {
        reached.dispatchEvent(new Event("pointerenter"));
        await new Promise((resume) => setTimeout(resume, pause));
    }
    const shown = live ? [root, "gb-drawn"] : [root.firstChild, "load"];
    for (const move of moves(control, live)) times.push(await timed(move, ...shown));
    return times;
}"""
# Seconds from the press until the page says "Running…", and from then until it has finished.
RUN = """async (cell) => {
    const bar = cell.querySelector(".gb-bar[data-for=code]"), pressed = performance.now();
    let running;
    new MutationObserver(() => {
        if (bar.textContent.includes("Running…")) running ??= performance.now();
    }).observe(bar, { childList: true, subtree: true });
    (bar.querySelector("[data-action=Check]") ?? bar.querySelector("[data-action=Run]")).click();
    do await new Promise((resume) => setTimeout(resume, 10));
    while (bar.querySelector("[data-action=Stop]").ariaDisabled === "false");
    if (!running || cell.querySelector(".gb-error, .gb-wrong")) throw new Error(cell.innerText);
    return [(running - pressed) / 1000, (performance.now() - running) / 1000];
}"""
WATCH_DRAG = """(root) => {
    window.delays = [];
    root.addEventListener("pointermove", async ({ buttons }) => {
        if (buttons) delays.push(await timed(() => {}, root, "gb-drawn"));
    }, { capture: true });
}"""


def print_head(title: str, columns: Columns) -> None:
    print(f"| {title} | {' | '.join(columns)} |\n" + "|---" * (1 + len(columns)) + "|")
    print(f"| Target | {' | '.join(str(target or '') for _, target in columns.values())} |")


def print_row(path: Path, found: Sequence[Sequence[float]], columns: Columns) -> None:
    """A page's worst value for each column, in bold if it misses the target."""
    row = [path.stem.partition("-")[0].lstrip("0")]
    for values, (digits, target) in zip(found, columns.values(), strict=True):
        text = f"{max(values):.{digits}f}" if values else ""
        row.append(f"**{text}**" if target and max(values, default=0) > target else text)
    print(f"| {' | '.join(row)} |", flush=True)


def drag_delays(page: Page) -> list[float]:
    """For each sketch, the median milliseconds over a drag of its first handle to and fro."""
    medians = []
    for sketch in page.locator(".gb-explorer:has([data-moves])").all():
        handle = sketch.locator("[data-moves]").first
        handle.hover()
        sketch.evaluate(WATCH_DRAG)
        box = handle.bounding_box()
        assert box
        page.mouse.down()
        for step in range(1, 41):
            reach = 6 * (abs(step % 20 - 10) - 5)
            page.mouse.move(box["x"] + 20 + reach, box["y"] + 20 + reach / 2)
            page.wait_for_function("(step) => delays.length >= step", arg=step)
        page.mouse.up()
        medians.append(median(page.evaluate("delays")))
    return medians


def control_delays(page: Page, figures: str) -> list[float]:
    """For each control of these figures, the median milliseconds over a sweep of it."""
    controls = page.locator(f"{figures} .gb-control:not([hidden])").all()
    return [median(each.evaluate(SWEEP)) for each in controls]


def check_seconds(page: Page) -> list[float]:
    """For each code exercise, how long Check takes to pass its solution."""
    seconds = []
    for box in page.locator(".gb-exercise[data-exercise]").all():
        exercise = find_exercise(box.evaluate("(box) => box.dataset.exercise"))
        editor = box.get_by_role("textbox")
        while editor.text_content():  # the editor takes a moment to notice that it has the focus
            editor.press("Control+a")
            editor.press("Delete")
        page.keyboard.insert_text(f"{exercise.given()}\n\n{exercise.solution_code}")
        seconds.append(sum(box.evaluate(RUN)))
    return seconds


def first_visit(browser: Browser, site: Path, address: str, path: Path) -> list[list[float]]:
    """The measures of `COLUMNS`, as a new reader with empty caches goes down the page."""
    page, fetched = browser.new_page(), set()
    page.add_init_script(TOOLS)
    page.on("request", lambda request: fetched.add(site / urlsplit(request.url).path[1:]))
    page.goto(f"{address}/book/{path.name}")
    page.locator(".cm-editor").first.wait_for(state="attached")
    page.wait_for_load_state("networkidle")
    weight = sum(len(gzip.compress(file.read_bytes(), 6)) for file in list(fetched))
    stored = control_delays(page, "[data-shape]")
    (start, first), *later = [each.evaluate(RUN) for each in page.locator("article .cell").all()]
    live, drags = control_delays(page, "[data-live]"), drag_delays(page)
    found = [[weight / 1e6], stored, [start + first], [first, *map(sum, later)]]
    found += [check_seconds(page), live, drags]
    page.close()
    return found


def on_the_page(page: Page, address: str) -> None:
    page.goto(f"{address}/book/intro.html", wait_until="commit")
    page.locator("[data-action=Play]").first.click()
    page.locator("[data-live]").first.wait_for()


def in_jupyterlite(page: Page, address: str) -> None:
    page.goto(f"{address}/lite/lab/index.html?path=intro.ipynb&reset", wait_until="commit")
    page.locator(".jp-Notebook .jp-CodeCell").first.wait_for(state="attached")
    page.get_by_text("Python (Pyodide) |").wait_for()
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu-itemLabel").get_by_text("Run All Cells", exact=True).click()
    page.locator(".widget-html img").first.wait_for(state="attached")


def return_visits(playwright: Playwright, address: str) -> list[float]:
    """Median seconds from asking for each page to its result, in a browser opened afresh."""
    routes: dict[Callable[[Page, str], None], list[float]] = {on_the_page: [], in_jupyterlite: []}
    with TemporaryDirectory() as profile:
        for _ in range(1 + VISITS):
            for route, seconds in routes.items():
                launch = playwright.chromium.launch_persistent_context
                with launch(profile, executable_path=CHROMIUM) as browser:
                    page = browser.new_page()
                    page.set_default_timeout(120_000)
                    begun = time.perf_counter()
                    route(page, address)
                    seconds.append(time.perf_counter() - begun)
                    page.wait_for_timeout(2000)  # as a reader would linger, while caches fill
    return [median(seconds[1:]) for seconds in routes.values()]


def readiness(browser: BrowserContext, address: str, path: Path) -> list[list[float]]:
    """The measures of `READY`, for a returning reader who has been on a page for a while.

    The drag is of the page's last sketch, which is the last to be got ready. It comes first, so any
    work that Python still has in hand counts against the stricter target. The cell is the first
    that is not folded and prints something.
    """
    page = browser.new_page()
    page.add_init_script(TOOLS)
    page.goto(f"{address}/book/{path.name}")
    page.wait_for_function("(time) => performance.now() > time", arg=1000 * READING, polling=100)
    sketch = page.locator(".gb-explorer:has([data-moves])").last
    sketch.evaluate(WATCH_DRAG)
    sketch.locator("[data-moves]").first.hover()
    box = sketch.locator("[data-moves]").first.bounding_box()
    assert box
    page.mouse.down()
    page.mouse.move(box["x"] + 26, box["y"] + 23)
    drag = page.wait_for_function("delays[0]").json_value()
    page.mouse.up()
    cell = page.locator("article .cell:not(.tag_hide-input):has(.cell_output pre)").first
    run = sum(cell.evaluate(RUN))
    page.close()
    return [[drag], [1000 * run]]


def print_readiness(playwright: Playwright, address: str, paths: list[Path]) -> None:
    """Each page is visited once, by a reader who has so far run only the front page."""
    launch = playwright.chromium.launch_persistent_context
    print_head(f"Page, after {READING} s", READY)
    with TemporaryDirectory() as profile, launch(profile, executable_path=CHROMIUM) as browser:
        browser.set_default_timeout(120_000)
        on_the_page(page := browser.new_page(), address)
        page.wait_for_timeout(2000)  # as a reader would linger, while caches fill
        page.close()
        for path in paths:
            print_row(path, readiness(browser, address, path), READY)
    print()


def first_fetch(site: Path) -> int:
    """The bytes that the first Run asks for, from a host that compresses all but archives."""
    manifest = json.loads((site / "_runtime" / "manifest.json").read_bytes())
    names = ["gmrfbook", "tqdm"]
    for name in names:
        names += [each for each in manifest["packages"][name]["depends"] if each not in names]
    files = [*manifest["core"], *(manifest["packages"][name] for name in names)]
    archives = (".zip", ".whl")
    return sum(each["bytes" if each["file"].endswith(archives) else "gzipped"] for each in files)


@contextmanager
def serving(site: Path) -> Iterator[tuple[Playwright, str]]:
    """Playwright, and the address of the site in this folder."""
    with site_server(site, 0) as server, sync_playwright() as playwright:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield playwright, f"http://127.0.0.1:{server.server_port}"
        server.shutdown()


def chapters(site: Path) -> list[Path]:
    return sorted((site / "book").glob("[0-9]*.html"))


def measure(site: Path) -> None:
    """Print the figures for the site in this folder."""
    with serving(site) as (playwright, address):
        print(f"First Run fetches: {first_fetch(site) / 1e6:.1f} MB")
        ours, lite = return_visits(playwright, address)
        print(f"Return visit: {ours:.1f} s; JupyterLite {lite:.1f} s; ratio {lite / ours:.2f}\n")
        print_readiness(playwright, address, chapters(site))
        print_head("Page", COLUMNS)
        browser = playwright.chromium.launch(executable_path=CHROMIUM)
        for path in [site / "book" / "intro.html", *chapters(site)]:
            print_row(path, first_visit(browser, site, address, path), COLUMNS)


def main() -> None:
    site = Path("_build/html")
    pages = {int(path.name[:2]): path for path in chapters(site)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ready", nargs="*", type=int, metavar="CHAPTER", help="by default, all")
    numbers = parser.parse_args().ready
    if not pages:
        parser.error(f"there is no site in {site}; run `make book`")
    if unknown := set(numbers or ()) - pages.keys():
        parser.error(f"there is no Chapter {min(unknown)}; give numbers from 1 to {max(pages)}")
    if numbers is None:
        measure(site)
        return
    with serving(site) as (playwright, address):
        print_readiness(playwright, address, [pages[number] for number in numbers or pages])


if __name__ == "__main__":
    main()
