"""An analysis in words: the verdict, and the report beneath it."""

import math
import shlex
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from scipy.special import ndtri

from gmrfbook.analysis.findings import Findings, summary
from gmrfbook.analysis.sensors import breadth, name_sensors
from gmrfbook.analysis.terms import meanings
from gmrfbook.analysis.transforms import described
from gmrfbook.data.sensors import Sensors
from gmrfbook.text import wrapped
from gmrfbook.theory.inference.independence import morans_i
from gmrfbook.theory.inference.matern_search import TOO_WEAK

Entries = Iterator[tuple[str, str]]
"""Paragraphs, each with the label that it hangs from."""


def verdict(analysis: Findings) -> str:
    """A few plain sentences: whether neighbours are alike, how far that goes, and which model."""
    if analysis.doubts:
        return " ".join(["No firm verdict.", *analysis.doubts])
    pvalue, shuffles = analysis.test.pvalue, len(analysis.test.null_distribution)
    evidence = f"p = {pvalue:.3g}"
    if pvalue * (shuffles + 1) < 1.5:
        evidence += f", the least that {shuffles:,} shuffles can give"
    if analysis.conclusion == "negative":
        return (
            "Neighbouring sensors are negatively correlated: high readings lie next to low ones "
            f"(Moran's I is {morans_i(analysis.graph, analysis.values):.2f}). The test and the "
            f"models look only for positive correlation, and find none ({evidence})."
        )
    if analysis.conclusion == "no_evidence":
        return (
            f"No evidence that neighbouring sensors are positively correlated ({evidence}). "
            "That does not prove them independent."
        )
    fits = "fits poorly" if analysis.diagnostics.warnings else "shows no clear misfit"
    better = summary(analysis)["leave_one_out"]["better"]
    rival = {
        "matern": "the Matérn model predicts left-out sensors better",
        "nearest_neighbor": "it predicts left-out sensors better than the Matérn model",
        None: "the Matérn model predicts left-out sensors about as well",
    }[better]
    joint = (
        "and" if bool(analysis.diagnostics.warnings) != (better == "nearest_neighbor") else "but"
    )
    sentences = [
        f"Neighbouring sensors are correlated ({evidence}).",
        *([_reach(analysis)] if better != "nearest_neighbor" and analysis.matern.peak else []),
        f"The nearest-neighbour model {fits}, {joint if better else 'and'} {rival}.",
        *(["See the warnings."] if analysis.warnings else []),
    ]
    return " ".join(sentences)


def _reach(analysis: Findings) -> str:
    fit = analysis.matern
    if TOO_WEAK in fit.warnings:
        return "The correlation is too weak to say how far it reaches."
    reach = f"falls to about a third over {_length(analysis, 1 / fit.decay, 2)}"
    if 1 / fit.decay > breadth(analysis.sensors.points, analysis.sensors.metric):
        reach = "reaches across the whole network"
    elif any("decay" in warning for warning in fit.warnings):
        reach += " (a rough figure)"
    return f"The correlation {reach}, and {_percent(1 - fit.peak)} of the variance is noise."


def report(analysis: Findings, layout: Sequence[str]) -> str:
    """Any cautions, the verdict and all its details. `layout` is as for ``plan_command``."""
    lines = [wrapped(text, "Caution  ") + "\n" for text in analysis.sensors.cautions]
    lines += [wrapped(verdict(analysis)), ""]
    for label, text in details(analysis, layout):
        command = text.startswith("gmrfbook plan ")  # which must stay on one line
        lines.append(f"  {text}" if command else wrapped(text, f"{label:<9}"))
    return "\n".join(lines)


def details(analysis: Findings, layout: Sequence[str]) -> list[tuple[str, str]]:
    """What stands beneath the verdict: paragraphs, each with the label that it hangs from."""
    sensors, numbers = analysis.sensors, summary(analysis)
    entries = [*_inputs(analysis), *_tree(analysis, numbers["fit"])]
    entries += [("Warning", text) for text in analysis.warnings]
    entries += _matern(analysis, numbers["leave_one_out"])
    entries += _oddest(sensors, numbers["disagreements"])
    entries += [("Note", text) for text in sensors.notes if text not in sensors.cautions]
    entries += [("Data", sensors.credit)] if sensors.credit else []
    if command := plan_command(analysis, layout):
        question = "How often would these sensors miss" if layout else "How many sensors detect"
        advice = (
            f"Draw the field with --map FILE. {question} such a field, against independent "
            "noise of the same variance? Run:"
        )
        entries += [("Next", advice), ("", command)]
    said = " ".join([verdict(analysis), *(word for entry in entries for word in entry)])
    return entries + [("" if k else "Terms", text) for k, text in enumerate(meanings(said))]


