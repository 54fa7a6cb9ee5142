"""Every cell, explorer and code exercise of the book, run by the real package in Chromium."""

import re
from decimal import Decimal

import pytest
from playwright.sync_api import expect

from gmrfbook.course.checking import self_check
from gmrfbook.sources import source_root
from gmrfbook_tools.exercises.files import book_exercises
from gmrfbook_tools.publish import pages

NUMBERS = pages.page_names(source_root())
RUNNING = [n for n in NUMBERS if pages.CODE_CELL.search(pages.read_page(source_root(), n))]

RUN = """async (cell) => {
    const texts = (where) => [...cell.querySelectorAll(where)].map((each) => each.textContent);
    const count = (where) => cell.querySelectorAll(where).length;
    const built = { text: texts(".cell_output pre").join(""), images: count("a > img") };
    const stop = cell.querySelector("[data-action=Stop]");
    cell.querySelector("[data-action=Run]").click();
    do await new Promise((resume) => setTimeout(resume, 20));
    while (stop.ariaDisabled === "false");
    const ran = { text: texts(".gb-text").join(""), images: count(".gb-output > img") };
    const faults = texts(".gb-error, .gb-note");
    if (!("ran" in cell.dataset)) faults.push(...texts(".gb-status"));
    if (count(".gb-explorer:not([data-live])")) faults.push("the explorer is not live");
    return { name: texts(".gb-name")[0], built, ran, faults };
}"""

# Each sketch's sentence and the places of its handles: as built, and as they now are.
SKETCHES = """async () => {
    const html = await (await fetch(location.href)).text();
    return [new DOMParser().parseFromString(html, "text/html"), document].map((page) =>
        [...page.querySelectorAll("article .gb-sketch :is(.gb-says, .gb-handle)")].map(
            (part) => part.getAttribute("aria-label") ?? part.textContent));
}"""

# Each control to both ends and between its first two stops, then each kind of handle.
EXERCISE_FIGURE = """async (root) => {
    const pictures = new Set(), errors = root.querySelector(".gb-errors");
    const after = async (act) => {
        const drawn = new Promise((resume) => {
            root.addEventListener("gb-drawn", resume, { once: true });
            new MutationObserver(resume).observe(errors, { childList: true });
        });
        act();
        await drawn;
        if (errors.textContent) throw new Error(errors.textContent);
        const picture = root.querySelector("canvas, svg");
        pictures.add(picture.toDataURL?.() ?? picture.innerHTML);
    };
    for (const slider of root.querySelectorAll("input[type=range]")) {
        for (const value of [slider.max, 0.37, slider.value]) {
            slider.value = value;
            await after(() => slider.dispatchEvent(new Event("input", { bubbles: true })));
        }
    }
    for (const group of root.querySelectorAll("[role=radiogroup]")) {
        const kinds = ["input:not(:checked)", "input:checked"];
        const options = kinds.map((kind) => group.querySelector(kind));
        for (const option of options) await after(() => option.click());
    }
    for (const button of root.querySelectorAll(".gb-seeds button")) {
        const before = pictures.size;
        for (let k = 0; k < 2; k++) await after(() => button.click());
        if (pictures.size === before) throw new Error("a new draw changes nothing");
    }
    for (const handle of [...root.querySelectorAll(".gb-handle")].slice(-2)) {
        for (const key of ["ArrowLeft", "ArrowUp", "ArrowRight"]) {
            const press = new KeyboardEvent("keydown", { key, shiftKey: true, bubbles: true });
            await after(() => handle.dataset.moves ? handle.dispatchEvent(press) : handle.click());
        }
    }
    return pictures.size;
}"""

ROUNDING_ERROR = re.compile(r"-?\d(\.\d+)?e-1[2-9]\b|\b0(\.0+)?e\+00\b")
"""A printed residual below 1e-11 is rounding error, which depends on the processor and the BLAS."""


def printed(text):
    return ROUNDING_ERROR.sub("~0", text).split()


def agree(first, second):
    """Whether two sentences are the same, but for the rounding of a tie such as 0.725."""
    first, second = (re.split(r"(\d+\.\d+)", each) for each in (first, second))
    numbers = zip(map(Decimal, first[1::2]), map(Decimal, second[1::2]), strict=True)
    return first[::2] == second[::2] and all(
        abs(a - b) <= Decimal(1).scaleb(min(a.as_tuple().exponent, b.as_tuple().exponent))
        for a, b in numbers
    )


@pytest.mark.parametrize("name", RUNNING)
def test_a_page_runs_from_the_bottom_up_and_prints_what_the_build_printed(
    name, address, revisit, type_into, capsys
):
    page = revisit(f"{address}/{name}.html")
    page.locator(".cm-editor").first.wait_for(state="attached")
    results = [cell.evaluate(RUN) for cell in reversed(page.locator("article .cell").all())]
    assert [(each["name"], each["faults"]) for each in results if each["faults"]] == []
    for each in results:
        assert printed(each["ran"]["text"]) == printed(each["built"]["text"]), each["name"]
        assert each["ran"]["images"] == each["built"]["images"], each["name"]
    built, drawn = page.evaluate(SKETCHES)
    assert [pair for pair in zip(built, drawn, strict=True) if not agree(*pair)] == []

    for figure in page.locator(".gb-explorer").all():
        assert figure.evaluate(EXERCISE_FIGURE) > 1

    chapter = NUMBERS[name]
    for exercise in book_exercises(chapter) if chapter else ():
        if exercise.kind != "code":
            continue
        box = page.locator(f'.gb-exercise[data-exercise="{exercise.id}"]')
        box.get_by_role("button", name="Check").click()
        expect(box).to_have_attribute("data-state", "failed", timeout=120_000)
        names = {}
        exec(f"{exercise.given()}\n{exercise.starter}", names)
        capsys.readouterr()
        self_check(exercise.id, names)
        said = box.locator(".gb-feedback li").all_text_contents()
        assert said == capsys.readouterr().out.splitlines()

        type_into(box, f"{exercise.given()}\n\n{exercise.solution_code}")
        box.get_by_role("button", name="Check").click()
        expect(box.locator(".gb-feedback")).not_to_have_text("".join(said), timeout=120_000)
        expect(box.locator(".gb-feedback .gb-wrong")).to_have_count(0)
        expect(box).to_have_attribute("data-state", "passed")
