"""Decides how some signals lie in a log's rows, and so how those become messages."""

import heapq
from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import islice, pairwise
from operator import itemgetter

from ...settings.errors import InputError, shown
from ...settings.units import SECOND, nanoseconds
from ...timing.period import envelope_of, usual_period
from ..recording import Feed, TimeOptions
from . import messages
from .first_release import former_step
from .messages import RowMessage, Source, Topic
from .sheet import Row, Sheet
from .spacing import FITTED_ROWS, off_beat_share, period_within_ticks, steps_between
from .survey import Survey
from .time_column import TimeColumn
from .time_names import PLOTJUGGLER, UNITS

# A table is sparse if fewer than this share of the rarest signal's rows have all the others too,
_TOGETHER = 0.2
# or if the output is in no more than this share of the rows: every second one, and a margin.
_OUTPUT_ROWS = 0.6
# A table has a row for each change of any column if more than this share of its rows are off the
# beat, but less than a fourth as many of the output's changes. It takes some changes to tell.
_OFF_THE_BEAT, _FEWER_OFF, _ENOUGH_CHANGES = 0.05, 0.25, 20
# PX4's topics have microseconds in a column of this name, and come at 0.5 Hz to 2 kHz.
_PX4_COLUMN, _PX4_STEPS = "timestamp", (500, 2_000_000)

Stream = Callable[[Iterator[Row]], Iterator[RowMessage]]


