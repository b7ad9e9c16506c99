"""The options of `excite`, and what it tells the user about them."""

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
    """Return them checked, with `limits`, and with `travel` and `also` in numbers."""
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
    add("--record", metavar="FOLDER", type=Path, help="a new bag, ready for tune")
    add("--yes", action="store_true", help="do not ask before moving")
    options = parser.parse_args(arguments)
    options.when, options.limits = list(conditions(options)), _limits(options)
    if len(dict(options.also)) < len(options.also):
        raise InputError("--also names a number twice")
    options.also = {name: _NUMBER.checked(f"--also {name}", text) for name, text in options.also}
    if options.travel:
        low, high = (_NUMBER.checked("a limit of --travel", each) for each in options.travel[1:])
        if low >= high:
            raise InputError(f"--travel runs from {low:g} to {high:g}, but the first must be lower")
        options.travel = options.travel[0], low, high
    if options.record and (options.record.exists() or options.record.is_symlink()):
        raise InputError(f"{options.record} exists already; give --record the name of a new folder")
    return options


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


def intention(options: argparse.Namespace, kind: str, rate: float) -> list[str]:
    """Return the sentences that say what is about to happen."""
    low, high, rest = options.limits
    others = ", ".join(f"{name} = {value:g}" for name, value in options.also.items())
    stops = [f"{options.output} falls silent", "another node publishes commands"]
    stops += [f"{each} is false" for each in options.when]
    if options.travel:
        stops.append("{} leaves {:g} to {:g}".format(*options.travel))
    return [
        f"THE MACHINE WILL MOVE for {options.duration:g} s. {options.input} goes from {low:g} to "
        f"{high:g}, in a {kind} at {rate:.3g} Hz: a small step, larger ones in both directions, "
        "slow ramps, and last fast switching.",
        *[f"Each message also has {others}."] * bool(others),
        *["Every other speed in the message is 0."] * ("Twist" in kind),
        *["It begins and ends at 0. If the command is a position, give --rest instead."]
        * ("Float64" in kind and options.rest is None),
        f"It stops, and sends {rest:g}, at Ctrl-C, or if {', or if '.join(stops)}.",
        *["Nothing limits how far it travels; --travel would."] * (not options.travel),
        *["No command reverses it, so it cannot brake before an end."]
        * bool(options.travel and rest in (low, high)),
        *["Nothing is recorded, since --record is not given."] * (not options.record),
        "Keep the emergency stop within reach.",
    ]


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
