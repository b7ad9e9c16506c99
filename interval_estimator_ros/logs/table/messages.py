"""The four ways in which rows become messages. Each yields the topic, the time and the content."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from ...settings.errors import InputError
from ..recording import Values
from .sheet import LINE, NEW_RUN, Row, Sheet
from .spacing import NO_GAP, ON_THE_BEAT, longest_regular
from .time_column import TimeColumn

# The content is the topic's signals, and the stamp or 0.
RowMessage = tuple[int, int, tuple[Values, int]]


class Source(NamedTuple):
    """Where a signal is: one column, or the four of a quaternion with the angle to take."""

    sheet: Sheet
    columns: tuple[int, ...]
    angle: Callable[..., float] | None

    def value(self, row: Row) -> float | None:
        """Return the signal in a row, or None if its cell is empty."""
        if not self.angle:
            return row[self.columns[0]]  # type: ignore[no-any-return]
        cells = [row[index] for index in self.columns]
        return None if None in cells else self.angle(*cells)


class Topic(NamedTuple):
    """A signal that has rows of its own. `copies` says how often the settings name it."""

    number: int
    source: Source
    copies: int
    stamp: TimeColumn | None


def counted(
    rows: Iterable[Row], sources: Sequence[Source], time: TimeColumn | None, period: int
) -> Iterator[RowMessage]:
    """Each row is a sample, `period` after the last. The time column shows only what is missing."""
    now, began, before, read = -period, 0, None, _reader(sources)
    longest = longest_regular(time.steps, time.step) * time.unit.nanoseconds if time else 0.0
    for row in rows:
        if row is NEW_RUN:
            now, began, before = 2 * now - began + period, 2 * now - began + 2 * period, None
            continue
        count = 1
        if time and time.counts_rows and not time.is_in(row):
            before = None  # no sample is lost for a flaw in a column that may not be the time
        elif time:
            if (stated := time.nanoseconds(row)) is None:
                continue
            step, before = 0 if before is None else stated - before, stated
            if step > longest or (step < -longest and not time.counts_rows):
                count = round(step / (time.step * time.unit.nanoseconds))
        now += count * period
        yield 0, now, (read(row), 0)


def timed(
    rows: Iterable[Row], sources: Sequence[Source], time: TimeColumn, coarse: bool
) -> Iterator[RowMessage]:
    """Each row is a sample at its own time. `coarse` times are shared by rows that differ."""
    before, order, read = None, 0, _reader(sources)
    for now, row in time.timed_rows(rows):
        if now is not None:  # otherwise the next row's time shows the gap, if there is one
            # A nanosecond keeps such rows in order, and tells them from a row written twice.
            order, before = order + 1 if coarse and now == before else 0, now
            yield 0, now + order, (read(row), 0)


def sparse(rows: Iterable[Row], topics: Sequence[Topic], time: TimeColumn) -> Iterator[RowMessage]:
    """Each cell is a message, and an empty one means that its topic said nothing."""
    last = 0
    for now, row in time.timed_rows(rows):
        for number, source, copies, stamp in topics:
            if row is NEW_RUN:  # no value is held from one run into the next
                yield number, last + 1, ([math.nan] * copies, 0)
            elif (value := source.value(row)) is not None:
                if now is None:
                    raise InputError(f"{_place(row)} has a value, but no time")
                last = now
                yield number, now, ([value] * copies, (stamp and stamp.nanoseconds(row)) or 0)


def changes(
    rows: Iterable[Row], topics: Sequence[Topic], time: TimeColumn, output: int, period: float
) -> Iterator[RowMessage]:
    """Each changed cell is a message. `output` is the topic that has this `period`."""
    # The output comes last, so that the inputs of its row are known by then.
    topics = sorted(topics, key=lambda each: each.number == output)
    before: list[float | None] = [None] * len(topics)
    sampled, repeated, read = -math.inf, None, _reader([each.source for each in topics])
    for now, row in time.timed_rows(rows):
        if now is None:
            continue
        # An output that stayed the same when it was due is a sample too, unless it was only late.
        if repeated is not None and now > sampled + (1 + NO_GAP) * period:
            yield output, repeated, ([before[-1]] * topics[-1].copies, 0)
            sampled, repeated = repeated, None
        values = read(row)
        for topic, value, old in zip(topics, values, before, strict=True):
            if value is not None and value != old:
                yield topic.number, now, ([value] * topic.copies, 0)
        if values[-1] != before[-1]:
            sampled, repeated = now, None
        elif abs(now - sampled - period) <= ON_THE_BEAT * period:
            repeated = now
        before = values


def _reader(sources: Sequence[Source]) -> Callable[[Row], list[float | None]]:
    """Return what takes the signals from a row. A missing output is NaN."""
    plain = not any(each.angle for each in sources)
    columns = [each.columns[0] for each in sources]

    def read(row: Row) -> list[float | None]:
        values = list(map(row.get, columns)) if plain else [each.value(row) for each in sources]
        if values[-1] is None:
            values[-1] = math.nan
        return values

    return read


def _place(row: Row) -> str:
    return f"line {row[LINE]}" if LINE in row else "a row"
