"""Finds the gains that reject a load best and keep the margin (Astrom and Hagglund's MIGO).

The integrated error after a step of load is 1 / ki, so that is the largest ki, or without one the
largest kp. For given ratios between the gains, their largest size has a closed form. So only the
ratios are searched: the angles 1 / Ti and 1 / Td, on a grid that closes in on the best.
"""

import itertools
import math

import numpy as np

from .loop import Gains, Laws

# The first grid's points are this factor apart, and each later one's the root of the last.
_FIRST_STEP, _ROUNDS = 2.5, 5
# The corners lie from this share of the plant's slowest angle, up to beyond what sampling allows.
_BELOW_THE_PLANT, _HIGHEST_CORNER = 0.03, 30.0
# Ti is at least this many times Td. Less gains a little ki, but the loop then rings.
_LEAST_RATIO = 2.0


def best_gains(
    laws: Laws, kind: str, sign: float, sensitivity: float, fastest: float, slowest: float
) -> Gains | None:
    """Return them, or None if none keep the margin. `slowest` and `fastest` are angles."""

    def tried(corners: tuple[float, ...]) -> tuple[float, tuple[float, ...], Gains]:
        integral, derivative = corners
        shape = Gains(sign, sign * integral, sign / derivative)
        allowed = derivative >= _LEAST_RATIO * integral
        factor = laws.loop(shape).largest_factor(sensitivity, fastest) if allowed else 0.0
        return factor * (integral or 1.0), corners, Gains(*(factor * each for each in shape))

    lowest = _BELOW_THE_PLANT * min(slowest, fastest)
    count = math.ceil(math.log(_HIGHEST_CORNER / lowest, _FIRST_STEP))
    corners = (lowest * _FIRST_STEP ** np.arange(count + 1)).tolist()
    axes = corners if "i" in kind else [0.0], [*corners, math.inf] if "d" in kind else [math.inf]
    best, step = max(map(tried, itertools.product(*axes))), _FIRST_STEP
    for _ in range(_ROUNDS if best[0] else 0):
        step = math.sqrt(step)
        for _ in range(2):  # along a ridge, one step is not always enough
            near = ({each / step, each, each * step} for each in best[1])
            before, best = best, max(best, *map(tried, itertools.product(*near)))
            if best == before:
                break
    return best[2] if best[0] else None
