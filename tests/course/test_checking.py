"""Feedback, partial marks and the guard, on the examples that docs/exercises.md prints."""

import re
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import gmrfbook as gb
from gmrfbook.course.checking import (
    Mismatch,
    book_scheme,
    check_complete,
    expect,
    mark,
    personal_numbers,
    run_checks,
    self_check,
)
from gmrfbook_tools.exercises.cells import task
from gmrfbook_tools.exercises.files import find_exercise, read_exercise
from gmrfbook_tools.grading.handout import pack_recipe

DOCS = (Path(__file__).parents[2] / "docs" / "exercises.md").read_text(encoding="utf-8")
PAPER, CODE = re.findall(r"(?s)````markdown\n(.*?)````", DOCS)


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "own.md").write_text(text, encoding="utf-8")
        return read_exercise(tmp_path / "own.md")

    return read


def marks(exercise, code):
    namespace = {}
    exec(f"{exercise.given(5)}\n{code}", namespace)
    return mark(namespace, points=exercise.points, **exercise.scheme(5))


def test_documented_examples_behave_as_documented(read, capsys):
    assert read(PAPER).kind == "paper"
    exercise = read(CODE)
    assert marks(exercise, exercise.solution_code) == 4
    assert marks(exercise, exercise.solution_code + "\nper_node = 1") == 2
    assert marks(exercise, exercise.starter) == marks(exercise, exercise.shortcut) == 0
    assert marks(exercise, exercise.wrong[0][1]) == 0
    assert "Mutual pairs are counted twice." in capsys.readouterr().out


def test_changing_the_parameters_does_not_change_the_question(read):
    exercise = read(CODE)
    assert marks(exercise, "n = 1\n" + exercise.solution_code) == 2


@pytest.mark.parametrize(
    "answer",
    [
        "from gmrfbook import nearest_neighbor_graph as f",
        "from gmrfbook.theory.graphs.nearest_neighbors import nearest_neighbor_graph as g\n"
        "f = lambda p: g(p)",
        "import functools, gmrfbook\nf = functools.partial(gmrfbook.nearest_neighbor_graph)",
        "def f(p):\n    import gmrfbook as x\n"
        "    return vars(x.theory.graphs.nearest_neighbors)[NAME](p)",
        "import gmrfbook\ndef f(p):\n    try: gmrfbook.nearest_neighbor_graph(p)\n    except: pass",
        "import concurrent.futures as c, gmrfbook as x\n"
        "f = lambda p: c.ThreadPoolExecutor(1).submit(x.nearest_neighbor_graph, p).result()",
    ],
)
def test_guard_sees_the_package_under_any_name_unless_it_is_allowed(answer):
    namespace = {"NAME": "nearest_neighbor_graph"}
    exec(answer, namespace)
    block = "gb.nearest_neighbor_graph(np.eye(2)); f(rng.random((9, 2))); require(True, '')"
    scheme = {"given": "", "answers": ["f"], "checks": [block]}
    tracer = sys.gettrace()
    assert run_checks(namespace, allow=[], **scheme)[0].status == "shortcut"
    assert run_checks(namespace, allow=["binomial_points"], **scheme)[0].status == "shortcut"
    assert run_checks(namespace, allow=["nearest_neighbor_graph"], **scheme)[0].status == "right"
    assert run_checks(namespace, forbid=["binomial_points"], **scheme)[0].status == "right"
    (outcome,) = run_checks(namespace, forbid=["nearest_neighbor_graph"], **scheme)
    assert outcome.status == "shortcut" and "nearest_neighbor_graph" in outcome.feedback
    assert sys.gettrace() is tracer


@pytest.mark.parametrize(
    ("body", "forbid", "status"),
    [
        ("gb.NeighborDistance().cdf(1)", "NeighborDistance.cdf", "shortcut"),
        ("gb.NeighborDistance().cdf(1)", "NeighborDistance", "shortcut"),
        ("gb.NeighborDistance().pdf(1)", "NeighborDistance.cdf", "right"),
        ("gb.error_exponent(2, gb.Exponential(0.5, 1))", "edge_moments", "right"),
        ("gb.edge_limit(lambda r: r * gb.mutual_fraction())", "mutual_fraction", "shortcut"),
    ],
)
def test_only_the_answers_own_calls_count(body, forbid, status):
    namespace = {"gb": gb, "__name__": "__main__"}
    exec(f"def f(): return {body}", namespace)
    scheme = {"given": "", "answers": ["f"], "checks": ["f(); require(True, '')"]}
    assert run_checks(namespace, forbid=[forbid], **scheme)[0].status == status


