import gzip

import pytest
from axe_playwright_python.sync_playwright import Axe

from gmrfbook.sources import source_root
from gmrfbook_tools.publish.pages import page_names

PAGES = page_names(source_root())
CHAPTERS = [name for name, number in PAGES.items() if number]
EVERY_PAGE = [*PAGES, "book/../search", "book/../genindex"]
SAMPLE = {"book/intro", CHAPTERS[0], "book/appendices/your-data", "book/../search"}
"""Between them, these pages have every kind of control."""
PHONE = {"width": 390, "height": 800}

LOAD_PICTURES = """() => Promise.all([...document.querySelectorAll("article img")].map((image) => {
    image.loading = "eager";
    return image.decode();
}))"""
UNFOLD = """() => {
    document.querySelectorAll("article details").forEach((block) => (block.open = true));
    document.querySelectorAll(".toggle-hidden .admonition-title").forEach((bar) => bar.click());
}"""
BAD_MATHS = """() => [...document.querySelectorAll("mjx-merror, mjx-mtext[style*='red']")]
    .map((error) => error.closest("mjx-container").textContent)"""
RAW_MARKUP = """() => {
    const copy = document.querySelector("main").cloneNode(true);
    const verbatim = "pre, code, script, mjx-container, .cm-editor";
    copy.querySelectorAll(verbatim).forEach((node) => node.remove());
    return copy.textContent.match(/.{0,30}(\\$|\\\\[a-z(\\[]|:::|\\{[a-z:]+\\}).{0,30}/g);
}"""
# axe needs minutes for a chapter's thousands of glyphs and code tokens. Formulas keep their boxes,
# and each kind of token stays once for each kind of background.
THIN_OUT = """() => {
    const formulas = [...document.querySelectorAll("mjx-math")];
    const boxes = formulas.map((math) => math.getBoundingClientRect());
    formulas.forEach((math, k) => {
        math.style.cssText = `width: ${boxes[k].width}px; height: ${boxes[k].height}px`;
        math.replaceChildren();
    });
    document.querySelectorAll("mjx-assistive-mml math").forEach((math) => math.replaceChildren());
    const seen = new Set();
    for (const token of document.querySelectorAll("pre > span[class]")) {
        const kind = token.className + token.closest(".highlight")?.parentElement.className;
        seen.has(kind) ? token.replaceWith(token.textContent) : seen.add(kind);
    }
    document.body.normalize();
}"""
SETTLE = """async () => {
    for (let k = 0; k < 3; k++) await new Promise(requestAnimationFrame);
    await Promise.allSettled(document.getAnimations().map((animation) => animation.finished));
}"""
HINT = "(status) => getComputedStyle(status, '::before').content"
TABLES_FIT = """[...document.querySelectorAll("article table.table")].every(
    (table) => table.getBoundingClientRect().right <= innerWidth)"""
PICTURE = """async (image) => {
    await image.decode();
    const canvas = new OffscreenCanvas(image.naturalWidth, image.naturalHeight).getContext("2d");
    canvas.drawImage(image, 0, 0);
    const pixels = canvas.getImageData(0, 0, image.naturalWidth, image.naturalHeight).data;
    return new Uint8Array(await crypto.subtle.digest("SHA-1", pixels)).join();
}"""


def serious_violations(page):
    page.evaluate(SETTLE)
    found = Axe().run(page, options={"resultTypes": ["violations"], "preload": False}).response
    return [
        (rule["id"], node["html"][:160], node["failureSummary"])
        for rule in found["violations"]
        for node in rule["nodes"][:4]
        if rule["impact"] in ("serious", "critical")
    ]


def unfolded(name, address, visit):
    page = visit(f"{address}/{name}.html", color_scheme="light", viewport=PHONE)
    page.wait_for_function("!document.querySelector(':has(+ .gb-bar[data-for=code]) pre')")
    page.evaluate(UNFOLD)
    page.evaluate(LOAD_PICTURES)
    return page


