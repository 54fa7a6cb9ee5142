"""The threshold and the error probabilities of any test between two zero-mean Gaussian laws."""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import ArgumentError, Floats, finite_array, number, probability
from gmrfbook.theory.numerics.arrays import plain
from gmrfbook.theory.numerics.inversion import log_student_tail
from gmrfbook.theory.numerics.llr_law import Law


class ExactTest(ABC):
    """A test whose LLR is a constant plus a weighted sum of χ² variables under each hypothesis."""

    @property
    @abstractmethod
    def _law(self) -> Law | None:
        """The law of the LLR, or None if the hypotheses are identical."""

    def threshold(self, false_alarm: ArrayLike) -> float | Floats:
        r"""The value τ that the LLR falls below with probability ``false_alarm`` under H0.

        .. math:: P_F = \frac{1}{2\pi\mathrm i} \int e^{\psi(t) - t\tau}\, \frac{dt}{-t}

        See :prf:ref:`thm-exact-probabilities`, in Chapter 9. Newton's method solves this for τ.

        Parameters
        ----------
        false_alarm : float or array_like
            Strictly between 0 and 1.

        Returns
        -------
        float or ndarray
            Decide for H1 when ``llr(y)`` is below this. If the hypotheses are identical it is 0,
            and the best test raises the alarm at random.
        """
        if (law := self._law) is None:
            return _each(lambda _: 0.0, false_alarm)
        return _each(lambda rate: law.constant + law.unit * law.level(rate), false_alarm)

    def log_miss_probability(
        self, false_alarm: ArrayLike, *, degrees_of_freedom: float | None = None
    ) -> float | Floats:
        r"""The natural logarithm of the probability that the test decides for H0 under H1.

        .. math:: P_M = \frac{1}{2\pi\mathrm i} \int e^{\psi(t - 1) - t\tau}\, \frac{dt}{t}

        See :prf:ref:`thm-exact-probabilities`, in Chapter 9. The code bends the theorem's line
        into the path of steepest descent, along which nothing cancels.

        Parameters
        ----------
        false_alarm : float or array_like
            Strictly between 0 and 1.
        degrees_of_freedom : float, optional
            ν, above 2. If it is given, the readings under H1 are multivariate Student-t with the
            same covariance: Gaussian readings times √((ν − 2)/χ²), with one χ² of ν degrees of
            freedom for the whole network. H0, the detector and its threshold stay as they are.

        Returns
        -------
        float or ndarray
            Accurate even where the probability is far below the smallest float.

        Notes
        -----
        A Gaussian event is missed when the LLR's weighted sum Q exceeds some level x. A Student-t
        event is missed when Q − x χ²/(ν − 2) > 0, which is one more weighted sum of χ² variables.

        Examples
        --------
        >>> import gmrfbook as gb
        >>> import numpy as np
        >>> test = gb.GaussianTest(4 * np.eye(40))
        >>> f"{np.exp(test.log_miss_probability(0.05)):.1e}"
        '4.2e-05'
        >>> f"{np.exp(test.log_miss_probability(0.05, degrees_of_freedom=9)):.1e}"
        '4.0e-02'
        """
        nu = degrees_of_freedom
        if nu is not None and (nu := number("degrees_of_freedom", nu)) <= 2:
            raise ArgumentError(
                f"$degrees_of_freedom is {nu:g}; give a number above 2, since a Student-t law with "
                "no more than that has no covariance"
            )
        if (law := self._law) is None:
            return _each(lambda rate: np.log1p(-rate), false_alarm)
        if nu is None:
            return _each(law.log_miss, false_alarm)
        return _each(
            lambda rate: log_student_tail(law.alternative, law.level(rate), nu), false_alarm
        )

    def roc(
        self, false_alarm: ArrayLike, *, degrees_of_freedom: float | None = None
    ) -> float | Floats:
        r"""The exact receiver operating characteristic: the probability of detection.

        .. math:: 1 - P_M = \mathbb P_1(\mathrm{LLR} < \tau)

        See :prf:ref:`thm-exact-probabilities`, in Chapter 9.

        Parameters
        ----------
        false_alarm : float or array_like
            From 0 to 1, ends included.
        degrees_of_freedom : float, optional
            As for ``log_miss_probability``.

        Returns
        -------
        float or ndarray
            One minus the miss probability at each false-alarm rate.
        """
        rates = finite_array("false_alarm", false_alarm)
        inside = (rates != 0) & (rates != 1)
        log_miss = self.log_miss_probability(rates[inside], degrees_of_freedom=degrees_of_freedom)
        detection = rates.copy()
        detection[inside] = -np.expm1(log_miss)
        return plain(detection)


def _each(function: Callable[[float], float], false_alarm: ArrayLike) -> float | Floats:
    """Apply ``function`` to one false-alarm rate, or to each of an array of them."""
    rates = finite_array("false_alarm", false_alarm)
    checked = [probability("false_alarm", rate) for rate in rates.flat]
    return plain(np.reshape([function(rate) for rate in checked], rates.shape))
