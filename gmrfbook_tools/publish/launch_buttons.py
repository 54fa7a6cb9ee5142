"""What a site gains once its repository is known: a link to edit, and Colab and Binder buttons.

Both services open a notebook from a repository, not from a web page. The publishing workflow
therefore pushes the exported notebooks to a branch of their own, and the buttons point there.
"""

import os
import re
from pathlib import PurePosixPath
from typing import Any
from urllib.parse import quote

NOTEBOOK_BRANCH = "notebooks"
_GITHUB = "https://github.com/"


def repository_address(given: str | None) -> str:
    """`given` in its plain form; failing that, the address GitHub Actions reports, or ``""``."""
    if given is None and os.environ.get("GITHUB_SERVER_URL") == _GITHUB.rstrip("/"):
        given = _GITHUB + os.environ.get("GITHUB_REPOSITORY", "")
    if not given:
        return ""
    address = given.rstrip("/").removesuffix(".git")
    # The address is written into the code of every notebook, so nothing else may pass.
    if not re.fullmatch(re.escape(_GITHUB) + r"[\w-]+/[\w.-]+", address, re.ASCII):
        raise ValueError(f"the repository is {given!r}; give it as {_GITHUB}OWNER/NAME")
    return address


def link_button(url: str, tooltip: str, icon: str, **more: str) -> dict[str, Any]:
    """The theme's description of a button above a page."""
    return {"type": "link", "url": url, "tooltip": tooltip, "icon": f"fas fa-{icon}"} | more


def launch_menu(repository: str, page: str) -> dict[str, Any]:
    """The theme's description of a menu that opens `page` on Colab or Binder."""
    project, notebook = repository.removeprefix(_GITHUB), f"{PurePosixPath(page).name}.ipynb"
    links = {
        "Colab": f"https://colab.research.google.com/github/{project}"
        f"/blob/{NOTEBOOK_BRANCH}/{notebook}",
        "Binder": f"https://mybinder.org/v2/gh/{project}/{NOTEBOOK_BRANCH}"
        f"?urlpath={quote(f'lab/tree/{notebook}')}",
    }
    return {
        "type": "group",
        "tooltip": "Run this page online",
        "icon": "fas fa-rocket",
        "buttons": [link_button(to, f"Run on {x}", "play", text=x) for x, to in links.items()],
        "label": "launch-buttons",
    }
