"""One column that may hold the time: whether it keeps time, and in which unit."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from ...settings.errors import InputError, shown
from ...settings.units import SECOND
from ...timing.period import usual_period
from .numbers import Moment
from .sheet import LINE, NEW_RUN, Row
from .spacing import off_beat_share, regular_share, steps_between
from .time_names import UNITS, Claim, TimeName, Unit

# A clock goes back only where a run begins, or where two rows have changed places.
_MOST_BACK = 0.1
# The share of regular steps that makes a clock of a column whose name does not say that it is one.
EVEN = 0.9
_MOST_OFF_THE_BEAT = 0.02  # without a unit either; a distance at a changing speed has more
_SINCE_1970 = (1e9, 4e9)  # the years 2001 to 2096, in seconds
_SPREADSHEET_DAYS = (36_000, 72_000)  # the same years, as spreadsheets count
_LONGEST_STEP_IN_DAYS = 1e-4  # a longer one may as well be in seconds since midnight
# In seconds. With longer steps, what looks like a time since 1970 is in a finer unit since boot.
_LONGEST_DATED_STEP = 90
# The likeliest unit makes a step shorter than this many seconds, but not a thousand times shorter.
_LONGEST_LIKELY_STEP = 2
_DECIMAL_UNITS = [UNITS[symbol] for symbol in ("s", "ms", "us", "ns")]
_MAX_TIME = 1e19
_DAY = UNITS["d"].nanoseconds


class TimeColumn:
    """Is judged by its first rows, `head`.

    Args:
        fraction: the position and the unit of a second column, which has the parts of a second.
    """

    def __init__(
        self,
        index: int,
        name: str,
        meaning: TimeName,
        head: Sequence[Row],
        fraction: tuple[int, Unit] | None = None,
    ) -> None:
        self.index, self.name, self.meaning, self._fraction = index, name, meaning, fraction
        self.columns = (index, fraction[0]) if fraction else (index,)
        self.label = shown(name) if name else str(index + 1)
        cells = [cell for row in head if row and (cell := self._cell(row)) is not None]
        self.varies = len(set(cells)) > 2  # a date changes at midnight
        self._texts = [cell for cell in cells if isinstance(cell, str)]
        self.values = [cell for cell in cells if not isinstance(cell, str)]
        self._moments = bool(self.values) and isinstance(self.values[0], Moment)
        self.steps = steps_between(self.values)
        self.step = usual_period(self.steps)
        """The period, in the column's own unit."""
        self.evenness = regular_share(self.steps, self.step) if self.step else 0.0
        self.unit, self.known, self.guessed = self._unit()
        """Unless it is known or guessed, the unit is only the likeliest, and gives no result."""

    @property
    def timed(self) -> bool:
        """Whether the times are taken to be in seconds."""
        return self.known or self.guessed

    @property
    def unit_in_words(self) -> str:
        """How the times are read."""
        if self._fraction:
            return f"with column {self._fraction[0] + 1} for the parts of a second"
        if self._moments:
            return "as its cells are written"
        return f"{'in' if self.known else 'taken as'} {self.unit.name}"

    @property
    def dated(self) -> bool:
        """Whether the cells themselves show that they are times, as dates do."""
        return self.known and not (self.meaning.unit or self._fraction)

    @property
    def counts_rows(self) -> bool:
        """Whether it only shows where rows are missing, for want of both a name and a unit."""
        return self.meaning.claim is Claim.NONE and not self.timed

    def fault(self, dense: bool) -> str:
        """Return why this cannot be the time, or nothing. A `dense` table has even rows."""
        if len(self._texts) > len(self.steps):
            return f"{shown(self._texts[0])} is not a time in a form that is understood"
        back = np.mean(self.steps < 0) if self.steps.any() else 0.0
        if back > 1 - _MOST_BACK and self.meaning.claim >= Claim.PLAIN:
            raise InputError(f"the times in {self.label} run backwards; sort the rows by them")
        if back > _MOST_BACK:
            return "it often goes back"
        if not self.step:
            return "it does not advance"
        trusted = self.dated or self.meaning.claim >= (Claim.MENTIONED if dense else Claim.DOUBTFUL)
        wanders = self.counts_rows and off_beat_share(self.steps, self.step) > _MOST_OFF_THE_BEAT
        if wanders or not (trusted or self.evenness >= EVEN):
            return "its steps are uneven"
        return "" if self.step * self.unit.nanoseconds >= 1 else "its steps are under a nanosecond"

    def overrule(self, unit: Unit | None) -> None:
        """Take the user's word for the unit, if there is one."""
        if not unit:
            return
        if self._fraction or self._moments:
            raise InputError(f"column {self.label} needs no --time-unit: its times are written out")
        self.unit, self.known, self.guessed = unit, True, False

    def is_in(self, row: Row) -> bool:
        """Whether a row has a time."""
        return isinstance(self._cell(row), int | float)

    def nanoseconds(self, row: Row) -> int | None:
        """Return a row's time, or None if it has none."""
        cell, scale = self._cell(row), self.unit.nanoseconds
        if isinstance(cell, str):
            raise InputError(
                f"line {row[LINE]}: {shown(cell)} in column {self.label} is not a time"
            )
        if cell is None:
            return None
        whole: int = math.floor(cell)
        part: int = round((cell - whole) * scale)
        return whole * scale + part

    def timed_rows(self, rows: Iterable[Row]) -> Iterator[tuple[int | None, Row]]:
        """Yield each row with its time. Runs follow each other, and so do days without dates."""
        shift, began, last, new_run = 0, 0, None, False
        for row in rows:
            if row is NEW_RUN:
                time, new_run = None, True
            elif (time := self.nanoseconds(row)) is not None:
                if last is None:
                    began = time
                elif new_run and time + shift <= last:
                    # A pause as long as the run before it is too long for anything to bridge.
                    shift, began = 2 * last - began - time, 2 * last - began
                elif self._moments and time + shift < last - _DAY // 2:
                    shift += _DAY * (time < _DAY)
                last = time = time + shift
                new_run = False
            yield time, row

    def _cell(self, row: Row) -> Any:
        cell = row[self.index]
        if cell is None or isinstance(cell, str):
            return cell
        if not -_MAX_TIME < cell < _MAX_TIME:
            return None
        if not self._fraction:
            return cell
        part = row[self._fraction[0]]
        if part is None or isinstance(part, str):
            return part
        scale = self._fraction[1].nanoseconds
        return round(cell) * SECOND + round(part) * scale if abs(part) < _MAX_TIME else None

    def _unit(self) -> tuple[Unit, bool, bool]:
        """Return the unit, whether it is known, and whether it is guessed."""
        first = self.values[0] if self.values else 0
        if self._fraction or self._moments:
            return UNITS["ns"], True, False
        if self.meaning.unit:
            return self.meaning.unit, True, False
        whole = all(value % 1 == 0 for value in self.values)
        for unit in _DECIMAL_UNITS:
            seconds = unit.nanoseconds / SECOND
            if _SINCE_1970[0] <= first * seconds < _SINCE_1970[1]:
                # Whole numbers near a billion may as well be microseconds since boot.
                if unit.symbol == "ns" or (unit.symbol == "s" and not whole):
                    return unit, True, False
                if unit.symbol != "s" and self.step * seconds <= _LONGEST_DATED_STEP:
                    return unit, False, True
        days = _SPREADSHEET_DAYS[0] < first < _SPREADSHEET_DAYS[1]
        if days and self.step < _LONGEST_STEP_IN_DAYS:
            return UNITS["d"], False, True
        longest = _LONGEST_LIKELY_STEP * SECOND
        unit = next((u for u in _DECIMAL_UNITS if self.step * u.nanoseconds < longest), UNITS["ns"])
        # Whole numbers may count anything: samples, ticks or milliseconds.
        return (
            unit,
            False,
            unit.symbol == "s" and not (whole or days) and self.meaning.claim > Claim.NONE,
        )
