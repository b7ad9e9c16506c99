"""One estimator's last few minutes, in a fixed amount of memory at any rate.

Samples that are close in time are merged into their envelope, so a band is never drawn narrower
than it was, and no spike or event drops out. A row is

    time, restarted, faulty, escaped, -lower ends..., upper ends...

in which the lower ends are negated so that merging is one maximum over all the columns.
"""

import copy
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Ends = tuple[Array, Array]
"""The lower and the upper ends of a band."""

KEPT_SECONDS = 300
# The shortest span of the panel then still has 200 steps.
_STEP_SECONDS = 0.025
_KEPT_ROWS = round(KEPT_SECONDS / _STEP_SECONDS)
# Room for new rows, so that the old ones are seldom moved.
_ALL_ROWS = _KEPT_ROWS + _KEPT_ROWS // 4
_TIME, _RESTARTED, _FAULTY, _ESCAPED, _ENDS = range(5)

OUTPUT, PREDICTION = -2, -1
"""The bands that follow those of the quantities. Both ends of the output's are the measurement."""


class Samples(NamedTuple):
    """Consecutive messages of one estimator. Each array has a row for each message."""

    parameters: tuple[str, ...]
    derived: tuple[str, ...]
    time: Array
    """In seconds."""
    epoch: Array
    used: Array
    """How many samples the epoch has used."""
    lower: Array
    """A column for each parameter, each derived quantity, OUTPUT and PREDICTION."""
    upper: Array


class Window(NamedTuple):
    """The rows that are to be drawn."""

    span: float
    time: Array
    """In seconds after the newest sample, so from -span to 0."""
    restarted: Array
    faulty: Array
    escaped: Array
    """Where the output was outside its prediction. Like the two above, it is 0 or 1."""
    lower: Array
    upper: Array


class History:
    """Takes samples in batches, and gives the envelope of any recent span."""

    def __init__(self) -> None:
        self.newest: Samples | None = None
        """The samples that came last, which give the names and the present intervals."""
        self._rows: Array = np.empty((0, 0))
        self._count = 0

    def add(self, samples: Samples, faulty: bool) -> None:
        """Begin anew if the model is another or the time has gone back, as in a second replay."""
        last = self.newest
        jumps = np.flatnonzero(np.diff(samples.time) < 0.0)
        first = jumps[-1] + 1 if len(jumps) else 0
        if last is None or first or last[:2] != samples[:2] or samples.time[0] < last.time[-1]:
            self._rows, self._count = np.empty((_ALL_ROWS, _ENDS + 2 * samples.lower.shape[1])), 0
            last = None
        # A node that was started again may be in the same epoch, but has then used fewer samples.
        epochs = np.diff(samples.epoch, prepend=last.epoch[-1] if last else samples.epoch[0])
        used = np.diff(samples.used, prepend=last.used[-1] if last else 0.0)
        output = samples.lower[:, OUTPUT]
        escaped = (output < samples.lower[:, PREDICTION]) | (output > samples.upper[:, PREDICTION])
        flags = (epochs != 0.0) | (used < 0.0), np.full(len(output), faulty), escaped
        self._append(np.column_stack((samples.time, *flags, -samples.lower, samples.upper))[first:])
        self.newest = samples

    def window(self, span: float, steps: int) -> Window:
        """Return the last `span` seconds in about so many steps at most. There must be samples."""
        rows = self._rows[: self._count]
        end = rows[-1, _TIME]
        rows = _merged(rows[np.searchsorted(rows[:, _TIME], end - span) :], span / steps)
        negated, upper = np.hsplit(rows[:, _ENDS:], 2)
        flags = rows[:, _RESTARTED], rows[:, _FAULTY], rows[:, _ESCAPED]
        return Window(span, rows[:, _TIME] - end, *flags, -negated, upper)

    def frozen(self) -> "History":
        """Return a copy that later samples do not change."""
        other = copy.copy(self)
        other._rows = self._rows[: self._count].copy()
        return other

    def _append(self, rows: Array) -> None:
        start = max(self._count - 1, 0)  # the last step may not be full yet
        rows = np.vstack((self._rows[start : self._count], rows))
        rows = _merged(rows, _STEP_SECONDS)[-_KEPT_ROWS:]
        if start + len(rows) > _ALL_ROWS:
            kept = _KEPT_ROWS - len(rows)
            self._rows[:kept], start = self._rows[start - kept : start], kept
        self._count = start + len(rows)
        self._rows[start : self._count] = rows


def _merged(rows: Array, step: float) -> Array:
    """The steps are fixed in time, so that a picture does not shimmer as it scrolls."""
    starts = np.flatnonzero(np.diff(np.floor(rows[:, _TIME] / step), prepend=-np.inf))
    return np.fmax.reduceat(rows, starts)
