"""The filter that averages regression rows: na + 1 equal lags, s(n) = p s(n-1) + (1 - p) in(n).

The equation y = z' psi + w holds for the filtered rows too. `average.bound` limits the filtered w,
for some state in which the filter may have started. That state is not known, but all that it adds
is a polynomial of degree na times p^n. So na + 1 early rows, the anchors, predict it exactly, and
it cancels from

    row(n) - sum_i weight_i(n) row(anchor_i),    whose bound is (1 + sum_i |weight_i(n)|) B.

Times are in samples here.
"""

import math
from typing import NamedTuple

import numpy as np

from ..core.rounding import EPS, Array
from .averaged_form import AveragedForm
from .ranges import OUTWARD

# Rows that are closer together than this are nearly equal.
ROWS_IN_TIME = 8
# A row costs as much as several samples. So at high rates rows are this many seconds apart, down
# to two in an averaging time, which widens the intervals by about a twentieth.
_ROW_PERIOD, _FEWEST_ROWS_IN_TIME = 0.125, 2
# The filter's matrices grow with the square of the stride.
_MAX_STRIDE = 256
# Near the spacing that makes the weights smallest, in averaging times.
_ANCHOR_SPACING = 1.25
# An impulse has left the filter after this many times its time.
SETTLED = 20


class Row(NamedTuple):
    """|y - z' psi| <= slack' (|psi|, 1), for values = (z, y) and psi at the row's own time."""

    values: Array
    slack: Array

    def later(self, share: float) -> "Row":
        """Return what the row says of psi after it has drifted by a share of itself."""
        if not share:
            return self
        moved = np.append(share * np.abs(self.values[:-1]), 0.0)
        return Row(self.values, (self.slack * (1.0 + share) + moved) * OUTWARD)


def stride(time: float, period: float = math.inf) -> int:
    """Return the number of samples from one row to the next. `period` is in seconds."""
    cheap = min(_ROW_PERIOD / period, time / _FEWEST_ROWS_IN_TIME)
    return min(int(max(1.0, time / ROWS_IN_TIME, cheap)), _MAX_STRIDE)


