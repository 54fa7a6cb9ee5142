"""Every exercise's solution runs, and its checks tell right from wrong under several seeds."""

import contextlib
import functools
import io
import itertools
import re

import matplotlib
import matplotlib.pyplot as plt
import numpy as np
import pytest

from gmrfbook.course.checking import run_checks
from gmrfbook.sources import source_root
from gmrfbook_tools.exercises.files import book_exercises, read_exercise
from gmrfbook_tools.exercises.forbidden import unknown_calls

matplotlib.use("Agg")
pytestmark = pytest.mark.filterwarnings("ignore:FigureCanvasAgg is non-interactive")

SEEDS = (None, 1, 2)
PATHS = sorted((source_root() / "book" / "exercises").glob("*.md"))


def each(paths):
    ids = [f"ch{int(path.stem.split('.')[0]):02}-{path.stem}" for path in paths]
    return pytest.mark.parametrize("path", paths, ids=ids)


CODE = [path for path in PATHS if "\nkind: code\n" in path.read_text(encoding="utf-8")]


def run(exercise, code, seed):
    namespace = {"__name__": "__main__"}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(f"{exercise.given(seed)}\n{code}", namespace)
    plt.close("all")
    return namespace


@functools.lru_cache(maxsize=len(SEEDS))
def solved(exercise, seed):
    return run(exercise, exercise.solution_code, seed)


def check(exercise, namespace, seed):
    return run_checks(namespace, **exercise.scheme(seed))


def statuses(parts):
    return {part.status for part in parts}


@pytest.mark.parametrize("chapter", range(1, 15), ids="ch{:02}".format)
def test_chapter_has_two_paper_three_code_and_one_open_exercise(chapter):
    exercises = book_exercises(chapter)
    assert [e.kind for e in exercises[:6]] == ["paper", "paper", "code", "code", "code", "open"]
    assert [e.id for e in exercises] == [f"{chapter}.{k + 1}" for k in range(len(exercises))]
    assert len({e.level for e in exercises}) > 1, "vary the levels"


@each(PATHS)
def test_prose_stands_alone_in_a_plain_notebook(path):
    exercise = read_exercise(path)
    solution = [text for kind, text in exercise.solution if kind == "markdown"]
    assert solution, "a worked solution explains itself"
    prose = "\n".join(
        [exercise.statement, exercise.hint, *solution, *(x for _, x in exercise.rubric)]
    )
    assert not re.findall(
        r"(?<![\w\\}^])\{[a-z:]+\}`|^(?:```|:::)\{|\\(?:label|eqref)\b", prose, re.M
    )
    assert not re.findall(r"^#+ .*", re.sub(r"(?s)```.*?```", "", prose), re.M)


@each([path for path in PATHS if path not in CODE])
def test_solution_of_a_hand_marked_exercise_runs_on_its_own(path):
    exercise = read_exercise(path)
    assert not exercise.parameters, "the book's paper and open exercises have fixed numbers"
    run(exercise, exercise.solution_code, None)


@each([path for path in PATHS if path not in CODE])
def test_a_hand_marked_exercise_has_a_rubric(path):
    assert read_exercise(path).rubric, "add a last section '## Rubric'"


@each(CODE)
def test_forbidden_calls_are_listed_and_exist(path):
    exercise = read_exercise(path)
    assert exercise.forbid is not None, "list under forbid the calls that do the task"
    assert unknown_calls(exercise.forbid) == []


@each(CODE)
def test_solution_earns_full_marks_but_only_under_its_own_seed(path):
    exercise = read_exercise(path)
    for seed in SEEDS:
        parts = check(exercise, solved(exercise, seed), seed)
        assert statuses(parts) == {"right"}, (seed, parts)
    for old, new in itertools.combinations(SEEDS, 2):
        stale = {k: v for k, v in solved(exercise, old).items() if not callable(v)}
        parts = check(exercise, solved(exercise, new) | stale, new)
        assert statuses(parts) != {"right"}, f"values for seed {old} pass under seed {new}"


@each(CODE)
def test_values_as_precise_as_stated_pass_and_a_missing_return_is_named(path):
    exercise = read_exercise(path)
    right = solved(exercise, None)
    functions = [name for name in exercise.answers if callable(right[name])]
    values = {name: np.asarray(right[name]) for name in exercise.answers if name not in functions}
    inexact = {name: value for name, value in values.items() if value.dtype == float}
    if inexact:
        assert re.search("significant figures|decimal places|to within", exercise.statement)
    if stated := re.search(r"least (\w+) significant figures in your results", exercise.statement):
        figures = {"four": 4, "five": 5, "six": 6, "seven": 7, "ten": 10}[stated[1]]
        rounded = {name: value * (1 + 5 * 10.0**-figures) for name, value in inexact.items()}
    else:
        rounded = {}
    parts = check(exercise, right | rounded | dict.fromkeys(functions, lambda *_: None), None)
    failed = [part.feedback for part in parts if part.status != "right"]
    assert failed and all(re.search("(?i)return", text) for text in failed), failed


@each(CODE)
def test_seeds_give_different_parameters(path):
    exercise = read_exercise(path)
    assert len({exercise.given(seed) for seed in range(30)}) >= 29, "allow more outcomes"


@each(CODE)
def test_untouched_starter_runs_and_earns_nothing(path):
    exercise = read_exercise(path)
    for seed in SEEDS[:2]:
        parts = check(exercise, run(exercise, exercise.starter, seed), seed)
        assert statuses(parts) == {"blank"}, (seed, parts)


@each(CODE)
def test_wrong_answers_lose_marks_and_are_told_why(path):
    exercise = read_exercise(path)
    assert exercise.wrong, "add a '## Wrong: ...' section"
    for (title, code), seed in itertools.product(exercise.wrong, SEEDS[:2]):
        parts = check(exercise, run(exercise, code, seed), seed)
        assert "mistake" in statuses(parts), (title, seed, parts)


@each([path for path in CODE if "\n## Shortcut" in path.read_text(encoding="utf-8")])
def test_calling_the_package_earns_nothing(path):
    exercise = read_exercise(path)
    for seed in SEEDS[:2]:
        parts = check(exercise, run(exercise, exercise.shortcut, seed), seed)
        assert statuses(parts) == {"shortcut"}, (seed, parts)
