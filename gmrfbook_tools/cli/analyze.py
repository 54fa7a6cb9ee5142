"""``gmrfbook analyze``: test and fit the sensors in a file."""

import argparse
import json
import os
import sys
from pathlib import Path
from typing import Any

from gmrfbook.analysis import analyze
from gmrfbook.analysis.transforms import TRANSFORMS, TRENDS
from gmrfbook.analysis.wording import plan_command, report
from gmrfbook.arguments import count
from gmrfbook.data.reader.options import DOUBTS
from gmrfbook.data.reader.read import read_sensors
from gmrfbook_tools.command_words import layout_words, parse_where

_DEGREES = {name: k for k, trend in enumerate(TRENDS) for name in (trend, str(k))}


def register(commands: Any) -> None:
    """Add the command to the subparsers `commands`."""
    parser = commands.add_parser(
        "analyze",
        help="test and fit the sensors in a file",
        description="Say whether neighbouring sensors are correlated, how far that reaches, which "
        "model predicts them best, and which sensors disagree with their neighbours.",
    )
    parser.add_argument("file", metavar="FILE", help="CSV, TSV, aligned text, Geo-EAS, RDB or xlsx")
    parser.add_argument("--value", metavar="COLUMN", help="the measurement, by name or number")
    add_location_arguments(parser)
    parser.add_argument(
        "--detrend",
        nargs="?",
        const="linear",
        default="none",
        choices=_DEGREES,
        metavar="DEGREE",
        help="first remove a trend: linear (if no degree is given), quadratic, cubic, or 1 to 3",
    )
    parser.add_argument(
        "--transform", choices=TRANSFORMS, help="analyse logarithms or ranks, to tame extremes"
    )
    parser.add_argument(
        "--permutations", type=int, default=999, metavar="N", help="shuffles (default: 999)"
    )
    parser.add_argument("--seed", type=int, default=0, help="for the shuffles (default: 0)")
    parser.add_argument(
        "--plot", metavar="FILE", help="draw the sensors and checks in a new .png, .pdf or .svg"
    )
    parser.add_argument(
        "--map", metavar="FILE", help="draw the field and its uncertainty in such a file"
    )
    parser.add_argument("--json", action="store_true", help="print the results as JSON")
    parser.set_defaults(run=_run)


def add_location_arguments(parser: Any) -> None:
    """Add the options that say how to read a file of sensors."""
    parser.add_argument("--x", metavar="COLUMN", help="x or longitude, by name or number from 1")
    parser.add_argument("--y", metavar="COLUMN", help="y or latitude, by name or number from 1")
    parser.add_argument(
        "--missing",
        action="append",
        metavar="MARK",
        help="a number or word that means missing; may be repeated. "
        "'none' keeps codes such as -9999 as data",
    )
    parser.add_argument(
        "--metric",
        type=lambda name: name.lower().replace("-", "_"),
        choices=("euclidean", "great_circle"),
        help="default: great_circle for longitude and latitude, otherwise euclidean",
    )
    parser.add_argument(
        "--decimal", choices=("point", "comma"), help="the decimal mark, if 1,500 could be either"
    )
    parser.add_argument("--sheet", metavar="NAME", help="the sheet of a workbook")
    parser.add_argument(
        "--where",
        action="append",
        metavar="COLUMN=VALUE",
        help="keep only such rows, as for one date or one quantity; may be repeated",
    )
    parser.add_argument(
        "--drop", action="append", metavar="ROWS", help="leave out these rows, as in 7,54-61"
    )
    parser.add_argument(
        "--accept",
        action="append",
        choices=DOUBTS,
        metavar="DOUBT",
        help="go on despite the doubt that a message gave this name; may be repeated",
    )
    for flag, text in [
        ("--average", "replace the rows of each station, or else of each place, by their mean"),
        ("--keep-repeats", "take every row for a separate sensor, however many share a place"),
    ]:
        parser.add_argument(flag, action="store_true", help=text)


def location_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Those options, as keywords for ``read_sensors`` or ``read_layout``."""
    names = ("x", "y", "missing", "metric", "decimal", "sheet", "average", "keep_repeats")
    options = {name: getattr(arguments, name) for name in (*names, "drop", "accept")}
    return options | {"where": parse_where(arguments.where)}


def _run(arguments: argparse.Namespace) -> None:
    count("--seed", arguments.seed, least=0)
    count("--permutations", arguments.permutations, least=19)
    pictures = {k: path for k in ("plot", "map") if (path := getattr(arguments, k)) is not None}
    if pictures:
        from gmrfbook_tools.pictures.report import picture_format, save_picture

        for path in pictures.values():
            picture_format(path)
        if len({Path(path).resolve() for path in pictures.values()}) < len(pictures):
            raise ValueError("--plot and --map name the same file; give each its own")
    reading = location_options(arguments) | {"value": arguments.value}
    try:
        result = analyze(
            read_sensors(arguments.file, **reading),
            detrend=_DEGREES[arguments.detrend],
            transform=arguments.transform,
            permutations=arguments.permutations,
            rng=arguments.seed,
        )
        layout = layout_words(result.sensors, arguments.file, reading)
        if arguments.json:
            fields = result.to_dict() | {"plan": plan_command(result, layout)}
            text = json.dumps(fields, indent=2, allow_nan=False)
        else:
            saved = [f"{kind.title():<9}{path}" for kind, path in pictures.items()]
            text = "\n".join([report(result, layout), *saved])
        for kind, path in pictures.items():
            save_picture(result, kind, path)
    except MemoryError:
        raise ValueError("out of memory; use fewer rows or fewer --permutations") from None
    try:
        print(text, flush=True)
    except BrokenPipeError:  # a program such as head has read all that it wants
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
