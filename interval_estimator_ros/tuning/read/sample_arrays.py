"""The samples that the node would take, as arrays, and the regressors made from them."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.rounding import Array
from ...model.interpolation import BRIDGED_SAMPLES, interpolated
from ...model.regressor import Structure, lagged
from ...settings.errors import InputError

# Exact data still has rounding errors, of up to this share of its size.
ROUNDING = 1e-9
# No bound or limit is smaller than this, so that products of several stay far from underflow.
SMALLEST = 1e-40
# No model is fitted to fewer samples than this.
LEAST_SAMPLES = 20
# Recordings can share a file if their periods agree to this share.
_SAME_PERIOD = 0.05
# An input is only guessed if it can be off by this share of its spread.
_GUESSED = 0.25


class SampleArrays(NamedTuple):
    """y(k) and u(k), of shapes (samples,) and (inputs, samples). NaN is not known."""

    y: Array
    u: Array
    age: Array
    """How many samples lie between each and the last gap."""
    period: float
    """In seconds."""
    errors: Array
    """How far each input, and then the output, can be off. The pipeline allows for this itself."""
    guessed: "Array | None" = None
    """Where an input's timing is so uncertain that no fit should lean on it."""
    inputs_expire: bool = False
    """Whether the plant may have dropped an input that is not known. Then none is bridged."""
    times: "Array | None" = None
    """In nanoseconds."""
    recording: "Array | None" = None
    """With several, which one each sample is from."""

    @property
    def numbers(self) -> Array:
        """Which recording each sample is from, also if there is only one."""
        return np.zeros(len(self.y), dtype=int) if self.recording is None else self.recording

    @property
    def usable(self) -> int:
        """How many samples the smallest model could use."""
        return int(np.count_nonzero(self.complete(1, [[1]] * len(self.u))))

    @property
    def fittable(self) -> int:
        """How many it could both predict and simulate."""
        return self.usable and min(self.usable, self.simulable().usable)

    @property
    def rounding(self) -> float:
        """The error that even an exact model may leave."""
        return max(ROUNDING * float(np.nanmax(np.abs(self.y))), SMALLEST)

    @property
    def resolution(self) -> float:
        """The smallest difference between two outputs, rounding errors aside."""
        steps = np.diff(np.unique(self.y[np.isfinite(self.y)]))
        return float(steps[steps > ROUNDING * steps.sum()].min(initial=steps.sum()))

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

    def without(self, outputs: "Array | list[int]") -> "SampleArrays":
        """Return the samples with these outputs missing."""
        y = self.y.copy()
        y[outputs] = np.nan
        return self._replace(y=y)

    def cut(self, marked: Array) -> "SampleArrays":
        """Return the samples with a gap in place of those that are marked."""
        return self.without(marked)._replace(
            age=ages((self.age == 0) | marked | np.roll(marked, 1))
        )

    def simulable(self) -> "SampleArrays":
        """Return the samples as a simulation needs them, with every input known.

        Its poles would carry a wrong guess on, so an input that was lost at a step is a gap.
        """
        samples = self.bridged(BRIDGED_SAMPLES, outputs=False)
        most, slopes = (
            _GUESSED * samples.u.std(axis=1)[:, None],
            np.abs(np.gradient(samples.u, axis=1)),
        )
        around = sum(np.roll(slopes, side * (BRIDGED_SAMPLES + 1), axis=1) for side in (-1, 1))
        lost = np.isnan(self.u) & (slopes > np.minimum(most, 2 * around))
        guessed = (self.errors[:-1] > most).any(axis=0)
        return samples.cut(lost.any(axis=0))._replace(guessed=guessed if guessed.any() else None)

    def bridged(self, longest: int, *, outputs: bool) -> "SampleArrays":
        """Draw straight lines over missing inputs, and if asked over missing outputs.

        Where more than `longest` in a row are missing, the line is a gap and the output is NaN.
        """
        signals, lost = np.vstack([self.u, self.y]), np.zeros(len(self.y), dtype=bool)
        for index, each in enumerate(signals[: len(self.u) + outputs]):
            allowed = 0 if self.inputs_expire and index < len(self.u) else longest
            for start, end in stretches(np.isnan(each)):
                lost[start:end] |= end - start > allowed
            each[:] = interpolated(each)
        return self._replace(u=signals[:-1], y=signals[-1]).cut(lost)


def check_periods(periods: Sequence[float]) -> None:
    """Raise an InputError unless several recordings have about one period."""
    if max(periods) > (1 + _SAME_PERIOD) * min(periods):
        listed = " and ".join(f"{period:.3g}" for period in periods)
        raise InputError(
            f"the recordings have periods of {listed} s, but one file needs one period"
        )


def joined(each: Sequence[SampleArrays]) -> SampleArrays:
    """Return several recordings' samples as one, with a gap between them."""
    if len(each) == 1:
        return each[0]
    check_periods([samples.period for samples in each])
    fields: dict[str, Any] = {
        name: np.concatenate([getattr(samples, name) for samples in each], axis=-1)
        for name in ("y", "u", "age", "errors", "times")
    }
    numbers = np.repeat(np.arange(len(each)), [len(samples.y) for samples in each])
    return each[0]._replace(**fields, recording=numbers)


def ages(after_gap: Array) -> Array:
    """Return how many samples lie between each and the last that follows a gap."""
    position = np.arange(len(after_gap))
    since: Array = position - np.maximum.accumulate(np.where(after_gap, position, 0))
    return since


def stretches(marked: Array) -> list[tuple[int, int]]:
    """Return where each run of marked samples begins, and the position after its end."""
    edges = np.flatnonzero(np.diff(marked, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
