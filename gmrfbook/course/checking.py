"""Check answers, for a reader's self-check and for an instructor's marking alike.

Exported notebooks and stored assignments call the names in ``__all__``, so these must keep their
arguments.
"""

import ast
import contextlib
import io
import json
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

import gmrfbook
from gmrfbook.course.guard import calls_made, guarded, peak_bytes
from gmrfbook.course.parameters import as_code, personal_numbers, plain

__all__ = ["check_complete", "mark", "personal_numbers", "self_check"]

CORRECT = "Correct."
SHORTCUT = "Your code calls the package's"

SCHEMES = Path(__file__).resolve().with_name("schemes.json")
"""Only the browser's wheel has this file. It stands in for the exercises, which hold solutions."""


@dataclass(frozen=True)
class Outcome:
    """How an answer fared in one check, which is an equal share of the exercise's marks.

    ``status`` is right, mistake (one that the checks recognise), wrong, blank, error or shortcut.
    """

    status: str
    feedback: str


class Mismatch(Exception):
    """A failed check. Its arguments are the status and the feedback."""


def require(condition: Any, feedback: str) -> None:
    """Fail this check with `feedback` unless `condition` holds."""
    if not condition:
        raise Mismatch("mistake", feedback)


def expect(
    label: str,
    got: Any,
    want: Any,
    mistakes: Mapping[str, Any] | None = None,
    *,
    rtol: float = 1e-6,
    atol: float = 1e-12,
    hint: str = "",
) -> None:
    """Fail this check unless `got` is `want`, with feedback that never shows `want`.

    `mistakes` maps a piece of feedback to the value that the mistake leads to.
    """
    got, want = _dense(got), _dense(want)
    if got is None or got is ...:
        raise Mismatch("blank", f"{label} has no value yet. Is a return statement missing?")
    if _same(got, want, rtol, atol):
        return
    for feedback, value in (mistakes or {}).items():
        require(not _same(got, _dense(value), rtol, atol), f"{label} is not right. {feedback}")
    numbers, wanted = _numbers(got), _numbers(want)
    if wanted is not None:
        if numbers is None:
            hint = f"It should be numeric, and yours is of type {type(got).__name__}."
        elif numbers.ndim != wanted.ndim:
            hint = f"It should have {wanted.ndim} axes, and yours has shape {numbers.shape}."
        elif numbers.shape != wanted.shape:
            hint = f"Its shape, {numbers.shape}, is wrong. {hint}"
        elif np.isnan(numbers).any():
            hint = "It contains NaN: look for 0/0, or a root or logarithm of a negative number."
        elif _same(got, want, 10 * rtol + 1e-3, atol):
            hint = f"It is close, but needs more figures: did you round along the way? {hint}"
    raise Mismatch("wrong", f"{label} is not right. {hint}".strip())


def part(result: Any, index: int, *names: str) -> Any:
    """One of the values that a function should return, which are called `names`.

    A value that is returned alone is taken for the first, so that it can still earn its marks.
    """
    wanted = f"{', '.join(names[:-1])} and {names[-1]}"
    if result is None:
        raise Mismatch("blank", f"Your function returns nothing. It should return {wanted}.")
    is_row = isinstance(result, list) or getattr(result, "ndim", 0) == 1
    several = isinstance(result, tuple) or (is_row and len(result) == len(names))
    values = result if several else [result]
    count = "only one value" if len(values) == 1 else f"{len(values)} values"
    require(
        len(values) == len(names) or (len(values), index) == (1, 0),
        f"Your function returns {count}. It should return {wanted}.",
    )
    return values[index]


def avoid(pattern: str, feedback: str, function: Callable, *args: Any, most: int = 0) -> None:
    """Fail this check if the call runs over `most` functions whose ``module.name`` matches."""
    names = calls_made(function, *args)
    require(sum(bool(re.search(pattern, name)) for name in names) <= most, feedback)


def avoid_dense(size: int, function: Callable, *args: Any) -> None:
    """Fail this check if the call holds half the memory of a `size` by `size` matrix of floats."""
    require(
        peak_bytes(function, *args) < 4 * size**2,
        f"With n = {size:,}, your function uses the memory of an n × n matrix. Do without one.",
    )


def book_scheme(exercise_id: str) -> dict[str, Any]:
    """The keywords of ``run_checks`` for a code exercise, with the numbers that the book prints."""
    if SCHEMES.exists():
        schemes = json.loads(SCHEMES.read_bytes())
    else:
        from gmrfbook.course.exercises import schemes_named

        schemes = schemes_named(exercise_id)
    if exercise_id not in schemes:
        raise ValueError(f"there is no exercise {exercise_id!r}; give a number such as '3.4'")
    if (scheme := schemes[exercise_id]) is None:
        raise ValueError(f"exercise {exercise_id} has no self-check; compare with its solution")
    return scheme


