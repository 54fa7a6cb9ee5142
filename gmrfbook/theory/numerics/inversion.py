"""Tail probabilities of Q = ½ Σ w z², z standard normal, from its cumulant generating function.

With ψ(t) = log E exp(tQ),

    P(Q ≤ x) = (1/2πi) ∫ exp(ψ(t) − tx) dt / (−t)

along any path that climbs through the complex plane and crosses the real axis at a negative t
where ψ is finite. The path used here crosses at the integrand's saddle point and then walks
downhill. The integrand hardly oscillates along it, so nothing cancels, and its size at the saddle
is carried as a logarithm, so nothing underflows. See :prf:ref:`thm-exact-probabilities`, in
Chapter 9.
"""

import cmath
import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, partial, reduce
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from gmrfbook.arguments import ArgumentError, Floats

Complexes: TypeAlias = NDArray[np.complex128]
Cumulants: TypeAlias = Callable[[Complexes], Complexes]
"""ψ(t) for a vector of t off the real axis, on the branch that is continuous from ψ(0) = 0."""

SHAKE = 64 * np.finfo(float).eps
"""A relative change that is larger than any rounding error, and should still not matter."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_NEAREST, _FARTHEST = 1e-100, 1e200  # the range of |t|, for weights of about 1
_STEP = 1e-60  # how far off the real axis a real t is taken, as a share of |t|
_NEGLIGIBLE = 1e-14
_DROP = 8.0  # how far the integrand's logarithm may fall along a segment, until it is that low


def log_tail(cumulants: Cumulants, x: float) -> float:
    """log P(Q > x), for x inside the range of Q. The tail away from the mean is integrated."""
    above_mean = x > _slope(cumulants, -_NEAREST)
    if above_mean:
        cumulants, x = _negated(cumulants), -x
    saddle = _saddle(cumulants, x)
    if abs(saddle * x) > 1e11:  # the bell is too narrow to resolve, and only its height matters
        return _peak(cumulants, saddle * (1 - 1e-13), x)[0] if above_mean else 0.0
    outer, _ = _downhill_path(cumulants, saddle, x).integrate(x)
    return outer if above_mean else float(np.log1p(-np.exp(outer)))


def log_student_tail(cumulants: Cumulants, x: float, nu: float) -> float:
    """log P(Q (ν − 2)/χ² > x), for an independent χ² with ν degrees of freedom.

    This is the event Q − x χ²/(ν − 2) > 0, and independent terms add their cumulants.
    """
    return log_tail(lambda t: cumulants(t) - nu / 2 * _log1p(2 * x / (nu - 2) * t), 0.0)


def quantile(
    cumulants: Cumulants, probability: float, shaken: Cumulants | None = None
) -> tuple[float, "_Path | None"]:
    """The x with P(Q ≤ x) = ``probability``, by Newton's method, and any path that integrates that.

    ``shaken`` is ψ with its inputs moved by ``SHAKE``. If that matters, x is refused.
    """
    if probability > 0.5:
        return -quantile(_negated(cumulants), 1 - probability, shaken and _negated(shaken))[0], None
    target = np.log(probability)
    saddle = _negative_root(lambda t: _estimated_log_tail(cumulants, t) - target, rtol=1e-4)
    if shaken and abs(_at(shaken, saddle) - _at(cumulants, saddle)) > 1e-5:
        raise _too_extreme()
    x = _saddle_level(cumulants, saddle)
    path = _downhill_path(cumulants, saddle, x)
    below, above = -np.inf, np.inf
    for _ in range(100):
        if not path.serves(x):
            path = _downhill_path(cumulants, _saddle(cumulants, x), x)
        value, slope = path.integrate(x)
        below, above = (x, above) if value < target else (below, x)
        # A step of under 1/|saddle| cannot leave the range of Q on the tail's side.
        step = (target - value) / max(slope, -2 * path.saddle * abs(target - value), 1e-300)
        if abs(value - target) < 1e-10 or x + step == x:
            return float(x + step), path
        x = x + step if below < x + step < above else (below + above) / 2
        if x in (below, above):
            return float(x), None
    raise ArithmeticError(f"the quantile at {probability:g} did not converge")


@dataclass(frozen=True)
class _Path:
    """Quadrature nodes along the upper half of a path; the lower half is its mirror image."""

    x: float
    saddle: float
    log_peak: float
    nodes: Complexes
    terms: Complexes

    def serves(self, x: float) -> bool:
        """Whether ``x`` is so near the path's own that the same nodes will do."""
        return bool(abs(x - self.x) * abs(self.nodes - self.saddle).max() < 3)

    def log_tilted_tail(self, x: float, rate: float) -> float | None:
        """log E[exp(−rate (Q − x)); Q > x], or None unless these nodes give it as accurately.

        Its integrand has 1/(t + rate) in place of 1/(−t). That pole must be the further from the
        saddle, and the path short enough that the new factor does not revive its far end.
        """
        if rate < -2 * self.saddle or abs(self.nodes).max() > -30 * self.saddle:
            return None
        return replace(self, terms=self.terms * -self.nodes / (self.nodes + rate)).integrate(x)[0]

    def integrate(self, x: float) -> tuple[float, float]:
        """log P(Q ≤ x) and its derivative in x."""
        terms = self.terms * np.exp((self.x - x) * (self.nodes - self.saddle))
        total = terms.sum().imag
        log_probability = self.log_peak + (self.x - x) * self.saddle + np.log(total / np.pi)
        return float(log_probability), float(-(terms / total * self.nodes).sum().imag)


