"""The node's pairs of inputs and outputs, as arrays, and the regressors made from them."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..core.rounding import HUGE, Array
from ..logs.playback import Message, check_heard, play
from ..logs.recording import Feed
from ..model.regressor import Structure, lagged
from ..model.signal_values import SignalValues
from ..settings.definitions import Settings
from ..timing.sample import Sample
from ..timing.sampler import Sampler


class SampleArrays(NamedTuple):
    """y(k) and u(k), of shapes (samples,) and (inputs, samples). NaN is not known."""

    y: Array
    u: Array
    age: Array
    """How many samples lie between each and the last gap."""
    period: int
    """The usual time between samples, in nanoseconds."""
    clock: str

    @property
    def usable(self) -> int:
        """How many samples the smallest model could use."""
        return int(np.count_nonzero(self.complete(1, [[1]] * len(self.u))))

    @property
    def held_out(self) -> Array:
        """Which samples play no part in choosing a structure: the fourth and last eighth."""
        rank = np.cumsum(self.complete(1, [[1]] * len(self.u))) - 1
        held: Array = rank * 8 // (rank[-1] + 1) % 4 == 3
        return held

    def lagged(self, values: Array, lag: int) -> Array:
        """Return values(k - lag), or NaN where a gap lies between."""
        return lagged(values, lag, self.age)

    def regressors(self, structure: Structure) -> Array:
        """Return x(k) in row k."""
        return structure.matrix(self.y, self.u, self.age)

    def complete(self, na: int, lags: Sequence[Iterable[int]]) -> Array:
        """Return which samples have their output, `na` earlier ones, and these input lags."""
        known = np.isfinite(self.y)
        for values, wanted in zip((self.y, *self.u), (range(1, na + 1), *lags), strict=True):
            for lag in wanted:
                known &= np.isfinite(self.lagged(values, lag))
        return known


class _Collector:
    """A `Sink` that keeps the samples."""

    def __init__(self) -> None:
        self.samples: list[Sample] = []
        self._broken = False

    def sample(self, sample: Sample) -> None:
        self.samples.append(sample._replace(interval=0) if self._broken else sample)
        self._broken = False

    def retract(self, time: float) -> None:
        index = len(self.samples) - 1
        while index >= 0 and self.samples[index].time >= time:
            self.samples[index] = self.samples[index]._replace(interval=0)
            index -= 1
        self._broken = True

    def begin_again(self, reason: str) -> None:
        self._broken = True


def paired(feed: Feed, readings: Iterable[Message], settings: Settings) -> SampleArrays:
    """Return the pairs that the node would make with these signals and sampling settings."""
    collector = _Collector()
    sampler = Sampler(feed.adapted(settings), feed.routes, collector, native=feed.native)
    play(readings, sampler)
    sampler.finish()
    check_heard(feed, settings.signals, sampler)
    values, count = SignalValues(settings), len(collector.samples)
    samples = [values.of(sample, settings) for sample in collector.samples]
    intervals = np.array([sample.interval for sample in samples], dtype=float)
    period = float(np.median(intervals[intervals > 0])) if intervals.any() else 0.0
    # A part with another period belongs to another model.
    gap = (intervals <= period / 2) | (intervals > 1.6 * period)
    position = np.arange(count)
    age = position - np.maximum.accumulate(np.where(gap, position, 0))
    y = np.array([sample.output for sample in samples], dtype=float)
    u = np.full((len(settings.inputs), count), np.nan)
    # Each sample carries the inputs of the one before.
    u[:, :-1] = np.reshape([each.inputs for each in samples[1:]], (max(count - 1, 0), len(u))).T
    u[:, :-1][:, gap[1:]] = np.nan
    y, u = (np.where(np.abs(each) <= HUGE**0.5, each, np.nan) for each in (y, u))
    return SampleArrays(y, u, age, round(period), sampler.clocks.name)
