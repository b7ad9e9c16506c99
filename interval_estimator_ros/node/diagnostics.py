"""Judges a live estimator's health: its checks, its topics and its last ten seconds."""

import time
from collections import Counter, deque
from collections.abc import Iterator, Sequence

from ..pipeline import advice
from ..pipeline.channel import Channel, Incident
from ..pipeline.health import UNKNOWN
from ..signals.sources import condition_sources
from ..signals.topics import Topics
from .source import Source
from .status import Figures, StatusPublisher

# In updates, which come once a second.
_WINDOW = 10
_SILENT_AFTER = 3
# Enough for an arm, and still one line.
_NAMES_SHOWN = 12


class Diagnostics:
    """Keeps the counts of the last updates, to tell what is new."""

    def __init__(self, channel: Channel, topics: Topics, sources: Sequence[Source]) -> None:
        self._channel, self._topics, self._sources = channel, topics, sources
        self._counts: deque[Counter[str]] = deque([Counter()], maxlen=_WINDOW + 1)
        self._last_seen: dict[str, float] = {}

    def update(self, publisher: StatusPublisher) -> None:
        """Publish one status, once a second."""
        channel = self._channel
        counts = advice.counts(channel)
        counts.update({f"topic {i}": source.messages for i, source in enumerate(self._sources)})
        counts.update({f"signal {i}": count for i, count in enumerate(channel.sampler.heard)})
        self._last_seen.update(dict.fromkeys(counts - self._counts[-1], time.monotonic()))
        self._counts.append(counts)
        errors = advice.alarms(channel)
        errors += [f"{source.problem}." for source in self._sources if source.problem]
        warnings = [*self._silences(), *advice.findings(channel, counts - self._counts[0])]
        if channel.checks and channel.state == UNKNOWN:
            until = channel.health.awaited
            waiting = f"The health is not known yet: the machine must move until {until}."
            warnings.append((advice.unjudged(channel) if counts["sample"] else "") or waiting)
        activity = "Estimating." if channel.settings.enabled else "Disabled: enabled is false."
        if (last := counts - self._counts[-2])["unmet"] and not last["met"]:
            activity = f"Paused until {' and '.join(channel.settings.when)}."
        publisher.diagnosis(errors, warnings, activity, self._figures(counts))

    def _silences(self) -> Iterator[str]:
        sampler, settings = self._channel.sampler, self._channel.settings
        conditions = condition_sources(settings)
        recent = self._counts[-1] - self._counts[max(len(self._counts) - 1 - _SILENT_AFTER, 0)]
        for index, source in enumerate(self._sources):
            topic, route = source.topic, self._topics.routes[index]
            only_inputs, only_conditions = conditions.stop not in route, route[0] in conditions
            parked = recent["parked"] and not any(recent[f"no input {signal}"] for signal in route)
            holds = only_inputs and (
                settings.hold_inputs or topic.latched or only_conditions or parked
            )
            if source.problem or (holds and all(sampler.heard[signal] for signal in route)):
                continue
            if recent[f"topic {index}"]:
                for path in (self._topics.paths[s] for s in route if not recent[f"signal {s}"]):
                    yield (
                        f"Waiting for {path.text}: the messages name only "
                        f"{', '.join(path.names_seen[:_NAMES_SHOWN]) or 'nothing'}. Check the name."
                    )
            else:
                yield (
                    f"{topic.name} is silent, though it has a publisher. Check that it runs."
                    if topic.publishers
                    else f"Waiting for a publisher of {topic.name}. Start it, or check the name."
                )
        if sampler.clocks.simulated and sampler.clocks.simulated.latest is None:
            yield "Waiting for /clock, since use_sim_time is true."

    def _figures(self, counts: Counter[str]) -> Figures:
        yield "clock", self._channel.sampler.clocks.name or "undecided"
        yield "epoch", counts["restart"]
        yield "outputs", counts["sample"]
        for key in ("used", "rejected", "gap", "lost"):
            yield key, counts[key]
        yield "last rejection", self._ago("rejected", self._channel.last_rejection)
        yield "last restart", self._ago("restart", self._channel.last_restart)
        if self._channel.checks:
            yield "health", self._channel.state
            yield "judged", self._channel.health.coverage.judged
        for check in self._channel.checks:
            yield f"expect.{check.name}", check.verdict

    def _ago(self, event: str, incident: Incident | None) -> str:
        """The age is in real time, since the samples' time stands still when they stop."""
        if incident is None or event not in self._last_seen:
            return "never"
        return f"{time.monotonic() - self._last_seen[event]:.0f} s ago, because {incident.reason}"