def _downhill_path(cumulants: Cumulants, saddle: float, x: float) -> _Path:
    """Leave the saddle upwards, and follow the steepest descent in straight segments.

    Cauchy's theorem forgives a path that strays. Every singularity lies on the real axis, so a
    segment no longer than its height above that axis suits Gauss–Legendre quadrature.
    """

    def log_integrand(t: Complexes) -> Complexes:
        return cumulants(t) - t * x - np.log(-t)

    log_peak, width = _peak(cumulants, saddle, x)
    start, step = complex(saddle), 0.7j * width
    fractions = np.append((_NODES + 1) / 2, 1.0)
    nodes, terms = [], []
    for _ in range(1000):
        t = start + step * fractions
        logs = log_integrand(t) - log_peak
        nodes.append(t[:-1])
        terms.append(np.exp(logs[:-1]) * _WEIGHTS * step / 2)
        start = t[-1]
        if np.exp(logs[-1].real) * abs(start - saddle) < _NEGLIGIBLE * width:
            return _Path(x, saddle, log_peak, np.concatenate(nodes), np.concatenate(terms))
        gradient = (logs[-1] - logs[-2]) / (t[-1] - t[-2])
        direction = -abs(gradient) / gradient
        step = direction * min(start.imag, max(_DROP, -logs[-1].real) / abs(gradient))
    raise ArithmeticError(f"the inversion integral at {x:g} did not converge")


def _at(cumulants: Cumulants, t: float, height: float | None = None) -> complex:
    """ψ at a ``height`` above t, or just above it. Only rounding error can make that infinite."""
    with np.errstate(all="ignore"):
        value = complex(cumulants(np.array([complex(t, height or _STEP * abs(t))]))[0])
    if not cmath.isfinite(value):
        raise _too_extreme()
    return value


def _slope(cumulants: Cumulants, t: float) -> float:
    """ψ′(t) by a complex step, which subtracts nothing. Where ψ is infinite it comes out huge."""
    return _at(cumulants, t).imag / (_STEP * abs(t))


def _saddle_level(cumulants: Cumulants, t: float) -> float:
    """The x whose integrand has its saddle at ``t``. It rises with t."""
    return _slope(cumulants, t) - 1 / t


def _saddle(cumulants: Cumulants, x: float) -> float:
    return _negative_root(lambda t: _saddle_level(cumulants, t) - x)


def _peak(cumulants: Cumulants, saddle: float, x: float) -> tuple[float, float]:
    """The logarithm of the integrand at its saddle, and the width of its bell there."""
    value = _at(cumulants, saddle).real
    width = -saddle
    while True:
        probe = width / 4
        fall = value - _at(cumulants, saddle, probe).real
        if fall < 0.05:
            break
        width /= max(2.0, np.sqrt(32 * fall))
    width = probe / np.sqrt(2 * max(fall, 0.0) + (probe / saddle) ** 2)
    return float(value - saddle * x - np.log(-saddle)), float(width)


def _estimated_log_tail(cumulants: Cumulants, t: float) -> float:
    """log P(Q ≤ x) for the x whose saddle is ``t``, treating the integrand as a Gaussian bell."""
    x = _saddle_level(cumulants, t)
    if x * -t < -1e20:  # ψ is infinite here
        return -1e20
    log_peak, width = _peak(cumulants, t, x)
    return log_peak + float(np.log(width / np.sqrt(2 * np.pi)))


def _negative_root(rising: Callable[[float], float], rtol: float = 1e-14) -> float:
    """The negative t at which an increasing function changes sign."""
    from scipy.optimize import brentq  # slow to import

    rising = cache(rising)  # Brent's method asks again about both ends of its bracket
    t = -1 / np.pi  # at round numbers, a pivot of a regular tree can be exactly zero
    too_near = rising(t) > 0
    factor = 4.0 if too_near else 0.25
    while (rising(t * factor) > 0) == too_near:
        t *= factor
        if not _NEAREST < -t < _FARTHEST:
            raise _too_extreme()
    return float(brentq(rising, t, t * factor, xtol=1e-300, rtol=rtol, maxiter=500))


def _too_extreme() -> ArgumentError:
    return ArgumentError(
        "the threshold is too near the end of the LLR's range to compute; "
        "give a less extreme $false_alarm"
    )


def _negated(cumulants: Cumulants) -> Cumulants:
    return lambda t: cumulants(-t)


def weighted_squares(weights: Floats) -> Cumulants:
    """ψ(t) = −½ Σ log(1 − tw), summed in blocks that stay in the processor's cache."""
    return partial(_by_blocks, np.array_split(weights, 1 + weights.size // 2048))


def _by_blocks(blocks: list[Floats], t: Complexes) -> Complexes:
    real, imag = -t.real[:, None], -t.imag[:, None]
    return -0.5 * reduce(np.add, [sum_of_logs(1 + real * w, imag * w) for w in blocks])


@np.errstate(all="ignore")
def _log1p(z: Complexes) -> Complexes:
    """log(1 + z), with its digits at a small z, where NumPy's complex log1p loses them."""
    logs = np.log(1 + z)
    logs.real = np.where(abs(z) < 0.5, np.log1p(2 * z.real + abs(z) ** 2) / 2, logs.real)
    return logs


@np.errstate(all="ignore")
def sum_of_logs(real: Floats, imag: Floats) -> Complexes:
    """Each row's sum of principal logarithms. NumPy's complex logarithm is far slower."""
    moduli = np.log(real**2 + imag**2).sum(1) / 2
    if not math.isfinite(moduli.sum()):
        moduli = np.log(np.hypot(real, imag)).sum(1)
    return moduli + 1j * np.arctan2(imag, real).sum(1)
