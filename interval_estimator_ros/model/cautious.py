"""Bound inflation: keeps the nearly empty set that a false bound leaves from being a result.

Just before the data contradicts a bound, the feasible set shrinks to almost nothing, in the wrong
place. So after a contradiction the recent samples are taken again under bounds that are inflated
step by step. What is shown is one step above the lowest that they do not contradict. The estimator
with the stated bound goes on beside them, to reject samples and to ask for a restart.
"""

from collections import deque
from collections.abc import Callable
from typing import Any

import numpy as np

from ..core.estimator import IntervalEstimator
from ..core.evidence import is_near_miss
from ..core.result import Result, Status
from ..core.rounding import HUGE, Array

_INFLATION = 1.4
# With a higher multiple, the data has nothing to do with the model, and only the prior is left.
_HIGHEST = 1e3
_OK, _REJECTED, _RESTARTED = Status.OK, Status.REJECTED, Status.RESTARTED

_Step = tuple["Array | None", float, float, dict[str, Any]]
"""x, or None for a skip; y; the noise bound; and the core's other arguments."""


def kept_steps(drifts: bool) -> int:
    """Return how many to keep: as many as can be taken again within a tenth of a second or so."""
    return 256 if drifts else 2048


class CautiousEstimator:
    """Stands in for one epoch of the core's estimator.

    Args:
        make: returns a new estimator, which restarts by itself only if asked to.
        kept: how many steps can be taken again.
        spikes: whether a sample that is far off is a bad sample, and no sign of a false bound.
        early: whether the inflation begins one step below the stated bound.
        final: whether the first rejection ends the epoch, so that no inflation follows it.
    """

    def __init__(
        self,
        make: Callable[[bool], IntervalEstimator],
        kept: int,
        spikes: bool,
        early: bool = False,
        final: bool = False,
    ) -> None:
        self.stated = make(True)
        """The estimator under the bounds as they were stated."""
        self._make, self._spikes, self._final = make, spikes, final
        self._steps: deque[_Step] = deque(maxlen=kept)
        self._multiple = 1 / _INFLATION if early else 1.0
        # At that multiple, and one step above.
        self._looser = [make(False) for _ in range(2 * early)]
        self._shown: Result | None = None

    def update(self, x: Array, y: float, bound: float, usual: bool = False, **rest: Any) -> Result:
        """See the core. If the bounds are the `usual` ones, it need not check them again."""
        if usual:
            result = self.stated.update(x, y)
        else:
            result = self.stated.update(x, y, noise_bound=bound, **rest)
        status = result.status
        if status is _OK:
            self._steps.append((x, y, bound, rest))
            return self._loosened(result) if self._looser else result
        if status is _RESTARTED or (status is _REJECTED and self._final):
            return result
        if status is _REJECTED and (not self._spikes or is_near_miss(y, *result.prediction[:2])):
            self._steps.append((x, y, bound, rest))
            return self._loosened(result)
        return self._skipped(result, {k: v for k, v in rest.items() if k != "noise_center"})

    def skip(self, **drift: Any) -> Result:
        """See the core."""
        return self._skipped(self.stated.skip(**drift), drift)

    def _skipped(self, result: Result, drift: dict[str, Any]) -> Result:
        if result.status is _RESTARTED:
            return result
        if drift:
            self._steps.append((None, 0.0, 0.0, drift))
        if not self._shown:
            return result
        return self._loosened(result) if drift else _with_intervals(result, self._shown)

    def _loosened(self, result: Result) -> Result:
        """Give the looser estimators the newest step, and climb while it contradicts the lower."""
        multiples = (self._multiple, self._multiple * _INFLATION)
        taken = [
            _take(e, self._steps[-1], m) for e, m in zip(self._looser, multiples, strict=False)
        ]
        while not taken or (taken[0].rejected and self._multiple < _HIGHEST):
            self._multiple *= _INFLATION
            del self._looser[:1], taken[:1]
            while len(self._looser) < 2:
                multiple = self._multiple * _INFLATION ** len(self._looser)
                self._looser.append(self._make(False))
                taken.append([_take(self._looser[-1], step, multiple) for step in self._steps][-1])
        self._shown = self._make(False).skip() if taken[0].rejected else taken[1]
        return _with_intervals(result, self._shown)


def scaled_estimator(
    lower: Array, upper: Array, early: bool, ratios: tuple[Array, Array] | None = None
) -> tuple[CautiousEstimator, Array]:
    """Return one for constants in this box, whose epoch a rejection ends, and their units.

    The units are powers of two near the box's size, so that scaling rounds nothing.
    """
    scale = np.exp2(np.frexp(np.maximum(-lower, upper).clip(1 / HUGE))[1])

    def make(_: bool) -> IntervalEstimator:
        return IntervalEstimator(
            lower / scale,
            upper / scale,
            1.0,
            forgetting_factor=1.0,
            restart_after=0,
            ratios=ratios and (ratios[0] * scale, ratios[1] * scale),
        )

    return CautiousEstimator(make, kept_steps(False), spikes=False, early=early, final=True), scale


def _take(estimator: IntervalEstimator, step: _Step, multiple: float) -> Result:
    x, y, bound, rest = step
    if x is None:
        return estimator.skip(**rest)
    return estimator.update(x, y, noise_bound=min(multiple * bound, HUGE), **rest)


def _with_intervals(result: Result, shown: Result) -> Result:
    return tuple.__new__(Result, (*shown[:3], *result[3:8], shown.ratios))
