"""One structure on one set of pairs: its noise bound, its prior, and how much it would tell."""

from __future__ import annotations

import decimal
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..model.interval import rounded
from ..model.regressor import Structure
from .fit import Feasible, least_squares
from .sample_arrays import SampleArrays

_LEAST_MARGIN, _MARGIN_FOR_TAILS = 1.25, 1.5
_TAIL = 20
_WHITE_LAGS = 10
_SAMPLES_TO_JUDGE_NOISE = 100
# Exact data still has rounding errors.
_LEAST_RELATIVE_BOUND = 1e-9


class Effect(NamedTuple):
    """What is known of one input's effect."""

    signed: bool
    """Whether the sum of its b has a known sign."""
    doubt: float
    """About the relative error of its gain. Infinite if even the sign of that is not known."""


class Candidate:
    """Only the samples in `among` count, if it is given. `spikes` were set aside before."""

    def __init__(
        self, pairs: SampleArrays, structure: Structure, spikes: int, among: Array | None = None
    ) -> None:
        self.pairs, self.structure, self.spikes = pairs, structure, spikes
        rows = pairs.complete(structure.na, structure.lags)
        self.rows = rows if among is None else rows & among
        self.x, self.y = pairs.regressors(structure)[self.rows], pairs.y[self.rows]
        self.theta = least_squares(self.x, self.y)
        self.residuals = self.y - self.x @ self.theta
        self.rms = float(np.sqrt(np.mean(self.residuals**2)))
        self.worst = float(np.abs(self.residuals).max())
        self.limits = self._limits()
        """The prior is from -limits to limits."""
        self._feasible = Feasible(self.x, self.y, self.theta, self.limits)

    @cached_property
    def least_bound(self) -> float:
        """The smallest noise bound that any parameters satisfy."""
        return self._feasible.least_bound()

    @cached_property
    def bound(self) -> float:
        """The smallest noise bound that may be proposed.

        The parameters that satisfy the least bound can be far from the truth, so this one has a
        margin, and also leaves room for the least-squares fit.
        """
        floor = _LEAST_RELATIVE_BOUND * float(np.abs(self.y).max())
        return rounded_up(max(_LEAST_MARGIN * self.least_bound, self.worst, floor, 1e-100), 3)

    @cached_property
    def proposed_bound(self) -> float:
        """The same with more margin for a long tail, unless that would hide the inputs' effect.

        If the largest residuals lie far apart, fresh data is likely to bring a larger one. With an
        exponential tail, four times their mean excess covers it in about 49 cases of 50.
        """
        tail = np.sort(np.abs(self.residuals))[-_TAIL - 1 :]
        fresh = self.worst + 4.0 * float(np.mean(tail[1:] - tail[0]))
        wider = rounded_up(min(fresh, _MARGIN_FOR_TAILS * self.least_bound), 3)
        if wider <= self.bound:
            return self.bound
        effects = self._effects(wider)
        harmless = self.exact or _doubt(effects) <= 1.5 * self.doubt
        return wider if harmless and _signs(effects) == self.signs else self.bound

    @property
    def unexplained(self) -> float:
        """The residual's RMS over the output's standard deviation."""
        return self.rms / (float(self.y.std()) or self.rms or 1.0)

    @cached_property
    def exact(self) -> bool:
        """Whether the plant seems to be this very model: only plain, white noise is left."""
        if self.worst <= _LEAST_RELATIVE_BOUND * np.abs(self.y).max():
            return True
        if len(self.y) < _SAMPLES_TO_JUDGE_NOISE:
            return False
        r = self.residuals / self.rms
        echoes = sum(float(r[lag:] @ r[:-lag]) ** 2 for lag in range(1, _WHITE_LAGS + 1)) / len(r)
        white = echoes < max(3 * _WHITE_LAGS, 0.01 * len(r))
        # Noise from a sensor looks white too, behind a model of high enough order.
        return white and self.structure.na <= 4 and float(np.mean(r**4)) < 4.0

    @cached_property
    def effects(self) -> list[Effect]:
        """What the intervals would say of each input, at `bound`."""
        return self._effects(self.bound)

    @property
    def signs(self) -> tuple[int, int]:
        """For how many inputs the sign of the gain is known, and the sign of b1 + b2 + ..."""
        return _signs(self.effects)

    @property
    def knows_all_signs(self) -> bool:
        """Whether no gain's interval would contain zero."""
        return self.signs[0] == len(self.effects)

    @property
    def doubt(self) -> float:
        """The largest among the inputs whose gain has a known sign."""
        return _doubt(self.effects)

    def _effects(self, bound: float) -> list[Effect]:
        poles = self._ones(slice(0, self.structure.na))
        low, high = self._feasible.extent(poles, bound) if poles.any() else (0.0, 0.0)
        effects = []
        for part in self.structure.input_parts:
            push = self._ones(part)
            least, most = self._feasible.extent(push, bound)
            signed, doubt = not least <= 0.0 <= most, math.inf
            if signed and low > -1.0 and math.isfinite(least + most + high):
                gain = (least + most) / (2.0 + low + high)
                lower, upper = self._feasible.extent(push - gain * poles, bound)
                doubt = (upper - lower) / abs(least + most)
            effects.append(Effect(signed, doubt))
        return effects

    def _ones(self, part: slice) -> Array:
        direction = np.zeros(self.structure.size)
        direction[part] = 1.0
        return direction

    def _limits(self) -> Array:
        """Twice what any stable plant has for a, and the data's own scales for the rest."""
        structure, sizes = self.structure, np.abs(self.x).max(axis=0)
        limits = 4.0 * np.abs(self.theta)
        for lag in range(structure.na):
            limits[lag] = max(2.0 * math.comb(structure.na, lag + 1), limits[lag] / 2)
        swing = float(np.ptp(self.y)) or float(np.abs(self.y).max()) or 1.0
        for part in structure.input_parts:
            scale = swing / (float(np.ptp(self.x[:, part])) or float(sizes[part].max()) or 1.0)
            limits[part] = max(4.0 * scale, limits[part].max())
        if structure.offset:
            limits[-1] = 2.0 * (np.abs(self.y).max() + np.abs(self.theta) @ sizes) or 1.0
        return np.array([rounded_up(min(max(each, 1e-40), 1e40), 1) for each in limits])


def _signs(effects: list[Effect]) -> tuple[int, int]:
    return sum(each.doubt < math.inf for each in effects), sum(each.signed for each in effects)


def _doubt(effects: list[Effect]) -> float:
    return max((each.doubt for each in effects if each.doubt < math.inf), default=0.0)


def rounded_up(value: float, digits: int) -> float:
    """Return a number with few digits that is no smaller."""
    return float(rounded(float(value), digits, decimal.ROUND_CEILING))
