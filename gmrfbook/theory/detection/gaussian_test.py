"""The Neyman–Pearson test between any two zero-mean Gaussian laws.

One change of coordinates makes the readings independent under both hypotheses, with variances 1
under H0 and λ under H1. The LLR is then a constant plus a weighted sum of χ² variables, and every
error probability is a tail of such a sum.
"""

import numpy as np
from numpy.typing import ArrayLike
from scipy.linalg import solve_triangular

from gmrfbook.arguments import ArgumentError, Floats
from gmrfbook.theory.detection.exact_test import ExactTest
from gmrfbook.theory.fields.readings import bounded, checked_readings
from gmrfbook.theory.numerics.arrays import plain, read_only
from gmrfbook.theory.numerics.covariances import checked_covariance, generalized_eigenvalues
from gmrfbook.theory.numerics.divergence import variance_kl
from gmrfbook.theory.numerics.inversion import weighted_squares
from gmrfbook.theory.numerics.llr_law import Law


class GaussianTest(ExactTest):
    r"""The best test between two covariance matrices, in which any pair may be correlated.

    .. math::

        H_0&\colon Y \sim \mathcal N(0, \Sigma_0) \\
        H_1&\colon Y \sim \mathcal N(0, \Sigma_1)

    As in ``NeymanPearsonTest``, the statistic is log p0/p1, and the test decides for H1 when it
    falls *below* a threshold. See :ref:`sec-correlated-null`, in Chapter 10.

    Parameters
    ----------
    covariance : array_like, shape (n, n)
        Σ₁, symmetric and positive definite.
    null_covariance : array_like, shape (n, n), optional
        Σ₀, likewise. The default is the identity.

    Notes
    -----
    Time grows as n³ and memory as n², so more than 10,000 sensors are refused, or 4,000 in a
    browser. For a field on a forest against white noise, ``NeymanPearsonTest`` takes linear time.
    Eigenvalues that span more than eight powers of ten take about three times as long, because
    the small ones are found again by a more accurate method.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> test = gb.GaussianTest([[1.0, 0.8], [0.8, 1.0]])
    >>> test.eigenvalues
    array([0.2, 1.8])
    >>> test.llr([[1.0, 1.0], [1.0, -1.0]]).round(3)  # readings that agree speak for H1
    array([-0.955,  3.489])
    >>> round(test.kl_divergence(), 3)
    1.267
    """

    def __init__(self, covariance: ArrayLike, null_covariance: ArrayLike | None = None) -> None:
        sigma1, self._root = checked_covariance("covariance", covariance)
        sigma0, self._null_root = None, None
        if null_covariance is not None:
            sigma0, self._null_root = checked_covariance("null_covariance", null_covariance)
            if len(sigma0) != len(sigma1):
                raise ArgumentError(
                    f"$null_covariance has {len(sigma0):,} rows and $covariance has "
                    f"{len(sigma1):,}; give both for the same sensors"
                )
        lam, excess = generalized_eigenvalues(sigma1, sigma0)  # λ, and λ − 1
        self._eigenvalues = lam
        self._logs = np.log1p(excess, out=np.log(lam), where=lam > 0.5)

        # 2 LLR = Σ log λ + Σ w z², with z standard normal and these weights w.
        self._null_weights, self._weights = -excess / lam, -excess  # 1/λ − 1, and 1 − λ

    def __repr__(self) -> str:
        return f"<GaussianTest: {self._eigenvalues.size:,} sensors>"

    @property
    def eigenvalues(self) -> Floats:
        """The generalised eigenvalues λ, which solve Σ₁ v = λ Σ₀ v, in rising order.

        Each is the variance under H1 of a linear combination whose variance under H0 is 1.
        """
        return read_only(self._eigenvalues)

    def llr(self, y: ArrayLike) -> float | Floats:
        r"""The log-likelihood ratio log p0(y)/p1(y); small values speak for H1.

        .. math:: 2\,\mathrm{LLR} = \sum_k \log\lambda_k + y^\top (\Sigma_1^{-1} - \Sigma_0^{-1}) y

        See :ref:`sec-correlated-null`, in Chapter 10. Each row of readings ``y`` gives one value.
        """
        y = checked_readings(y, self._eigenvalues.size)
        difference = _squared_length(y, self._root) - _squared_length(y, self._null_root)
        return plain((self._logs.sum() + difference) / 2)

    def kl_divergence(self) -> float:
        r"""The Kullback–Leibler divergence KL(p0 ‖ p1) in nats: the mean of the LLR under H0.

        .. math:: \frac12 \sum_k \Bigl(\log\lambda_k + \frac1{\lambda_k} - 1\Bigr)

        This is :eq:`eq-relaxed-kl`, in Chapter 10, written in the eigenvalues.
        """
        return float(variance_kl(self._null_weights, -self._logs).sum())

    def chernoff_information(self) -> float:
        r"""The Chernoff information of the whole network, in nats.

        .. math:: C = \max_{0 \le s \le 1} \frac12 \sum_k \log\frac{1 - s + s\lambda_k}{\lambda_k^s}

        The sum is −log ∫ p0ˢ p1¹⁻ˢ. Whatever the prior probabilities of the hypotheses, the Bayes
        test errs with probability at most exp(−C). Compare :prf:ref:`lem-neyman-pearson`, in
        Chapter 4, which fixes one of the two errors.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> round(gb.GaussianTest([[2.0]]).chernoff_information(), 4)
        0.0298
        """
        from scipy.optimize import minimize_scalar  # slow to import

        def log_integral(s: float) -> float:
            return (s * self._logs - np.log1p(-s * self._weights)).sum() / 2

        least = minimize_scalar(log_integral, bounds=(0, 1), options={"xatol": 1e-10}).fun
        return max(0.0, -float(least))

    @property
    def _law(self) -> Law | None:
        unit = float(abs(self._null_weights).max())  # the inversion wants weights near 1
        if unit == 0:
            return None
        laws = (weighted_squares(w / unit) for w in (self._null_weights, self._weights))
        return Law(float(self._logs.sum() / 2), unit, *laws)


@np.errstate(over="ignore", invalid="ignore")
def _squared_length(y: Floats, root: Floats | None) -> Floats:
    """yᵀ Σ⁻¹ y along the last axis, where Σ = root rootᵀ, or the identity for None."""
    columns = y.reshape(-1, y.shape[-1]).T
    if root is not None:
        columns = solve_triangular(root, columns, lower=True, check_finite=False)
    return bounded((columns**2).sum(axis=0)).reshape(y.shape[:-1])
