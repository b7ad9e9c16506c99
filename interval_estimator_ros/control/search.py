"""Finds the gains that reject a load best and keep the margin (Astrom and Hagglund's MIGO).

The integrated error after a step of load is 1 / ki, so that is the largest ki, or without one the
largest kp. For given ratios between the gains, their largest size has a closed form. So only the
ratios are searched: the angles 1 / Ti and 1 / Td, on a grid that closes in on the best.
"""

import itertools
import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from ..core.rounding import HUGE
from .loop import Gains, Laws, Loop

# The first grid's points are this factor apart, and each later one's the root of the last.
_FIRST_STEP, _ROUNDS = 2.5, 5
# The corners lie from this share of the plant's slowest angle, up to beyond what sampling allows.
_BELOW_THE_PLANT, _HIGHEST_CORNER = 0.03, 30.0
# Ti is at least this many times Td. Less gains a little ki, but the loop then rings.
_LEAST_RATIO = 2.0
# A loop that overshoots is calmed by this factor at a time, so many times at most. The last stride
# is then halved so many times.
_CALMER, _CALMINGS, _HALVINGS = 0.7, 10, 4


class Wishes(NamedTuple):
    """What a loop must keep to."""

    sensitivity: float
    fastest: float = HUGE
    """The largest bandwidth, as an angle."""
    is_calm: Callable[[Loop], bool] | None = None
    """Whether its overshoot is small enough."""


class _Tried(NamedTuple):
    merit: float
    corners: tuple[float, ...]
    gains: Gains


def best_gains(laws: Laws, kind: str, sign: float, wishes: Wishes, slowest: float) -> Gains | None:
    """Return them, or None if none keep to the wishes. `slowest` is the machine's, as an angle."""

    def tried(corners: tuple[float, ...]) -> _Tried:
        integral, derivative = corners
        shape, factor = Gains(sign, sign * integral, sign / derivative), 0.0
        if derivative >= _LEAST_RATIO * integral:
            factor = laws.loop(shape).largest_factor(wishes.sensitivity, wishes.fastest)
        return _Tried(factor * (integral or 1.0), corners, shape.times(factor))

    def improved(best: _Tried, *axes: Iterable[float]) -> _Tried:
        for each in sorted(map(tried, itertools.product(*axes)), reverse=True):
            if each.merit <= best.merit:
                break
            share = _calm_share(laws, each.gains, wishes, best.merit / each.merit)
            if share * each.merit > best.merit:
                best = _Tried(share * each.merit, each.corners, each.gains.times(share))
        return best

    lowest = _BELOW_THE_PLANT * min(slowest, wishes.fastest)
    count = math.ceil(math.log(_HIGHEST_CORNER / lowest, _FIRST_STEP))
    corners = (lowest * _FIRST_STEP ** np.arange(count + 1)).tolist()
    axes = corners if "i" in kind else [0.0], [*corners, math.inf] if "d" in kind else [math.inf]
    best, step = improved(_Tried(0.0, (), Gains(0.0, 0.0, 0.0)), *axes), _FIRST_STEP
    for _ in range(_ROUNDS if best.merit else 0):
        step = math.sqrt(step)
        for _ in range(2):  # along a ridge, one step is not always enough
            before, best = best, improved(best, *({e / step, e, e * step} for e in best.corners))
            if best == before:
                break
    return best.gains if best.merit else None


def _calm_share(laws: Laws, gains: Gains, wishes: Wishes, least: float) -> float:
    """Return the largest share of the gains that does not overshoot, or 0 if under `least`."""
    if not (is_calm := wishes.is_calm):
        return 1.0

    def serves(share: float) -> bool:
        loop = laws.loop(gains.times(share))
        return (share == 1 or loop.sensitivity()[1] <= wishes.sensitivity) and is_calm(loop)

    shares = (_CALMER**power for power in range(_CALMINGS))
    share = next((e for e in shares if e > _CALMER * least and serves(e)), 0.0)
    for halving in range(_HALVINGS if 0 < share < 1 else 0):
        higher = share / _CALMER ** (0.5 ** (halving + 1))
        share = higher if serves(higher) else share
    return share
