"""The Neyman–Pearson test of white noise against a Gauss–Markov field on a forest."""

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import ArgumentError, Floats, instance, positive
from gmrfbook.theory.detection.exact_test import ExactTest
from gmrfbook.theory.fields.readings import bounded, checked_readings
from gmrfbook.theory.fields.tree_gmrf import (
    TreeGMRF,
    checked_field,
    edge_term,
    edge_weights,
    sum_at_nodes,
)
from gmrfbook.theory.numerics.arrays import plain
from gmrfbook.theory.numerics.divergence import log_ratio, variance_kl
from gmrfbook.theory.numerics.llr_law import Law, llr_law

_MAX_RATIO = 1e20


class NeymanPearsonTest(ExactTest):
    r"""The best test of H0, independent noise, against H1, a field on a forest.

    .. math:: \mathrm{LLR}(y) = \log\frac{p_0(y)}{p_1(y)} < \tau

    The statistic is the log-likelihood ratio log p0/p1, and the test decides for H1 when it
    falls *below* a threshold. Every result is conditional on the placement of the sensors.
    See :prf:ref:`lem-neyman-pearson`, in Chapter 4.

    Parameters
    ----------
    field : TreeGMRF
        The law of the readings under H1. Its variances may differ from node to node.
    null_variance : float
        The variance of each reading under H0, within a factor of 1e20 of the field's.

    Notes
    -----
    The LLR is Theorem 2 of Anandkumar, Tong and Swami (2009), here with unequal variances.
    Thresholds and error probabilities come from numerical inversion of its cumulant generating
    function, in time and memory linear in the number of sensors. Expect six digits or
    more, whatever the variances and correlations. A false-alarm rate so extreme that rounding
    error would decide the threshold is refused.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> test = gb.NeymanPearsonTest(gb.TreeGMRF([[0, 1]], [0.8], [1.0, 1.0]))
    >>> test.llr([[1.0, 1.0], [1.0, -1.0]]).round(3)  # neighbours that agree speak for H1
    array([-0.955,  3.489])
    >>> round(test.kl_divergence(), 3)
    1.267
    """

    def __init__(self, field: TreeGMRF, null_variance: float = 1.0) -> None:
        self._field = checked_field("field", field)
        self._null_variance = positive("null_variance", null_variance)
        for variance in float(field.variances.min()), float(field.variances.max()):
            if not 1 / _MAX_RATIO <= variance / self._null_variance <= _MAX_RATIO:
                raise ArgumentError(
                    f"null_variance is {self._null_variance:g} and field has a variance of "
                    f"{variance:g}; keep them within a factor of {_MAX_RATIO:g}"
                )
        self._sigma = np.sqrt(field.variances)
        self._gain, self._loss = edge_weights(field.correlations)

    def __repr__(self) -> str:
        return f"NeymanPearsonTest({self.field!r}, null_variance={self.null_variance:g})"

    @property
    def field(self) -> TreeGMRF:
        """The law of the readings under H1."""
        return self._field

    @property
    def null_variance(self) -> float:
        """The variance of each reading under H0."""
        return self._null_variance

    @np.errstate(over="ignore", invalid="ignore")
    def llr(self, y: ArrayLike) -> float | Floats:
        r"""The log-likelihood ratio log p0(y)/p1(y); small values speak for H1.

        .. math:: \mathrm{LLR} = \sum_i \ell_i + \sum_{\{i,j\} \in \mathcal E} \ell_{ij}

        See :prf:ref:`thm-llr`, in Chapter 4.

        Parameters
        ----------
        y : array_like, shape (..., n)
            One reading per sensor along the last axis.

        Returns
        -------
        float or ndarray, shape (...)
            The sum of ``node_terms(y)`` and ``edge_terms(y)``, in nats.
        """
        return plain(bounded(self.node_terms(y).sum(axis=-1) + self.edge_terms(y).sum(axis=-1)))

    @np.errstate(over="ignore", invalid="ignore")
    def node_terms(self, y: ArrayLike) -> Floats:
        r"""Each sensor's share of the LLR: all there would be without correlation.

        .. math:: 2\ell_i = \log K + \Bigl(\frac1K - 1\Bigr) \frac{y_i^2}{\sigma_0^2}

        See :eq:`eq-llr-terms`, in Chapter 4. The result has the shape of the readings ``y``.
        """
        y = checked_readings(y, self.field.size)
        log_K, slope = self._node_coefficients  # the slope is (1/K − 1) / σ₀²
        return bounded((log_K + slope * y**2) / 2)

    @np.errstate(over="ignore", invalid="ignore")
    def edge_terms(self, y: ArrayLike) -> Floats:
        r"""Each edge's share of the LLR, in the order of ``field.edges``.

        .. math::

            2\ell_{ij} = {} & \log(1 - \rho^2) - \tilde y_j^2 \\
            & + \frac{(\tilde y_j - \rho \tilde y_i)^2}{1 - \rho^2}

        Here ỹ is a reading over its standard deviation under H1. See
        :eq:`eq-llr-edge-prediction`, in Chapter 4. Each row of ``y`` gives a row of terms.
        """
        y_tilde = checked_readings(y, self.field.size) / self._sigma
        y_i, y_j = (y_tilde.take(end, axis=-1) for end in self.field.edges.T)
        return bounded(edge_term(y_i, y_j, self.field.correlations, self._gain, self._loss))

    def kl_divergence(self) -> float:
        r"""The Kullback–Leibler divergence KL(p0 ‖ p1) in nats: the mean of the LLR under H0.

        .. math:: n D_{\mathrm{ind}}(K) + \frac12 \sum_{\{i,j\} \in \mathcal E} f(\rho_{ij}, K)

        See :eq:`eq-placement-divergence`, in Chapter 5. With unequal variances, each node has its
        own K, and each edge the harmonic mean of the two at its ends.
        """
        variances, null = self.field.variances, self.null_variance
        nodes = variance_kl((null - variances) / variances, log_ratio(null, variances))
        i, j = self.field.edges.T
        edges = (self._gain * (null / variances[i] + null / variances[j]) - self._loss) / 2
        return max(float(nodes.sum() + edges.sum()), 0.0)

    @property
    def _law(self) -> Law | None:
        field, null = self.field, self.null_variance
        model = field.edges, field.correlations, field.variances
        constant = float(self.llr(np.zeros(field.size)))
        return llr_law(constant, *model, null, *weight_matrix(field, null))

    @cached_property
    def _node_coefficients(self) -> tuple[Floats, Floats]:
        variances, null = self.field.variances, self.null_variance
        return log_ratio(variances, null), (null - variances) / null / variances


def weight_matrix(field: TreeGMRF, null_variance: float) -> tuple[Floats, Floats]:
    """The entries of σ₀² A − I, by node and by edge. Its eigenvalues are the LLR's H0 weights.

    Subtracting I from ``precision()`` would round them away when the hypotheses are close.
    """
    rho, variances, (i, j) = field.correlations, field.variances, field.edges.T
    K, (gain, _) = variances / null_variance, edge_weights(rho)
    diagonal = (null_variance - variances) / variances + sum_at_nodes(field, gain) / K
    return diagonal, -rho * (1 + gain) / np.sqrt(K[i] * K[j])


def checked_ratio(variance_ratio: float) -> float:
    """Return the argument ``variance_ratio`` if a test can be built with it."""
    K = positive("variance_ratio", variance_ratio)
    if not 1 / _MAX_RATIO <= K <= _MAX_RATIO:
        raise ArgumentError(
            f"$variance_ratio is {K:g}; keep it within a factor of {_MAX_RATIO:g} of 1"
        )
    return K


def checked_test(test: NeymanPearsonTest) -> NeymanPearsonTest:
    """Return the argument ``test`` if it is one."""
    return instance("test", test, NeymanPearsonTest, "a NeymanPearsonTest")