@pytest.mark.parametrize(
    ("line", "rule", "points"),
    [
        ("forbid: [nearest_neighbor_graph]", "may not call the package's `nearest_neighbor_g", 4),
        ("allow: [mutual_fraction]", "may call nothing from `gmrfbook` but `mutual_fraction`.", 4),
        ("", "may call nothing from `gmrfbook`.", 0),
        ("allow: all", None, 4),
    ],
)
def test_the_rule_that_is_enforced_is_the_one_that_is_stated(read, line, rule, points):
    exercise = read(CODE.replace("forbid: [nearest_neighbor_graph]", line))
    assert rule in task(exercise) if rule else task(exercise) == exercise.statement
    answer = exercise.solution_code.replace(
        "    mutual =", "    gb.mutual_fraction()\n    mutual ="
    )
    assert marks(exercise, answer) == points


def test_the_self_check_follows_a_problem_sets_numbers(capsys):
    exercise, namespace = find_exercise("1.3"), {}
    exec(f"{exercise.given(5)}\n{exercise.solution_code}", namespace)

    def wrong(**options):
        capsys.readouterr()
        self_check("1.3", namespace, **options)
        return capsys.readouterr().out.count("is not right")

    assert wrong() == wrong(numbers=exercise.draw(5)) == 0
    assert wrong(numbers=exercise.draw(6)) > 0
    with pytest.raises(ValueError, match="other parameters in this edition"):
        wrong(numbers={"gone": 1})


def test_the_self_check_keeps_to_the_books_numbers_when_a_name_is_used_again(capsys):
    exercise, namespace = find_exercise("1.3"), {}
    exec(f"{exercise.given()}\n{exercise.solution_code}", namespace)
    capsys.readouterr()
    self_check("1.3", namespace | exercise.draw(5))
    assert capsys.readouterr().out == "".join(f"Check {k}: Correct.\n" for k in (1, 2, 3, 4))


def test_an_exercise_with_private_checks_tells_what_is_unwritten(read, capsys):
    exercise, namespace = read(CODE), {}
    exec(exercise.starter + "\nper_node = 1", namespace)
    check_complete(namespace, exercise.answers)
    assert capsys.readouterr().out.startswith("count_edges has no value yet.\nper_node is there.")


def test_personal_numbers_follow_the_id_and_the_seed_but_not_the_typing(read):
    code = read(CODE).parameters
    recipe = pack_recipe("own", code, 1)
    assert len({str(personal_numbers(f"s{k}", recipe)) for k in range(60)}) == 60
    assert personal_numbers(" AB 12 ", recipe) == personal_numbers("ab12", recipe)
    assert personal_numbers(12, recipe) == personal_numbers("12", recipe)
    assert personal_numbers(12, recipe) != personal_numbers(12, pack_recipe("own", code, 2))
    with pytest.raises(ValueError, match="type your id"):
        personal_numbers(" ", recipe)


def test_a_rubric_is_read_apart_from_the_solution(read):
    exercise = read(PAPER)
    assert [points for points, _ in exercise.rubric] == [0.5, 1.5]
    assert exercise.rubric[1][1].endswith("with the minus\nsign off the diagonal.")
    assert "minus" not in str(exercise.solution) + task(exercise)


@pytest.mark.parametrize(
    ("new", "words"),
    [("- 1:", "add up to 2.5"), ("- 0.3:", "half points"), ("- 0:", "half"), ("- one:", "write")],
)
def test_a_faulty_rubric_is_refused(read, new, words):
    with pytest.raises(ValueError, match=f"own.md: the rubric.*{words}"):
        read(PAPER.replace("- 0.5:", new))


@pytest.mark.parametrize(
    ("got", "words"),
    [(None, "no value"), ("x", "numeric"), ([1, 2], "axes"), (np.nan, "NaN"), (7.124, "close")],
)
def test_feedback_describes_the_fault_and_hides_the_answer(got, words):
    with pytest.raises(Mismatch, match=words) as caught:
        expect("x", got, 7.12345)
    assert "7.12" not in str(caught.value)


def statuses(name, code):
    exercise, namespace = find_exercise(name), {}
    exec(f"{exercise.given()}\n{exercise.solution_code}\n{code}", namespace)
    outcomes = run_checks(namespace, **exercise.scheme())
    return [o.status == "right" for o in outcomes], " ".join(o.feedback for o in outcomes)


@pytest.mark.parametrize(
    ("result", "right", "words"),
    [
        ("None", [False, False], "returns nothing. It should return the matrix A and log det A."),
        ("A", [True, False], "returns only one value"),
        ("A, d, 0", [False, False], "returns 3 values"),
        ("A + 1e-3, d", [False, True], "The matrix is not right"),
        ("[A, -d]", [True, False], "log-determinant of the covariance"),
        ("np.linalg.inv(np.linalg.inv(A)), d", [False, True], "without inverting"),
        ("A, np.linalg.slogdet(A)[1]", [True, False], "without a routine"),
        ("A, np.log(np.linalg.eigvalsh(A)).sum()", [True, False], "without a routine"),
    ],
)
def test_each_value_returned_earns_its_own_marks_under_the_stated_rules(result, right, words):
    code = f"def potential(*args, sound=potential):\n    A, d = sound(*args)\n    return {result}"
    passed, feedback = statuses("2.3", code)
    assert passed == [*right, True, True]
    assert words in feedback


