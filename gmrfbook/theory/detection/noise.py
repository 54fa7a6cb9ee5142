"""The likelihood-ratio test with measurement noise."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from gmrfbook.arguments import Floats, positive
from gmrfbook.theory.detection.exact_test import ExactTest
from gmrfbook.theory.detection.gaussian_test import GaussianTest
from gmrfbook.theory.fields.readings import bounded, checked_readings
from gmrfbook.theory.fields.tree_gmrf import (
    TreeGMRF,
    checked_field,
    factor_precision,
    precision_diagonal,
)
from gmrfbook.theory.numerics.arrays import plain
from gmrfbook.theory.numerics.covariances import refuse_too_large
from gmrfbook.theory.numerics.elimination import Factor
from gmrfbook.theory.numerics.llr_law import Law


class NoisyTest(ExactTest):
    r"""White readings against a field on a forest, both seen through measurement noise.

    .. math::

        \Sigma_0 &= (\sigma_0^2 + \sigma_\varepsilon^2) I \\
        \Sigma_1 &= \Sigma + \sigma_\varepsilon^2 I

    These are the covariances under H0 and H1. See :ref:`sec-measurement-noise`, in Chapter 10.

    Parameters
    ----------
    field : TreeGMRF
        The hidden field under H1, with covariance Σ.
    noise_variance : float
        σε², 0 or more.
    null_variance : float
        σ₀², the variance under H0 before noise. It may be 0: signal in noise against noise alone.

    Notes
    -----
    The noisy readings are not Markov on the forest. But ``Σ + σε² I = Σ (I + σε² A)``, where the
    precision A is sparse, so the LLR and the divergence take linear time. Thresholds and error
    probabilities come from ``GaussianTest``, on dense matrices.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> pair = gb.TreeGMRF([[0, 1]], [0.8], [1.0, 1.0])
    >>> [round(gb.NoisyTest(pair, noise).kl_divergence(), 3) for noise in (0, 1)]
    [1.267, 0.103]
    """

    def __init__(self, field: TreeGMRF, noise_variance: float, null_variance: float = 1.0) -> None:
        self._field = checked_field("field", field)
        self._noise = positive("noise_variance", noise_variance, zero=True)
        self._white = self._noise + positive("null_variance", null_variance, zero=self._noise > 0)

    def __repr__(self) -> str:
        return f"<NoisyTest: {self._field.size:,} nodes, noise variance {self._noise:g}>"

    def llr(self, y: ArrayLike) -> float | Floats:
        r"""The log-likelihood ratio log p0(y)/p1(y); small values speak for H1.

        .. math::

            2\,\mathrm{LLR} = {} & y^\top A \hat x
            - \frac{y^\top y}{\sigma_0^2 + \sigma_\varepsilon^2} \\
            & + \log(\det\Sigma_1 / \det\Sigma_0)

        Here x̂ solves (I + σε² A) x̂ = y. See :prf:ref:`prop-noisy-llr`, in Chapter 10. Each row of
        readings ``y`` gives one value.
        """
        y = checked_readings(y, self._field.size)
        with np.errstate(over="ignore", invalid="ignore"):
            x_hat = self._factor.solve(y)  # the mean of the hidden field, given y
            pulled = (y.reshape(-1, y.shape[-1]) @ self._precision).reshape(y.shape)
            energy = (pulled * x_hat - y * y / self._white).sum(axis=-1)
        return plain((self._log_det_ratio(self._factor) + bounded(energy)) / 2)

    def kl_divergence(self) -> float:
        r"""The Kullback–Leibler divergence KL(p0 ‖ p1) in nats: the mean of the LLR under H0.

        .. math::

            2\,\mathrm{KL} = {} & \operatorname{tr}(\Sigma_1^{-1}\Sigma_0) - n \\
            & + \log(\det\Sigma_1 / \det\Sigma_0)

        See :eq:`eq-relaxed-kl`, in Chapter 10. Elimination gives both terms in linear time, with
        no eigenvalues. The rounding error is absolute, so a divergence below about 1e-15 a sensor
        is lost.
        """
        # The trace of (Σ + σε² I)⁻¹ is the derivative of log det(I + σε² A) in σε². A tiny
        # imaginary step carries that derivative through the elimination, exact to rounding.
        step = 1e-20 / precision_diagonal(self._field).max()
        factor = factor_precision(self._field, 1, self._noise + 1j * step)
        trace = (factor.pivots.imag / factor.pivots.real).sum() / step
        kl = (self._white * trace - self._field.size + self._log_det_ratio(factor)) / 2
        return max(float(kl), 0.0)

    @cached_property
    def _law(self) -> Law | None:
        refuse_too_large("field", self._field.size)
        covariance = self._field.covariance()
        covariance[np.diag_indices_from(covariance)] += self._noise
        return GaussianTest(covariance / self._white)._law  # which no change of unit alters

    @cached_property
    def _precision(self) -> sparse.csr_array:
        return self._field.precision()

    @cached_property
    def _factor(self) -> Factor:
        return factor_precision(self._field, 1, self._noise)  # I + σε² A

    def _log_det_ratio(self, factor: Factor) -> float:
        """The log determinant of the readings' covariance under H1, less that under H0."""
        return factor.log_det(1 / self._white) - self._field.log_det_precision()
