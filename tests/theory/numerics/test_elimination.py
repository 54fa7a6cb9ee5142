"""Elimination on forests agrees with dense linear algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from gmrfbook.theory.fields.tree_gmrf import TreeGMRF, draw, factor_precision
from gmrfbook.theory.numerics.elimination import Forest, positive_signs

N = 100_000
CHILDREN = np.arange(1, N)
PARENTS = {
    "path": CHILDREN - 1,
    "star": 0 * CHILDREN,
    "binary": (CHILDREN - 1) // 2,
    "comb": np.where(CHILDREN % 2, CHILDREN - 1, CHILDREN - 2),
    "spider": np.maximum(CHILDREN - 300, 0),
}


def random_forest(size, reach, rng):
    """Each node joins one of the `reach` nodes before it, or starts a new tree."""
    children = np.flatnonzero(rng.random(size - 1) < 0.97) + 1
    parents = np.maximum(children - rng.integers(1, reach + 1, len(children)), 0)
    return rng.permutation(size)[np.column_stack([parents, children])]


def dense(edges, diagonal, off_diagonal):
    matrix = np.diag(diagonal).astype(np.result_type(diagonal, off_diagonal))
    matrix[edges[:, 0], edges[:, 1]] = matrix[edges[:, 1], edges[:, 0]] = off_diagonal
    return matrix


@given(st.integers(1, 80), st.sampled_from([1, 2, 50]), st.integers(0, 999))
def test_a_batch_of_complex_matrices_matches_dense_algebra(size, reach, seed):
    rng = np.random.default_rng(seed)
    edges = random_forest(size, reach, rng)
    off = rng.uniform(-1, 1, len(edges))
    diagonal = np.bincount(edges.ravel(), minlength=size) + rng.uniform(0.1, 1, size)
    shifts = np.array([[0], [0.5 + 3j], [-40j]])
    sums = dense(edges, diagonal, off).sum(axis=1) + shifts
    factor = Forest(edges, size).factor(sums, np.tile(-off + 0j, (3, 1)))

    eigenvalues = np.linalg.eigvalsh(dense(edges, diagonal, off))
    expected = np.log(eigenvalues + shifts).sum(axis=1)
    assert_allclose(np.log(factor.pivots).sum(axis=1), expected, atol=1e-10)
    right = rng.normal(size=(2, 3, size))
    for k, shift in enumerate(shifts):
        expected = np.linalg.solve(dense(edges, diagonal + shift, off), right[:, k].T).T
        assert_allclose(factor.solve(right)[:, k], expected, atol=1e-10)


@given(st.integers(1, 80), st.sampled_from([1, 2, 50]), st.integers(0, 999))
def test_signs_make_every_correlation_positive(size, reach, seed):
    rng = np.random.default_rng(seed)
    edges = random_forest(size, reach, rng)
    rho = rng.uniform(-1, 1, len(edges))
    assert_allclose(positive_signs(edges, rho, size)[edges].prod(axis=1) * rho, abs(rho))


@given(st.integers(1, 40), st.sampled_from([1, 2, 50]), st.integers(0, 999))
def test_a_shifted_precision_with_mixed_signs_and_variances_matches_dense_algebra(
    size, reach, seed
):
    rng = np.random.default_rng(seed)
    edges = random_forest(size, reach, rng)
    field = TreeGMRF(edges, rng.uniform(-0.9, 0.9, len(edges)), rng.uniform(0.1, 10, size))
    matrix = 0.3 * np.eye(size) + 0.7 * field.precision().toarray()
    factor = factor_precision(field, 0.3, 0.7)
    assert_allclose(factor.log_det(), np.linalg.slogdet(matrix)[1], atol=1e-10)
    assert_allclose(factor.inverse(), np.linalg.inv(matrix), atol=1e-10)
    y = draw(factor, (z := rng.standard_normal(size)).copy())
    assert_allclose(y @ matrix @ y, z @ z)


@pytest.mark.parametrize("shape", PARENTS)
def test_a_large_tree_is_solved_in_few_steps_and_linear_work(shape):
    edges = np.column_stack([PARENTS[shape], CHILDREN])
    forest = Forest(edges, N)
    assert len(forest.steps) < 6 * np.log2(N)
    assert sum(len(step.nodes) for step in forest.steps) == N - 1

    diagonal = np.bincount(edges.ravel()) + 0.5
    upper = sparse.coo_array((-np.ones(N - 1), tuple(edges.T)), shape=(N, N))
    solution = np.random.default_rng(0).normal(size=N)
    right = diagonal * solution + (upper + upper.T) @ solution
    factor = forest.factor(np.full(N, 0.5), np.ones(N - 1))
    assert_allclose(factor.solve(right), solution, atol=1e-9)


def test_the_second_difference_matrix_has_determinant_n_plus_one():
    path = Forest(np.column_stack([CHILDREN - 1, CHILDREN]), N)
    pivots = path.factor(np.r_[1.0, np.zeros(N - 2), 1.0], np.ones(N - 1)).pivots
    assert np.log(pivots).sum() == pytest.approx(np.log(N + 1), rel=1e-7)


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), min_size=1, max_size=16))
def test_exactly_the_graphs_with_a_cycle_are_refused(pairs):
    edges = np.array(pairs)
    adjacency = sparse.coo_array((np.ones(len(edges)), tuple(edges.T)), shape=(12, 12))
    if len(edges) == 12 - connected_components(adjacency, directed=False)[0]:
        assert sum(len(step.nodes) for step in Forest(edges, 12).steps) == len(edges)
    else:
        with pytest.raises(ValueError, match="closes a cycle"):
            Forest(edges, 12)


def test_the_edge_that_closes_a_long_ring_is_named():
    ring = np.column_stack([np.arange(5000), (np.arange(5000) + 1) % 5000])
    with pytest.raises(ValueError, match=r"edges\[4999\] = \[4999, 0\]"):
        Forest(ring, 5000)
