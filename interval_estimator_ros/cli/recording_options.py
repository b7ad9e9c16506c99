"""The options with which both commands name a recording."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import ExitStack
from pathlib import Path

from ..logs.opening import open_recording
from ..logs.recording import Recording, TimeOptions
from ..logs.table.time_names import UNITS
from ..settings.value_types import real

_ROW_PERIOD = real(1e-6, 86_400.0)


def add_options(command: ArgumentParser) -> None:
    """Declare them."""
    data = "a bag, a table of text or a folder of them, a .mat file or a .ulg file"
    command.add_argument("data", type=Path, metavar="DATA", help=data)
    column = "the name or number of a table's time column, or 'none'"
    command.add_argument("--time-column", metavar="COLUMN", help=column)
    either = command.add_mutually_exclusive_group().add_argument
    either("--time-unit", choices=UNITS, type=str.lower, help="the unit of that column")
    period = "the time between a table's rows, if no time column gives it"
    either("--row-period", metavar="SECONDS", type=_row_period, help=period)


def opened(options: Namespace, stack: ExitStack) -> Recording:
    """Return the recording that they name. `stack` closes it."""
    times = TimeOptions(options.row_period, options.time_column, options.time_unit)
    return open_recording(options.data, times, stack)


def _row_period(text: str) -> float:
    try:
        return float(_ROW_PERIOD.convert(text))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} must be {_ROW_PERIOD.rule}") from None
