"""The averaged estimate: gives the core the averaged rows, and reads the ARX parameters back."""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.estimator import IntervalEstimator
from ..core.evidence import Evidence
from ..core.result import Result, Status
from ..core.rounding import HUGE, Array
from ..settings.definitions import Settings
from . import interpolation, ranges
from .averaged_form import MAX_Q, AveragedForm, drift_share
from .averaged_signals import AveragedSignals
from .averaging import ROWS_IN_TIME, Row
from .best_fit import BestFit
from .cautious import CautiousEstimator, kept_steps
from .ranges import ANYTHING, OUTWARD, Range
from .regressor import Structure

# A row's bound leans on how large psi can be. The latest rows are given again as that falls,
_ROWS_KEPT = 128
# once a parameter's size has halved, if that takes a fifth off their bound.
_SIZE_FALLEN, _BOUND_FALLEN = 0.5, 0.8
# Smaller sizes are not worth looking for while they make less than this share of a row's bound.
_NEGLIGIBLE = 0.01
# The rows are small and c is large, so least squares must start from knowing nothing.
_COVARIANCE = 1e16
# While the intervals stand still, the point estimate is renewed once in this many rows.
_ROWS_FOR_ESTIMATE = 8
# In an interval within this share of its middle, an end serves a controller as well as the fit.
_AS_GOOD = 0.01


class _RowEstimator(IntervalEstimator):
    """Rows are few and each can matter, so with drift none waits for its solve."""

    _paced = False


class AveragedBounds(NamedTuple):
    """What the averaged estimate knows."""

    lower: Array
    upper: Array
    """For theta. An end may be infinite."""
    estimate: "Array | None"
    gains: Sequence[Range]
    lags: Sequence[Range]
    """c1, c2, ...; see `averaged_form`."""
    first_input: Range
    """The sum of the first input's b, where ka needs it."""


