"""Gaussian elimination on a forest, in linear time. Each step removes many nodes at once."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from gmrfbook.arguments import Floats, Ints
from gmrfbook.theory.numerics.adjacency import components
from gmrfbook.theory.numerics.elimination_order import Step, elimination_steps

Numbers = NDArray[Any]


class Forest:
    """An order of elimination, found once and reused for any matrix with the forest's pattern.

    Examples
    --------
    >>> path = Forest(np.array([[0, 1], [1, 2]]), 3)
    >>> factor = path.factor(np.array([1.0, 0.0, 1.0]), np.ones(2))
    >>> print(factor.pivots.prod(), factor.solve(np.array([1.0, 0.0, 1.0])))
    4.0 [1. 1. 1.]
    """

    def __init__(self, edges: Ints, size: int) -> None:
        self.steps = elimination_steps(edges, size)

    def factor(self, sums: Numbers, couplings: Numbers, scales: Floats | float = 1.0) -> "Factor":
        """Factor the symmetric matrix with these row sums, and with −``couplings`` on the edges.

        This is :eq:`eq-leaf-step`, in Chapter 2, written for row sums. As a correlation nears ±1
        the diagonal grows and the chapter's form subtracts large numbers, but row sums stay small.

        The arguments are overwritten. They may be complex, and leading axes are a batch of
        matrices. Rows are never exchanged, so no pivot may vanish.
        """
        weights = []
        for nodes, neighbors, edges in self.steps:
            own, links = sums.take(nodes, -1)[..., None, :], couplings.take(edges, -1)
            pivot = own + (links if len(edges) == 1 else links[..., :1, :] + links[..., 1:, :])
            weights.append(links / pivot)
            _add_at(sums, neighbors, weights[-1] * own)
            if len(edges) == 2:
                couplings.T[edges[0]] = (weights[-1][..., 0, :] * links[..., 1, :]).T
            sums.T[nodes] = pivot[..., 0, :].T
        return Factor(self.steps, sums, weights, scales)


@dataclass(frozen=True, eq=False)
class Factor:
    """A matrix M, as S⁻¹ L D Lᵀ S⁻¹ with the ``scales`` on the diagonal of S.

    ``pivots`` is D, by node, and ``weights`` holds the entries of −L, by step. If M is a field's
    precision, they are each node's precision given its parents, and its regression on them. A
    node's parents are the one or two neighbours that it has when it is eliminated.
    """

    steps: list[Step]
    pivots: Numbers
    weights: list[Numbers]
    scales: Floats | float

    def add_parents(self, values: Numbers) -> None:
        """Add to each node's value, along the last axis, the weighted values of its parents."""
        for step, shares in zip(reversed(self.steps), reversed(self.weights), strict=True):
            own = values.take(step.nodes, axis=-1)
            for side, neighbors in enumerate(step.neighbors):
                pull = values.take(neighbors, axis=-1)
                pull *= shares[..., side, :]
                own += pull
            values.T[step.nodes] = own.T

    def solve(self, right: Floats) -> Numbers:
        """M⁻¹ ``right``, for right-hand sides of shape (..., n)."""
        values = np.multiply(right, self.scales, order="C", dtype=self.pivots.dtype)
        for step, shares in zip(self.steps, self.weights, strict=True):
            _add_at(values, step.neighbors, shares * values.take(step.nodes, -1)[..., None, :])
        values /= self.pivots
        self.add_parents(values)
        return values * self.scales

    def inverse(self) -> Floats:
        """M⁻¹, a few rows at a time. Rounding must not spoil its symmetry."""
        n = len(self.pivots)
        matrix = np.empty((n, n))
        for start in range(0, n, 256):
            rows = slice(start, start + 256)
            matrix[rows] = self.solve(np.eye(min(256, n - start), n, start))
            matrix[:start, rows] = matrix[rows, :start].T
            matrix[rows, rows] = matrix[rows, rows] / 2 + matrix[rows, rows].T / 2
        return matrix

    def log_det(self, times: float = 1.0) -> float:
        """log det(``times`` · M), less any tiny imaginary part."""
        return float(np.log(self.pivots.real / self.scales**2 * times).sum())

    @cached_property
    def spreads(self) -> Floats:
        """Each node's standard deviation given its parents, with the sign of its scale."""
        return np.sign(self.scales) / np.sqrt(self.pivots)


def row_sums_and_couplings(edges: Ints, correlations: Floats, size: int) -> tuple[Floats, Floats]:
    """A − I as ``Forest.factor`` takes it, for unit variances and correlations made positive."""
    rho = abs(correlations)
    sums = -np.bincount(edges.ravel(), np.repeat(rho / (1 + rho), 2), size)
    return sums.astype(float), rho / ((1 - rho) * (1 + rho))


def positive_signs(edges: Ints, correlations: Floats, size: int) -> Floats:
    """A sign for each node's reading that makes every correlation of a forest positive."""
    if (correlations >= 0).all():
        return np.ones(size)
    # Node i + size stands for the negative of node i. Join the pairs that correlate positively.
    (i, j), flip = edges.T, size * (correlations < 0)
    labels = components(np.c_[np.r_[i, i + size], np.r_[j + flip, j + size - flip]], 2 * size)
    return np.where(labels[:size] < labels[size:], 1.0, -1.0)


def _add_at(target: Numbers, where: Ints, amounts: Numbers) -> None:
    """``target[..., where] += amounts``, counting an index as often as it is repeated."""
    starts = np.arange(0, target.size, target.shape[-1])[:, None]
    np.add.at(target.reshape(-1), (starts + where.ravel()).ravel(), amounts.ravel())
