"""A table of text as a recording.

A dense table is one topic, with a message in each row. A sparse one, as PlotJuggler exports, has a
topic for each column, and an empty cell means that the topic said nothing at that time.
"""

import math
import statistics
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, pairwise
from pathlib import Path
from typing import TypeVar

from ...settings.errors import InputError, shown
from ...settings.units import SECOND, nanoseconds
from ...signals.functions import CALL, FUNCTIONS, unwrapped
from ..recording import Feed, Values
from .layout import Layout
from .names import column_names, find_column
from .numbers import is_value, number
from .survey import Survey
from .time_column import PLOTJUGGLER, TimeColumn, time_columns

# In a sparse table, fewer than this share of the rarest signal's rows have all the others too.
_SPARSE = 0.2
_LISTED_ROWS = 1000
_TIMED_OUTPUTS = 10

_StoredRow = tuple[int, int, list[str]]
_Item = TypeVar("_Item")


class Table:
    """`row_period` is the time between the rows in seconds, if the user knows it."""

    def __init__(self, path: Path, row_period: float | None = None) -> None:
        self.path = path
        self.files = [path]
        self._row_period = nanoseconds(row_period or 0.0)
        with self._named_in_errors():
            self._layout = Layout(path)

    def listing(self) -> list[str]:
        """See `Recording`."""
        layout = self._layout
        with self._named_in_errors():
            rows = [cells for _, cells in islice(layout.rows(), _LISTED_ROWS) if cells]
        lines = []
        for index, name in enumerate(column_names(layout)):
            example = next((row[index].strip() for row in rows if row[index].strip()), "")
            if is_value(example) or (name and not example):
                lines.append(f"{index + 1:>4}  {name or '(no name)'}")
        return lines

    def feed(self, signals: Sequence[str]) -> Feed:
        """See `Recording`."""
        with self._named_in_errors():
            columns = [self._column(signal, True) for signal in signals[:-1]]
            columns.append(self._column(signals[-1], False))
            candidates = time_columns(self._layout, columns)
            survey = Survey(self._layout, columns, candidates)
            for signal, index in zip(signals, columns, strict=True):
                if not survey.filled[index]:
                    raise InputError(f"the column {shown(signal)} has no values")
            sparse = survey.complete < _SPARSE * min(survey.filled.values())
            sparse |= any(each.name == PLOTJUGGLER for each in candidates) and (
                survey.complete < survey.rows
            )
            warnings = list(self._layout.warnings)
            time = self._time(candidates, survey, sparse, warnings)
            if sparse and time:
                feed = self._sparse(columns, survey, time)
            else:
                feed = self._dense(columns, survey, time)
        if survey.hollow and not time:
            warnings.append(
                f"Rows with every cell empty or commented out, the first at line "
                f"{survey.hollow[0]}, were taken for missing samples. If they are only spacing, "
                "delete them."
            )
        if time and time.assumed and not self._row_period:
            feed.assumption = f"the column {shown(time.name)} is in seconds; say so in its name, "
            feed.assumption += f"as in {shown(time.name + ' (s)')}"
        feed.warnings = warnings
        feed.overrides["clock"] = "receive"
        return feed

    def _column(self, signal: str, may_be_wrapped: bool) -> int:
        inner = unwrapped(signal)[1]
        if inner != signal and may_be_wrapped:
            # The pipeline will apply the function, so a column of that very name is not meant.
            return find_column(self._layout, inner)
        try:
            return find_column(self._layout, signal)
        except InputError as error:
            if not CALL.fullmatch(signal) or " (" in signal:
                raise
            raise InputError(
                f"{error}. Only an input may be wrapped, and in just one of {', '.join(FUNCTIONS)}"
            ) from None

    def _time(
        self, candidates: Sequence[TimeColumn], survey: Survey, sparse: bool, warnings: list[str]
    ) -> TimeColumn | None:
        faults = []
        for candidate in candidates:
            if survey.grouping[candidate.index]:
                candidate = self._seen_again(candidate, survey.grouping[candidate.index])
            fault = candidate.fault(sparse)
            if fault is None:
                return candidate
            if fault:
                faults.append(f"The column {shown(candidate.name)} was not used, because {fault}.")
        if faults:
            warnings.append(f"{faults[0]} The rows were taken to be evenly spaced.")
        return None

    def _seen_again(self, time: TimeColumn, grouping: str) -> TimeColumn:
        """The times were misread on the first pass, when 1,234 was not known to be thousands."""
        time = next(each for each in time_columns(self._layout, ()) if each.index == time.index)
        time.grouping = grouping
        for line, cells in self._layout.rows():
            if cells:
                time.see(line, cells[time.index])
        return time

    def _dense(self, columns: Sequence[int], survey: Survey, time: TimeColumn | None) -> Feed:
        layout, given = self._layout, self._row_period
        period = given or (time.step if time else SECOND)
        readers = [(index, survey.grouping[index]) for index in columns]

        def by_position() -> Iterator[_StoredRow]:
            now = hollow = 0
            for _, cells in layout.rows():
                if not (cells and (cells[0].strip() or "".join(cells).strip())):
                    # Amid the data, a row of empty cells is a missing sample. A blank line is none.
                    hollow += bool(now and (cells or layout.width == 1))
                    continue
                for row in [[""] * layout.width] * hollow + [cells] if hollow else (cells,):
                    yield 0, now, row
                    now += period
                hollow = 0

        def by_time(time: TimeColumn) -> Iterator[_StoredRow]:
            now, before = 0, None
            for _, cells in layout.rows():
                if not cells or (stated := time.nanoseconds(cells[time.index])) is None:
                    continue  # the next row's time shows the gap, if there is one
                if not given:
                    now = stated
                elif before is not None:
                    now += round((stated - before) / time.step) * given
                before = stated
                yield 0, now, cells

        def read(_: int, cells: list[str]) -> tuple[Values, int]:
            return [_value(cells[index], grouping) for index, grouping in readers], 0

        clock = f"column {shown(time.name)}, {time.unit}" if time else "the order of the rows"
        return Feed(
            routes=[range(len(columns))],
            counts=[survey.rows],
            messages=lambda: self._guarded(by_time(time) if time else by_position()),
            read=read,
            native=period,
            timed=bool(given or (time and time.timed)),
            # Each row says what its input is, and says nothing of rows that are missing.
            overrides={"hold_inputs": False, "max_input_age": 0.0},
            clock="--row-period" if given else clock,
        )

    def _sparse(self, columns: Sequence[int], survey: Survey, time: TimeColumn) -> Feed:
        if self._row_period or not time.timed:
            raise InputError(
                "its signals are on different rows, so the times must come from a column that "
                f"gives their unit, such as '{time.name} (s)', and not from --row-period"
            )
        topics = list(dict.fromkeys(columns))
        routes = [[i for i, column in enumerate(columns) if column == each] for each in topics]

        def messages() -> Iterator[tuple[int, int, str]]:
            for line, cells in self._layout.rows():
                now = time.nanoseconds(cells[time.index]) if cells else None
                for topic, index in enumerate(topics if cells else ()):
                    if cells[index].strip():
                        if now is None:
                            raise InputError(f"line {line} has a value, but no time")
                        yield topic, now, cells[index]

        def read(topic: int, cell: str) -> tuple[Values, int]:
            return [_value(cell, survey.grouping[topics[topic]])] * len(routes[topic]), 0

        counts = [survey.filled[index] for index in topics]
        clock = f"column {shown(time.name)}, {time.unit}"
        outputs = (now for topic, now, _ in messages() if topics[topic] == columns[-1])
        steps = [b - a for a, b in pairwise(islice(outputs, _TIMED_OUTPUTS)) if b > a]
        native = statistics.median_low(steps) if steps else 0
        return Feed(routes, counts, lambda: self._guarded(messages()), read, native, clock=clock)

    def _guarded(self, messages: Iterator[_Item]) -> Iterator[_Item]:
        with self._named_in_errors():
            yield from messages

    @contextmanager
    def _named_in_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from None
        except UnicodeError:
            raise InputError(f"{self.path} is damaged, or is not text") from None


def _value(cell: str, grouping: str) -> float:
    try:
        return number(cell, grouping) if grouping else float(cell)
    except ValueError:
        try:
            return number(cell)
        except ValueError:  # the file has changed since the survey
            return math.nan
