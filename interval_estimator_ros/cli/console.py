"""Everything that the commands print. Names come from users' files, so they may hold anything."""

import argparse
import re
import sys
from collections.abc import Iterable
from typing import Any, NoReturn, TextIO

from ..settings.errors import printable


class OneLineParser(argparse.ArgumentParser):
    """Says what is wrong without repeating the whole usage."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._negative_number_matcher = re.compile(r"-\.?\d")  # or -1e-3 is taken for an option

    def error(self, message: str) -> NoReturn:
        """See argparse."""
        say([f"{self.prog}: {message} (see --help)"], sys.stderr)
        self.exit(2)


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
