"""Draw an exercise's parameters, from a seed or from a student's id."""

import base64
import hashlib
import json
import pprint
import unicodedata
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np


def draw(exercise_id: str, code: str, *entropy: int) -> dict[str, Any]:
    """Run the `code` of a Parameters section, and return what it sets as built-in values."""
    tools = {"np": np, "rng": np.random.default_rng([zlib.crc32(exercise_id.encode()), *entropy])}
    space = dict(tools)
    try:
        exec(code, space)
        names = [name for name in space if name not in tools and not name.startswith("_")]
        return {name: plain(space[name]) for name in names}
    except Exception as error:
        raise ValueError(f"exercise {exercise_id}: its Parameters fail: {error}") from error


def as_code(numbers: Mapping[str, Any]) -> str:
    """One assignment for each parameter, with no blank line."""
    return "\n".join(
        f"{name} = {pprint.pformat(value, compact=True, sort_dicts=False)}"
        for name, value in numbers.items()
    )


def personal_numbers(student_id: object, recipe: str) -> dict[str, Any]:
    """One student's parameters, from the `recipe` that a handout carries for an exercise."""
    if not (who := plain_id(student_id)):
        raise ValueError("student_id is empty; type your id in the first code cell, and run it")
    exercise_id, code, seed = json.loads(zlib.decompress(base64.b64decode(recipe)))
    digest = hashlib.sha256(f"{seed}:{who}".encode(errors="replace")).digest()
    return draw(exercise_id, code, int.from_bytes(digest))


def plain_id(student_id: object) -> str:
    """An id without the differences of case, spacing and width that typing brings."""
    text = "" if student_id is None or student_id is ... else str(student_id)
    return "".join(unicodedata.normalize("NFKC", text).casefold().split())


def plain(value: Any) -> Any:
    """A parameter as built-in values, whose ``repr`` is code that needs no import."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, list | tuple):
        return type(value)(plain(item) for item in value)
    if isinstance(value, int | float | str):
        return value
    raise TypeError(f"{value!r} is not a number, text or list; start a helper's name with _")
