"""The book keeps a reader's answers, place and code, in the browser and in a file."""

import json
import re
from pathlib import Path

import pytest
from playwright.sync_api import expect

from gmrfbook.sources import source_root
from gmrfbook_tools.exercises.files import book_exercises

PAGE = "book/02-potential-matrix"
PROGRESS = "book/appendices/in-your-browser"
EXERCISES = [each.id for each in book_exercises(2) if each.kind == "code"]
QUESTIONS = (source_root() / f"{PAGE}.md").read_text(encoding="utf-8").count("{question}")
expect.set_options(timeout=180_000)


@pytest.fixture
def reader(address, visit):
    """Make a new reader, at the page that saves and loads. Their formulas are not typeset."""

    def arrive(**options):
        page = visit(f"{address}/{PROGRESS}.html", **options)
        page.context.route("**/tex-chtml.js", lambda route: route.fulfill(body=""))
        return page

    return arrive


def press(where, name):
    where.get_by_role("button", name=name, exact=True).first.click()


def save(page):
    with page.expect_download() as download:
        press(page, "Save to a file")
    return json.loads(Path(download.value.path()).read_text(encoding="utf-8"))


def load(page, entries, message="loaded", version=2):
    text = json.dumps({"kind": "gmrfbook-work", "format": version, "entries": entries})
    status = page.locator(".gb-progress").get_by_role("status")
    status.evaluate("(it) => it.replaceChildren()")
    file = {"name": "work.json", "mimeType": "application/json", "buffer": text.encode()}
    page.locator(".gb-progress input").set_input_files(file)
    expect(status).to_contain_text(message)


def choose(page, number, verdict):
    question = page.locator(f"#question-2-{number}")
    question.locator(f".gb-{verdict} summary").first.click()
    return question


def test_answers_and_the_place_are_kept_shown_and_carried_to_another_browser(address, reader):
    page = reader(viewport={"width": 390, "height": 800}, has_touch=True)
    page.goto(f"{address}/{PAGE}.html")
    for number, verdict, state in [
        (1, "right", "right"),
        (1, "wrong", "right"),  # only to read why
        (2, "wrong", "wrong"),
        (3, "right", "right"),
    ]:
        expect(choose(page, number, verdict)).to_have_attribute("data-state", state)
    press(page.locator("#question-2-3"), "Clear my answer")
    section = page.locator("article section:has(> h2)").nth(3)
    anchor, heading = section.get_attribute("id"), section.locator("h2").text_content()
    section.evaluate("(it) => it.scrollIntoView()")
    page.wait_for_function("(id) => JSON.stringify(localStorage).includes(id)", arg=anchor)
    page.goto(f"{address}/{PROGRESS}.html")
    saved = save(page)
    assert saved["format"] == 2

    other, total = reader(), QUESTIONS + len(EXERCISES)
    load(other, saved["entries"], "loaded: 2")
    other.goto(f"{address}/book/intro.html")
    for contents in (".bd-links", "article table"):
        expect(other.locator(f"{contents} a[href^='02-'] .gb-done")).to_have_text(f"1/{total}")
    expect(other.locator(".gb-done")).to_have_count(2)
    other.get_by_role("link", name=f"Continue reading: {heading[5:-1]} (Chapter 2)").click()
    expect(other.locator(f"#{anchor} > h2")).to_be_in_viewport()
    expect(other.locator("#question-2-1 details[open]")).to_have_count(2)
    states = other.locator(".gb-question").evaluate_all("(all) => all.map((q) => q.dataset.state)")
    assert states[:3] == ["right", "wrong", None]

    for number in range(2, QUESTIONS + 1):
        choose(other, number, "right")
    passes = {f"exercise:{k}": {"page": PAGE, "code": "", "state": "passed"} for k in EXERCISES}
    load(other, passes | saved["entries"])  # the file's wrong answer undoes no right one
    expect(other.locator(".bd-links .current > .gb-done")).to_have_text("✓")