class Arrangement:
    """Makes `feed` of the inputs and the output in `sources`."""

    def __init__(
        self, sources: Sequence[Source], surveys: Mapping[Sheet, Survey], options: TimeOptions
    ) -> None:
        row_period = options.row_period
        self._sources, self._surveys = sources, surveys
        self._streams: list[tuple[Sheet, Stream]] = []
        self.feed = Feed([], [], self.messages, lambda _, content: content)
        self.feed.overrides["clock"] = "receive"
        self._too_coarse = False
        dense = self._is_dense()
        times = self._times(dense)
        time = times[-1]
        if len(set(times)) > 1 or (time and not dense) or len({s.sheet for s in sources}) > 1:
            if row_period or not all(times):
                raise InputError(
                    "the signals are on different rows, so each needs a time column, and "
                    "--row-period cannot stand in for it; name one with --time-column"
                )
            self._by_cell(list(filter(None, times)))
        elif row_period or not time or time.counts_rows:
            self._by_position(time, nanoseconds(row_period or 0.0))
        else:
            self._by_row(time)
            if time.timed and not (options.column or options.unit) and len(self.feed.routes) == 1:
                self.feed.former_step = former_step(time)
        self._describe(time, row_period, times)

    def messages(
        self, rows: Callable[[Sheet], Iterator[Row]] | None = None
    ) -> Iterator[RowMessage]:
        """Return the messages in order of time. `rows` stands in for reading a sheet."""
        rows = rows or (lambda sheet: self._surveys[sheet].rows())
        streams = [stream(rows(sheet)) for sheet, stream in self._streams]
        return heapq.merge(*streams, key=itemgetter(1)) if len(streams) > 1 else streams[0]

    def _is_dense(self) -> bool:
        """Whether each row is a sample of all the signals."""
        sheet, output, _ = self._sources[-1]
        if any(source.sheet is not sheet for source in self._sources):
            return False
        filled = self._surveys[sheet].filled
        complete = filled(*(index for source in self._sources for index in source.columns))
        if PLOTJUGGLER in map(str.lower, sheet.names):
            return complete == filled()
        rarest = min(filled(*source.columns) for source in self._sources)
        return complete >= _TOGETHER * rarest and filled(*output) > _OUTPUT_ROWS * filled()

    def _times(self, dense: bool) -> list[TimeColumn | None]:
        chosen: dict[Source, TimeColumn] = {}
        for sheet in dict.fromkeys(source.sheet for source in self._sources):
            survey, sources = self._surveys[sheet], [s for s in self._sources if s.sheet is sheet]
            times, warnings = survey.time_choice.choose([s.columns[0] for s in sources], dense)
            chosen.update(zip(sources, times, strict=False))
            survey.times.update(index for time in times for index in time.columns)
            warnings += sheet.warnings
            if sheet.hollow and all(time.counts_rows for time in times):
                warnings.append(
                    f"Rows with every cell empty or commented out, the first at line {sheet.hollow}"
                    ", were taken for missing samples. If they are only spacing, delete them."
                )
            if survey.runs > 1:
                warnings.append(
                    f"The header comes {survey.runs} times, so the table was taken for that many "
                    "runs of one plant. Where a run's times start again, they were moved to follow "
                    "the run before, after a pause as long as that."
                )
            self.feed.warnings += [f"{sheet.label}: {w}" if sheet.label else w for w in warnings]
        return [chosen.get(source) for source in self._sources]

    def _by_position(self, time: TimeColumn | None, given: int) -> None:
        self.feed.native = period = given or SECOND
        self.feed.exact = True
        self._one_topic(partial(messages.counted, sources=self._sources, time=time, period=period))

    def _by_row(self, time: TimeColumn) -> None:
        sources, output = self._sources, self._sources[-1]
        head = messages.timed(self._surveys[output.sheet].rows(), sources, time, coarse=False)
        rows = [(now, values) for _, now, (values, _) in islice(head, FITTED_ROWS)]
        changed = steps_between([b[0] for a, b in pairwise(rows) if a[1][-1] != b[1][-1]])
        period = usual_period(changed) if len(changed) >= _ENOUGH_CHANGES else 0.0
        self.feed.native = round(time.step * time.unit.nanoseconds)
        if period:
            # Rows are regular if they keep a pace of their own, or the output's with some missing.
            steps = time.steps * time.unit.nanoseconds
            off = min(off_beat_share(steps, self.feed.native, 1), off_beat_share(steps, period))
            if off > _OFF_THE_BEAT and off_beat_share(changed, period) < _FEWER_OFF * off:
                self._by_change(time, period)
                return
        coarse = any(a[0] == b[0] and a[1] != b[1] for a, b in pairwise(rows))
        if coarse and not envelope_of(time.steps) and (within := period_within_ticks(time.steps)):
            self._too_coarse = True
            self._by_position(time, round(within * time.unit.nanoseconds) or 1)
            return
        self._one_topic(partial(messages.timed, sources=sources, time=time, coarse=coarse))

    def _one_topic(self, stream: Stream) -> None:
        feed, sheet = self.feed, self._sources[-1].sheet
        filled = self._surveys[sheet].filled
        self._streams.append((sheet, stream))
        feed.routes, feed.counts = [range(len(self._sources))], [filled()]
        # Each row says what its input is, and says nothing of rows that are missing.
        feed.overrides["max_input_age"] = 0.0
        feed.empty_inputs = any(filled(*each.columns) < filled() for each in self._sources[:-1])
        if not feed.empty_inputs:
            feed.overrides["hold_inputs"] = False

    def _topic_for_each_source(self) -> list[Source]:
        """Set the routes. Signals such as y and sign(y) are in the same messages."""
        sources, distinct = self._sources, list(dict.fromkeys(self._sources))
        self.feed.routes = [[i for i, each in enumerate(sources) if each == s] for s in distinct]
        return distinct

    def _by_change(self, time: TimeColumn, period: float) -> None:
        feed, distinct = self.feed, self._topic_for_each_source()
        topics = [Topic(n, each, len(feed.routes[n]), None) for n, each in enumerate(distinct)]
        stream = partial(
            messages.changes, topics=topics, time=time, output=feed.output_topic, period=period
        )
        self._streams.append((self._sources[-1].sheet, stream))
        feed.native, feed.counts = round(period), [0] * len(topics)
        for topic, _, _ in self.messages():
            feed.counts[topic] += 1
        feed.overrides |= {"hold_inputs": True, "max_input_age": 0.0}
        feed.warnings.append(
            "The rows are uneven, but the output changes at an even pace. So the table was taken "
            "to have a row for each change of any column, and only those changes are samples."
        )

    def _by_cell(self, times: Sequence[TimeColumn]) -> None:
        feed, sources = self.feed, self._sources
        self._agree_on_a_unit(times)
        distinct = dict(zip(sources, times, strict=True))
        self._topic_for_each_source()
        feed.counts = [self._surveys[each.sheet].filled(*each.columns) for each in distinct]
        topics: dict[TimeColumn, list[Topic]] = {time: [] for time in times}
        for number, (source, time) in enumerate(distinct.items()):
            survey = self._surveys[source.sheet]
            if stamp := survey.time_choice.stamp(source.columns[0]):
                survey.times.update(stamp.columns)
                feed.overrides["clock"] = "auto"
            topics[time].append(Topic(number, source, len(feed.routes[number]), stamp))
        for time, each in topics.items():
            stream = partial(messages.sparse, topics=each, time=time)
            self._streams.append((each[0].source.sheet, stream))
        output = feed.output_topic
        outputs = (stamp or now for topic, now, (_, stamp) in self.messages() if topic == output)
        feed.native = round(usual_period(steps_between(list(islice(outputs, FITTED_ROWS)))))

    def _agree_on_a_unit(self, times: Sequence[TimeColumn]) -> None:
        """Columns of unknown unit are on one clock, so the output's decides for all."""
        output = times[-1]
        if output.timed:
            return
        px4 = output.name == _PX4_COLUMN and _PX4_STEPS[0] <= output.step < _PX4_STEPS[1]
        px4 &= bool(self._sources[-1].sheet.label)
        unit = UNITS["us"] if px4 else output.unit
        for time in [each for each in times if not each.timed]:
            time.unit, time.guessed = unit, px4

    def _describe(
        self, time: TimeColumn | None, row_period: float | None, times: Sequence[TimeColumn | None]
    ) -> None:
        feed = self.feed
        feed.timed = bool(row_period or (time and time.timed))
        if row_period or not time:
            feed.clock = "--row-period" if row_period else "the order of the rows"
            return
        if self._too_coarse:
            # The fitted period is good enough for durations, but nothing bounds its error.
            feed.timed, feed.clock, feed.column_step = False, "the order of the rows", 1.0
            seems = f", which seems to be {feed.native / SECOND:.3g}" * time.timed
            feed.warnings.append(
                f"Column {time.label} has too few digits to tell the rows apart, so they were "
                f"taken to be evenly spaced. Give --row-period{seems}."
            )
            return
        unit = "in an unknown unit" if not time.timed else time.unit_in_words
        feed.clock = f"column {time.label}, {unit}"
        if not time.timed:
            feed.column_step = 0.0 if time.counts_rows else time.step
            feed.unit_advice = f"--time-unit {time.unit.symbol} if column {time.label} is in "
            feed.unit_advice += time.unit.name
        for label, name, guess in {(t.label, t.name, t.unit): 0 for t in times if t and t.guessed}:
            example = f", or write {shown(f'{name} ({guess.symbol})')} in the header" * bool(name)
            feed.warnings.append(
                f"Times, such as a time constant, are right only if the column {label} is in "
                f"{guess.name}, which is a guess. Give --time-unit{example}."
            )
