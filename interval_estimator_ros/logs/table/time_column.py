"""Finds a table's time column, and judges whether and how its times can be used."""

import math
import re
import statistics
from collections.abc import Collection

from ...settings.errors import InputError, shown
from ...settings.units import SECOND
from .layout import Layout
from .names import column_names
from .numbers import moment, number

PLOTJUGGLER = "__time"
_UNITS = {
    word: (name, scale)
    for name, scale, words in (
        ("seconds", SECOND, "s sec secs second seconds"),
        ("milliseconds", 10**6, "ms msec millis millisecond milliseconds"),
        ("microseconds", 10**3, "us \u03bcs usec micros microsecond microseconds"),
        ("nanoseconds", 1, "ns nsec nanos nanosecond nanoseconds"),
        ("minutes", 60 * SECOND, "min mins minute minutes"),
        ("days", 86_400 * SECOND, "d day days"),
        ("hours", 3600 * SECOND, "h hr hour hours"),
    )
    for word in words.split()
}
_TIME_WORDS = {"time", "times", "timestamp", "stamp", "datetime", "zeit", "temps", "tiempo", "tid"}
_MAYBE_TIME_WORDS = {"t", "date", "elapsed", "seconds", "sec", "secs", "millis", "micros"}
# Of the years 2001 to 2096, in seconds.
_EPOCH_RANGE = (1e9, 4e9)
_SPREADSHEET_DAYS = (36_000, 72_000)  # the same years, as spreadsheets count
_STEPS_KEPT = 1001
_MAX_TIME = 1e19


class TimeColumn:
    """Is shown a column's cells once, and then turns them into nanoseconds."""

    def __init__(self, index: int, name: str, words: list[str]) -> None:
        self.index, self.name = index, name
        self.grouping = ""
        self.timed = True
        self.unit = ""
        self.assumed = False
        """Whether the unit is only taken to be the second."""
        self.step = 0
        """The usual time between rows."""
        self._certain = bool(_TIME_WORDS.intersection(words))
        self._stated = next((_UNITS[word] for word in reversed(words) if word in _UNITS), None)
        self._scale = 1
        self._first: float | None = None
        self._previous: float | None = None
        self._steps: list[float] = []
        self._forward = self._still = self._back = self._texts = 0
        self._whole = True
        self._moments = False
        self._first_text = ""

    def see(self, line: int, cell: str) -> None:
        """Take in the next row's cell."""
        try:
            value = self._value(cell)
        except ValueError:
            self._texts += 1
            self._first_text = self._first_text or f"line {line}: {shown(cell.strip())}"
            return
        if value is None:
            return
        previous, self._previous = self._previous, value
        if self._whole and value % 1:
            self._whole = False
        if previous is None:
            self._first = value
        elif value > previous:
            self._forward += 1
            if self._forward <= _STEPS_KEPT:
                self._steps.append(value - previous)
        elif value == previous:
            self._still += 1
        else:
            self._back += 1

    def fault(self, sparse: bool) -> str | None:
        """Return None if the times can be used, or else why not: nothing if they are no times."""
        steps = self._forward + self._still + self._back
        if self._texts > steps:
            return self._certain * f"{self._first_text} is not a time in a form that is understood"
        if not self._forward + self._back:
            return self._certain * "it does not advance"
        if self._back > 0.9 * steps and self._certain:
            raise InputError(
                f"the times in {shown(self.name)} run backwards; sort the rows by them"
            )
        if self._back > 0.1 * steps:
            return self._certain * "it often goes back"
        usual = statistics.median_low(self._steps)
        regular = [step for step in self._steps if usual <= 2 * step <= 3 * usual]
        if not (self._certain or sparse) and (self._still or len(regular) < 0.9 * len(self._steps)):
            return ""  # perhaps T is a temperature
        if self._still > 0.2 * steps and not sparse:
            return "it has too few digits to tell the rows apart"
        if self._texts:
            raise InputError(f"{self._first_text} in column {shown(self.name)} is not a time")
        self._choose_unit()
        self.step = round(statistics.fmean(regular) * self._scale)
        return None if self.step else "its steps are shorter than a nanosecond"

    def nanoseconds(self, cell: str) -> int | None:
        """Return a row's time, or None if it has none."""
        value = self._value(cell)
        if value is None:
            return None
        whole = math.floor(value)
        return whole * self._scale + round((value - whole) * self._scale)

    def _value(self, cell: str) -> float | None:
        try:
            if self.grouping:
                value = number(cell, self.grouping)
            else:
                value = float(cell)
                if value > 2**53 and cell.strip().isdigit():
                    value = int(cell)
        except ValueError:
            if (time := moment(cell)) is not None:
                self._moments = True
                return time
            value = number(cell, self.grouping)
        return value if -_MAX_TIME < value < _MAX_TIME else None

    def _choose_unit(self) -> None:
        first = self._first or 0.0
        since_1970 = (
            _UNITS[word]
            for word in ("s", "ms", "us", "ns")
            if _EPOCH_RANGE[0] <= first * _UNITS[word][1] / SECOND < _EPOCH_RANGE[1]
        )
        unit = self._stated or (_UNITS["s"] if self.name == PLOTJUGGLER else None)
        # Whole numbers near a billion may as well be microseconds since a board was switched on.
        if not (self._whole and first < _EPOCH_RANGE[1]):
            unit = unit or next(since_1970, None)
        if self._moments:
            self.unit, self._scale = "as dates or times of day", 1
        elif unit:
            self.unit, self._scale = f"in {unit[0]}", unit[1]
        else:
            days = _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1]
            # Whole numbers may count anything: samples, ticks or milliseconds.
            self.timed = not (self._whole or days) and statistics.median_low(self._steps) < 2.0
            self.assumed = self.timed
            self.unit = "taken as seconds" if self.timed else "in an unknown unit"
            self._scale = SECOND


def time_columns(layout: Layout, signals: Collection[int]) -> list[TimeColumn]:
    """Return the columns whose names say that they may hold the time, the likeliest first."""
    names = column_names(layout)
    below = layout.headers[-1] if layout.headers else []
    found = []
    for index, name in enumerate(names):
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name)
        words = re.findall(r"[^\W\d_]+", spaced.casefold())
        others = [word for word in words if word not in _UNITS or word in _MAYBE_TIME_WORDS]
        plain = len(others) == 1 and others[0] in _TIME_WORDS | _MAYBE_TIME_WORDS
        named = _TIME_WORDS.intersection(words) and "/" not in name
        if (plain and not re.search(r"\d", name)) or named:
            if index < len(below) and below[index] != name:
                words += re.findall(r"[^\W\d_]+", below[index].casefold())
            if re.search(r"\d", name):  # such as time (10 ms)
                words = [word for word in words if word not in _UNITS]
            if not plain:  # such as solve_time, which is no clock unless it behaves as one
                words = [word for word in words if word not in _TIME_WORDS]
            if index not in signals or _TIME_WORDS.intersection(words):
                found.append((not plain, index, TimeColumn(index, name, words)))
    return [column for _, _, column in sorted(found, key=lambda each: each[:2])][:3]