@pytest.mark.parametrize("name", EVERY_PAGE)
def test_a_page_is_whole_and_fits_a_phone(name, address, visit):
    page = unfolded(name, address, visit)
    assert page.evaluate(BAD_MATHS) == []
    assert page.evaluate(RAW_MARKUP) is None
    assert page.locator("article img:not([alt]), article img[alt^='..']").count() == 0
    page.evaluate(SETTLE)
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.wait_for_function(TABLES_FIT)


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[] if name in SAMPLE else pytest.mark.thorough)
        for name in EVERY_PAGE
    ],
)
def test_a_page_is_accessible_on_a_light_phone_and_a_dark_desktop(name, address, visit):
    page = unfolded(name, address, visit)
    page.evaluate(SETTLE)
    page.evaluate(THIN_OUT)
    assert serious_violations(page) == []
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 1280, "height": 800})
    page.wait_for_function("document.documentElement.dataset.theme === 'dark'")
    assert serious_violations(page) == []


@pytest.mark.parametrize("name", ["book/intro", *CHAPTERS])
def test_a_light_first_screen_and_every_control_changes_its_picture_by_keyboard(
    name, address, site, visit
):
    page = visit(f"{address}/{name}.html")
    page.locator(".cm-editor").first.wait_for(state="attached")
    page.wait_for_load_state("networkidle")
    fetched = page.evaluate("performance.getEntriesByType('resource').map((file) => file.name)")
    paths = [site / url.removeprefix(f"{address}/").partition("?")[0] for url in fetched]
    sizes = [len(gzip.compress(path.read_bytes(), 6)) for path in {*paths, site / f"{name}.html"}]
    assert sum(sizes) <= 1.5e6

    assert page.locator(".gb-explorer").count() >= (2 if name in CHAPTERS else 1)
    for explorer in page.locator(".gb-explorer[data-shape]").all():
        picture = explorer.locator("> img")
        picture.scroll_into_view_if_needed()
        hint = explorer.locator(".gb-status").evaluate(HINT)
        assert ("between the stops" in hint) == bool(explorer.get_by_role("slider").count())
        for control in explorer.locator(".gb-control:not(.gb-seeds)").all():
            field = control.locator("input[type=range], input:checked")
            slider = field.get_attribute("type") == "range"
            at_the_top = slider and field.input_value() == field.get_attribute("max")
            there, back = ["ArrowRight", "ArrowLeft"][:: -1 if at_the_top else 1]
            before, text = picture.evaluate(PICTURE), control.inner_text()
            field.press(there)
            assert picture.evaluate(PICTURE) != before, text
            assert control.inner_text() != text or not slider
            page.keyboard.press(back)
            assert picture.evaluate(PICTURE) == before, text
        for button in explorer.locator(".gb-seeds button:visible").all():
            before = picture.evaluate(PICTURE)
            button.press("Enter")
            assert picture.evaluate(PICTURE) != before

    link = page.locator(".btn-download-notebook-button").get_attribute("href")
    assert page.request.get(f"{address}/book/{link}").json()["cells"]


def test_the_site_works_from_a_folder_on_disk(site, visit):
    page = visit((site / f"{CHAPTERS[0]}.html").as_uri())
    assert page.locator("mjx-container").count() > 100
    explorer = page.locator(".gb-explorer[data-shape]").first
    explorer.scroll_into_view_if_needed()
    before = explorer.locator("img").screenshot()
    explorer.locator("input[type=range]").first.press("Home")
    explorer.locator("img").evaluate("(image) => image.decode()")
    assert explorer.locator("img").screenshot() != before


def test_without_javascript_an_explorer_is_a_still_with_no_dead_controls(address, visit):
    page = visit(f"{address}/book/intro.html", java_script_enabled=False)
    assert page.locator(".gb-explorer img").is_visible()
    assert not page.locator(".gb-controls").is_visible()


def test_hints_and_solutions_start_folded(address, visit):
    page = visit(f"{address}/{CHAPTERS[0]}.html")
    assert page.locator(".solution.toggle-hidden").count() == page.locator(".exercise").count() > 5
    assert page.locator(".tip.toggle-hidden").count() == page.locator(".exercise").count()
