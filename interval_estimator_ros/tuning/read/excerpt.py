"""The messages that tuning works on: all of them, or stretches spread over a long recording."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace

from ...logs.progress import progress
from ...logs.recording import Feed, Feeds, Message, Values
from ...runs.pipeline_run import estimate_taped
from ...runs.playback import taped
from ...runs.run import Run
from ...settings.definitions import Settings
from ...signals.parsing import parse
from ...signals.sources import sources
from ...signals.unwrapping import message_span
from ...timing.tape import Tape
from .sample_arrays import SampleArrays
from .sampling import sampled

MAX_VALUES = 150_000
STRETCHES = 5
SAMPLING = ("clock", "period", "max_input_age", "hold_inputs", "max_wait")
_WANTED = "not_left_out_by_tune"
# An input with fewer messages than this share of MAX_VALUES may be sent only when it changes.
_RARE = 0.1


@dataclass(frozen=True, eq=False)
class Excerpt:
    """One estimator's messages, to be tried under any settings whose signals have these sources."""

    feed: Feed
    signals: Sequence[str]
    messages: list[Message]
    part: tuple[int, int] | None
    """Unless it is the whole recording: how many of its outputs it has, and how many there are."""
    _tapes: dict[object, Tape] = field(default_factory=dict, init=False)

    def samples(self, settings: Settings) -> SampleArrays:
        """Return the samples that the node would take."""
        feed, tape = self._taped(settings)
        return sampled(tape, feed.adapted(settings))

    def run(self, settings: Settings, without: Sequence[tuple[int, int]] = ()) -> Run:
        """Return what the node would make of them, without the outputs between pairs of times."""
        excerpt = self
        if without:
            excerpt = self._flagged(without)
            settings = replace(settings, when=(*settings.when, f"{_WANTED} == 1"))
        return estimate_taped(*excerpt._taped(settings), settings).frozen()

    def _taped(self, settings: Settings) -> tuple[Feed, Tape]:
        """The functions and the model come after the sampler, so most trials share one tape."""
        feed, messages = self._routed(settings)
        signals = map(parse, feed.parsed(sources(settings)))
        key = (
            *((each.source, each.angle, message_span(each)) for each in signals),
            *(getattr(settings, name) for name in SAMPLING),
            len(settings.when),
        )
        if key not in self._tapes:
            self._tapes[key] = taped(feed, messages, settings)
        return feed, self._tapes[key]

    def _flagged(self, spans: Sequence[tuple[int, int]]) -> "Excerpt":
        """Return the excerpt with one more signal beside the output: 0 within the spans."""
        output, last = self.feed.output_topic, len(self.signals) - 1
        routes = [
            [*e, last + 1] if topic == output else e for topic, e in enumerate(self.feed.routes)
        ]

        def flagged(topic: int, time: int, values: Values, stamp: int) -> Message:
            inside = any(a <= time <= b or (stamp and a <= stamp <= b) for a, b in spans)
            return topic, time, [*values[:-1], float(not inside), values[-1]], stamp

        messages = [flagged(*each) if each[0] == output else each for each in self.messages]
        signals = [*self.signals[:-1], _WANTED, self.signals[-1]]
        return Excerpt(replace(self.feed, routes=routes), signals, messages, self.part)

    def _routed(self, settings: Settings) -> tuple[Feed, Iterable[Message]]:
        """Give each of the settings' signals the values that were read for its source."""
        feed = self.feed
        read = {
            source: (topic, place)
            for topic, route in enumerate(feed.routes)
            for place, source in enumerate(self._sources(self.signals)[each] for each in route)
        }
        wanted = [read[each] for each in self._sources(sources(settings))]
        routes = [[i for i, (t, _) in enumerate(wanted) if t == n] for n in range(len(feed.routes))]
        places = [[wanted[index][1] for index in route] for route in routes]
        if all(own == list(range(len(old))) for own, old in zip(places, feed.routes, strict=True)):
            return replace(feed, routes=routes), self.messages

        def messages() -> Iterator[Message]:
            for topic, time, values, stamp in self.messages:
                yield topic, time, [values[place] for place in places[topic]], stamp

        return replace(feed, routes=routes), messages()

    def _sources(self, signals: Sequence[str]) -> list[object]:
        return [(each.source, each.angle) for each in map(parse, self.feed.parsed(signals))]


def excerpts(feeds: Feeds, groups: Sequence[Sequence[str]]) -> list[Excerpt]:
    """Keep about MAX_VALUES values at most for each feed, whose signals are in `groups`."""
    selections = [_Selection(feed) for feed in feeds.each]
    for index, message in progress(feeds.readings(), "reading"):
        selections[index].add(message)
    return [each.excerpt(signals) for each, signals in zip(selections, groups, strict=True)]


class _Selection:
    """Keeps equal stretches from the start to the end. The pipeline sees the rest as gaps."""

    def __init__(self, feed: Feed) -> None:
        self._feed, self._seen, total = feed, 0, sum(feed.counts)
        self._messages: list[Message] = []
        pairs = zip(feed.counts, feed.routes, strict=True)
        values = max(sum(count * len(route) for count, route in pairs), 1)
        self._length = max(total * MAX_VALUES // (values * STRETCHES), 1)
        self._stride = (total - self._length) // (STRETCHES - 1)
        self._whole = [
            values <= MAX_VALUES or (topic != feed.output_topic and count <= _RARE * MAX_VALUES)
            for topic, count in enumerate(feed.counts)
        ]

    def add(self, message: Message) -> None:
        if self._whole[message[0]] or self._seen % self._stride < self._length:
            self._messages.append(message)
        self._seen += 1

    def excerpt(self, signals: Sequence[str]) -> Excerpt:
        output = self._feed.output_topic
        used = sum(message[0] == output for message in self._messages)
        part = None if all(self._whole) else (used, self._feed.counts[output])
        return Excerpt(self._feed, signals, self._messages, part)
