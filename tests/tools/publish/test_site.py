"""The build's promises, tried on a two-chapter book with its own copy of the package."""

import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from gmrfbook.sources import PACKAGE, source_root
from gmrfbook_tools import TOOLS
from gmrfbook_tools.cli import extras, main
from gmrfbook_tools.publish.launch_buttons import repository_address
from gmrfbook_tools.publish.server import site_server

pytestmark = [pytest.mark.book, pytest.mark.xdist_group("small-book")]

CONTENTS = """\
format: jb-book
root: book/intro
parts:
  - caption: Part
    numbered: 2
    chapters: [{file: book/one}, {file: book/two}]
"""
CHAPTER = """\
---
jupytext: {text_representation: {extension: .md, format_name: myst}}
kernelspec: {display_name: Python 3, language: python, name: python3}
---
# Chapter

```{code-cell} ipython3
%s
```

The answer is {eval}`answer`.
"""
UNDESCRIBED = """\
---
mystnb:
  figure:
    name: fig-line
    caption: A line.
---
import matplotlib.pyplot as plt

answer = len(plt.plot([0, 1]))"""


@pytest.fixture(scope="module")
def book(tmp_path_factory):
    root = tmp_path_factory.mktemp("petit livre é")
    for package in (PACKAGE, TOOLS):
        shutil.copytree(package, root / package.name, ignore=shutil.ignore_patterns("__pycache__"))
    shutil.copytree(source_root() / "book" / "_static", root / "book" / "_static")
    for name in ("_config.yml", "book/references.bib"):
        shutil.copy(source_root() / name, root / name)
    (root / "_toc.yml").write_text(CONTENTS)
    (root / "book" / "intro.md").write_text("# Front\n")
    (root / "book" / "one.md").write_text(CHAPTER % "answer = 6 * 7")
    (root / "book" / "two.md").write_text(CHAPTER % "answer = undefined")
    assert executed(run(root, status=1)) == ["one"]  # a failed first build must not block the next
    (root / "book" / "two.md").write_text(CHAPTER % "answer = 1")
    assert executed(run(root)) == ["two"]
    return root


def run(root, *arguments, program="from gmrfbook_tools.cli import main", status=0):
    result = subprocess.run(
        [sys.executable, "-c", f"{program}; raise SystemExit(main())", *(arguments or ["build"])],
        cwd=root,
        env={**os.environ, "PYTHONUTF8": "1", "GITHUB_SERVER_URL": ""},
        capture_output=True,
        encoding="utf-8",
    )
    assert result.returncode == status, result.stdout + result.stderr
    return result.stdout + result.stderr


def executed(log):
    return sorted(re.findall(r"executed book/(\w+)", log))


def page(root, name, site="_build/html"):
    return (root / site / "book" / f"{name}.html").read_text(encoding="utf-8")


def test_prose_quotes_the_computed_value_on_the_site_and_in_the_download(book):
    assert "The answer is 42." in page(book, "one")
    download = book / "_build/html/_sources/book/one.ipynb"
    assert "The answer is 42." in download.read_text(encoding="utf-8")


def test_editing_one_chapter_executes_only_that_chapter(book):
    (book / "book" / "two.md").write_text(CHAPTER % "answer = 2 + 3")
    assert executed(run(book)) == ["two"]
    assert "The answer is 5." in page(book, "two")


def test_an_edit_to_the_package_executes_every_chapter_under_plain_jupyter_book_too(book):
    with (book / "gmrfbook" / "theory" / "graphs" / "points.py").open("a") as module:
        module.write("EDITED = True\n")
    log = run(book, "build", ".", "-W", program="from jupyter_book.cli.main import main")
    assert executed(log) == ["one", "two"]
    assert "The answer is 42." in page(book, "one")


def test_a_site_is_stale_after_any_edit_until_it_is_built_again_with_no_chapter_run(book):
    def current():
        program = "from gmrfbook_tools.publish.site import *"
        program += "; main = lambda: print(is_current(WORK / 'html'))"
        return run(book, program=program).strip() == "True"

    run(book)
    assert current()
    for name, remark in (("book/_static/page.js", "// x\n"), ("gmrfbook/text.py", "# x\n")):
        with (book / name).open("a", encoding="utf-8") as file:
            file.write(remark)
        assert not current()
        assert executed(run(book)) == []
    assert current()
    assert (book / "_build/html/_static/page.js").read_text(encoding="utf-8").endswith("// x\n")


def test_one_chapter_is_served_and_built_again_when_it_is_saved_even_after_a_fault(book):
    one, two = book / "book" / "one.md", book / "book" / "two.md"
    before = {path: path.read_text() for path in (one, two)}
    one.write_text(CHAPTER % "never_run" + "\n:::{prf:lemma}\n:label: lem-a\nTrue.\n:::\n")
    program = "from gmrfbook_tools.cli import main; main()"
    command = [sys.executable, "-c", program, "serve", "--chapter", "2", "--port", "0"]
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    with subprocess.Popen(command, cwd=book, stdout=subprocess.PIPE, encoding="utf-8") as server:
        try:
            lines = (line for line in server.stdout if line.startswith(("Built", "Mend")))
            address = next(lines).split()[-1]
            two.write_text(before[two] + "\nSee {prf:ref}`lem-b`.\n")
            assert next(lines).startswith("Mend")
            two.write_text(before[two] + "\nSee {prf:ref}`lem-a`.\n")
            assert next(lines).startswith("Built")
            assert re.search(r"See <a [^>]*>Lemma 1\.1", direct.open(address).read().decode())
        finally:
            server.terminate()
            for path, text in before.items():
                path.write_text(text)


