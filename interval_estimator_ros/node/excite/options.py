"""The options of `excite`, and the command that follows from them."""

import argparse
import re
import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path

from ...cli.console import OneLineParser
from ...cli.recording_options import conditions, typed
from ...settings.errors import InputError
from ...settings.value_types import real
from .plan import Limits

PURPOSE = "Move a machine through the commands that tune and design need, and record it."
_NUMBER = real(-1e12, 1e12)


def parsed(arguments: Sequence[str]) -> argparse.Namespace:
    """Return them checked, with `limits`, and with `travel`, `also` and `also_rest` in numbers."""
    parser = OneLineParser(prog="excite", description=PURPOSE, allow_abbrev=False)
    add, number = parser.add_argument, typed(_NUMBER)
    add("--input", metavar="SIGNAL", required=True, help="the number to command")
    add("--low", metavar="VALUE", type=number, required=True, help="no command is lower")
    add("--high", metavar="VALUE", type=number, required=True, help="no command is higher")
    add("--output", metavar="SIGNAL", required=True, help="the number that responds")
    add(
        "--rest",
        metavar="VALUE",
        type=number,
        help="sent before, after and on any stop; 0 by default",
    )
    add(
        "--duration",
        metavar="SECONDS",
        type=typed(real(1.0, 86_400.0)),
        default=60.0,
        help="60 by default",
    )
    add(
        "--rate", metavar="HZ", type=typed(real(0.01, 10_000.0)), help="the output's own by default"
    )
    add(
        "--travel",
        nargs=3,
        metavar=("SIGNAL", "LOW", "HIGH"),
        help="turn round well before these, and stop beyond them",
    )
    add(
        "--when",
        metavar="CONDITION",
        action="append",
        default=[],
        help="stop as soon as this is false",
    )
    add(
        "--also",
        nargs=2,
        metavar=("SIGNAL", "VALUE"),
        action="append",
        default=[],
        help="another number of the same message",
    )
    add(
        "--also-rest",
        nargs=2,
        metavar=("SIGNAL", "VALUE"),
        action="append",
        default=[],
        help="its value in the rest message; by default 0 for a speed or an effort, else unchanged",
    )
    add(
        "--slew",
        metavar="RATE",
        type=typed(real(1e-9, 1e12)),
        help="the most that the command changes in a second",
    )
    add(
        "--despite",
        metavar="NODE",
        action="append",
        default=[],
        help="start although this node has a publisher, and stop at its first message",
    )
    add("--record", metavar="FOLDER", type=Path, help="a new bag, ready for tune")
    add("--yes", action="store_true", help="do not ask before moving")
    options = parser.parse_args(arguments)
    options.when, options.limits = list(conditions(options)), _limits(options)
    options.also = _numbers("--also", options.also)
    options.also_rest = _numbers("--also-rest", options.also_rest)
    if options.travel:
        low, high = (_NUMBER.checked("a limit of --travel", each) for each in options.travel[1:])
        if low >= high:
            raise InputError(f"--travel runs from {low:g} to {high:g}, but the first must be lower")
        options.travel = options.travel[0], low, high
    if options.record and (options.record.exists() or options.record.is_symlink()):
        raise InputError(f"{options.record} exists already; give --record the name of a new folder")
    return options


def _numbers(flag: str, pairs: list[list[str]]) -> dict[str, float]:
    numbers = {name: _NUMBER.checked(f"{flag} {name}", text) for name, text in pairs}
    if len(numbers) < len(pairs):
        raise InputError(f"{flag} names a number twice")
    return numbers


def _limits(options: argparse.Namespace) -> Limits:
    low, high, rest = limits = Limits(options.low, options.high, options.rest or 0.0)
    if low >= high:
        raise InputError(f"--low is {low:g}, but must be below --high ({high:g})")
    if not low <= rest <= high:
        raise InputError(
            f"the rest value, {rest:g}, is not between --low and --high; give --rest a command "
            "that is, and that leaves the machine at rest"
        )
    return limits


def tune_command(options: argparse.Namespace, full_names: Mapping[str, str]) -> str:
    """Return the command that tunes on the recording, which has its topics under `full_names`."""
    folder = str(options.record or "BAG")
    topic = re.compile(rf"(?<![\w/.\[])({'|'.join(map(re.escape, full_names))})(?![\w/(])")
    signals = [("--output", options.output), ("--input", options.input)]
    words = ["tune", folder]
    for flag, text in signals + [("--when", each) for each in options.when]:
        words += flag, topic.sub(lambda found: full_names[found[0]], text)
    words += ["--write", f"{folder.rstrip('/')}.yaml"]
    return f"ros2 run interval_estimator_ros interval-estimator {shlex.join(words)}"
