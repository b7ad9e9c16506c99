"""A CSV file with a row for every step. Users store these: never change a column."""

import re
from collections.abc import Sequence
from typing import BinaryIO

from ..model.interval import Interval
from ..runs.run import Run
from ..settings.units import SECOND

_FIRST_COLUMNS = ("step", "time", "status", "epoch", "samples", "rejected", "output")
_ENDS = ("lower", "upper", "estimate")


class StepsCsv:
    """An `Observer`. Numbers have all their digits, and NaN is an empty cell."""

    def __init__(self, file: BinaryIO) -> None:
        self._file = file

    def add(self, run: Run, intervals: Sequence[Interval]) -> None:
        """Write one row."""
        if run.total == 1:
            self._file.write(_header(run.names, intervals[len(run.names) :]).encode())
        time, output, result = run.last[:3]
        numbers = [output, *result.prediction]
        for interval in intervals:
            numbers += interval[1:]
        seconds, rest = divmod(abs(time), SECOND)
        when = f"{'-' * (time < 0)}{seconds}.{rest:09}" if run.timed else ""
        counts = f"{result.status.value},{result.epoch},{result.samples},{result.rejected}"
        cells = ",".join(map(str, numbers)).replace("nan", "")
        self._file.write(f"{run.total},{when},{counts},{cells}\n".encode())


def _header(names: Sequence[str], derived: Sequence[Interval]) -> str:
    # Behind its prefix, a user's name can neither be a spreadsheet's formula nor clash with ours.
    groups = ["prediction"]
    groups += [f"parameters.{name}" for name in names]
    groups += [f"derived.{each.name}" for each in derived]
    columns = [*_FIRST_COLUMNS, *(f"{group}.{end}" for group in groups for end in _ENDS)]
    return ",".join(map(_quoted, columns)) + "\n"


def _quoted(text: str) -> str:
    """Unlike the csv module, also quote what other programs may split at, such as semicolons."""
    return text if re.fullmatch(r"[\w.]+", text) else '"' + text.replace('"', '""') + '"'
