"""``gmrfbook plan``: size a network, rate a real layout, or choose a lattice."""

import argparse
import json
from typing import Any

from gmrfbook.arguments import ArgumentError
from gmrfbook.data.reader.read import read_layout, read_sensors
from gmrfbook.data.sensors import Layout, layout_of
from gmrfbook.text import wrapped
from gmrfbook_tools.cli.analyze import add_location_arguments, location_options
from gmrfbook_tools.cli.plan_terms import explain
from gmrfbook_tools.cli.plan_wording import lattice_report, layout_report, network_report
from gmrfbook_tools.cli.plans import Answer, choose_lattice, rate_layout, size_network

_FIELD = {
    "variance_ratio": (2.0, "K: variance with the field over variance without it, not in dB"),
    "peak": (0.8, "M: correlation between two sensors at distance zero"),
    "decay": (0.5, "a in M exp(-a r), per unit of length (per km for longitude and latitude)"),
}
_TEST = {"false_alarm": (0.05, "false-alarm probability")}
_RANDOM = {
    "density": (1.0, "sensors per unit area"),
    "placements": (21, "random placements to try"),
    "max_sensors": (100_000, "largest network to consider"),
    "seed": (0, "seed of the random placements"),
}
_LATTICE = {
    "diffusion": (10.0, "diffusion rate of the field, per metre"),
    "half_width": (1.0, "half the side of the square, in metres"),
    "link_energy": (0.1, "joules for one hop of one metre"),
    "attenuation": (2.0, "power of its length that a hop's cost grows with"),
    "snr_per_joule": (1.0, "SNR that a sensor gains for each joule of sensing"),
}
_EXAMPLES = """examples:
  gmrfbook plan --miss 1e-6 --variance-ratio 2 --peak 0.8 --decay 0.5
  gmrfbook plan --sensors sites.csv --peak 0.6 --decay 0.01
  gmrfbook plan --sensors sites.csv --decay 0.01 --degrees-of-freedom 9
  gmrfbook plan --energy 50 --diffusion 10"""


def register(commands: Any) -> None:
    """Add the ``plan`` command."""
    parser = commands.add_parser(
        "plan",
        help="count the sensors that a target needs, or choose a lattice for an energy budget",
        description="Give --miss, --sensors or --energy to choose the question.",
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("--miss", type=float, help="how many sensors give this miss probability?")
    parser.add_argument("--sensors", metavar="FILE", help="how often would this layout miss?")
    parser.add_argument("--energy", type=float, help="which lattice best spends this many joules?")
    parser.add_argument("--json", action="store_true", help="print the answer as JSON")
    for title, options in [
        ("the test", _TEST),
        ("the field (with --miss or --sensors)", _FIELD),
        ("random placements (with --miss)", _RANDOM),
        ("the lattice (with --energy)", _LATTICE),
    ]:
        group = parser.add_argument_group(title)
        for name, (default, text) in options.items():
            text = f"{text} (default {default:g})"
            group.add_argument(_flag(name), type=type(default), metavar="NUMBER", help=text)
    parser.add_argument_group("heavy tails (with --sensors)").add_argument(
        "--degrees-of-freedom",
        type=float,
        metavar="NUMBER",
        help="also give the miss probability for Student-t events with this many, above 2; "
        "fewer mean heavier tails",
    )
    group = parser.add_argument_group("the file (with --sensors)")
    group.add_argument("--value", metavar="COLUMN", help="count only sensors that measured this")
    add_location_arguments(group)
    parser.set_defaults(run=_run)


def _run(arguments: argparse.Namespace) -> None:
    assumed = _fill_defaults(arguments)
    try:
        answer, reports = _answer(arguments, assumed)
    except ArgumentError as error:
        raise ValueError(error.spelled({name: _flag(name) for name in vars(arguments)})) from None
    if arguments.json:
        print(json.dumps(answer, indent=2, allow_nan=False))
        return
    if assumed:
        defaults = " ".join(f"{_flag(name)}={getattr(arguments, name):g}" for name in assumed)
        reports.append([wrapped(f"Assumed, since not given: {defaults}")])
    text = "\n\n".join("\n".join(lines) for lines in reports)
    print(text, "", *explain(text), sep="\n")


def _fill_defaults(arguments: argparse.Namespace) -> list[str]:
    """Refuse options that no question uses, and name the defaults that the model rests on."""
    layout, lattice = arguments.sensors is not None, arguments.energy is not None
    random = arguments.miss is not None and not layout
    if not (layout or random or lattice):
        raise ValueError("plan needs a question: give --miss P, --sensors FILE or --energy JOULES")
    file_options = location_options(arguments) | _given(arguments, "value", "degrees_of_freedom")
    for name, value in file_options.items():
        if value is not None and value is not False and not layout:
            raise ValueError(f"{_flag(name)} has no effect here; it goes with --sensors")
    groups: list[tuple[dict[str, Any], bool, str]] = [
        (_FIELD, layout or random, "--miss or --sensors"),
        (_TEST, True, "any question"),
        (_RANDOM, random, "--miss, and no --sensors"),
        (_LATTICE, lattice, "--energy"),
    ]
    assumed = []
    for options, used, needs in groups:
        for name, (default, _) in options.items():
            if getattr(arguments, name) is not None and not used:
                raise ValueError(f"{_flag(name)} has no effect here; it goes with {needs}")
            if getattr(arguments, name) is None and used:
                setattr(arguments, name, default)
                if options is not _RANDOM or name == "density":
                    assumed.append(name)
    return assumed


def _answer(arguments: argparse.Namespace, assumed: list[str]) -> tuple[Answer, list[list[str]]]:
    """The JSON for all the questions asked, which repeats their settings, and a report on each."""
    answer, reports = {}, []
    if arguments.sensors is not None:
        settings = _given(arguments, *_FIELD, *_TEST, "miss", "degrees_of_freedom")
        answer = settings | rate_layout(_read(arguments), assumed, **settings)
        reports.append(layout_report(answer))
    elif arguments.miss is not None:
        settings = _given(arguments, *_FIELD, *_TEST, *_RANDOM, "miss")
        answer = settings | size_network(assumed, **settings)
        reports.append(network_report(answer))
    if arguments.energy is not None:
        settings = _given(arguments, "energy", *_LATTICE, *_TEST)
        answer["lattice"] = settings | choose_lattice(**settings)
        reports.append(lattice_report(answer["lattice"]))
    return answer, reports


def _read(arguments: argparse.Namespace) -> Layout:
    options = location_options(arguments)
    if arguments.value is None:
        return read_layout(arguments.sensors, **options)
    return layout_of(read_sensors(arguments.sensors, value=arguments.value, **options))


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _given(arguments: argparse.Namespace, *names: str) -> dict[str, Any]:
    return {name: value for name in names if (value := getattr(arguments, name)) is not None}
