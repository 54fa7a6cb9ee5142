"""Build one page, and build it again whenever its sources are saved."""

import subprocess
import sys
import time

from watchfiles import watch

from gmrfbook.sources import PACKAGE, source_root
from gmrfbook_tools import TOOLS

# Each build is a new process, so that it sees an edit to the package. It starts ahead of time and
# imports the slow libraries, and then waits for a line on its input.
_BUILD = """\
import jupyter_book.sphinx, matplotlib.figure, myst_nb.sphinx_ext, nbclient, scipy.special, sys
if sys.stdin.readline():
    from gmrfbook_tools.cli import main
    sys.exit(main())
"""


def keep_built(chapter: str, address: str) -> None:
    """Build the page now and after every change, until interrupted."""
    command = [sys.executable, "-c", _BUILD, "build", "--chapter", chapter]
    # With these timeouts the watcher yields as soon as it has started, and so misses no save.
    saves = watch(source_root() / "book", PACKAGE, TOOLS, rust_timeout=200, yield_on_timeout=True)
    print("Building the page. Ctrl+C stops.", flush=True)
    changed = True
    while True:
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL) as build:
            while not (next(saves) or changed):
                pass
            start, changed = time.perf_counter(), False
            build.communicate(b"\n")
        if build.returncode:
            print("Mend that and save, and the page will be built again.", flush=True)
        else:
            seconds = time.perf_counter() - start
            print(f"Built in {seconds:.1f} s. Open or reload {address}", flush=True)
