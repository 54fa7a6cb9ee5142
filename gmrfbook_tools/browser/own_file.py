"""The form that analyses a reader's own file."""

import contextlib
import shlex
import tempfile
from pathlib import Path
from typing import Any

from gmrfbook.analysis import analyze
from gmrfbook.analysis.wording import details
from gmrfbook.data.reader.columns import part_names
from gmrfbook.data.reader.formats import read_table
from gmrfbook.data.reader.options import Options, Remedy, UnsettledError, where_texts
from gmrfbook.data.reader.read import read_sensors
from gmrfbook.data.sensors import Sensors
from gmrfbook_tools.browser.outputs import Display, Emit, picture
from gmrfbook_tools.command_words import layout_words, parse_where


def analyze_file(
    emit: Emit,
    name: str,
    content: Any,
    reading: dict[str, Any],
    testing: dict[str, Any],
    pictures: list[str],
) -> dict[str, Any]:
    """Show what was read, and then what ``gmrfbook analyze`` would.

    Return the columns, those chosen, and either any remedies or the same analysis as a command.
    """
    found: dict[str, Any] = {"columns": [], "chosen": [], "remedies": [], "command": ""}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        path = Path(Path(name).name or "file")
        path.write_bytes(content)
        with contextlib.suppress(ValueError):  # reading it properly will say what is wrong
            table = read_table(path, Options(sheet=reading.get("sheet")))
            found["columns"] += table.names
            found["columns"] += part_names(table)  # which reads the rows, and so may fail
        try:
            with Display(emit).capturing():  # a large file's progress
                reading = reading | {"where": parse_where(reading.get("where"))}
                sensors = read_sensors(path, **reading)
                found["chosen"] = list(sensors.columns)
                emit(_what_was_read(path.name, sensors))
                analysis = analyze(sensors, **testing)
                layout = layout_words(sensors, str(path), reading)
                entries = [list(entry) for entry in details(analysis, layout)]
        except ValueError as error:
            emit({"type": "refusal", "text": str(error)})
            remedies = error.remedies if isinstance(error, UnsettledError) else ()
            return found | {"remedies": list(map(_for_the_form, remedies))}
    cautions = [["Caution", text] for text in sensors.cautions]
    emit({"type": "report", "cautions": cautions, "verdict": analysis.verdict, "entries": entries})

    from gmrfbook_tools.pictures.report import analysis_figure

    for kind in pictures:
        with analysis_figure(analysis, kind) as figure:
            emit(picture(figure) | {"kind": kind})
    flags = [f"--{'seed' if key == 'rng' else key}={given}" for key, given in testing.items()]
    words = ["gmrfbook", "analyze", layout[0], *Options(**reading).flags(), *flags]
    return found | {"command": shlex.join(words)}


def _what_was_read(name: str, sensors: Sensors) -> dict[str, Any]:
    """The first sensors and the extremes of each column, in which a misreading is easy to see."""
    columns, globe = [*sensors.points.T, sensors.values], sensors.metric == "great_circle"
    axes = ("Longitude", "Latitude") if globe else ("x", "y")
    lines: list[int] = [] if sensors.rows is None else sensors.rows[:3].tolist()
    rows = {f"Row {line}": [column[k] for column in columns] for k, line in enumerate(lines)}
    rows |= {"Least": [c.min() for c in columns], "Greatest": [c.max() for c in columns]}
    distance = "great-circle" if globe else "planar"
    return {
        "type": "read",
        "text": f"Read from {name}: {sensors.size:,} sensors, with {distance} distance. "
        f"Rows dropped: {sensors.dropped:,}.",
        "headings": ["Read as", *axes, "Value"],
        "rows": [
            ["Column", *sensors.columns],
            *([label, *(f"{number:.8g}" for number in row)] for label, row in rows.items()),
        ],
    }


def _for_the_form(remedy: Remedy) -> dict[str, Any]:
    """A button's label, and the fields that it fills in."""
    fields = dict(remedy.keywords)
    if "where" in fields:
        fields["where"] = "\n".join(where_texts(fields["where"]))
    for repeats in ("average", "keep_repeats"):
        if fields.pop(repeats, False):
            fields["repeats"] = repeats
    return {"label": f"Add {shlex.join(remedy.flags)}", "fields": fields}
