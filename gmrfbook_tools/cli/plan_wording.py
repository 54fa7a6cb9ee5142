"""The words of ``gmrfbook plan``: its warnings, and a report on each answer from ``plans``."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from gmrfbook.text import wrapped
from gmrfbook.theory.fields.correlation import Exponential

WHITTLE_CAVEAT = (
    "The totals use the SFCAR model, which matches Whittle's field between adjacent sensors only, "
    "and they are stand-ins: more KL need not mean a rarer miss, nor more MI a better map. The "
    "miss probability and the map's error use Whittle's own covariance. Chapter 8 compares them."
)
_FOREST_CAVEAT = (
    "The count is for a Gaussian field in the nearest-neighbour model, which treats sensors on "
    "separate trees as independent however close they stand. If every pair is correlated, you may "
    "need more sensors or fewer, and a higher density that helps in this model can make misses "
    "far more frequent. Heavy tails can do so too. Check a layout for both with --sensors FILE "
    "and --degrees-of-freedom."
)
_TWO_MODELS = (
    "The forest is the nearest-neighbour model, which treats sensors on separate trees as "
    "independent however close they stand. With all pairs, every two sensors are correlated by "
    "their distance. Each column is for the best Gaussian detector of its own model. Moving "
    "sensors closer together can lower the forest's miss probability and raise the other, so "
    "compare layouts by the model that fits your data."
)


def peak_notes(peak: float) -> list[str]:
    """A note if the peak is as high as it can be."""
    note = (
        "A peak of 1 assumes that two sensors side by side agree perfectly. If real instruments "
        "differ, this answer may be far too hopeful: try a lower peak as well."
    )
    return [note] if abs(peak) == 1 else []


def too_many_pairs(sensors: int, limit: int) -> str:
    """Why a large layout is rated on the forest alone."""
    return (
        f"Correlating every pair takes a dense matrix, which this command builds for at most "
        f"{limit:,} sensors. There are {sensors:,}, so only the forest is rated."
    )


def impossible_pairs(peak: float) -> str:
    """Why a layout whose dense matrix is no covariance is rated on the forest alone."""
    cause = (
        "No field has this negative correlation between every pair of these sensors"
        if peak < 0
        else "With every pair correlated, some sensors would read alike to within rounding"
    )
    return f"{cause}, so only the forest is rated. Try a --peak nearer to 0."


def scale_warnings(
    g: Exponential, spacing: float, units: str, assumed: Collection[str]
) -> list[str]:
    """A warning if a default, which can know nothing of the user's units, is far out of scale."""
    fall = g.decay * spacing
    if not g.peak or fall == 0 or 0.02 <= fall <= 3:
        return []
    fault = (
        "leaves them next to no correlation"
        if fall > 3
        else "hardly lowers their correlation at all"
    )
    start = f"Neighbours are typically {spacing:.4g} {units} apart, and"
    if "decay" in assumed:
        return [
            f"{start} the default --decay of {g.decay:g} {fault}. Give one in your own "
            f"units, such as --decay {0.5 / spacing:.2g}, or fit it with gmrfbook analyze."
        ]
    if "density" in assumed:
        return [
            f"{start} your --decay {fault}. That spacing comes from the default --density: "
            "give yours, in sensors per square unit of length."
        ]
    return []


def units(metric: str) -> str:
    """What a layout's lengths are measured in."""
    return "km" if metric == "great_circle" else "coordinate units"


def network_report(answer: Mapping[str, Any]) -> list[str]:
    """The lines that say how many random sensors a target needs."""
    needed, counts = _sensors(answer["exact"]), answer["by_placement"]
    why = "the peak is 1" if abs(answer["peak"]) == 1 else "it leaves out too much at this size"
    second = _sensors(n) if (n := answer["by_second_order"]) else f"not valid here: {why}"
    exponent = f"D = {answer['exponent']:.4g} nats per sensor"
    precision = " Each placement's count is found to within 0.2%." if counts[-1] >= 1000 else ""
    return [
        wrapped(
            f"You need about {needed} for a miss probability of {answer['miss']:g} at a "
            f"false-alarm rate of {answer['false_alarm']:g}, in the nearest-neighbour model."
        ),
        *(wrapped(warning, "Warning: ") for warning in answer["warnings"]),
        "",
        _row(
            "Exact",
            f"{needed} (median of {len(counts)} random placements, which needed {counts[0]:,} to "
            f"{counts[-1]:,})",
        ),
        _row("Second order", second),
        _row("Exponent alone", f"{_sensors(answer['by_exponent'])} ({exponent})"),
        "",
        _field(answer, "between neighbours at distance r", "unit of length"),
        wrapped(
            f"Sensors fall uniformly on a square, {answer['density']:g} per unit area. About half "
            f"of all placements need more than the median.{precision}"
        ),
        *(wrapped(note, "Note:  ") for note in [_FOREST_CAVEAT, *answer["notes"]]),
    ]


