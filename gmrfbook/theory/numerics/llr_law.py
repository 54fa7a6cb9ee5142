"""The law of the LLR's random part, a weighted sum of squared normals, under each hypothesis.

Let b be the eigenvalues of σ₀² A. The LLR is a constant plus ½ Σ w z², where the weights are
w = b − 1 under H0 and w = 1 − 1/b under H1. See :prf:ref:`prop-llr-weights`, in Chapter 9.

The chapter diagonalises each component. That finds every weight only to within rounding of the
largest, so where a small one matters, as in a large component, elimination takes over.
"""

from dataclasses import dataclass

import numpy as np

from gmrfbook.arguments import Floats, Ints
from gmrfbook.theory.numerics.adjacency import components
from gmrfbook.theory.numerics.elimination import Forest, row_sums_and_couplings
from gmrfbook.theory.numerics.inversion import (
    SHAKE,
    Complexes,
    Cumulants,
    log_tail,
    quantile,
    sum_of_logs,
    weighted_squares,
)

LARGEST_DENSE = 64
"""Components up to this size are diagonalised. Larger ones are eliminated for each t instead."""

_SMALLEST_TRUSTED = 1e-6
"""An eigenvalue keeps about ten digits if it is this share of the matrix's largest entry."""

_BATCH_ENTRIES = 2**16
"""Several t are eliminated at once, as long as their matrices stay in the processor's cache."""


@dataclass(frozen=True)
class Law:
    """Cumulant generating functions of (LLR − ``constant``) / ``unit`` under H0 and under H1.

    Where elimination is used, ``shaken`` is ``null`` with its inputs moved a little, which shows
    whether rounding error decides a quantile.
    """

    constant: float
    unit: float
    null: Cumulants
    alternative: Cumulants
    shaken: Cumulants | None = None

    def level(self, false_alarm: float) -> float:
        """The threshold for (LLR − constant) / ``unit``."""
        return quantile(self.null, false_alarm, self.shaken)[0]

    def log_miss(self, false_alarm: float) -> float:
        """Since p1 = p0 exp(−LLR), the path that found the threshold often gives the miss too."""
        x, path = quantile(self.null, false_alarm, self.shaken)
        if path and (tilted := path.log_tilted_tail(x, self.unit)) is not None:
            return tilted - (self.constant + self.unit * x)
        return log_tail(self.alternative, x)  # adding the constant could round away a tiny x


def llr_law(
    constant: float,
    edges: Ints,
    rho: Floats,
    variances: Floats,
    null_variance: float,
    diagonal: Floats,
    links: Floats,
) -> Law | None:
    """The law, given a field and its σ₀² A − I by node and by edge; None if that is all 0."""
    unit = float(max(abs(diagonal).max(), abs(links).max(initial=0)))
    if unit < np.finfo(float).tiny:
        return None
    n, linked = len(variances), links != 0
    edges, links, rho = edges[linked], links[linked], rho[linked]
    labels = components(edges, n)
    sizes = np.bincount(labels)[labels]

    # Renumber, so that components are contiguous and come in order of size.
    order = np.argsort(sizes.astype(np.int64) * n + labels)
    position = np.empty_like(order)
    position[order] = np.arange(n)
    sizes, edges = sizes[order], position[edges]

    small = int(np.searchsorted(sizes, LARGEST_DENSE, side="right"))
    w = _eigenvalues(diagonal[order[:small]], sizes, edges, links)
    if small and _least_that_matters(w) < _SMALLEST_TRUSTED * unit:
        small, w = 0, w[:0]
    null, alternative = weighted_squares(w / unit), weighted_squares(w / unit / (1 + w))
    if small == n:
        return Law(constant, unit, null, alternative)

    rest = edges[:, 0] >= small
    variances = variances[order[small:]]
    trees = _by_elimination(edges[rest] - small, rho[rest], variances, null_variance, unit)
    if small:
        trees = list(map(_sum, trees, [null, alternative, null]))
    return Law(constant, unit, *trees)


def _sum(first: Cumulants, second: Cumulants) -> Cumulants:
    return lambda t: first(t) + second(t)


def _eigenvalues(diagonal: Floats, sizes: Ints, edges: Ints, links: Floats) -> Floats:
    """Diagonalise the leading components, with one batched call for each size."""
    values = np.empty(diagonal.size)
    edge_sizes = sizes[edges[:, 0]]
    for size in np.unique(sizes[: diagonal.size]):
        start, stop = np.searchsorted(sizes, [size, size + 1])
        inside = edge_sizes == size
        (block, _), (row, column) = np.divmod(edges[inside].T - start, size)
        blocks = diagonal[start:stop].reshape(-1, size, 1) * np.eye(size)
        blocks[block, row, column] = blocks[block, column, row] = links[inside]
        values[start:stop] = np.linalg.eigvalsh(blocks).ravel()
    return values


def _least_that_matters(w: Floats) -> float:
    """The least b, or the least weight that shapes a tail: the largest of its sign, or else any."""
    return float(min(1 + w.min(), max(min(w.max(), -w.min()), abs(w).min())))


def _by_elimination(
    edges: Ints, rho: Floats, variances: Floats, null_variance: float, unit: float
) -> list[Cumulants]:
    """The three functions of a ``Law``, each as ψ(t) = −½ log(det M(t) / det M(0)).

    Let K hold the variance ratios on its diagonal, and let I + E be the precision at unit
    variances. Then M(t) is K + t(K − I) − tE under H0, and I + t(K − I) + (1 − t)E under H1.
    Each is a multiple of zK − (I + E), with z off the real axis. All its pivots therefore lie in
    one half-plane, which excludes the negative axis: none vanishes, and their principal
    logarithms add up to the continuous branch.
    """
    forest = Forest(edges, variances.size)
    # On a forest, the signs of the correlations do not change a determinant.
    row_sums, couplings = (x / unit for x in row_sums_and_couplings(edges, rho, variances.size))
    rise = (variances - null_variance) / null_variance / unit
    batch = max(1, _BATCH_ENTRIES // variances.size)

    def cumulants(base: Floats | float, rise: Floats, share: float) -> Cumulants:
        def pivots(t: Complexes) -> Complexes:
            of_e = share * unit - t
            return forest.factor(base + t * rise + of_e * row_sums, of_e * couplings).pivots

        scale = 1 / pivots(np.zeros((1, 1), complex)).real

        def psi(t: Complexes) -> Complexes:
            parts = (pivots(t[start : start + batch, None]) for start in range(0, len(t), batch))
            return -0.5 * np.concatenate(
                [sum_of_logs(z.real * scale, z.imag * scale) for z in parts]
            )

        return psi

    ratios, moved = variances / null_variance, rise + SHAKE * (abs(rise) - row_sums)
    return [cumulants(ratios, rise, 0), cumulants(1.0, rise, 1), cumulants(ratios, moved, 0)]
