"""The figures that docs/writing.md offers to copy work as they stand."""

import re

import matplotlib.pyplot as plt
import numpy as np

from gmrfbook.sources import source_root
from gmrfbook_tools.publish import pages

GUIDE = (source_root() / "docs" / "writing.md").read_text(encoding="utf-8")


def test_each_example_needs_only_numpy_and_pyplot_and_keeps_its_labels_inside(monkeypatch):
    monkeypatch.setattr(plt, "show", plt.close)
    still, explorer = (cell.source for cell in pages.code_cells(pages.as_notebook(GUIDE)))
    [sketch] = re.findall(r"(?ms)^```python\n(.*?)^```$", GUIDE)
    exec(still, {"np": np, "plt": plt})
    for code, settings in ((explorer, [{}, {"rho": 0.8, "sign": -1}]), (sketch, [{}])):
        exec(code, names := {"np": np, "plt": plt})
        for values in settings:
            picture = np.asarray(names[code.split()[-1]].frame(**values).convert("L"))
            assert picture.min() < 100
            assert min(picture[[0, -1]].min(), picture[:, [0, -1]].min()) > 200