def layout_report(answer: Mapping[str, Any]) -> list[str]:
    """The lines that say how often a layout misses, in each model."""
    named = {"Forest": answer["forest"], "All pairs": answer["all_pairs"]}
    models = {name: model for name, model in named.items() if model}
    nu, length = answer.get("degrees_of_freedom"), units(answer["metric"])
    verdict = (
        f"These {_sensors(answer['sensors'])} miss a Gaussian field with probability "
        f"{_misses(answer, 'gaussian')}, at a false-alarm rate of {answer['false_alarm']:g}."
    )
    verdict += _target(answer, "gaussian")
    if nu is not None:
        verdict += (
            f" If events have heavy tails (Student-t with {nu:g} degrees of freedom and the same "
            f"covariance), the probability is {_misses(answer, 'student_t')}."
        )
        verdict += _target(answer, "student_t")
    columns = [
        {
            "": name,
            "Miss probability": _miss(model["gaussian"]),
            **({"  Student-t": _miss(model["student_t"])} if nu is not None else {}),
            "KL divergence": f"{model['kl_divergence']:.6g} nats",
            "Threshold": f"{model['threshold']:.6g} nats",
        }
        for name, model in models.items()
    ]
    notes = [_TWO_MODELS] if answer["all_pairs"] else []
    return [
        wrapped(verdict),
        *(wrapped(warning, "Warning: ") for warning in answer["warnings"]),
        "",
        *_table(columns),
        "",
        _row("Alarm", "when log p0/p1 is below the threshold"),
        _row("Coordinates", "columns {x!r} and {y!r}".format(**answer["columns"])),
        _row(
            "Edges",
            f"{answer['edges']:,}, of median length {answer['median_edge_length']:.4g} {length} "
            f"and mean correlation {answer['mean_edge_correlation']:.3g}",
        ),
        "",
        _field(answer, "at distance r", length.removesuffix("s")),
        *(wrapped(note, "Note:  ") for note in [*answer["notes"], *notes]),
    ]


def _misses(answer: Mapping[str, Any], law: str) -> str:
    text = f"{_miss(answer['forest'][law])} on the nearest-neighbour forest"
    if answer["all_pairs"]:
        text += f" and {_miss(answer['all_pairs'][law])} with every pair correlated"
    return text


def _target(answer: Mapping[str, Any], law: str) -> str:
    """A sentence on which models meet the target, if there is one."""
    if "miss" not in answer:
        return ""
    target, forest = f"the target of {answer['miss']:g}", answer["forest"][law]["meets_target"]
    if not answer["all_pairs"]:
        return f" That {'meets' if forest else 'does not meet'} {target}."
    if forest == answer["all_pairs"][law]["meets_target"]:
        return f" {'Both meet' if forest else 'Neither meets'} {target}."
    return f" Only the {'first' if forest else 'second'} meets {target}."


def lattice_report(answer: Mapping[str, Any]) -> list[str]:
    """The lines that compare the best lattices for a budget."""
    goals = {"Most KL (to detect)": answer["kl"], "Most MI (to map)": answer["mi"]}
    columns = [
        {
            "": goal,
            "Lattice": _grid(design["rings"]),
            "Sensors": f"{design['sensors']:,}",
            "Spacing": f"{design['spacing']:.4g} m",
            "Density": f"{design['density']:.4g} per square metre",
            "Sensing energy": f"{design['sensing_energy']:.4g} J",
            "Relay energy": f"{design['relay_energy']:.4g} J",
            "SNR per sensor": f"{10 * math.log10(design['snr']):.2f} dB",
            "Edge correlation": f"{design['edge_correlation']:.3g}",
            "Total KL": f"{design['total_kl']:.4g} nats",
            "  by Whittle": _known(design["whittle_kl"], "{:.4g} nats".format),
            "Total MI": f"{design['total_mi']:.4g} nats",
            "Miss probability": _known(design["log_miss_probability"], _from_log),
            "Map's error": _known(design["map_error"], "{:.1%} of the variance".format),
        }
        for goal, design in goals.items()
    ]
    side = 2 * answer["half_width"]
    lines = [f"The best lattices for {answer['energy']:g} J on a square of side {side:g} m:", ""]
    lines += [*_table(columns), ""]
    if rarest := answer["rarest_miss"]:
        advice = (
            f"At a false-alarm rate of {answer['false_alarm']:g}, the lattice that misses least is "
            f"{_grid(rarest['rings'])}, with probability {_miss(rarest)}. That is of those up to "
            f"{_grid(answer['max_exact_rings'])}."
        )
        lines += [wrapped(advice), ""]
    return [*lines, wrapped(answer["caveat"])]


def _field(answer: Mapping[str, Any], where: str, unit: str) -> str:
    return wrapped(
        f"variance ratio {answer['variance_ratio']:g}; correlation {answer['peak']:g} exp(-a r) "
        f"{where}, with a = {answer['decay']:g} per {unit}.",
        "Field: ",
    )


def _table(columns: list[dict[str, str]]) -> list[str]:
    """Columns side by side. Each maps the same row labels to its entries."""
    return [
        f"  {label:<18}" + " ".join(f"{column[label]:<27}" for column in columns).rstrip()
        for label in columns[0]
    ]


def _row(label: str, text: str) -> str:
    return wrapped(text, f"  {label:<18}")


def _miss(outcome: Mapping[str, Any]) -> str:
    return _from_log(outcome["log_miss_probability"])


def _from_log(log_probability: float) -> str:
    """A probability as text, even one below the smallest float."""
    if log_probability > -700:
        return f"{math.exp(log_probability):.4g}"
    return f"10^{log_probability / math.log(10):.2f}"


def _known(value: float | None, text: Callable[[float], str]) -> str:
    return "too large to check" if value is None else text(value)


def _grid(rings: int) -> str:
    return f"{2 * rings + 1:,} x {2 * rings + 1:,}"


def _sensors(number: int) -> str:
    return f"{number:,} sensor" + "s" * (number != 1)
