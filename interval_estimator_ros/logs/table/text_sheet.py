"""A table of text as a sheet: turns its cells into numbers, and refuses those that are none."""

import re
from collections import defaultdict, deque
from collections.abc import Collection, Iterator
from itertools import islice

from ...settings.errors import InputError, shown
from .layout import Layout
from .numbers import Marks, is_text, is_value, moment, number
from .sheet import LINE, NEW_RUN, Row, Sheet

# The first rows of the first columns show the decimal mark, if the chosen columns do not.
_EARLY_ROWS, _EARLY_COLUMNS = 200, 30
# The last number is compared with those above it, if there are enough to tell their usual length.
_LAST_ROWS, _ENOUGH_ROWS = 30, 5
# Numbers without trailing zeros vary in length, but seldom by more digits than this.
_DROPPED_ZEROS = 3
_EXACT_FLOATS = 2**53
_AFTER_MARK = re.compile(r"[.,](.*)")
_TIME = re.compile(r"_*time|t\b", re.IGNORECASE)


class TextSheet(Sheet):
    """Reads the file again for each pass, so its memory does not grow with the rows."""

    def __init__(self, label: str, layout: Layout) -> None:
        def likelihood(row: list[str]) -> tuple[bool, int]:
            return any(map(_TIME.match, row)), len(set(filter(None, row)))

        names = max(layout.headers, key=likelihood, default=[])
        super().__init__(label, names + [""] * (layout.width - len(names)))
        self.headers, self.warnings = layout.headers, layout.warnings
        self.lack_of_names, self._layout = layout.lack_of_names, layout
        self.texts: set[int] = set()
        """Columns that are declared to hold text, even if that looks like a number."""
        self._marks: dict[int, Marks] = defaultdict(Marks)
        self._grouping: dict[int, str] = {}
        self._last: deque[tuple[int, list[str]]] = deque(maxlen=_LAST_ROWS)

    def numeric(self) -> list[int]:
        """See `Sheet`."""
        rows = [cells for _, cells in islice(self._cells(), _EARLY_ROWS) if cells]
        examples = (
            next((row[index] for row in rows if row[index].strip()), "")
            for index in range(len(self.names))
        )
        found = (i for i, e in enumerate(examples) if is_value(e) or (self.names[i] and not e))
        return [index for index in found if index not in self.texts]

    def rows(self, values: Collection[int], times: Collection[int] = ()) -> Iterator[Row]:
        """See `Sheet`."""
        columns = dict.fromkeys([*values, *times])
        plans = [(index, self._marks[index].decimal, index in values) for index in columns]
        single, begun, hollow = len(self.names) == 1, False, 0
        plain, remember = not self._grouping, self._last.append
        for line, cells in self._cells():
            if cells is None:
                hollow, begun = 0, False
                yield NEW_RUN
            elif cells and (cells[0].strip() or "".join(cells).strip()):
                if hollow:
                    self.hollow = self.hollow or line - hollow
                    yield from (dict(columns) for _ in range(hollow))
                begun, hollow = True, 0
                remember((line, cells))
                row: Row = {LINE: line}
                for index, decimal, is_signal in plans:
                    cell = cells[index]
                    try:  # most cells are numbers as Python writes them, with nothing to learn from
                        if plain and ("." in decimal or "." not in cell) and "_" not in cell:
                            row[index] = value = float(cell)
                            if is_signal or value < _EXACT_FLOATS:
                                continue
                    except ValueError:
                        pass
                    row[index] = self._value(line, index, cell, is_signal)
                yield row
            elif begun and (cells or single):
                # Amid the data, a row of empty cells is a missing sample. A blank line is none.
                hollow += 1

    def checked_rows(self, values: Collection[int], times: Collection[int]) -> Iterator[Row]:
        """See `Sheet`. Only after this pass is it known whether 1,234 is a fraction."""
        deque(islice(self.rows((), self._layout.numeric[:_EARLY_COLUMNS]), _EARLY_ROWS), maxlen=0)
        self._last.clear()
        yield from self.rows(values, times)
        self._check_end([*values, *times])
        decimal = set().union(*(each.decimal for each in self._marks.values()))
        for index in (*values, *times):
            if grouping := self._marks[index].grouping(decimal):
                self._grouping[index] = grouping

    def _cells(self) -> Iterator[tuple[int, list[str] | None]]:
        return self._layout.rows()

    def _value(self, line: int, index: int, cell: str, is_signal: bool) -> float | str | None:
        if not cell or cell.isspace():
            return None
        if not is_signal and re.fullmatch(r"\s*[0-9]{1,20}\s*", cell):
            return int(cell)
        if not is_signal and (time := moment(cell)) is not None:
            return time
        try:
            value = number(cell, self._grouping.get(index, ""))
        except ValueError:
            if not is_signal:
                return cell.strip()
            name = shown(self.names[index]) if self.names[index] else index + 1
            raise InputError(
                f"line {line}: {shown(cell.strip())} in column {name} is not a number; leave the "
                "cell empty if its value is missing"
            ) from None
        self._marks[index].see(line, cell)
        return value

    def _check_end(self, columns: Collection[int]) -> None:
        if len(self._last) < 2:
            return
        *before, (line, cells) = self._last
        if 0 in self._layout.numeric and is_text(cells[0]) and not is_text(before[-1][1][0]):
            raise InputError(f"line {line} begins with {shown(cells[0])}; delete rows of totals")
        # A file that was cut inside its last number shows it only by that number's length.
        index = self._layout.width - 1
        if (
            self._layout.ends_whole
            or not (index in columns or max(columns) >= self._layout.width)
            or len(before) < _ENOUGH_ROWS
        ):
            return
        digits = [_digits(row[index]) for _, row in before]
        fixed = min(digits) == max(digits) >= _DROPPED_ZEROS
        exponents = all("e" in row[index].lower() for _, row in before)
        cut = _digits(cells[index]) < min(digits) - (0 if fixed else _DROPPED_ZEROS)
        if cut or (exponents and "e" not in cells[index].lower()):
            raise InputError(
                f"the file seems to be cut off: line {line} stops at {shown(cells[index])}. "
                "Delete that line, or end it with a line break if it is whole"
            )


def _digits(cell: str) -> int:
    match = _AFTER_MARK.search(cell.strip())
    return len(match[1]) if match else 0
