"""The curve from an input to its effect, which shows a limit, a dead zone or a weak direction.

The curve is piecewise linear, so the simulation error is linear in its heights. One pass over the
samples therefore gives a small least-squares problem, in which any shape is tried at no cost.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from .regression import least_squares, triangular
from .simulation import Simulation

_MOST_LEVELS, _NEAR_A_CORNER, _MOST_ROWS = 48, 9, 8000
_NEWTON_STEPS = 5
# Beyond a limit or within a dead zone, the input has less than this share of its effect.
_FLAT = 0.25
# With no samples inside a dead zone, moving it is the same as an offset. This breaks the tie.
_COST_OF_OFFSET = 1e-3
# A centre within this share of the input's range of zero is zero.
_NEAR_ZERO = 0.1
# The search goes past a shape that does not pay while a free curve leaves this many times less.
_MORE_TO_FIND = 4.0
# Each direction needs this share of the range to have a gain of its own.
_LEAST_SIDE = 0.15


class Shape(NamedTuple):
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


def best_shape(fit: Simulation, index: int, u: Array, sided: bool) -> Shape:
    """Return the simplest shape that explains as much as any, for `u` as the fit's input `index`.

    Unless it may be `sided`, both directions have one gain.
    """
    levels = np.unique(u)
    if len(levels) <= 2:
        return Shape()
    if coarse := len(levels) > _MOST_LEVELS:
        levels = np.linspace(levels[0], levels[-1], _MOST_LEVELS)
    curve = _Curve(fit, index, u, levels)

    def priced(shape: Shape) -> float:
        return math.log(curve.cost(shape)) + fit.price * shape.size

    best = base = Shape()
    while found := [each for each in map(curve.polished, curve.additions(base, sided)) if each]:
        better = min([best, *filter(curve.is_flat, found)], key=priced)
        if better.size > best.size:
            best = base = better
            continue
        # A dead zone and a limit bend opposite ways, so neither may pay without the other.
        further = min(found, key=curve.cost)
        if further.size <= base.size or curve.cost(best) < _MORE_TO_FIND * curve.least_cost:
            break
        base = further
    corners = [each for each in {*best.limits, *best.zone} if levels[0] < each < levels[-1]]
    if not (best.size and coarse and corners):
        return best
    # Between two levels a corner is cut, so look again with many levels around each.
    near = np.add.outer(corners, (levels[1] - levels[0]) * np.linspace(-0.5, 0.5, _NEAR_A_CORNER))
    finer = np.unique([levels[0], *near.ravel().clip(levels[0], levels[-1]), levels[-1]])
    return _Curve(fit, index, u, finer).polished(best) or best


class _Curve:
    """The squared error of any heights at the levels, with all else in the fit free to follow."""

    def __init__(self, fit: Simulation, index: int, u: Array, levels: Array) -> None:
        hats = (np.interp(u, levels, each) for each in np.eye(len(levels)))
        others, columns, y = fit.linearized(index, hats, _MOST_ROWS)
        factor = triangular(np.column_stack([others, columns, y]))[others.shape[1] :]
        self._heights, self._y = factor[:, others.shape[1] : -1], factor[:, -1]
        self._levels, self._span = levels, float(np.ptp(levels))
        self._floor = fit.floor * len(y)
        offset = self._heights.sum(axis=1)
        self._offset = np.r_[offset, _COST_OF_OFFSET * np.linalg.norm(offset)]

    def cost(self, shape: Shape) -> float:
        return self._solved(shape.of(self._levels))[1]

    @property
    def least_cost(self) -> float:
        """That of a curve that is free at every level."""
        left = self._y[len(self._levels) :]
        return float(left @ left) + self._floor

    def additions(self, shape: Shape, sided: bool) -> Iterator[Shape]:
        """Yield the shape with each feature that it lacks, at about its best place."""
        levels, (low, high), zone = self._levels, shape.limits, shape.zone
        between = (levels[1:] + levels[:-1]) / 2
        inner = zone if zone[0] < zone[1] or shape.sided else (high, low)
        groups = [
            [
                shape._replace(limits=(e, high))
                for e in between
                if low == -math.inf and e < inner[0]
            ],
            [shape._replace(limits=(low, e)) for e in between if high == math.inf and e > inner[1]],
        ]
        centre = self._centre(shape)
        room = min(centre - max(levels[0], low), min(levels[-1], high) - centre)
        if room > _LEAST_SIDE * self._span:
            if zone[0] == zone[1]:
                widths = room * np.linspace(0.0, 1.0, _MOST_LEVELS // 2)[1:-1]
                groups.append([shape._replace(zone=(centre - e, centre + e)) for e in widths])
            if sided and not shape.sided:
                kink = zone if zone[0] < zone[1] else (centre, centre)
                groups.append([shape._replace(zone=kink, sided=True)])
        return (min(group, key=self.cost) for group in groups if group)

    def polished(self, shape: Shape) -> Shape | None:
        """Moving a corner adds to the effect wherever it is beyond, so this is Newton's method."""
        levels = self._levels
        for _ in range(_NEWTON_STEPS):
            (low, high), (start, end) = shape.limits, shape.zone
            effects, free = shape.of(levels), start < end
            tied = (levels != 0) * -1.0 * (shape.sided and not free and start != 0)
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
            limits, zone = np.reshape(step + np.ravel(shape[:2]), (2, 2)).tolist()
            moved = Shape((limits[0], limits[1]), (zone[0], zone[1]), shape.sided)
            if limits[0] >= limits[1] or zone[0] > zone[1] or self.cost(moved) >= self.cost(shape):
                break
            shape = moved
        return shape

    def is_flat(self, shape: Shape) -> bool:
        """Whether the input does nothing where the shape says so, as a mere bend's would."""
        levels, effects = self._levels, shape.of(self._levels)
        (low, high), zone = shape.limits, shape.zone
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

    def _centre(self, shape: Shape) -> float:
        """Return the input at which the output is zero, or zero if that is near it or far off."""
        levels = self._levels
        slope, offset = self._solved([levels.clip(*shape.limits)])[0]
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
