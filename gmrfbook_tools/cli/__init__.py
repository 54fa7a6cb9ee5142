"""The ``gmrfbook`` command: a module for each group of its subcommands."""

import argparse
import io
import shlex
import sys
from collections.abc import Sequence

from gmrfbook import __version__
from gmrfbook.data.reader.options import UnsettledError
from gmrfbook_tools.cli import analyze, assign, book, plan, quiz, teach

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status."""
    parser = argparse.ArgumentParser(
        prog="gmrfbook", description="Read, run and teach the book, or apply it to your sensors."
    )
    parser.add_argument("--version", action="version", version=f"gmrfbook {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (book, analyze, plan, assign, teach, quiz):
        module.register(commands)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a legacy console cannot print Greek
            stream.reconfigure(errors="replace")
    arguments = parser.parse_args(argv)
    try:
        arguments.run(arguments)
    except UnsettledError as error:
        typed = [parser.prog, *(sys.argv[1:] if argv is None else argv)]
        print(f"gmrfbook: {error}{':' if error.remedies else ''}", file=sys.stderr)
        for remedy in error.remedies:
            print(f"  {shlex.join([*typed, *remedy.flags])}", file=sys.stderr)
        return 1
    except (ValueError, OSError, ImportError) as error:
        print(f"gmrfbook: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
