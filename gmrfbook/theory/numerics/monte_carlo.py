"""Repeat a random experiment, here or on many workers, with the same result either way."""

import time
from collections.abc import Callable
from concurrent.futures import Executor
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from typing import TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from gmrfbook.arguments import ArgumentError, Floats, Seed, count, finite_array, random_generator
from gmrfbook.theory.numerics.arrays import plain, read_only

Trial: TypeAlias = Callable[[np.random.Generator], ArrayLike]

QUIET_SECONDS = 10.0
"""A run shows its progress only once it has lasted this long."""

MAX_BATCHES = 256
"""The most tasks given to an executor, so that cheap trials are not swamped by its overhead."""


@dataclass(frozen=True, eq=False)
class MonteCarloResult:
    """The outcomes of repeated trials, with their mean and its standard error.

    Attributes
    ----------
    values : ndarray
        The outcomes, one trial along the first axis.
    mean : float or ndarray
        Their average, in the shape of one outcome.
    standard_error : float or ndarray
        The estimated standard deviation of ``mean``.
    """

    values: Floats = field(repr=False)
    mean: float | Floats
    standard_error: float | Floats


def monte_carlo(
    trial: Trial,
    trials: int,
    *,
    rng: Seed = None,
    executor: Executor | None = None,
    progress: bool | None = None,
) -> MonteCarloResult:
    r"""Run a random experiment many times, and average its outcomes.

    .. math::

        \bar x &= \frac1N \sum_k x_k, \\
        \text{error}^2 &= \frac{\sum_k (x_k - \bar x)^2}{N(N - 1)}

    These are the mean of N outcomes and its standard error. For a first use see
    :ref:`sec-llr-spectrum`, in Chapter 5.

    Parameters
    ----------
    trial : callable
        ``trial(rng)`` runs the experiment once, drawing only from the generator that it is
        given, and returns a number or an array of fixed shape.
    trials : int
        How many times to run it: 2 or more.
    rng : int or numpy.random.Generator, optional
        The source of all randomness.
    executor : concurrent.futures.Executor, optional
        Where to run the trials: a ``ProcessPoolExecutor``, say, or ``client.get_executor()`` of
        a Dask cluster. It is left open. By default the trials run here, one after another.
    progress : bool, optional
        Whether to show a progress bar. By default one appears after ten seconds.

    Returns
    -------
    MonteCarloResult
        ``values``, ``mean`` and ``standard_error``.

    Notes
    -----
    Trial number i gets a generator that depends only on ``rng`` and i. The values are therefore
    the same on any number of workers, and a longer run begins with those of a shorter one.

    A process pool must be able to import ``trial``: define it at the top level of a module, and
    bind its parameters with ``functools.partial``. Dask also takes functions from a notebook.

    Examples
    --------
    >>> import gmrfbook as gb
    >>> result = gb.monte_carlo(lambda rng: rng.normal() ** 2, 1000, rng=0)
    >>> result.values.shape
    (1000,)
    >>> abs(result.mean - 1) < 3 * result.standard_error
    True
    """
    if not callable(trial):
        raise ArgumentError(f"trial is {trial!r}; give a function that takes a random generator")
    if executor is not None and not isinstance(executor, Executor):
        raise ArgumentError(
            f"executor is {executor!r}; give a concurrent.futures.Executor "
            "(for a Dask client, client.get_executor())"
        )
    trials = count("trials", trials, least=2)
    entropy = random_generator(rng).integers(2**32, size=4).tolist()

    size = -(-trials // MAX_BATCHES)
    batches = [range(start, min(start + size, trials)) for start in range(0, trials, size)]
    outcomes: list[Floats] = []
    started, bar = time.monotonic(), None
    with ExitStack() as stack:
        for batch in (executor.map if executor else map)(partial(_run, trial, entropy), batches):
            outcomes += batch
            overdue = time.monotonic() - started > QUIET_SECONDS
            if bar is not None:
                bar.update(len(batch))
            elif progress or (progress is None and overdue):
                from tqdm import tqdm

                bar = stack.enter_context(tqdm(total=trials, initial=len(outcomes), unit="trial"))
    return _summarise(outcomes)


def _run(trial: Trial, entropy: list[int], indices: range) -> list[Floats]:
    """Run the numbered trials, each on a generator of its own."""
    outcomes = []
    for index in indices:
        rng = np.random.default_rng(np.random.SeedSequence(entropy, spawn_key=(index,)))
        outcomes.append(finite_array(f"the outcome of trial {index}", trial(rng)).copy())
    return outcomes


def _summarise(outcomes: list[Floats]) -> MonteCarloResult:
    for index, outcome in enumerate(outcomes):
        if outcome.shape != outcomes[0].shape:
            raise ArgumentError(
                f"trial returned shape {outcomes[0].shape} in trial 0 and {outcome.shape} in "
                f"trial {index}; return the same shape every time"
            )
    values = read_only(np.stack(outcomes))
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    return MonteCarloResult(values, plain(values.mean(axis=0)), plain(error))
