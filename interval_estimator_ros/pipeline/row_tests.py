"""Tests the data against the healthy machines, and needs no estimate to do so.

Averaged rows show small faults. Single samples show gross ones at once, and need no `average`.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..model.averaged_form import AveragedForm
from ..model.averaged_signals import AveragedSignals
from ..model.averaging import Row
from ..model.healthy_set import HealthySet
from ..model.ranges import Range
from ..model.regressor import Regressor, Structure
from ..settings.definitions import Settings

# The bounds are meant to hold for an hour. An alarm must not be false in months.
MARGIN = 1.5
# An offset is told from a gain by comparing a row with those of this many averaging times before.
_MEMORY = 4.0
# Since then the output must have moved by at least this share of what any healthy machine's would.
_RESPONSE = 0.5
# An error lasts if it does so for this many averaging times. Once it has passed health.lasting, it
# counts until it has fallen to this share of that, so that the alarm does not flicker.
_LASTS, _OVER = 16.0, 0.25
# Without averaging, a sample counts for this share of an averaging time.
SAMPLE_SHARE = 0.1
NO_ROW = (math.nan, math.nan, math.nan)


class Tested(NamedTuple):
    """What became of a row."""

    side: int
    """1 or -1 if the output is above or below that of every healthy machine, and else 0."""
    command: float
    """The first input, as the row has it, from health.center."""
    residual: float
    """How far the output is from the middle of the healthy ones."""
    share: float
    """The row's length, in averaging times."""
    moving: bool = False
    """Whether the verdict is about a change of the output, or such a change was due."""
    again: Callable[[], int] = int
    """For a row that has failed: gives its side under the settings as they then are."""


class SampleTest:
    """Keeps a regressor of its own, since the estimator's leaves out what it has rejected."""

    def __init__(self, settings: Settings, healthy: HealthySet) -> None:
        self.regressor, self._healthy, self._na = Regressor(settings), healthy, settings.na
        self._to_row = AveragedForm(Structure.of(settings)).to_row
        self._signs = np.append(
            np.where(np.arange(len(self._to_row) - 1) < self._na, -1.0, 1.0), 1.0
        )
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """Go on with other bounds."""
        radius, self._load = MARGIN * settings.noise_bound, settings.health_offset
        self._noise = settings.noise_center - radius, settings.noise_center + radius

    def of(self, output: float, error: float) -> Tested | None:
        """Test an output, after its inputs were added to `regressor`."""
        x = self.regressor.values()
        if x is None or not math.isfinite(output + error):
            return None
        *z, y = (self._signs * [*x, output]).dot(self._to_row).tolist()
        errors = self.regressor.errors(error)
        slack = np.dot(errors, np.abs(self._to_row)).tolist() if errors else [0.0] * (len(z) + 1)
        return self._tested(z, y, slack)

    def _tested(self, z: list[float], y: float, slack: list[float]) -> Tested:
        # The error w is v (1 + sum(c)), so v adds to what each c multiplies.
        na = self._na
        ends = [
            end + v
            for v in self._noise
            for end in self._healthy.outputs([each + v for each in z[:na]] + z[na:], slack)
        ]
        outputs = min(ends) - self._load, max(ends) + self._load
        tested = _tested(self._healthy, z, y, outputs, SAMPLE_SHARE)
        if tested.side:
            return tested._replace(again=lambda: self._tested(z, y, slack).side)
        return tested