class AveragedEstimate:
    """One epoch's. Give `signals` each sample, and then call `advance`."""

    def __init__(self, settings: Settings) -> None:
        self.bound = settings.average_bound
        self.bounds: AveragedBounds | None = None
        """A new object whenever something has changed. They hold until the next `advance`."""
        self.evidence = Evidence()
        """Rejections come in runs, so it counts ROWS_IN_TIME times in each averaging time."""
        self._uncounted = 0.0
        form = self._form = AveragedForm(Structure.of(settings))
        self.signals = AveragedSignals(form, settings, self._interpolation_errors)
        self._drift = settings.average_drift
        self._prior = np.array(settings.prior_lower), np.array(settings.prior_upper)
        size = form.sizes(*self._prior, form.largest_q(*self._prior))
        numerators = list(form.to_arx)
        if "ka" in settings.derived_names and settings.nb[0] > 1:
            numerators.append(form.to_arx[form.structure.input_parts[0]].sum(axis=0))

        def make(_: bool) -> IntervalEstimator:
            return _RowEstimator(
                -size,
                size,
                settings.average_bound,
                forgetting_factor=settings.forgetting_factor if self._drift else 1.0,
                initial_covariance=_COVARIANCE,
                restart_after=0,
                ratios=(numerators, form.poles),
            )

        self._core = CautiousEstimator(
            make, kept_steps(bool(self._drift)), spikes=False, early=settings.average_adaptive
        )
        self._result, self._fit = self._core.skip(), BestFit(len(size))
        self._size = self._size_before = np.append(size, 1.0)  # bounds (|psi|, 1)
        if settings.prior_friction and (friction := settings.friction_input):
            place = form.structure.input_parts[friction].start
            self._size[place] = min(self._size[place], settings.prior_friction)
        self._rows: deque[tuple[Row, int]] = deque(maxlen=_ROWS_KEPT)
        self._seen: tuple[object, ...] = ()
        # In sampling periods: the present, and the time up to which the core has drifted.
        self._now = self._drifted_until = 0

    def advance(self, steps: int, due: bool, period: Range, known: Result) -> Status:
        """Let up to `steps` periods pass, and test the rows if any are `due`.

        `known` holds theta now. The status is WAITING if there was no row. Without drift, there is
        nothing to do unless rows are due.
        """
        self._now += steps
        status = Status.WAITING
        if self._drift and self._now > self._drifted_until:
            self._drift_ahead(period)
        while due and (row := self.signals.next_row(self.bound, period)):
            tested = self._take(row, self._now - self.signals.pending, period, known)
            status = max(status, tested)
        if self._drift and status:
            self._drifted_until = self._now  # the rows spoke of now
            self._drift_ahead(period)
        return status

    def excludes(self, box: Sequence[Range], offset: float, margin: float) -> bool:
        """Whether some psi explains the latest rows, but none in the box does, with a margin.

        The output may also have one steady `offset`, of up to this size.
        """
        lower, upper = np.array(box).T.clip(-HUGE, HUGE)
        best = self._result.estimate
        if self._drift or self._result.rejected or ((lower <= best) & (best <= upper)).all():
            return False
        size = np.minimum(self._size, np.append(np.maximum(-lower, upper), 1.0))
        ends = np.append(lower, -1.0), np.append(upper, 1.0)
        within = IntervalEstimator(*ends, self.bound, restart_after=0)
        for (values, slack), _ in self._rows:
            # After a start, the offset's term differs from 1 by what the bound's factor does.
            start = offset * max(slack.item(-1) / self.bound - 1.0, 0.0)
            bound, z = margin * float(slack.dot(size)) + start, np.append(values[:-1], offset)
            usable = math.hypot(bound, *values.tolist()) <= HUGE
            if usable and within.update(z, values.item(-1), noise_bound=bound).rejected:
                return True
        return False

    def _take(self, row: Row, time: int, period: Range, known: Result) -> Status:
        self._rows.append((row, time))
        row = self._aged(row, time, period)
        bound = float(row.slack.dot(self._size))
        if bound > (1.0 + _NEGLIGIBLE) * row.slack[-1] and self._resize(known):
            accepted = self._offer(row) and self._offer_again(period)
        else:
            accepted = self._offer(row, bound)
        counts, self._uncounted = divmod(self._uncounted + ROWS_IN_TIME * self.signals.row_share, 1)
        for _ in range(int(counts)):
            if accepted:
                self.evidence.accept()
            else:
                self.evidence.reject(row.values.item(-1), *self._result.prediction[:2])
        if not self._drift:
            self._read()
        return Status.OK if accepted else Status.REJECTED

    def _aged(self, row: Row, time: int, period: Range) -> Row:
        """Return what a row says of the present psi."""
        return row.later(drift_share(self._drift, period[1], self._now - time))

    def _offer(self, row: Row, bound: float | None = None) -> bool:
        """Return False if the core proves the row impossible."""
        bound = (float(row.slack.dot(self._size)) if bound is None else bound) * OUTWARD
        values = row.values
        if not math.hypot(bound, *values.tolist()) <= HUGE:
            return True
        self._result = self._core.update(values[:-1], values.item(-1), bound)
        if accepted := self._result.status is not Status.REJECTED:
            self._fit.add(values, bound)
        return accepted

    def _resize(self, known: Result) -> bool:
        """Bound |psi| anew, from both estimates. Return whether it has fallen far."""
        lower, upper = np.fmax(known.lower, self._prior[0]), np.fmin(known.upper, self._prior[1])
        largest_q = min(self._form.largest_q(lower, upper), self._largest_q())
        size = np.maximum(-self._result.lower, self._result.upper)
        size = np.minimum(size, self._form.sizes(lower, upper, largest_q))
        for part, gain in zip(self._form.structure.input_parts, known.ratios, strict=True):
            size[part.start] = min(size[part.start], max(map(abs, gain)))
        self._size = np.minimum(self._size, np.append(size, 1.0))
        return bool((self._size < _SIZE_FALLEN * self._size_before).any())

    def _offer_again(self, period: Range) -> bool:
        before, self._size_before = self._size_before, self._size
        rows = (self._aged(row, time, period) for row, time in list(self._rows)[:-1])
        return all(
            self._offer(row)
            for row in rows
            if row.slack.dot(self._size) < _BOUND_FALLEN * row.slack.dot(before)
        )

    def _drift_ahead(self, period: Range) -> None:
        """Let psi drift until the next row is due, so that the bounds hold on the way there."""
        until = max(self._now, self._drifted_until + self.signals.stride)
        share = drift_share(self._drift, period[1], until - self._drifted_until)
        self._drifted_until = until
        if self._rows:
            step = np.minimum(share * self._size[:-1] * OUTWARD, HUGE)
            self._result = self._core.skip(drift_bound=step)
            self._size = np.append(np.minimum((self._size[:-1] + step) * OUTWARD, HUGE), 1.0)
            self._size_before = np.maximum(self._size_before, self._size)
            self._read()

    def _interpolation_errors(self, gap: Array) -> Array:
        known = self.bounds
        if not known or known.estimate is None:
            return interpolation.between_neighbours(gap)
        found = interpolation.by_model(gap, known.estimate, len(known.lags))
        if (
            ranges.uncertainty(self._physical()[max(len(known.lags) - 1, 0)])
            < interpolation.ROUGHLY_KNOWN
        ):
            return found
        return np.maximum(found, interpolation.between_neighbours(gap))

    def _largest_q(self) -> float:
        return max(map(abs, ranges.total((1.0, 1.0), *self._physical()[: self._form.structure.na])))

    def _physical(self) -> list[Range]:
        return list(zip(self._result.lower.tolist(), self._result.upper.tolist(), strict=True))

    def _read(self) -> None:
        """Renew `bounds` from the core's result, if that has changed."""
        result, form = self._result, self._form
        turn = result.samples // _ROWS_FOR_ESTIMATE
        seen = (result.lower.tobytes(), result.upper.tobytes(), result.ratios, turn)
        if seen == self._seen:
            return
        self._seen = seen
        n, parts, physical = len(form.poles), form.structure.input_parts, self._physical()
        gains, estimate = [ANYTHING] * len(parts), None
        # Until the data has ruled out an integrator, a gain's ends are only those made from MAX_Q.
        if (largest_q := self._largest_q()) < 0.1 * MAX_Q:
            sizes = form.sizes(*self._prior, largest_q).tolist()
            gains = [
                ranges.common(physical[p.start], (-sizes[p.start], sizes[p.start])) for p in parts
            ]
            estimate = self._estimate()
        lower, upper = np.array(result.ratios[:n]).T
        first_input = result.ratios[n] if len(result.ratios) > n else ANYTHING
        lags = physical[: form.structure.na]
        self.bounds = AveragedBounds(lower, upper, estimate, gains, lags, first_input)

    def _estimate(self) -> "Array | None":
        """Return theta by the core's least squares, unless an interval has cut that off.

        Under drift the old rows no longer count, and only the core forgets them.
        """
        result = self._result
        theta = self._as_arx(result.estimate)
        if self._drift or theta is None:
            return theta
        ends = *self._physical(), *result.ratios
        for (low, high), each in zip(ends, [*result.estimate, *theta], strict=False):
            if not low < each < high and ranges.uncertainty((low, high)) > _AS_GOOD:
                return self._as_arx(self._fit.within(result.lower, result.upper))
        return theta

    def _as_arx(self, psi: Array) -> "Array | None":
        q = 1.0 + float(self._form.poles.dot(psi))
        return self._form.to_arx.dot(psi) / q if q else None