def run_checks(
    namespace: Mapping[str, Any],
    *,
    given: str,
    answers: Sequence[str],
    checks: Sequence[str],
    forbid: Sequence[str] | None = None,
    allow: Sequence[str] = (),
) -> list[Outcome]:
    """Check the `answers` found in `namespace`, against a fresh run of the given code.

    Their functions may not make the calls in `forbid`. Schemes stored by the first release have
    `allow` in its place, which lists the only calls into the package that they may make.
    """

    def barred(names: list[str]) -> bool:
        if forbid is None:
            return not {"all", *names}.intersection(allow)
        return any(name in forbid for name in names)

    def watched(name: str, function: Callable) -> Callable:
        def call(*args: Any, **kwargs: Any) -> Any:
            silent.clear()
            if (result := function(*args, **kwargs)) is None:
                silent.append(name)
            return result

        return call

    space: dict[str, Any] = {"np": np, "gb": gmrfbook}
    space |= {tool.__name__: tool for tool in (expect, require, part, avoid, avoid_dense)}
    space["student_id"] = namespace.get("student_id")  # a personal set's given code draws from it
    used: list[str] = []
    silent: list[str] = []  # the answer that was called last, if it returned nothing
    outcomes = []
    with (
        warnings.catch_warnings(action="ignore"),
        contextlib.redirect_stdout(io.StringIO()),
        contextlib.redirect_stderr(io.StringIO()),  # nbgrader takes any stderr for a failure
    ):
        exec(given, space)
        for name in answers:
            space.pop(name, None)
            if (value := namespace.get(name, ...)) is not ...:
                space[name] = (
                    watched(name, guarded(value, barred, used)) if callable(value) else value
                )
        for block in checks:
            space["rng"] = np.random.default_rng(list(given.encode()))
            if re.search(r"\b(expect|require)\(", block):
                silent.clear()
                outcomes.append(_run_check(block, dict(space), answers, silent))
            else:
                exec(block, space)
    if used:
        return [Outcome("shortcut", f"{SHORTCUT} {used[0]}. Write this yourself.")]
    return outcomes


def self_check(
    exercise: str, namespace: Mapping[str, Any], *, numbers: Mapping[str, Any] | None = None
) -> None:
    """Print feedback on a reader's answer to one of the book's exercises.

    Parameters
    ----------
    exercise : str
        The exercise's number.
    namespace : dict
        Where the answers are: ``globals()`` in a notebook.
    numbers : dict, optional
        The parameters, as a problem set gives them. By default they are the book's, or else those
        in `namespace` if the answers fit these better.

    Examples
    --------
    >>> self_check("1.3", {})
    Check 1: conditional has no value yet.
    ...
    """
    scheme = book_scheme(exercise)
    head, _, setup = scheme["given"].partition("\n\n")
    printed = _literals(head)

    def check(values: Mapping[str, Any]) -> list[Outcome]:
        given = "\n\n".join(filter(None, [as_code(values), setup]))
        return run_checks(namespace, **scheme | {"given": given})

    if numbers is not None:
        if numbers.keys() != printed.keys():
            raise ValueError(
                f"exercise {exercise} has other parameters in this edition of the book; "
                "install the version of gmrfbook that your instructor uses"
            )
        _print(check(numbers))
        return
    outcomes = run_checks(namespace, **scheme)
    if _right(outcomes) < len(outcomes):
        with contextlib.suppress(Exception):  # the names may be unset, or put to other uses
            own = {name: plain(namespace[name]) for name in printed}
            if own != printed and _right(second := check(own)) > _right(outcomes):
                print("Checked with the parameters in your notebook, which are not the book's.")
                outcomes = second
    _print(outcomes)


def check_complete(namespace: Mapping[str, Any], answers: Sequence[str]) -> None:
    """Print which `answers` are still to be written, for an exercise whose checks are private."""
    for name in answers:
        value = namespace.get(name, ...)
        stub = getattr(getattr(value, "__code__", None), "co_names", ()) == ("NotImplementedError",)
        print(f"{name} has no value yet." if stub or value is ... else f"{name} is there.")
    print("This exercise is your instructor's own, so only marking can tell whether it is right.")


def mark(namespace: Mapping[str, Any], *, points: float, **scheme: Any) -> float:
    """Print feedback and return the marks, which nbgrader reads as a test cell's partial credit."""
    outcomes = run_checks(namespace, **scheme)
    _print(outcomes)
    return round(points * _right(outcomes) / len(outcomes), 2)


def feedback_lines(outcomes: Sequence[Outcome]) -> list[str]:
    """What a reader is told of each check. The lines are numbered if there are several."""
    return [
        f"Check {k}: {outcome.feedback}" if len(outcomes) > 1 else outcome.feedback
        for k, outcome in enumerate(outcomes, 1)
    ]


def _right(outcomes: Sequence[Outcome]) -> int:
    return sum(outcome.status == "right" for outcome in outcomes)


def _literals(code: str) -> dict[str, Any]:
    return {
        ast.unparse(node.targets[0]): ast.literal_eval(node.value)
        for node in ast.parse(code).body
        if isinstance(node, ast.Assign)
    }


def _print(outcomes: list[Outcome]) -> None:
    for line in feedback_lines(outcomes):
        print(line)


def _run_check(
    block: str, space: dict[str, Any], answers: Sequence[str], silent: list[str]
) -> Outcome:
    try:
        exec(block, space)
    except Mismatch as mismatch:
        return Outcome(*mismatch.args)
    except NotImplementedError:
        return Outcome("blank", "Not written yet.")
    except (Exception, SystemExit) as error:
        if isinstance(error, NameError) and error.name in answers:
            return Outcome("blank", f"{error.name} has no value yet.")
        if silent:
            return Outcome("blank", f"{silent[0]} returns nothing. Is a return statement missing?")
        return Outcome("error", f"Trying your answer raised {type(error).__name__}: {error}"[:500])
    return Outcome("right", CORRECT)


def _dense(value: Any) -> Any:
    return value.toarray() if hasattr(value, "toarray") else value


def _numbers(value: Any) -> np.ndarray | None:
    try:
        return None if isinstance(value, str) else np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        return None


def _same(got: Any, want: Any, rtol: float, atol: float) -> bool:
    if isinstance(want, str):
        return isinstance(got, str) and got.strip().casefold() == want.casefold()
    numbers, wanted = _numbers(got), _numbers(want)
    if wanted is None:
        return bool(np.all(got == want))
    if numbers is None or numbers.shape != wanted.shape:
        return False
    return bool(np.allclose(numbers, wanted, rtol=rtol, atol=atol))
