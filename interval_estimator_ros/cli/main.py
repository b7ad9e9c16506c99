"""The `interval-estimator` command line."""

import argparse
import gc
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..settings.errors import InputError
from . import analyze, design, recording_options, tune
from .console import OneLineParser, say

_PROGRAM = "interval-estimator"
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit code."""
    try:
        options = _parser().parse_args(arguments)
        with _tidy_on_termination(), _collecting_seldom():
            return int(options.command(options) or 0)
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


@contextmanager
def _collecting_seldom() -> Iterator[None]:
    """A recording's messages live long and form no cycles, so looking for those wastes a tenth."""
    before = gc.get_threshold()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    try:
        yield
    finally:
        gc.set_threshold(*before)


def _parser() -> argparse.ArgumentParser:
    parser = OneLineParser(
        prog=_PROGRAM,
        description="Guaranteed intervals for a robot's model, from a bag or a table.",
    )
    commands = parser.add_subparsers(required=True, metavar="{tune,design,analyze}")
    for module, run in ((tune, tune.tune), (design, design.design), (analyze, analyze.analyze)):
        # An abbreviation that works today would break when an option is added.
        command = commands.add_parser(
            run.__name__, help=module.PURPOSE, description=module.PURPOSE, allow_abbrev=False
        )
        command.set_defaults(command=run)
        module.add_options(command)
        recording_options.add_options(command, several=module is not analyze)
    return parser