class AveragedTest:
    """Has a filter of its own, which goes on through rejections and restarts."""

    def __init__(self, settings: Settings, healthy: HealthySet) -> None:
        self._form, self._healthy = AveragedForm(Structure.of(settings)), healthy
        self._offset = settings.offset and bool(settings.inputs)
        self._time = self._bound = self._load = 0.0
        self._mean, self._mean_side = np.zeros((2, len(self._form.poles) + 1)), 0
        self._mean_weight = self._weak_gain = 0.0
        self.latest = NO_ROW
        """The last row's output, and both ends of the healthy ones."""
        self.rules_out_loss = False
        """Whether the rows have shown that the gain is above health.weak_gain."""
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """Go on with another time or other bounds. An error that has lasted is not forgotten."""
        before = self._time, self._level
        self._time = settings.health_time or settings.average_time
        self._bound = settings.health_bound or MARGIN * settings.average_bound
        self._lasting = settings.health_lasting if settings.inputs else 0.0
        self._load = settings.health_offset
        weak_gain = settings.health_weak_gain if settings.inputs else 0.0
        self.rules_out_loss &= 0.0 < weak_gain <= self._weak_gain
        self._weak_gain = weak_gain
        if before != (self._time, self._level):
            filtered = replace(settings, average_time=self._time, average_drift=0.0)
            self.signals = AveragedSignals(self._form, filtered, self._healthy.interpolation_errors)
            self._before: Array | None = None

    @property
    def _level(self) -> float:
        """The bound on one row, in which a load cannot be told from an error."""
        return self._bound + self._load

    def acquit(self) -> None:
        """Let the error that lasts count from health.lasting again."""
        self._mean_side = 0

    def interrupt(self) -> None:
        """The next sample does not follow the last, and the load may have changed."""
        self.signals.interrupt()
        self._before = None

    def rows(self, period: Range) -> Iterator[Tested]:
        """Test the rows that are due."""
        while row := self.signals.next_row(self._level, period):
            *z, y = row.values.tolist()
            outputs = self._healthy.outputs(z, row.slack.tolist())
            self.latest = y, *outputs
            tested = _tested(self._healthy, z, y, outputs, self.signals.row_share)
            if tested.side:
                tested = tested._replace(again=partial(self._side, row, self._level))
            elif self._lasting:
                tested = self._with_mean(row, tested)
            tested = self._with_change(row, tested) if self._offset else tested
            if self._weak_gain:
                self.rules_out_loss = not tested.side and self._is_strong(row)
            yield tested

    def _is_strong(self, row: Row) -> bool:
        """Whether a row or the mean has ruled out the weak machines, and the mean still agrees."""
        mean, weight = self._mean.tolist(), self._mean_weight
        if self._side_of_mean(mean, weight, _OVER):
            return False
        if self.rules_out_loss:
            return True
        *z, y = row.values.tolist()
        by_row = _side(y, self._healthy.outputs(z, row.slack.tolist(), weak=True))
        return bool(by_row or self._side_of_mean(mean, weight, 1.0, weak=True))

    def _side(self, row: Row, level: float) -> int:
        """Test a row again, which was made for the bound `level`."""
        (*z, y), slack = row.values.tolist(), row.slack.tolist()
        slack[-1] *= self._level / level
        return _side(y, self._healthy.outputs(z, slack))

    def _with_mean(self, row: Row, tested: Tested) -> Tested:
        """Test the mean of the rows, each turned to its command's direction.

        A wrong gain adds up in it, while noise and an offset cancel. A command whose response is
        within the bound counts for less, since any small flaw of the model could hide it.
        """
        healthy, rate = self._healthy, min(tested.share / _LASTS, 1.0)
        gain = min(map(abs, healthy.box[healthy.gains[0]]))
        weight = min(max(tested.command * gain / self._bound, -1.0), 1.0)
        self._mean *= 1.0 - rate
        self._mean[0] += rate * weight * row.values
        self._mean[1] += rate * abs(weight) * row.slack
        self._mean_weight += rate * (weight - self._mean_weight)
        share = _OVER if self._mean_side else 1.0
        again = partial(self._side_of_mean, self._mean.tolist(), self._mean_weight, share)
        self._mean_side = again()
        side = self._mean_side * int(weight)
        return tested._replace(side=side, again=again) if side else tested

    def _side_of_mean(
        self, mean: list[list[float]], weight: float, share: float, *, weak: bool = False
    ) -> int:
        """A load cancels only as far as the commands' directions, whose mean is `weight`, do."""
        (*z, y), (*slack, _) = mean
        bound = share * self._lasting + abs(weight) * self._load if self._lasting else math.inf
        return _side(y, self._healthy.outputs(z, [*slack, bound], weak=weak))

    def _with_change(self, row: Row, tested: Tested) -> Tested:
        """The offset's range may hide a fault. It cancels from the change since earlier rows."""
        now = np.array(row)
        before = now if self._before is None else self._before
        self._before = before + min(tested.share / _MEMORY, 1.0) * (now - before)
        if tested.side or not before[0, -2]:
            return tested
        before = before * (now[0, -2] / before[0, -2])  # after a start, the offset's term is not 1
        side, due = self._change(now, before, level := self._level)
        moving = bool(side or due)
        return tested._replace(
            side=side, moving=moving, again=lambda: self._change(now, before, level)[0]
        )

    def _change(self, now: Array, before: Array, level: float) -> tuple[int, float]:
        """Return the side of a change between rows, and the least that any healthy one is."""
        healthy = self._healthy
        (*z, y), slack = (now[0] - before[0]).tolist(), (now[1] + np.abs(before[1])).tolist()
        z[-1] = slack[-2] = 0.0
        slack[-1] *= self._level / level
        low, high = healthy.outputs(z, slack)
        due = max(low, -high, 0.0)
        if abs(y) < _RESPONSE * due:
            return -1 if low > 0.0 else 1, due
        # The machine may also have become another healthy one.
        *earlier, _ = before[0].tolist()
        earlier[healthy.gains[0]] = healthy.command(earlier)
        other = sum(
            abs(earlier[i]) * (healthy.box[i][1] - healthy.box[i][0]) for i in healthy.gains
        )
        return _side(y, (low - other, high + other)), due


def _side(y: float, outputs: Range) -> int:
    return (y > outputs[1]) - (y < outputs[0])


def _tested(healthy: HealthySet, z: list[float], y: float, outputs: Range, share: float) -> Tested:
    low, high = outputs
    return Tested(_side(y, outputs), healthy.command(z), abs(y - (low + high) / 2), share)
