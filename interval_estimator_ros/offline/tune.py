"""The `tune` command."""

from argparse import Namespace
from contextlib import ExitStack

from .console import say
from .opening import open_recording


def tune(options: Namespace) -> None:
    """List the recording's signals."""
    with ExitStack() as stack:
        say(open_recording(options.data, options.row_period, stack).listing())
