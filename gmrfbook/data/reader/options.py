"""What a user says about a file, and how the reader asks for more."""

import re
import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

from gmrfbook.arguments import choice

Column: TypeAlias = str | int | None
Several: TypeAlias = float | str | Iterable[float | str] | None
Where: TypeAlias = Mapping[Any, Any] | None

DOUBTS = ("angles", "codes", "jitter", "order", "origin", "position", "swapped")
"""The doubts that ``--accept`` can overrule."""


@dataclass(frozen=True)
class Options:
    """The keywords of ``read_sensors``, checked."""

    x: Column = None
    y: Column = None
    value: Column = None
    missing: Several = None
    metric: str | None = None
    decimal: str | None = None
    sheet: str | None = None
    drop: Several = None
    accept: Several = None
    where: Where = None
    average: bool = False
    keep_repeats: bool = False

    def __post_init__(self) -> None:
        if self.metric is not None:
            choice("metric", self.metric, ("euclidean", "great_circle"))
        if self.decimal is not None:
            choice("decimal", self.decimal, ("point", "comma"))
        for name in texts(self.accept):
            choice("accept", name, DOUBTS)
        if not isinstance(self.where, Mapping | None):
            raise ValueError(f"where is {self.where!r}; give a dict, as in {{'parameter': 'o3'}}")
        if self.average and self.keep_repeats:
            raise ValueError("--average and --keep-repeats contradict each other; give only one")

    @property
    def marks(self) -> set[str]:
        """The user's own marks for a missing entry."""
        return {mark.strip().casefold() for mark in texts(self.missing)}

    @property
    def rows_to_drop(self) -> set[int]:
        """The row numbers in ``drop``."""
        rows: set[int] = set()
        for text in ",".join(texts(self.drop)).replace(",", " ").split():
            ends = re.fullmatch(r"(\d{1,7})(?:-(\d{1,7}))?", text)
            if not (span := ends and range(int(ends[1]), int(ends[2] or ends[1]) + 1)):
                raise ValueError(f"--drop has {text!r}; give row numbers, as in 7,54-61")
            rows.update(span)
        return rows

    def flags(self) -> list[str]:
        """The same options as words of a command."""
        words = []
        for name, given in (vars(self) | {"where": where_texts(self.where)}).items():
            flag = "--" + name.replace("_", "-")
            for text in [] if isinstance(given, bool) else texts(given):
                joined = name == "missing" or text.startswith("-")
                words += [f"{flag}={text}"] if joined else [flag, text]
            words += [flag] * (given is True)
        return words


class Remedy(NamedTuple):
    """What some further keywords of ``read_sensors`` would do, and those keywords."""

    purpose: str
    keywords: dict[str, Any]

    @property
    def flags(self) -> list[str]:
        """The keywords as words of a command."""
        return Options(**self.keywords).flags()

    def __str__(self) -> str:
        return f"{self.purpose}, add {shlex.join(self.flags)}"


class UnsettledError(ValueError):
    """A doubt that could change the verdict. Any one of the ``remedies`` settles it."""

    def __init__(self, cause: str, remedies: Sequence[Remedy] = ()) -> None:
        super().__init__(". ".join([cause, *map(str, remedies)]))
        self.remedies = tuple(remedies)
        for purpose, keywords in remedies:  # only a traceback shows these
            spelled = ", ".join(f"{name}={given!r}" for name, given in keywords.items())
            self.add_note(f"{purpose}, in Python: {spelled}")


def where_texts(where: Where) -> list[str]:
    """The keyword ``where`` as texts such as ``parameter=o3``."""
    return [f"{name}={text}" for name, each in (where or {}).items() for text in texts(each)]


def texts(given: Any) -> list[str]:
    """An option that may be absent, single or repeated, as a list."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    return [str(each) for each in (given if several else [given]) if each is not None]