def averaged_rows(rows: Array, na: int, time: float) -> tuple[Array, Array]:
    """Return an unbroken run's averaged rows, `stride(time)` apart, and each one's factor on B.

    `rows` has a row for each sample, and any columns. Rounding errors are not accounted for.
    """
    lags = Lags(na, time, stride(time))
    filtered = lags.filtered(rows)
    samples = np.arange(lags.anchors[-1] + lags.stride, len(rows) + 1, lags.stride)
    if not len(samples):
        return filtered[:0], np.ones(0)
    weights = np.array(lags.weights(samples)).T
    anchors = filtered[np.array(lags.anchors) // lags.stride]
    return filtered[samples // lags.stride] - weights @ anchors, 1.0 + np.abs(weights).sum(axis=1)


def averaged(start: Array, na: int, time: int) -> Array:
    """Return what the filter makes of these values and zeros after them, until it has settled."""
    values = np.zeros((SETTLED * time, 1))
    values[: len(start), 0] = start
    return Lags(na, time, 1).filtered(values)[1:, 0]


class Lags:
    """The filter's constants, for rows that are `stride` samples apart."""

    def __init__(self, na: int, time: float, stride: int) -> None:
        # A bound that holds for one time holds for every longer one, so round up.
        self.pole = math.exp(-1.0 / max(time, 1.0)) * (1.0 + 4 * EPS)
        self.stride = stride
        spacing = self.stride * max(1, round(_ANCHOR_SPACING * time / self.stride))
        self.anchors = [index * spacing for index in range(na + 1)]
        stages, width = na + 1, na + 1 + self.stride
        self.steps = np.zeros((self.stride + 1, stages, width))
        """steps[j] takes the state and the next `stride` inputs to the state after j of them."""
        self.steps[0] = np.eye(stages, width)
        for j, signal in enumerate(np.eye(width)[stages:]):
            for stage in range(stages):
                signal = self.pole * self.steps[j, stage] + (1.0 - self.pole) * signal
                self.steps[j + 1, stage] = signal

    def filtered(self, rows: Array) -> Array:
        """Return the filter's output at its start from rest, and then after each stride of rows."""
        count, stages = len(rows) // self.stride, self.steps.shape[1]
        blocks = rows[: count * self.stride].reshape(count, self.stride, rows.shape[1])
        decay, drive = np.hsplit(self.steps[-1], [stages])
        states = np.tensordot(drive, blocks, (1, 1)).reshape(stages, -1)
        # Each pass doubles the number of earlier strides that a state has taken in.
        back = rows.shape[1]
        while back < states.shape[1] and decay.max() > EPS:
            states[:, back:] += decay @ states[:, :-back]
            decay, back = decay @ decay, 2 * back
        return np.vstack([np.zeros(rows.shape[1]), states[-1].reshape(count, rows.shape[1])])

    def weights(self, n: "int | Array") -> list[float]:
        """Return Lagrange's weights, which carry polynomial times pole^n from the anchors to n."""
        return [
            math.prod((n - other) / (own - other) for other in self.anchors if other != own)
            * self.pole ** (n - own)
            for own in self.anchors
        ]


class RowFilter:
    """Filters one unbroken run, a stride at a time, and keeps account of all that can be off.

    Three things go through the lags side by side: the values, bounds on their errors, and a running
    bound on the filter's own rounding. `drift` is the share of itself by which a physical parameter
    can change in one sample.
    """

    def __init__(self, form: AveragedForm, lags: Lags, drift: float, bound: float) -> None:
        n, stages = form.structure.size, form.structure.na + 1
        self._lags, self._stages, self._drift = lags, stages, drift
        # Covers one stride's coefficients and sums, and later the change of form and the anchors.
        self._rounding = 8 * (lags.stride + stages + n + 2) * EPS
        self._work = np.zeros((3, stages + lags.stride, n + 1))
        self._step = lags.steps[-1] * (1.0 + self._rounding * np.array([0, 1, 1]))[:, None, None]
        self._to_row, self._to_slack = form.to_row, _slack_matrix(form, lags.pole)
        self._samples = 0
        self._anchors = [Row(np.zeros(n + 1), np.append(np.zeros(n), bound * OUTWARD))]
        self._leftover: Array | None = None
        if drift:
            ages = np.arange(lags.stride, 0, -1)
            growth = (1.0 + drift + self._rounding) ** ages
            self._carry = lags.steps[ages, :, :stages] * growth[:, None, None]
            self._smear = np.zeros((stages, n))

    def add(self, block: Array, bound: float) -> Row | None:
        """Take a stride of samples. Return the row for the last one, unless it is too early.

        block[0] has a line (y(k-1) .. y(k-na), the rest of x(k), y(k)) for each sample, and
        block[1] how far each entry can be off.
        """
        work, stages = self._work, self._stages
        work[:2, stages:], work[2, stages:] = block, 0.0
        work[2] += self._rounding * np.abs(work[0])
        smear = self._smeared() if self._drift else None
        work[:, :stages] = state = self._step @ work
        row = Row(state[0, -1].dot(self._to_row), state[1:].ravel().dot(self._to_slack))
        row.slack[-1] += bound * OUTWARD
        if smear is not None:
            row.slack[:-1] += smear
        if self._leftover is None:
            return self._without_start_up(row)
        np.add(row.slack, self._leftover, out=row.slack)
        return row

    def _smeared(self) -> Array:
        """Return the slack that comes from mixing samples between which psi has drifted.

        Each step of psi puts the state of z times that step into the filter of the residual.
        """
        values, errors, rounding = self._lags.steps[:-1] @ self._work[:, None]
        to_row = self._to_row[:, :-1]
        sizes = self._drift * (np.abs(values @ to_row) + (errors + rounding) @ np.abs(to_row))
        self._smear = self._carry[0] @ self._smear + (self._carry @ sizes).sum(axis=0)
        return self._smear[-1]  # type: ignore[no-any-return]

    def _without_start_up(self, row: Row) -> Row | None:
        lags = self._lags
        self._samples += lags.stride
        if self._samples <= lags.anchors[-1]:
            if self._samples in lags.anchors:
                if self._drift:  # it will be aged by its true size, which `_slack_matrix` may miss
                    row.slack[:] += self._work[1, self._stages - 1].dot(np.abs(self._to_row))
                self._anchors.append(row)
            return None
        weights = np.array(lags.weights(self._samples))
        growth = math.log1p(self._drift) * OUTWARD
        shares = [math.expm1(growth * (self._samples - own)) for own in lags.anchors]
        values, slacks = map(np.array, zip(*map(Row.later, self._anchors, shares), strict=True))
        sizes = np.abs(weights) * OUTWARD
        if sizes.sum() * (1.0 + shares[0]) < EPS:
            # From here on the start-up only shrinks, and is cheaper to allow for than to cancel.
            self._leftover = sizes.dot(np.abs(values) + slacks)
        return Row(row.values - weights.dot(values), row.slack + sizes.dot(slacks))


def _slack_matrix(form: AveragedForm, pole: float) -> Array:
    """Return the map from every stage's error bounds, and then its rounding, to a row's slack.

    An error is far smaller if it is differenced after the filter, and not before. Up to a start-up
    term, a stage's difference is (1 - p) / p times the stage before it less its own value.
    """
    structure = form.structure
    errors, rounding = matrix = np.zeros((2, structure.na + 1, *form.to_row.shape))
    errors[-1] = rounding[-1] = np.abs(form.to_row)
    # For each difference in a row: its place, the place of its signal in the block, and its order.
    differences = [(order - 1, structure.size, order) for order in range(1, structure.na + 1)]
    for part in structure.input_parts if structure.na else ():
        differences += [(place, place - 1, 1) for place in range(part.start + 1, part.stop)]
    for place, signal, order in differences:
        errors[:, :, place] = 0.0
        for back in range(order + 1):
            errors[-1 - back, signal, place] = math.comb(order, back) * ((1 - pole) / pole) ** order
    return matrix.reshape(-1, structure.size + 1) * OUTWARD
