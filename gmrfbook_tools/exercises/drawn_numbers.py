"""Write a paper exercise's drawn numbers into its prose."""

import string
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from gmrfbook.course.exercises import Exercise


def with_numbers(exercise: Exercise, seed: int | None) -> Exercise:
    """The exercise with this seed's values in its prose. One in code has them in ``given``."""
    if exercise.kind == "code" or not exercise.parameters:
        return exercise
    numbers = exercise.draw(seed)
    return replace(
        exercise,
        statement=fill(exercise.statement, numbers),
        hint=fill(exercise.hint, numbers),
        solution=tuple(
            (kind, text if kind == "code" else fill(text, numbers))
            for kind, text in exercise.solution
        ),
        rubric=tuple((share, fill(text, numbers)) for share, text in exercise.rubric),
    )


class _Prose(string.Template):
    delimiter = "@"  # dollars and braces belong to the mathematics


def fill(text: str, numbers: Mapping[str, Any]) -> str:
    """`text` with the value of the parameter in place of each ``@name``."""
    try:
        return _Prose(text).substitute({name: _written(value) for name, value in numbers.items()})
    except KeyError as error:
        raise ValueError(f"the text has @{error.args[0]}, which Parameters does not set") from None
    except ValueError:
        raise ValueError("the text has an @ with no name after it; write @@ for the sign") from None


def _written(value: Any) -> str:
    """A number of up to six figures in full, and any other rounded to four."""
    if isinstance(value, list | tuple):
        return ", ".join(map(_written, value))
    if not isinstance(value, float):
        return str(value)
    figures = 6 if float(f"{value:.6g}") == value else 4
    return np.format_float_positional(value + 0.0, figures, fractional=False, trim="-")
