"""The options with which both commands name a recording."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import ExitStack
from pathlib import Path

from ..logs.opening import open_recording
from ..logs.recording import Recording
from ..settings.value_types import real

_ROW_PERIOD = real(1e-6, 86_400.0)


def add_options(command: ArgumentParser) -> None:
    """Declare them."""
    command.add_argument("data", type=Path, metavar="DATA", help="a bag, or a table of text")
    about = "the time between a table's rows, if no time column gives it"
    command.add_argument("--row-period", metavar="SECONDS", type=_row_period, help=about)


def opened(options: Namespace, stack: ExitStack, node: str = "") -> Recording:
    """Return the recording that they name; see `open_recording`."""
    return open_recording(options.data, options.row_period, stack, node)


def _row_period(text: str) -> float:
    try:
        return float(_ROW_PERIOD.convert(text))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} must be {_ROW_PERIOD.rule}") from None