@pytest.mark.parametrize("version", [1, 2])
def test_stored_work_comes_back_whole_from_a_file_and_from_storage(version, reader):
    """Never regenerate the stored files."""
    text = Path(__file__).with_name(f"work-format-{version}.json").read_text(encoding="utf-8")
    entries, page = json.loads(text)["entries"], reader()
    load(page, entries, version=version)
    assert save(page)["entries"] == entries
    page.evaluate("localStorage.clear()")
    for name, entry in entries.items():
        pair = f"gmrfbook:/html/:{name}", json.dumps({"format": version, **entry})
        page.evaluate("([key, value]) => localStorage.setItem(key, value)", pair)
    assert save(page)["entries"] == entries


def test_an_older_file_removes_no_pass_and_either_version_can_be_restored(address, reader):
    page, name = reader(), f"exercise:{EXERCISES[0]}"
    page.goto(f"{address}/{PAGE}.html")
    box, aside = page.locator(f"[data-exercise='{EXERCISES[0]}']"), page.locator(".gb-version")
    load(page, {name: {"page": PAGE, "code": "good", "state": "passed"}})
    for code in ("good", "poor", "poor"):
        load(page, {name: {"page": PAGE, "code": code, "state": "failed"}}, version=1)
        expect(box).to_have_attribute("data-state", "passed")
    page.locator(".gb-set-aside summary").click()
    for shown, state, hidden in [("poor", "failed", "good"), ("good", "passed", "poor")]:
        press(aside, "Restore")
        expect(box.get_by_role("textbox")).to_have_text(shown)
        expect(box).to_have_attribute("data-state", state)
        expect(aside.locator("pre")).to_have_text([hidden])


def test_an_edit_outlives_a_new_edition_of_its_cell(address, site, reader, type_into):
    page = reader()
    page.goto(f"{address}/{PAGE}.html")
    cell = page.locator(".cell:not(.tag_hide-input, .solution *)").nth(2)
    cell.scroll_into_view_if_needed()
    editor = cell.get_by_role("textbox")
    editor.wait_for()
    mine = "\n".join([*editor.locator(".cm-line").all_text_contents(), "mine = 1"])
    type_into(cell, mine)
    expect(cell).to_have_attribute("data-edited", "")

    edition = (site / f"{PAGE}.html").read_text(encoding="utf-8").replace("</pre>", "# new</pre>")
    page.route(
        f"**/{PAGE}.html", lambda route: route.fulfill(body=edition, content_type="text/html")
    )
    page.reload()
    page.locator(".gb-set-aside summary").click()
    assert page.locator(".gb-version pre").text_content() == mine
    expect(page.locator("[data-edited]")).to_have_count(0)
    press(page, "Restore")
    expect(editor).to_contain_text("mine = 1")
    expect(page.locator(".gb-set-aside")).to_have_count(0)


def test_a_files_place_is_checked_stays_text_and_never_replaces_a_later_one(address, reader):
    page = reader()
    front = page.context.new_page()
    front.goto(f"{address}/book/intro.html")
    offer = front.locator(".gb-continue a")
    place = {"page": PAGE, "anchor": "a", "title": "<b>Bold</b>", "time": 2}
    for damaged in ({"place": place | {"time": "noon"}}, {"question:a": {"page": PAGE}}, 5):
        load(page, damaged, "damaged")
    load(page, {"place": place})
    expect(offer).to_contain_text("<b>Bold</b>")
    load(page, {"place": place | {"title": "Earlier", "time": 1}})
    assert save(page)["entries"] == {"place": place}
    load(page, {"place": place | {"page": "book/no-such-page", "time": 3}})
    expect(offer).to_have_count(0)


def test_an_answer_that_cannot_be_kept_says_so(address, reader):
    page = reader()
    page.goto(f"{address}/{PAGE}.html")
    page.evaluate("() => { Storage.prototype.setItem = () => { throw new DOMException(); }; }")
    question = choose(page, 1, "right")
    expect(question.get_by_role("status")).to_have_text(re.compile("not remember.*full or blocked"))
    assert len([name for name in save(page)["entries"] if name.startswith("question:")]) == 1
