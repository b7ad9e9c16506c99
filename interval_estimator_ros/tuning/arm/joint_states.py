"""Reads an arm's joints from a recording, as the node would sample them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice, takewhile
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...logs.recording import Recording
from ...logs.window import Window
from ...model.arm.dynamics import STEP, Motion
from ...model.interval import rounded_up
from ...model.signal_values import SignalValues
from ...runs.durations import needs_seconds
from ...runs.playback import Player, check_met, readings
from ...settings.arm import joint_signals
from ...settings.checking import signals_only
from ...settings.definitions import Settings
from ...settings.errors import InputError
from ...settings.models import ARM
from ...settings.units import SECOND
from ...signals.listing import WILDCARD
from ...signals.sources import sources
from ...timing.joint_sampler import JointSampler
from ...timing.sample import Sample
from .urdf import Urdf

_FIELDS = ("position", "velocity", "effort")
# So many messages show the joints' rates and fields.
_SURVEYED = 2000
# A straight line bridges this many of the usual intervals, and at least this many seconds.
_BRIDGED, _LEAST_GAP = 3.2, 0.025
# The fit takes memory for each sample, so it uses no more seconds of a recording than this.
LONGEST = 600.0
_MOST_SAMPLES = round(LONGEST / STEP)


class Survey(NamedTuple):
    """What the first messages show of the joints that the URDF has too."""

    positions: dict[str, float]
    intervals: dict[str, float]
    """The usual seconds between each joint's messages."""
    with_speed: set[str]
    with_effort: set[str]


class Stretch(NamedTuple):
    """Samples without a gap, with shape (samples, joints)."""

    recording: int
    position: Array
    speed: "Array | None"
    effort: Array

    def motion(self, standstill: Array) -> Motion:
        """Return it with its derivatives."""
        return Motion.of(self.position, self.speed, self.effort, standstill)


def surveyed(recording: Recording, topic: str, urdf: Urdf) -> Survey:
    """Raise an InputError if the recording has no efforts for this robot."""
    names = urdf.shared_with(recording.entries(f"{topic}.position{WILDCARD}"))
    feed = recording.feed([each for f in _FIELDS for each in joint_signals(topic, f, names)])
    if not feed.timed:
        raise InputError(needs_seconds(ARM))
    messages = list(islice(readings(feed), _SURVEYED))
    times = np.array([(stamp or received) / SECOND for _, received, _, stamp in messages])
    values = np.array([each[2] for each in messages], dtype=float).T.reshape(3, len(names), -1)
    found = Survey({}, {}, set(), set())
    for name, position, speed, effort in zip(names, *values, strict=True):
        known = np.isfinite(position)
        if (steps := np.diff(np.unique(times[known]))).size:
            found.positions[name] = float(np.median(position[known]))
            found.intervals[name] = float(np.median(steps))
            for having, field in ((found.with_speed, speed), (found.with_effort, effort)):
                having.update([name] * bool(np.isfinite(field[known]).mean() > 0.5))
    if not found.with_effort:
        raise no_efforts(topic)
    return found


def no_efforts(topic: str) -> InputError:
    """Return the error for a driver that gives none."""
    return InputError(
        f"{topic} has no efforts for the arm's joints, or only zeros. Have the driver publish "
        "torques or currents, or use --model servo"
    )


class JointStates:
    """Samples the `joints`. The efforts of those that have none are zero."""

    def __init__(
        self, topic: str, joints: Sequence[str], survey: Survey, when: Sequence[str]
    ) -> None:
        self.interval = max(survey.intervals[each] for each in joints)
        self.max_gap = rounded_up(max(_BRIDGED * self.interval, _LEAST_GAP), 2)
        self._count, self._speeds = len(joints), survey.with_speed.issuperset(joints)
        self._efforts = [j for j, name in enumerate(joints) if name in survey.with_effort]
        named = joints, joints if self._speeds else (), [joints[j] for j in self._efforts]
        inputs = [
            s for f, e in zip(_FIELDS, named, strict=True) for s in joint_signals(topic, f, e)
        ]
        self._settings = replace(signals_only(inputs, inputs[-1], when), max_input_age=self.max_gap)
        self.cut = False
        """Whether a recording was longer than `LONGEST`."""

    def stretches(
        self, recording: Recording, number: int, window: Window, angles: Sequence[int]
    ) -> list[Stretch]:
        """Return those of one recording."""
        feed = recording.feed(sources(self._settings))
        settings = feed.adapted(self._settings)
        sink = _Collector(SignalValues(settings), settings)
        sampler = JointSampler(settings, feed.routes, sink, angles)
        messages = window.of(feed, readings(feed))
        if feed.empty_inputs:
            messages = map(feed.completer(settings), messages)
        Player(sampler).play(takewhile(lambda _: sink.met < _MOST_SAMPLES, messages))
        sampler.finish()
        check_met(settings, sink.unmet, sink.met)
        self.cut |= sink.met >= _MOST_SAMPLES
        return [self._stretch(number, np.array(each)) for each in sink.runs if each]

    def _stretch(self, number: int, values: Array) -> Stretch:
        count = self._count
        effort = np.zeros((len(values), count))
        effort[:, self._efforts] = values[:, count * (1 + self._speeds) :]
        speed = values[:, count : 2 * count] if self._speeds else None
        return Stretch(number, values[:, :count], speed, effort)


class _Collector:
    """A `Sink` that keeps the runs of samples that count."""

    def __init__(self, values: SignalValues, settings: Settings) -> None:
        self._values, self._settings = values, settings
        self.runs: list[list[Sequence[float]]] = [[]]
        self.met = self.unmet = 0

    def sample(self, sample: Sample) -> None:
        sample = self._values.of(sample, self._settings)
        self.met, self.unmet = self.met + sample.counts, self.unmet + (not sample.counts)
        usable = sample.counts and not math.isnan(sample.output)
        if self.runs[-1] and not (usable and sample.interval):
            self.runs.append([])
        if usable:
            self.runs[-1].append(sample.inputs)

    def retract(self, time: float) -> None:
        """The sampler of joints never does."""

    def begin_again(self, reason: str) -> None:
        """The next sample has no neighbour, which begins a run."""
