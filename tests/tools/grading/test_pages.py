"""The marking pages show what students wrote, and none of it can run or fetch anything."""

import base64
import io
import re

import pytest
from PIL import Image

from gmrfbook_tools.exercises.files import book_exercises

soup = pytest.importorskip("bs4").BeautifulSoup
rendering = pytest.importorskip("gmrfbook_tools.grading.rendering")

RUN = "document.title='ran'"
HOSTILE = [
    f"<script>{RUN}</script>",
    f'<img src="x" onerror="{RUN}">',
    f"[a link](javascript:{RUN}) and <javascript:{RUN}>",
    f'![" onload="{RUN}](elsewhere.png)',
    rf"$\text{{</mtext></math><script>{RUN}</script>}}$ and $\text{{&lt;script&gt;}}$",
    rf"$\href{{javascript:{RUN}}}{{x}}$ and $\style{{position:fixed}}{{x}}$ and $\frac{{<b>$",
    f'```"><script>{RUN}</script>\n</pre></section>\n```',
    f"$$x$$ (<script>{RUN}</script>)",
]


def picture(size, kind, **options):
    stream = io.BytesIO()
    Image.new("RGB", size, "teal").save(stream, kind, **options)
    return stream.getvalue()


def encoded(content):
    return base64.b64encode(content).decode()


@pytest.fixture(scope="module")
def page(new_course):
    course = new_course().assign("why.md")
    sideways = Image.Exif()
    sideways[0x0112] = 6
    photo = {"image/jpeg": encoded(picture((3200, 800), "jpeg", exif=sideways))}
    text = "So $\\frac{a}{b}$ and ![photo](attachment:my%20page.jpg) and <img src='scan.png'>"
    outputs = [
        {"output_type": "stream", "text": ["mean ", "0.62"]},
        {"output_type": "display_data", "data": {"image/png": encoded(picture((30, 20), "png"))}},
    ]
    bad = [{"data": {kind: text}} for text in HOSTILE for kind in ("text/html", "text/markdown")]
    bad += [{"data": {"image/svg+xml": f'<svg onload="{RUN}"/>'}}, {"data": {"image/png": "?"}}, 3]
    course.grade(
        {
            "a/ps.ipynb": course.notebook(
                {"why-answer": {"source": text, "attachments": {"my page.jpg": photo}}},
                {"why-answer": {"cell_type": "code", "source": "plot()", "outputs": outputs}},
            ),
            "a/scan.png": picture((50, 40), "png"),
            "<b onclick=x>.ipynb": course.notebook(
                {"why-answer": "\n\n".join(HOSTILE)},
                {"why-answer": {"cell_type": "code", "source": HOSTILE[0], "outputs": bad}},
            ),
        }
    )
    return soup((course.root / "marks-marking" / "why.html").read_bytes(), "html.parser")


def test_an_answer_is_shown_whole_beside_the_rubric(page):
    assert [th.text for th in page.aside.select("th")] == ["1", "2"]
    assert "Stretches the plane." in page.aside.text
    section = page.select("section")[1]
    assert [mi.text for mi in section.select("mfrac mi")] == ["a", "b"]
    assert section.select_one("pre.output").text == "mean 0.62"
    contents = [base64.b64decode(img["src"].partition(",")[2]) for img in section.select("img")]
    sizes = [Image.open(io.BytesIO(content)).size for content in contents]
    assert sizes == [(400, 1600), (50, 40), (30, 20), (50, 40)]


def test_nothing_of_a_students_can_run_or_fetch(page):
    assert "default-src 'none'" in page.select_one("meta[http-equiv]")["content"]
    assert len(page.select("section")) == 2
    assert HOSTILE[0] in page.select("section")[0].text
    for element in page.main.find_all():
        assert element.name not in ("script", "a", "svg", "style", "iframe", "b")
        assert not [name for name in element.attrs if re.match("on|href|style", name)]
        assert element.get("src", "data:image/").startswith("data:image/")


@pytest.mark.parametrize(
    ("latex", "text", "style"),
    [
        (r"a \not= b", "a≠b", None),
        (r"a \not < b", "a≮b", None),
        (r"a \not\!\perp b", "a⟂b", "gradient"),
        (r"\cancel{x}", "x", "gradient"),
        (r"\cancelto{0}{x^{2}}", "x20", "gradient"),
        (r"\boxed{x}", "x", "border"),
        (r"\boldsymbol\mu", "μ", "bold"),
        (r"x \tag{2} \label{a}", "x(2)", None),
        (r"0 \text{if $K>1$ too}", "0if\xa0K>1\xa0too", None),
    ],
)
def test_mathematics_keeps_its_meaning_in_answers_and_comments(latex, text, style):
    for render in (rendering.markdown_html, rendering.comment_html):
        (math,) = soup(render(f"So ${latex}$."), "html.parser").select("math")
        assert math.text == text
        assert [style in each["style"] for each in math.select("[style]")] == [True] * bool(style)


def test_a_notebook_of_feedback_has_latex_and_no_markup_of_a_students():
    html = rendering.markdown_html("So $a<b$ and\n\n    `$5`\n\n" + "\n\n".join(HOSTILE))
    source = rendering.for_jupyter(html)
    assert source.startswith(r"<p>So $a\lt b$ and</p>")
    assert not re.search("\n|`|<(math|script|b>)", source)
    assert rendering.comment_html("From $5 to $6 <b>") == "From $5 to $6 &lt;b&gt;"


@pytest.mark.parametrize("kind", ["jpeg", "pdf"])
def test_a_photo_or_pdf_beside_the_notebook_is_shown_to_marker_and_student(course, kind):
    if kind == "pdf":
        pytest.importorskip("pypdfium2")
    course.grade({"a/ps.ipynb": course.notebook(), f"a/why.{kind}": picture((80, 40), kind)})
    for name in ("marks-marking/why.html", "marks-feedback/a-feedback.html"):
        page = soup((course.root / name).read_bytes(), "html.parser")
        image = Image.open(io.BytesIO(base64.b64decode(page.img["src"].partition(",")[2])))
        assert image.width == 2 * image.height
        assert image.getpixel((9, 9)) == pytest.approx((0, 128, 128), abs=4)
        assert "and not why" not in page.text


@pytest.mark.parametrize("begun", ["", "See the end."])
@pytest.mark.parametrize(("kind", "start"), [("markdown", "4.2"), ("code", "# Ex. 4.2:")])
def test_a_last_cell_headed_with_another_number_is_shown_there(new_course, begun, kind, start):
    course = new_course().assign("4.2", "4.6")
    last = {"cell_type": kind, "source": f"{start} my answer"}
    course.grade({"a.ipynb": course.notebook({"4-2-answer": begun}, {"4-6-work": last})})
    assert "my answer" in (course.root / "marks-marking" / "4.2.html").read_text("utf-8")
    assert "4.6: a cell here is also shown under 4.2" in course.rows()[0]["notes"]


def test_the_mathematics_of_every_hand_marked_exercise_is_typeset():
    for exercise in book_exercises():
        if exercise.kind != "code":
            prose = [text for kind, text in exercise.solution if kind == "markdown"]
            prose += [exercise.statement, *(text for _, text in exercise.rubric)]
            html = rendering.markdown_html("\n\n".join(prose))
            assert re.findall(r"\\[a-zA-Z]+|\$|<mi>&amp;", html) == [], exercise.id
