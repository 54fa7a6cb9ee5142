"""Pages are read without Sphinx or MyST-NB, and must come out as those would read them."""

import pytest
from markdown_it import MarkdownIt
from mdit_py_plugins.colon_fence import colon_fence_plugin
from mdit_py_plugins.dollarmath import dollarmath_plugin
from myst_nb.core.read import read_myst_markdown_notebook

from gmrfbook.sources import source_root
from gmrfbook_tools.publish import pages
from gmrfbook_tools.publish.fences import check_fences
from gmrfbook_tools.publish.markdown import Converter, number_sections

NAMES = list(pages.page_names(source_root()))


@pytest.mark.parametrize("name", NAMES)
def test_a_page_has_the_cells_that_myst_nb_finds(name):
    source = pages.runnable(pages.read_page(source_root(), name))
    expected = read_myst_markdown_notebook(source, add_source_map=True)
    assert pages.as_notebook(source) == pages.with_stable_ids(expected)


@pytest.mark.parametrize("options", ["---\ntags: [a\n---", "---\nwords\n---"])
def test_bad_options_of_a_cell_are_shown(options):
    with pytest.raises(ValueError, match=r"options are not .*\n(tags|words)"):
        pages.as_notebook(f"```{{code-cell}} ipython3\n{options}\n1\n```\n")


def test_a_comment_in_code_is_not_a_section():
    source = "# T\n\n```python\n## no\n# no\n```\n\n## A\n\n### B\n\n## C\n"
    expected = "# 4. T\n\n```python\n## no\n# no\n```\n\n## 4.1. A\n\n### B\n\n## 4.2. C\n"
    assert number_sections(source, 4) == expected


def reading(text, folder):
    (folder / "_toc.yml").write_text("root: page\nparts: []\n")
    (folder / "page.md").write_text(text, encoding="utf-8")
    return pages.read_page(folder, "page")


@pytest.mark.parametrize("chapter", range(1, 15))
def test_taking_any_closing_fence_out_of_a_chapter_names_the_line_that_opened_it(chapter):
    """MyST's own parser says where each block starts and ends."""
    source = (source_root() / f"{pages.find_page(str(chapter))}.md").read_text(encoding="utf-8")
    parser = MarkdownIt().use(colon_fence_plugin).use(dollarmath_plugin)
    kinds = {"fence", "colon_fence", "math_block", "math_block_label"}
    blocks = [token for token in parser.parse(source) if token.type in kinds]
    assert len(blocks) > 30
    for start, end in (token.map for token in blocks):
        lines = source.split("\n")
        del lines[end - 1]
        with pytest.raises(ValueError, match=f"^page.md:{start + 1}: this block is not closed"):
            check_fences("page.md", "\n".join(lines))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (":::{note}\n:::{tip}\nA\n:::\n:::\n", "3: .* more colons"),
        ("::::{note}\n:::{tip}\nA\n::::\n", "4: this block is not closed; end it with :::,"),
        ("A\n:::\n", "4: this ::: closes nothing"),
        ("```{code-cell}\n---\ntags: [a\n---\n1\n```\n", "3: these options are not YAML"),
        ("```{code-cell}\n:mystnb: {figure: {name: a}}\n1\n```\n", "3: .* a name and a caption"),
    ],
)
def test_a_malformed_block_is_refused_with_its_file_and_line(text, message, tmp_path):
    with pytest.raises(ValueError, match=f"^page.md:{message}"):
        reading(f"# Title\n\n{text}", tmp_path)


def test_fences_that_are_only_quoted_open_nothing(tmp_path):
    text = "````md\n```python\n:::{note}\n$$\n````\n\n$$x$$ (eq-x)\n"
    assert reading(text, tmp_path) == text


def test_an_unknown_citation_is_named():
    with pytest.raises(ValueError, match=r"page\.md cites 'nobody', which references\.bib lacks"):
        Converter("page", {}, {}, set()).markdown("{cite:t}`nobody`")


def test_a_chapter_may_be_numbered_as_its_file_is():
    assert pages.find_page("06") == pages.find_page("6") == "book/06-error-exponent"
