"""A sheet: columns that share their rows. A log that is not a bag is one sheet or several."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping
from typing import Any

Row = dict[int, Any]
"""Some cells of a row, by their columns' positions. An empty cell is None."""
LINE = -1
"""The key under which a row of text has its line's number."""
NEW_RUN: Row = {}
"""Stands between the rows of two runs."""
_ROWS_AT_ONCE = 4096  # as Python objects, which are four times the size of an array's entries


class Sheet(ABC):
    """`label` tells it from the log's other sheets. A column without a name has an empty one."""

    def __init__(self, label: str, names: list[str]) -> None:
        self.label, self.names = label, names
        self.headers: list[list[str]] = []
        """Every row above the data that may name the columns, or give their units."""
        self.warnings: list[str] = []
        self.lack_of_names = ""
        """Why a line above the data was not taken for its header."""
        self.left_out = ""
        """A sentence on what could not be read, to follow a complaint about a missing column."""
        self.hollow = 0
        """The first line amid the data that has no value in any cell."""
        self.known_time: tuple[str, str] | None = None
        """The name and the unit of the time column, if the format fixes them."""

    @abstractmethod
    def rows(self, values: Collection[int], times: Collection[int] = ()) -> Iterator[Row]:
        """Yield these columns. `values` hold numbers, but `times` may hold moments and text too."""

    def checked_rows(self, values: Collection[int], times: Collection[int]) -> Iterator[Row]:
        """Yield the rows for the first time, and raise an InputError for any flaw in them."""
        return self.rows(values)

    def numeric(self) -> list[int]:
        """Return the columns that may hold numbers or times."""
        return list(range(len(self.names)))


class ArraySheet(Sheet):
    """Arrays of one length, by name."""

    def __init__(self, label: str, columns: Mapping[str, Any]) -> None:
        super().__init__(label, list(columns))
        self._columns = list(columns.values())

    def rows(self, values: Collection[int], times: Collection[int] = ()) -> Iterator[Row]:
        """See `Sheet`."""
        for start in range(0, len(self._columns[0]), _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            block = {index: self._columns[index][part].tolist() for index in times}
            block |= {index: self._columns[index][part].astype(float).tolist() for index in values}
            for cells in zip(*block.values(), strict=True):
                yield dict(zip(block, cells, strict=True))
