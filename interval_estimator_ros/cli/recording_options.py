"""The options with which the commands name a recording, and the part of it to use."""

import math
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path

from ..logs.opening import open_recording
from ..logs.recording import Recording, TimeOptions
from ..logs.table.time_names import UNITS
from ..logs.window import Window
from ..settings.conditions import CONDITION
from ..settings.errors import InputError
from ..settings.value_types import ValueType, real

_ROW_PERIOD = real(1e-6, 86_400.0)
_TIME = real(0.0, 1e9)


def add_options(command: ArgumentParser, several: bool) -> None:
    """Declare them, for a command that takes one recording or `several`."""
    data = "a bag, a table of text or a folder of them, a .mat file or a .ulg file"
    command.add_argument("data", type=Path, metavar="DATA", nargs="+" if several else 1, help=data)
    when = "use samples only while this holds, such as 'enabled == 1'; once for each"
    command.add_argument("--when", metavar="CONDITION", action="append", default=[], help=when)
    for name, default, side in (("--start", 0.0, "before"), ("--end", math.inf, "after")):
        leave = f"leave out what is {side} this time, counted from the first message"
        command.add_argument(
            name, metavar="SECONDS", type=typed(_TIME), default=default, help=leave
        )
    column = "the name or number of a table's time column, or 'none'"
    command.add_argument("--time-column", metavar="COLUMN", help=column)
    either = command.add_mutually_exclusive_group().add_argument
    either("--time-unit", choices=UNITS, type=str.lower, help="the unit of that column")
    period = "the time between a table's rows, if no time column gives it"
    either("--row-period", metavar="SECONDS", type=typed(_ROW_PERIOD), help=period)


def opened(options: Namespace, stack: ExitStack) -> list[Recording]:
    """Return the recordings that they name. `stack` closes them."""
    times = TimeOptions(options.row_period, options.time_column, options.time_unit)
    return [open_recording(path, times, stack) for path in options.data]


def conditions(options: Namespace) -> tuple[str, ...]:
    """Return those of --when."""
    return tuple(CONDITION.checked("--when", each) for each in options.when)


def window(options: Namespace) -> Window:
    """Return what --start and --end keep."""
    if options.start >= options.end:
        raise InputError(f"--start is {options.start:g}, but must be before --end")
    return Window(options.start, options.end)


def typed(kind: ValueType) -> Callable[[str], float]:
    """Return what converts an option's text, for argparse."""

    def convert(text: str) -> float:
        try:
            return float(kind.convert(text))
        except ValueError:
            raise ArgumentTypeError(f"{text!r} must be {kind.rule}") from None

    return convert
