"""Dense covariance matrices: checking one, and diagonalising one relative to another.

Everything here uses SciPy, which reads LAPACK's own status. NumPy's ``cholesky`` relies on
floating-point flags, and in a browser, which has none, it returns NaN where it should raise.
"""

import sys

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg

from gmrfbook.arguments import MAX_DENSE, ArgumentError, Floats, finite_array

MAX_SENSORS = 4_000 if sys.platform == "emscripten" else MAX_DENSE
"""A test holds several dense matrices at once, and a browser has less memory for them."""

_ASYMMETRY = 1e-6  # the most that rounding may leave, as in a computed inverse
_SINGULAR = 1e-14  # one over the largest condition number of a correlation matrix
_SMALLEST_TRUSTED = 1e-8  # an eigenvalue keeps eight digits if it is this share of the largest
_MAX_RATIO = 1e30


def refuse_too_large(name: str, size: int) -> None:
    """Refuse the argument ``name`` if its dense covariance would not fit in memory."""
    if size > MAX_SENSORS:
        raise ArgumentError(
            f"${name} describes {size:,} sensors, and a test on dense matrices fits in memory "
            f"only up to {MAX_SENSORS:,}; use fewer, or NeymanPearsonTest for a field on a forest"
        )


def checked_covariance(name: str, values: ArrayLike) -> tuple[Floats, Floats]:
    """The argument ``name`` as a symmetric matrix Σ, and the triangular L with Σ = L Lᵀ."""
    if hasattr(values, "toarray"):
        raise ArgumentError(f"${name} is sparse; give a dense matrix, such as its toarray()")
    shape = (len(values),) if isinstance(values, list | tuple) else getattr(values, "shape", ())
    if len(set(shape)) == 1:
        refuse_too_large(name, max(shape))
    matrix = finite_array(name, values)
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1]:
        raise ArgumentError(
            f"${name} has shape {matrix.shape}; give a square matrix with a row for each sensor"
        )
    i = int(matrix.diagonal().argmin())
    if matrix[i, i] <= 0:
        raise ArgumentError(f"${name}[{i}, {i}] is {matrix[i, i]:g}; give variances above 0")

    # The other checks are made on the correlations, so that no sensor's units matter.
    deviations = np.sqrt(matrix.diagonal())[:, None]
    with np.errstate(over="ignore"):
        correlations = (matrix / deviations / deviations.T).clip(-2, 2)
    i, j = divmod(int((correlations - correlations.T).argmax()), len(matrix))
    if correlations[i, j] - correlations[j, i] > _ASYMMETRY:
        raise ArgumentError(
            f"${name}[{i}, {j}] is {matrix[i, j]:.8g} and ${name}[{j}, {i}] is "
            f"{matrix[j, i]:.8g}; give a symmetric matrix"
        )
    root = _cholesky(name, correlations)
    root *= deviations
    return np.where(np.tri(len(matrix), dtype=bool), matrix, matrix.T), root


def _cholesky(name: str, correlations: Floats) -> Floats:
    """The Cholesky factor. Rounding can give a singular matrix one, so its condition is checked."""
    root, failed = linalg.lapack.dpotrf(correlations, lower=True)
    norm = abs(correlations).sum(axis=0).max()
    if not failed and linalg.lapack.dpocon(root, norm, uplo="L")[0] > _SINGULAR:
        return root
    least = linalg.eigvalsh(correlations, subset_by_index=(0, 0))[0]
    if least < -_SINGULAR * norm:
        raise ArgumentError(
            f"${name} is not positive definite: it gives some combination of the readings a "
            "negative variance; check the correlations, which no field can have all at once"
        )
    raise ArgumentError(
        f"${name} is singular, to within rounding: some readings determine another exactly; "
        "drop repeated sensors, or add a little measurement noise to the diagonal"
    )


def generalized_eigenvalues(covariance: Floats, null: Floats | None) -> tuple[Floats, Floats]:
    """The λ with Σ₁ v = λ Σ₀ v, in rising order, and λ − 1. None stands for the identity.

    Diagonalising Σ₁ − Σ₀ gives λ − 1, with all its digits even if the two nearly agree. But it
    finds each λ only to within rounding of the largest, so tiny ones are found by another route.
    """
    reference = np.eye(len(covariance)) if null is None else null
    with np.errstate(over="ignore"):
        ratios = covariance.diagonal() / reference.diagonal()
    _refuse_extreme(ratios)
    excess = linalg.eigvalsh(covariance - reference, null, overwrite_a=True)
    eigenvalues = 1 + excess
    if eigenvalues[0] < _SMALLEST_TRUSTED * max(eigenvalues[-1], 1):
        eigenvalues = _by_singular_values(covariance, reference, ratios)
        excess = eigenvalues - 1
    _refuse_extreme(eigenvalues)
    return eigenvalues, excess


def _by_singular_values(covariance: Floats, null: Floats, ratios: Floats) -> Floats:
    """The λ as the squared singular values of L₀⁻¹ L₁, which span half as many powers of ten.

    With the sensors in falling order of their variance ``ratios``, the columns of that matrix
    shrink from left to right, and the rounding error of a large one does not swamp a small one.
    """
    order = np.argsort(-ratios)
    roots = (linalg.cholesky(m[np.ix_(order, order)], lower=True) for m in (null, covariance))
    return linalg.svdvals(linalg.solve_triangular(*roots, lower=True))[::-1] ** 2


def _refuse_extreme(ratios: Floats) -> None:
    for ratio in ratios.min(), ratios.max():
        if not 1 / _MAX_RATIO <= ratio <= _MAX_RATIO:
            raise ArgumentError(
                f"$covariance has {ratio:.3g} times the variance of $null_covariance in one "
                f"direction; keep them within a factor of {_MAX_RATIO:g}"
            )
