"""The `interval-estimator` command line."""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn

from ..stream.errors import InputError
from .analyze import analyze
from .console import say
from .tune import tune

_PROGRAM = "interval-estimator"
_SIGNAL_HELP = "a topic and field path in a bag; a column's name or number in a table"
_ROW_PERIODS = (1e-6, 86_400.0)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        say([f"{self.prog}: {message} (see --help)"], sys.stderr)
        self.exit(2)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit code."""
    try:
        options = _parser().parse_args(arguments)
        with _tidy_on_termination():
            options.command(options)
    except SystemExit as stop:
        return int(stop.code or 0)
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:
        # The reader has left, as `head` does. Keep Python from saying so at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except InputError as error:
        message = str(error)
    except OSError as error:
        message = f"{error.filename}: {error.strerror}" if error.filename else str(error)
    else:
        return 0
    # Only now, with the error's frames gone, has a progress bar been erased.
    say([f"{_PROGRAM}: {message}"], sys.stderr)
    return 1


@contextmanager
def _tidy_on_termination() -> Iterator[None]:
    """Let SIGTERM unwind the stack, which deletes drafts and unpacked bags."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog=_PROGRAM,
        description="Guaranteed intervals for an ARX model's parameters, from a bag or a table.",
    )
    commands = parser.add_subparsers(required=True, metavar="{tune,analyze}")

    def command(name: str, description: str) -> argparse.ArgumentParser:
        # An abbreviation that works today would break when an option is added.
        each = commands.add_parser(
            name, help=description, description=description, allow_abbrev=False
        )
        each.add_argument("data", type=Path, metavar="DATA", help="a bag, or a table of text")
        return each

    tuning = command("tune", "Propose a parameter file. With no signals, list those in DATA.")
    tuning.set_defaults(command=tune)
    add = tuning.add_argument
    add("--output", metavar="SIGNAL", help=_SIGNAL_HELP)
    add("--input", metavar="SIGNAL", action="append", default=[], help="once for each input")
    add("--write", metavar="FILE", type=Path, help="the YAML file (default: standard output)")

    analyzing = command("analyze", "Estimate as the node does, or sum up recorded intervals.")
    analyzing.set_defaults(command=analyze)
    add = analyzing.add_argument
    add("--config", metavar="FILE", type=Path, help="the node's YAML file")
    add("--name", help="which estimator, if the YAML file or the bag has several")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--csv", metavar="FILE", type=Path, help="write a row for every step")
    add("--plot", metavar="FILE", type=Path, help="draw the run, as .png, .svg or .pdf")
    add("--analysis", action="store_true", help="add the paper's analysis, to choose a horizon")

    for each in (tuning, analyzing):
        each.add_argument(
            "--row-period",
            metavar="SECONDS",
            type=_row_period,
            help="the time between a table's rows, if no time column gives it",
        )
    return parser


def _row_period(text: str) -> float:
    least, most = _ROW_PERIODS
    try:
        if least <= float(text) <= most:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} must be a number from {least:g} to {most:g}")
