"""The static map from an input to its effect, which shows a limit, a dead zone or a weak direction.

The map is piecewise linear, so the output error is linear in its heights. One pass over the samples
therefore gives a small least-squares problem, in which any breakpoints are tried at no cost.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ..fit.least_squares import least_squares, triangular
from ..fit.output_error import Fit

# The map is free at so many levels of the input, and then at so many around each breakpoint.
_MOST_LEVELS, _NEAR_A_BREAKPOINT = 48, 9
_NEWTON_STEPS = 5
# Beyond a limit or within a dead zone, the input has less than this share of its effect.
_FLAT = 0.25
# With no samples inside a dead zone, moving it is the same as an offset. This breaks the tie.
_COST_OF_OFFSET = 1e-3
# A centre within this share of the input's range of zero is zero.
_NEAR_ZERO = 0.1
# The search goes past a map that does not pay while a free map leaves this many times less.
_MORE_TO_FIND = 4.0
# Each direction needs this share of the range to have a gain of its own.
_LEAST_SIDE = 0.15


class StaticMap(NamedTuple):
    """The input is kept within `limits`, and then acts by its distance from `zone`."""

    limits: tuple[float, float] = (-math.inf, math.inf)
    zone: tuple[float, float] = (0.0, 0.0)
    sided: bool = False
    """Whether each side of the zone has a gain of its own."""

    @property
    def size(self) -> int:
        """How many numbers it takes from the data."""
        return int(np.isfinite(self.limits).sum()) + 2 * (self.zone[0] < self.zone[1]) + self.sided

    def of(self, u: Array) -> list[Array]:
        """Return what acts: one signal, or the forward one and the reverse."""
        u = u.clip(*self.limits)
        u = u - u.clip(*self.zone)
        return [np.maximum(u, 0.0), np.minimum(u, 0.0)] if self.sided else [u]


def best_map(fit: Fit, index: int, u: Array, sided: bool) -> StaticMap:
    """Return the simplest map that explains as much as any, for `u` as the fit's input `index`.

    Unless it may be `sided`, both directions have one gain.
    """
    levels = np.unique(u)
    if len(levels) <= 2:
        return StaticMap()
    if coarse := len(levels) > _MOST_LEVELS:
        levels = np.linspace(levels[0], levels[-1], _MOST_LEVELS)
    heights = _Heights(fit, index, u, levels)

    def penalized(static: StaticMap) -> float:
        return math.log(heights.cost(static)) + fit.penalty * static.size

    best = base = StaticMap()
    while found := [each for each in map(heights.polished, heights.additions(base, sided)) if each]:
        better = min([best, *filter(heights.is_flat, found)], key=penalized)
        if better.size > best.size:
            best = base = better
            continue
        # A dead zone and a limit turn opposite ways, so neither may pay without the other.
        further = min(found, key=heights.cost)
        if further.size <= base.size or heights.cost(best) < _MORE_TO_FIND * heights.least_cost:
            break
        base = further
    breakpoints = [each for each in {*best.limits, *best.zone} if levels[0] < each < levels[-1]]
    if not (best.size and coarse and breakpoints):
        return best
    # Between two levels a breakpoint is cut, so look again with many levels around each.
    near = np.add.outer(
        breakpoints, (levels[1] - levels[0]) * np.linspace(-0.5, 0.5, _NEAR_A_BREAKPOINT)
    )
    finer = np.unique([levels[0], *near.ravel().clip(levels[0], levels[-1]), levels[-1]])
    return _Heights(fit, index, u, finer).polished(best) or best


class _Heights:
    """The squared error of any heights at the levels, with all else in the fit free to follow."""

    def __init__(self, fit: Fit, index: int, u: Array, levels: Array) -> None:
        hats = (np.interp(u, levels, each) for each in np.eye(len(levels)))
        others, columns, y = fit.linearized(index, hats)
        factor = triangular(np.column_stack([others, columns, y]))[others.shape[1] :]
        self._heights, self._y = factor[:, others.shape[1] : -1], factor[:, -1]
        self._levels, self._span = levels, float(np.ptp(levels))
        self._floor = fit.floor * len(y)
        offset = self._heights.sum(axis=1)
        self._offset = np.r_[offset, _COST_OF_OFFSET * np.linalg.norm(offset)]

    def cost(self, static: StaticMap) -> float:
        return self._solved(static.of(self._levels))[1]

    @property
    def least_cost(self) -> float:
        """That of a map that is free at every level."""
        left = self._y[len(self._levels) :]
        return float(left @ left) + self._floor

    def additions(self, static: StaticMap, sided: bool) -> Iterator[StaticMap]:
        """Yield the map with each feature that it lacks, at about its best place."""
        levels, (low, high), zone = self._levels, static.limits, static.zone
        between = (levels[1:] + levels[:-1]) / 2
        inner = zone if zone[0] < zone[1] or static.sided else (high, low)
        groups = [
            [
                static._replace(limits=(e, high))
                for e in between
                if low == -math.inf and e < inner[0]
            ],
            [
                static._replace(limits=(low, e))
                for e in between
                if high == math.inf and e > inner[1]
            ],
        ]
        centre = self._centre(static)
        room = min(centre - max(levels[0], low), min(levels[-1], high) - centre)
        if room > _LEAST_SIDE * self._span:
            if zone[0] == zone[1]:
                widths = room * np.linspace(0.0, 1.0, _MOST_LEVELS // 2)[1:-1]
                groups.append([static._replace(zone=(centre - e, centre + e)) for e in widths])
            if sided and not static.sided:
                kink = zone if zone[0] < zone[1] else (centre, centre)
                groups.append([static._replace(zone=kink, sided=True)])
        return (min(group, key=self.cost) for group in groups if group)

    def polished(self, static: StaticMap) -> StaticMap | None:
        """Move the breakpoints by Newton's method. Each adds to the effect beyond itself."""
        levels = self._levels
        for _ in range(_NEWTON_STEPS):
            (low, high), (start, end) = static.limits, static.zone
            effects, free = static.of(levels), start < end
            tied = (levels != 0) * -1.0 * (static.sided and not free and start != 0)
            moves = [
                levels < low,
                levels > high,
                -1.0 * free * (levels < start) + tied * (levels < start),
                -1.0 * free * (levels > end) + tied * (levels > end),
            ]
            weights = self._solved([*effects, *moves])[0]
            forward, reverse = weights[0], weights[len(effects) - 1]
            if not (forward and reverse):
                return None
            step = weights[len(effects) : -1] / [reverse, forward, reverse, forward]
            step[2:] = step[2:] if free else step[2:].mean()
            limits, zone = np.reshape(step + np.ravel(static[:2]), (2, 2)).tolist()
            moved = StaticMap((limits[0], limits[1]), (zone[0], zone[1]), static.sided)
            if limits[0] >= limits[1] or zone[0] > zone[1] or self.cost(moved) >= self.cost(static):
                break
            static = moved
        return static

    def is_flat(self, static: StaticMap) -> bool:
        """Whether the input does nothing where the map says so, and not merely less."""
        levels, effects = self._levels, static.of(self._levels)
        (low, high), zone = static.limits, static.zone
        unheeded = [
            np.minimum(levels - low, 0),
            np.maximum(levels - high, 0),
            levels.clip(*zone) - zone[0],
        ]
        for each in filter(np.ptp, unheeded):
            weights = self._solved([*effects, each])[0]
            if abs(weights[-2]) > _FLAT * np.abs(weights[: len(effects)]).max() and self._shows(
                effects, each
            ):
                return False
        return True

    def _shows(self, effects: list[Array], further: Array) -> bool:
        """Whether the data has anything to say about a further effect."""
        return (
            self._solved([*effects, further])[1]
            < (1 - _COST_OF_OFFSET * _MOST_LEVELS) * self._solved(effects)[1]
        )

    def _centre(self, static: StaticMap) -> float:
        """Return the input at which the output is zero, or zero if that is near it or far off."""
        levels = self._levels
        slope, offset = self._solved([levels.clip(*static.limits)])[0]
        centre = -offset / slope if slope else 0.0
        inside = levels[0] < centre < levels[-1]
        return centre if inside and abs(centre) > _NEAR_ZERO * self._span else 0.0

    def _solved(self, effects: list[Array]) -> tuple[Array, float]:
        """Return the weight of each effect and of an offset, and the squared error."""
        x = np.zeros((len(self._offset), len(effects) + 1))
        x[:-1, :-1], x[:, -1] = self._heights @ np.transpose(effects), self._offset
        y = np.append(self._y, 0.0)
        weights = least_squares(x, y)
        return weights, float(np.sum((y - x @ weights) ** 2)) + self._floor
