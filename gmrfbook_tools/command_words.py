"""Between the reader's keywords and a command's words, for ``analyze`` and the page's form."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from gmrfbook.data.reader.options import Options
from gmrfbook.data.sensors import Sensors


def parse_where(conditions: Iterable[str] | None) -> dict[str, list[str]] | None:
    """Texts such as ``parameter=o3`` as the keyword ``where``."""
    where: dict[str, list[str]] = {}
    for condition in conditions or ():
        name, equals, text = condition.partition("=")
        if not (equals and name.strip()):
            raise ValueError(f"--where is {condition!r}; write it as COLUMN=VALUE")
        where.setdefault(name.strip(), []).append(text)
    return where or None


def layout_words(sensors: Sensors, file: str, reading: dict[str, Any]) -> list[str]:
    """The words after ``plan --sensors`` that read the same sensors as these keywords did."""
    # Rows without a value are sensors to plan, unless it is told of the measurement too.
    value = (reading.get("value") or sensors.columns[2] or None) if sensors.dropped else None
    name = f"./{file}" if file.startswith("-") else file
    return [name, *replace(Options(**reading), value=value).flags()]