def test_a_chapter_that_does_not_exist_is_named(capsys):
    assert main(["serve", "--chapter", "99"]) == 1
    assert "no chapter or page '99'; choose from intro, 1, 2" in capsys.readouterr().err


def test_an_edit_to_the_publishing_tools_rewrites_the_pages_and_executes_nothing(book):
    run(book)
    extension = book / "gmrfbook_tools" / "publish" / "extension.py"
    extension.write_text(extension.read_text().replace('{name}.ipynb"\n\n', '{name}.ipynb?"\n\n'))
    assert executed(run(book)) == []
    assert "one.ipynb?" in page(book, "one")


def test_a_download_follows_a_number_that_changes_on_another_page(book):
    lemma = "\n:::{prf:lemma}\n:label: lem-%s\nTrue.\n:::\n"
    one, two = book / "book" / "one.md", book / "book" / "two.md"
    before = {path: path.read_text() for path in (one, two)}
    two.write_text(before[two] + "\nSee {prf:ref}`lem-b`.\n")
    try:
        for labels in ("b", "ab"):
            one.write_text(before[one] + "".join(lemma % label for label in labels))
            run(book)
            download = (book / "_build/html/_sources/book/two.ipynb").read_text(encoding="utf-8")
            assert f"See Lemma 1.{len(labels)}." in download
    finally:
        for path, text in before.items():
            path.write_text(text)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (CHAPTER % "answer = 1 / 0", "ZeroDivisionError"),
        ("# Two\n\n{ref}`nowhere`\n", "nowhere"),
        (CHAPTER % UNDESCRIBED, "a picture in fig-line has no alternative text"),
    ],
    ids=["failing cell", "broken link", "no alternative text"],
)
def test_a_fault_fails_every_build_not_just_the_first(book, source, message):
    path = book / "book" / "two.md"
    before = path.read_text()
    path.write_text(source)
    try:
        assert message in run(book, status=1)
        assert message in run(book, status=1)
    finally:
        path.write_text(before)


def test_launch_buttons_and_the_install_cell_come_with_a_repository_and_go_without(book):
    def download():
        return json.loads((book / "site/_sources/book/one.ipynb").read_text(encoding="utf-8"))

    run(book, "build", "--out", "site", "--repository", "https://github.com/OWNER/NAME.git")
    assert "/github/OWNER/NAME/blob/notebooks/one.ipynb" in page(book, "one", "site")
    assert "/v2/gh/OWNER/NAME/notebooks?urlpath=lab/tree/one.ipynb" in page(book, "one", "site")
    assert "https://github.com/OWNER/NAME/edit/main/book/intro.md" in page(book, "intro", "site")
    assert "git+https://github.com/OWNER/NAME" in "".join(download()["cells"][1]["source"])

    (book / "site" / "CNAME").write_text("mine")
    run(book, "build", "--out", "site")
    assert not re.search("colab.research|mybinder|/edit/", page(book, "one", "site"), re.I)
    assert "pip" not in str(download())
    assert (book / "site" / "CNAME").read_text() == "mine"


def test_notebooks_never_overwrite_a_readers_edits(book):
    (book / "mine").mkdir()
    (book / "mine" / "one.ipynb").write_text("my work")
    assert "kept" in run(book, "notebooks", "mine")
    assert (book / "mine" / "one.ipynb").read_text() == "my work"
    assert json.loads((book / "mine" / "two.ipynb").read_text())["nbformat"] == 4


def test_a_folder_with_other_files_is_not_built_into(tmp_path, capsys):
    (tmp_path / "index.html").write_text("mine")
    assert main(["build", "--out", str(tmp_path)]) == 1
    assert "not this book" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_jupyter_book_2_gets_a_one_line_remedy(monkeypatch, capsys):
    monkeypatch.setattr(extras, "version", lambda name: "2.0.1")
    assert main(["serve"]) == 1
    [line] = capsys.readouterr().err.splitlines()
    assert "Jupyter Book 1, not 2.0.1" in line and "pip install" in line


def test_the_server_listens_on_loopback_and_explains_a_busy_port():
    with site_server(Path(), 0) as server:
        assert server.server_address[0] == "127.0.0.1"
        with pytest.raises(ValueError, match="choose another --port"):
            site_server(Path(), server.server_port)


def test_the_repository_comes_from_the_workflow_unless_it_is_given(monkeypatch):
    monkeypatch.setenv("GITHUB_SERVER_URL", "https://github.com")
    monkeypatch.setenv("GITHUB_REPOSITORY", "OWNER/NAME")
    assert repository_address(None) == "https://github.com/OWNER/NAME"
    assert repository_address("") == ""
    with pytest.raises(ValueError, match="OWNER/NAME"):
        repository_address('https://github.com/OWNER/NAME" --user')
