"""A first pass over a sheet, which finds its flaws before any work is done, and its empty cells."""

from collections import Counter
from collections.abc import Collection, Iterator

from ..progress import progress
from ..recording import TimeOptions
from .sheet import NEW_RUN, Row, Sheet
from .time_choice import TimeChoice


class Survey:
    """Of the `columns` that hold signals."""

    def __init__(self, sheet: Sheet, columns: Collection[int], options: TimeOptions) -> None:
        self._sheet, self._columns = sheet, columns
        self.time_choice = TimeChoice(sheet, columns, options)
        self.times: set[int] = set()
        """The time columns that `rows` is to read."""
        self.runs = 1
        self._lacking: Counter[tuple[int, ...]] = Counter()
        for row in progress(sheet.checked_rows(columns, self.time_choice.columns), "checking"):
            if row is NEW_RUN:
                self.runs += 1
                continue
            lacking: tuple[int, ...] = ()
            for index in columns:
                if (value := row[index]) is None or value != value:
                    lacking += (index,)
            self._lacking[lacking] += 1

    def filled(self, *columns: int) -> int:
        """Return the number of rows with a value in each of these columns."""
        return sum(n for lacking, n in self._lacking.items() if not set(lacking) & set(columns))

    def rows(self) -> Iterator[Row]:
        """Read the sheet again."""
        return self._sheet.rows(self._columns, self.times)
