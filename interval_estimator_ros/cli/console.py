"""Everything that the commands print. Names come from users' files, so they may hold anything."""

import sys
from collections.abc import Iterable
from typing import TextIO

from ..settings.errors import printable


def say(lines: Iterable[str], stream: TextIO | None = None) -> None:
    """Print lines, by default on standard output."""
    stream = stream or sys.stdout
    encoding = stream.encoding or "utf-8"
    for line in lines:
        print(printable(line).encode(encoding, "backslashreplace").decode(encoding), file=stream)
    stream.flush()


def warn(warnings: Iterable[str]) -> None:
    """Print warnings on standard error."""
    say((f"warning: {each}" for each in warnings), sys.stderr)