@pytest.mark.parametrize(
    ("name", "function", "breach", "words"),
    [
        ("2.3", "predictions", "np.eye(len(x[3]))", "n × n"),
        ("2.5", "log_det", "np.diag(x[0])", "n × n"),
        ("4.5", "null_moments", "np.eye(x[0])", "n × n"),
        ("5.4", "extra_cable", "x[0] @ x[0].T", "n × n"),
        ("5.4", "extra_cable", "scipy.spatial.KDTree(x[0])", "every neighbour"),
        ("7.5", "colour", "np.eye(x[0].size)", "n × n"),
        ("7.5", "log_density", "np.eye(x[0].size)", "n × n"),
        ("9.3", "llr_variance", "x[0].toarray()", "n × n"),
        ("10.5", "noisy_llr", "x[0].toarray()", "n × n"),
        ("11.4", "profile", "np.eye(len(x[0]))", "n × n"),
        ("11.5", "log_likelihood", "np.eye(x[0].size)", "n × n"),
        ("13.3", "best_tree", "scipy.sparse.csgraph.minimum_spanning_tree(x[0])", "yourself"),
        ("13.5", "surprises", "[np.linalg.inv(x[0]) for _ in x[1]]", "One inverse"),
    ],
)
def test_a_right_result_that_breaks_a_stated_rule_loses_only_its_part(
    name, function, breach, words
):
    code = (
        f"import scipy\ndef {function}(*x, sound={function}):\n    {breach}\n    return sound(*x)"
    )
    passed, feedback = statuses(name, code)
    assert any(passed) and not all(passed)
    assert words in feedback


def test_equal_values_pass_in_any_container_but_never_by_broadcasting():
    expect("x", sparse.eye_array(2), [[1, 0], [0, 1]])
    expect("x", {(0, 1)}, {(0, 1)})
    expect("x", " Yes", "yes")
    with pytest.raises(Mismatch):
        expect("x", 1.0, np.ones(3))


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("level: 1", "level: 4", "level is 4"),
        ("kind: code", "kind: quiz", "choose paper, code or open"),
        ("points: 4", "marks: 4", "'marks'"),
        ("title: Count", "title: a: Count", "mapping values"),
        ("forbid: [", "allow: all\nforbid: [", "both forbid and allow"),
        ("forbid: [", "forbid: [f(x), ", "forbid has 'f"),
        ("## Hint", "## Rubric\n- 4: All.\n## Hint", "not a section of a code exercise"),
        ("## Hint", "## Clue", "Clue"),
        ("## Checks", "## Setup", "twice"),
        ("per_node = ...", "per_node = (", "section Starter"),
        ("- len(nearest) -", "- size -", "not in the solution"),
    ],
)
def test_a_faulty_file_is_refused_with_its_name_and_fault(read, old, new, words):
    with pytest.raises(ValueError, match=f"own.md: .*{words}"):
        read(CODE.replace(old, new))


def test_no_seed_draws_the_printed_parameters(read):
    text = CODE.replace("integers(200, 900)", "integers(8, 10)").replace("10**6", "1")
    exercise = read(text)
    assert all(exercise.draw(seed) != exercise.draw() for seed in range(20))


def test_a_self_check_takes_a_file_and_names_what_it_cannot_check(read, tmp_path, capsys):
    exercise, namespace = read(CODE), {}
    exec(f"{exercise.given()}\n{exercise.solution_code}", namespace)
    self_check(str(tmp_path / "own.md"), namespace)
    assert capsys.readouterr().out.endswith("Check 1: Correct.\nCheck 2: Correct.\n")
    for name, words in [("1.1", "1.1 has no self-check"), ("99.1", "no exercise '99.1'")]:
        with pytest.raises(ValueError, match=words):
            self_check(name, namespace)


@pytest.mark.parametrize(
    ("text", "fault"),
    [("---\ntitle: [a\n---\n", "while parsing"), ("Add.\n", "the file must open with a header")],
    ids=["bad-yaml", "no-header"],
)
def test_a_self_check_names_the_file_that_it_cannot_read(tmp_path, text, fault):
    (path := tmp_path / "mine.md").write_text(text)
    with pytest.raises(ValueError, match=f"mine.md: {fault}"):
        book_scheme(str(path))
