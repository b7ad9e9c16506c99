"""A first pass over a table, which finds what is wrong with it before any work is done."""

import re
from collections import deque
from collections.abc import Sequence

from ...settings.errors import InputError, shown
from ..progress import progress
from .layout import Layout, Row
from .names import column_names
from .numbers import Marks, is_text, is_value, number
from .time_column import TimeColumn

_LAST_ROWS = 30
_EARLY_ROWS = 200
_AFTER_MARK = re.compile(r"[.,](.*)")


class Survey:
    """Checks every cell of some columns, and shows the `times` their own."""

    def __init__(self, layout: Layout, columns: Sequence[int], times: Sequence[TimeColumn]) -> None:
        self._layout = layout
        self.rows = 0
        self.complete = 0
        """Rows with a value in each of the columns."""
        self.filled = dict.fromkeys(columns, 0)
        self.hollow: list[int] = []
        """The first lines amid the data that have no value in any cell."""
        marks = {index: Marks() for index in (*columns, *(time.index for time in times))}
        elsewhere = Marks()
        last: deque[Row] = deque(maxlen=_LAST_ROWS)
        hollow = 0
        for line, cells in progress(layout.rows(), "checking"):
            if not cells and layout.width > 1:
                continue
            filled = self._check(line, cells, marks) if cells else 0
            if not (filled or "".join(cells).strip()):
                hollow = hollow or line
                continue
            if hollow and self.rows and len(self.hollow) < _LAST_ROWS:
                self.hollow.append(hollow)
            hollow = 0
            self.rows += 1
            self.complete += filled == len(self.filled)
            last.append((line, cells))
            for time in times:
                time.see(line, cells[time.index])
            if self.rows <= _EARLY_ROWS:
                for index in layout.numeric[:_LAST_ROWS]:
                    if ":" not in cells[index] and is_value(cells[index]):
                        marks.get(index, elsewhere).see(line, cells[index])
        self._check_end(list(last), list(marks))
        decimal = elsewhere.decimal.union(*(each.decimal for each in marks.values()))
        self.grouping = {index: each.grouping(decimal) for index, each in marks.items()}
        """For each column, the argument of `number`."""

    def _check(self, line: int, cells: list[str], marks: dict[int, Marks]) -> int:
        filled = 0
        for index in self.filled:
            cell = cells[index]
            try:
                value = float(cell)
                settled = "." in marks[index].decimal and "_" not in cell
            except ValueError:
                settled = False
            if not settled:
                if not cell or cell.isspace():
                    continue
                try:
                    value = number(cell)
                except ValueError:
                    raise InputError(
                        f"line {line}: {shown(cell.strip())} in column {self._label(index)} is "
                        "not a number; leave the cell empty if its value is missing"
                    ) from None
                marks[index].see(line, cell)
            if value == value:
                self.filled[index] += 1
                filled += 1
        return filled

    def _check_end(self, rows: Sequence[Row], columns: Sequence[int]) -> None:
        if len(rows) < 2:
            return
        *before, (line, cells) = rows
        if 0 in self._layout.numeric and is_text(cells[0]) and not is_text(before[-1][1][0]):
            raise InputError(f"line {line} begins with {shown(cells[0])}; delete rows of totals")
        # A file that was cut inside its last number shows it only by that number's length.
        index = len(cells) - 1
        if self._layout.last_line.endswith("\n") or index not in columns or len(before) < 5:
            return
        digits = [_digits(row[index]) for _, row in before]
        slack = 0 if min(digits) == max(digits) and min(digits) > 2 else 3
        exponents = all("e" in row[index].lower() for _, row in before)
        cut = _digits(cells[index]) < min(digits) - slack
        if cut or (exponents and "e" not in cells[index].lower()):
            raise InputError(
                f"the file seems to be cut off: line {line} stops at {shown(cells[index])}. "
                "Delete that line, or end it with a line break if it is whole"
            )

    def _label(self, index: int) -> str:
        name = column_names(self._layout)[index]
        return shown(name) if name else str(index + 1)


def _digits(cell: str) -> int:
    match = _AFTER_MARK.search(cell.strip())
    return len(match[1]) if match else 0