def plan_command(analysis: Findings, layout: Sequence[str]) -> str | None:
    """A command that plans with the nearest-neighbour fit, if there is a correlation to plan for.

    `layout` has the words after ``--sensors``. Without it they fall at random, as densely as these.
    """
    g, spacing = analysis.fit.correlation, _median_edge(analysis)
    if analysis.conclusion != "correlated" or not g.peak:
        return None
    words = ["--sensors", *layout]
    if not layout:  # half of all Poisson points have a neighbour within sqrt(log 2 / πλ)
        words = ["--miss", "0.01", "--density", f"{math.log(2) / math.pi / spacing**2:.3g}"]
    # A peak of exactly 1 would promise that two instruments side by side never differ.
    field = ["--peak", f"{min(g.peak, 0.999):.3g}", "--decay", f"{g.decay:.3g}"]
    return shlex.join(["gmrfbook", "plan", *words, "--variance-ratio", "1", *field])


def _inputs(analysis: Findings) -> Entries:
    sensors, graph = analysis.sensors, analysis.graph
    x, y, value = sensors.columns
    distance = "great-circle" if sensors.metric == "great_circle" else "planar"
    yield "Sensors", f"{sensors.size:,} used; rows dropped: {sensors.dropped:,}"
    yield "Values", described(repr(value), analysis.transform, analysis.detrend)
    yield "Places", f"{x!r} and {y!r}, with {distance} distance"
    yield "Graph", f"{len(graph.edges):,} edges, {len(graph.biroot_pairs):,} mutual pairs"


def _tree(analysis: Findings, estimates: dict[str, Any]) -> Entries:
    unit = "km" if analysis.sensors.metric == "great_circle" else "coordinate unit"
    yield "Fit", "The nearest-neighbour model, with 95% intervals. Along an edge,"
    yield "", "correlation = peak × exp(−decay × distance)."
    for name, (low, high) in analysis.fit.intervals.items():
        digits = _digits(estimates[name], high - low)
        middle, lower, upper = (_number(x, digits) for x in (estimates[name], low, high))
        yield "", f"{name:<9}{middle}{f' per {unit}' * (name == 'decay')} ({lower} to {upper})"
    typical = _median_edge(analysis)
    length, rho = _length(analysis, typical, 4), float(analysis.fit.correlation(typical))
    yield "", f"At the median edge length, {length}, that is a correlation of {rho:.2f}."


def _matern(analysis: Findings, left_out: dict[str, Any]) -> Entries:
    fit = analysis.matern
    errors = {name: _number(left_out[name], 3) for name in ("matern", "nearest_neighbor", "mean")}
    yield "Matérn", "The same formula, between every pair of sensors."
    digits = _digits(fit.mean, fit.variance**0.5)
    yield "", f"{'mean':<9}{_number(fit.mean, digits)}"
    # Where no correlation can be measured, the search stops anywhere, even at "no noise".
    measured = fit.peak and TOO_WEAK not in fit.warnings
    noise = f", of which {_percent(1 - fit.peak)} is noise" if measured else ""
    yield "", f"{'variance':<9}{_number(fit.variance, 3)}{noise}"
    if measured:
        reach = _length(analysis, 1 / fit.decay, 3)
        yield "", f"{'range':<9}{reach}, judged from nearby sensors"
    for text in fit.warnings if measured else fit.warnings[:1]:
        yield "Warning", f"Matérn model: {text}"
    text = (
        "Predicting each sensor from the others, the Matérn model is typically off by "
        f"{errors['matern']}, the nearest-neighbour model by {errors['nearest_neighbor']} and the "
        f"plain mean by {errors['mean']} (root mean square). The Matérn model's 95% intervals "
        f"hold {left_out['coverage']:.0%} of the readings."
    )
    yield "Left out", text


def _oddest(sensors: Sensors, disagreements: list[dict[str, Any]]) -> Entries:
    heading = "The sensors that most disagree with their neighbours, in standard deviations."
    yield "Oddest", f"{heading} Chance seldom gives more than {-ndtri(0.025 / sensors.size):.1f}."
    for odd in disagreements:
        digits = _digits(odd["value"], abs(odd["value"] - odd["expected"]))
        value, expected = _number(odd["value"], digits), _number(odd["expected"], digits)
        who = (
            f"{name_sensors(sensors, np.array([odd['index']]))} at ({odd['x']:.7g}, {odd['y']:.7g})"
        )
        yield "", f"{odd['z']:+.1f}  {who} reads {value}; expected {expected}"


def _median_edge(analysis: Findings) -> float:
    lengths = analysis.graph.lengths
    return float(np.median(lengths[lengths > 0])) if lengths.any() else 1.0


def _length(analysis: Findings, length: float, digits: int) -> str:
    globe = analysis.sensors.metric == "great_circle"
    return f"{_number(length, digits)} {'km' if globe else 'coordinate units'}"


def _percent(share: float) -> str:
    return "under 1%" if share < 0.01 else f"{share:.0%}"


def _number(value: float, digits: int) -> str:
    """A number to so many digits, and written out unless it is huge or tiny."""
    if not math.isfinite(value):
        return "no limit"
    text = f"{value:.{digits}g}"
    return f"{float(text):,.12g}" if abs(value) < 1e12 else text


def _digits(estimate: float, width: float) -> int:
    """Enough significant digits to tell the ends of an interval apart."""
    if not (estimate and 0 < width < math.inf):
        return 3
    return min(12, max(3, 2 + math.ceil(math.log10(abs(estimate) / width))))
