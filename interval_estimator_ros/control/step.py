"""How a loop follows a step of its setpoint, from its closed response T in each cell.

    y(k) = 1 / pi * integral of Re T(angle) sin((k + 1/2) angle) / sin(angle / 2), from 0 to pi

That is linear in T, needs no roots, and takes a delay that is no whole number of samples.
"""

import math

import numpy as np

from ..core.rounding import Array
from ..model.ranges import Range
from .cells import Cells
from .loop import Loop

# The response is taken at times that are this factor apart, up to this many samples.
_TIME_STEP, _LAST = 1.04, 1e7
# It has settled once it stays within this share of its final value.
_SETTLED = 0.02
# Each row is also tried at the edge of its discs: stronger, weaker, earlier and later.
_EDGES = (1, -1, 1j, -1j)


class Steps:
    """The step responses of loops on these cells. `times` are in samples."""

    def __init__(self, cells: Cells) -> None:
        from scipy.special import sici

        count = math.ceil(math.log(_LAST, _TIME_STEP))
        self.times = np.unique(np.geomspace(1, _LAST, count).round())
        edges = np.append(0.0, cells.angles + cells.half)
        integrals = np.diff(sici(np.outer(edges, self.times + 0.5))[0], axis=0)
        self._weights = integrals * (cells.angles / np.sin(cells.angles / 2) / math.pi)[:, None]

    def of(self, loop: Loop) -> Array:
        """Return the outputs, of shape (centre and edges, rows, times)."""
        shares = np.minimum(loop.trend / np.maximum(np.abs(loop.centre), np.finfo(float).tiny), 1)
        factors = 1 + np.multiply.outer([0, *_EDGES], shares)
        closed = (factors * loop.forward / (1 + factors * loop.centre)).real
        outputs: Array = closed.reshape(-1, closed.shape[-1]) @ self._weights
        return outputs.reshape(*closed.shape[:2], -1)

    def overshoot(self, outputs: Array) -> Range:
        """Return it in percent of the final value."""
        peaks = 100 * ((outputs / outputs[..., -1:]).max(axis=-1) - 1)
        return float(peaks.min()), float(peaks.max())

    def settling_time(self, outputs: Array) -> Range:
        """Return it in samples."""
        off = np.abs(outputs / outputs[..., -1:] - 1) > _SETTLED
        first_inside = (off * np.arange(1, len(self.times) + 1)).max(axis=-1)
        return float(self.times[max(first_inside.min() - 1, 0)]), self.times[first_inside.max()]
