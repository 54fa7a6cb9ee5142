"""Miss probabilities by importance sampling: a check that shares nothing with the inversion."""

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial

import numpy as np

from gmrfbook.arguments import ArgumentError, Floats, Seed, count, number
from gmrfbook.theory.detection.neyman_pearson import NeymanPearsonTest, checked_test
from gmrfbook.theory.fields.tree_gmrf import draw, factor_precision
from gmrfbook.theory.numerics.elimination import Factor
from gmrfbook.theory.numerics.monte_carlo import monte_carlo


@dataclass(frozen=True)
class SimulatedMiss:
    """An importance-sampling estimate of a miss probability.

    Attributes
    ----------
    log_probability : float
        The natural logarithm of the estimate.
    standard_error : float
        The standard error of ``log_probability``: the estimate's relative standard error.
    tilt : float
        Where the sampled law lies between H0 (0) and H1 (1).
    effective_draws : float
        (Σ U)² / Σ U², over the draws. Distrust the standard error when this is below about 30.
    """

    log_probability: float
    standard_error: float
    tilt: float
    effective_draws: float


def simulate_miss_probability(
    test: NeymanPearsonTest,
    threshold: float,
    *,
    draws: int = 10_000,
    rng: Seed = None,
    executor: Executor | None = None,
) -> SimulatedMiss:
    r"""Estimate the probability under H1 that the LLR exceeds a threshold, however small it is.

    .. math::

        P_M &= e^{\psi(-s) - (1 - s)\tau}\; \mathbb E_s\, U \\
        U &= e^{-(1 - s)(\mathrm{LLR} - \tau)}\, \mathbf 1\{\mathrm{LLR} \ge \tau\}

    See :prf:ref:`prop-tilted-miss`, in Chapter 9.

    Parameters
    ----------
    test : NeymanPearsonTest
        Supplies the two hypotheses.
    threshold : float
        For instance ``test.threshold(0.05)``.
    draws : int
        How many sets of readings to simulate: 2 or more.
    rng, executor
        As for ``monte_carlo``.

    Returns
    -------
    SimulatedMiss

    Notes
    -----
    Readings are drawn from the density proportional to p0^(1 − s) p1^s, a Gaussian field on the
    same forest. The tilt s in [0, 1] minimises Chernoff's bound, which centres the LLR on the
    threshold, so that about half the draws are misses. Each is weighted by its likelihood ratio.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> test = gb.NeymanPearsonTest(gb.TreeGMRF([], [], [4.0] * 100))
    >>> estimate = gb.simulate_miss_probability(test, test.threshold(0.05), draws=2000, rng=0)
    >>> error = estimate.log_probability - test.log_miss_probability(0.05)
    >>> abs(error) < 3 * estimate.standard_error
    True
    """
    from scipy.optimize import minimize_scalar  # slow to import

    checked_test(test)
    threshold, draws = number("threshold", threshold), count("draws", draws, least=2)
    log_det_null = -test.field.size * np.log(test.null_variance)
    log_det_field = test.field.log_det_precision()

    def tilted(s: float) -> Factor:
        return factor_precision(test.field, (1 - s) / test.null_variance, s)

    def log_bound(s: float) -> float:
        mixed = (1 - s) * log_det_null + s * log_det_field
        return float((mixed - tilted(s).log_det()) / 2 - (1 - s) * threshold)

    tilt = float(minimize_scalar(log_bound, bounds=(0, 1), options={"xatol": 1e-9}).x)
    trial = partial(_draw_llr, test, tilted(tilt))
    excess: Floats = monte_carlo(trial, draws, rng=rng, executor=executor).values - threshold
    weights = np.where(excess > 0, np.exp(-(1 - tilt) * abs(excess)), 0.0)
    if not weights.any():
        raise ArgumentError(
            f"none of the {draws:,} draws fell just above threshold={threshold:g}; raise draws, "
            "or give a threshold that the LLR reaches under H0"
        )
    largest = weights.max()
    weights /= largest
    return SimulatedMiss(
        log_probability=log_bound(tilt) + float(np.log(largest) + np.log(weights.mean())),
        standard_error=float(weights.std(ddof=1) / weights.mean() / np.sqrt(draws)),
        tilt=tilt,
        effective_draws=float(weights.sum() ** 2 / (weights**2).sum()),
    )


def _draw_llr(test: NeymanPearsonTest, factor: Factor, rng: np.random.Generator) -> float:
    """The LLR of one draw from the Gaussian law whose precision has this factorisation."""
    return float(test.llr(draw(factor, rng.standard_normal(test.field.size))))
