"""The library's estimator: checks each sample, tests it against the bounds, and keeps the epochs.

y(t) = x(t)' theta(t) + v(t),          |v(t) - noise_center| <= noise_bound
theta(t) = theta(t-1) + delta(t),      |delta(t) - drift_center| <= drift_bound
"""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from . import validation
from .drift import StatedDrift, fingerprint
from .evidence import Evidence
from .method import Method
from .paper.intersection import PaperMethod
from .polytope.smallest_box import PolytopeMethod
from .ratios import Ratios
from .result import Result, Status
from .rls import RecursiveLeastSquares
from .rounding import EPS, HUGE, TINY, Array, Box

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

METHODS = ("polytope", "exact", "truncated")
MAX_RESTART_AFTER = 1_000_000

_NO_PREDICTION = (math.nan, math.nan, math.nan)
_OK = Status.OK  # looking up an enum's member is slow
_FLOAT = np.dtype(float)
_LARGEST = sys.float_info.max


class IntervalEstimator:
    """Intervals that contain theta for as long as the prior, noise and drift bounds hold.

    Args:
        prior_lower, prior_upper: length n; limits that hold at all times.
        noise_bound, noise_center: |v - noise_center| <= noise_bound.
        drift_bound, drift_center: the same for theta's change per sample; scalars or length n.
        method: "polytope", or the paper's "exact" and "truncated".
        forgetting_factor, initial_covariance: lambda and P(0) of the least-squares estimate.
        horizon: the paper's m, for "truncated".
        monotonic: False gives the paper's raw centre +/- radius, for its two methods.
        restart_after: about how many rejections close together start a new epoch; 0 for never.
        ratios: (N, D), with shapes (k, n) and (n,), to bound N theta / (1 + D' theta) as well.

    A wrong shape or a non-finite value raises ValueError, and leaves the state as it was.
    """

    # Under drift, False solves after every sample: for a subclass whose samples are few.
    _paced = True
    # Made anew for each epoch.
    _method: Method
    _rls: RecursiveLeastSquares
    _evidence: Evidence
    _samples: int

    def __init__(
        self,
        prior_lower: ArrayLike,
        prior_upper: ArrayLike,
        noise_bound: float,
        noise_center: float = 0.0,
        drift_bound: ArrayLike = 0.0,
        drift_center: ArrayLike = 0.0,
        method: str = "polytope",
        forgetting_factor: float = 0.99,
        initial_covariance: float = 1e3,
        horizon: int = 50,
        monotonic: bool = True,
        *,
        restart_after: int = 10,
        ratios: tuple[ArrayLike, ArrayLike] | None = None,
    ) -> None:
        self._prior = Box(*validation.prior(prior_lower, prior_upper))
        self._shape = self._prior.center.shape
        n = self._shape[0]
        self._noise_bound = validation.number("noise_bound", noise_bound, 0.0)
        self._noise_center = validation.number("noise_center", noise_center)
        self._usual_drift = StatedDrift(drift_bound, drift_center, self._prior)
        self._drifts = self._usual_drift.moves
        # The last bounds that came with a sample, since callers mostly repeat them.
        self._last_drift: tuple[object, StatedDrift] = (None, self._usual_drift)
        if not (isinstance(method, str) and method in METHODS):
            raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
        if not isinstance(monotonic, bool | np.bool_):
            raise ValueError(f"monotonic must be True or False, not {monotonic!r}")
        self._method_name, self._monotonic = method, monotonic
        self._forgetting = validation.number(
            "forgetting_factor", forgetting_factor, validation.MIN_FORGETTING_FACTOR, 1.0
        )
        self._covariance = validation.number("initial_covariance", initial_covariance, 1 / HUGE)
        self._horizon = validation.whole_number("horizon", horizon, 1, validation.MAX_HORIZON)
        self._restart_after = validation.whole_number(
            "restart_after", restart_after, 0, MAX_RESTART_AFTER
        )
        self._ratios = validation.ratios(ratios, n)
        # Covers our own rounding, and that of a y which the caller computed as x' theta + v.
        self._rounding = (n + 4) * EPS
        self._epoch = 0
        self._rejected = 0
        # The magnitude of each recently rejected output, and for how many more samples to look out.
        self._outliers: dict[float, int] = {}
        self._begin_epoch()

    @property
    def horizon_too_short(self) -> bool:
        """Whether the truncated radius has diverged in this epoch. The intervals still hold."""
        return self._method.horizon_too_short

    def update(
        self,
        x: ArrayLike,
        y: float,
        *,
        noise_bound: float | None = None,
        noise_center: float | None = None,
        drift_bound: ArrayLike | None = None,
        drift_center: ArrayLike | None = None,
    ) -> Result:
        """Take in one sample. Bounds given here apply to this sample alone."""
        # The usual arguments pass these tests, at a fraction of the full checks' cost.
        if not (
            type(x) is np.ndarray
            and x.dtype is _FLOAT
            and x.shape == self._shape
            and math.hypot(*x.tolist()) <= HUGE
        ):
            x = validation.vector("x", x, self._shape[0])
        if not (type(y) is float and -_LARGEST <= y <= _LARGEST):
            y = validation.number("y", y, -_LARGEST, _LARGEST)
        radius, center = self._noise_bound, self._noise_center
        if noise_bound is not None:
            radius = validation.number("noise_bound", noise_bound, 0.0)
        if noise_center is not None:
            center = validation.number("noise_center", noise_center)
        drifts = self._drifts or drift_bound is not None or drift_center is not None
        if drifts and not self._drift(drift_bound, drift_center):
            return self.restart()

        lower, upper, magnitude = self._method.predict(x)
        allowance = self._rounding * (magnitude + abs(center) + radius) + TINY
        radius += allowance
        lower += center - radius - allowance
        upper += center + radius + allowance
        plausible = lower <= y <= upper
        if self._outliers and self._lags_an_outlier(x) and plausible:
            return self._result(Status.WAITING, _NO_PREDICTION)
        if plausible and self._method.absorb(x, y - center, radius):
            expected = self._rls.update(x, y - center) + center
            self._samples += 1
            if self._evidence.level:
                self._evidence.accept()
            status = _OK
        else:
            expected = float(x.dot(self._rls.estimate)) + center
            status = self._reject(y, lower, upper)
        expected = lower if expected < lower else upper if expected > upper else expected
        return self._result(status, (lower, upper, expected))

    def skip(
        self, *, drift_bound: ArrayLike | None = None, drift_center: ArrayLike | None = None
    ) -> Result:
        """Let one sample go by unused, so that only the drift acts."""
        drifts = self._drifts or drift_bound is not None or drift_center is not None
        if drifts and not self._drift(drift_bound, drift_center):
            return self.restart()
        self._evidence.skip()
        self._outliers.clear()  # a caller who skips looks after the lags
        return self._result(Status.WAITING, _NO_PREDICTION)

    def restart(self) -> Result:
        """Begin a new epoch from the prior."""
        self._epoch += 1
        self._begin_epoch()
        return self._result(Status.RESTARTED, _NO_PREDICTION)

    def _begin_epoch(self) -> None:
        self._samples = 0
        self._evidence = Evidence()
        self._rls = RecursiveLeastSquares(self._prior, self._forgetting, self._covariance)
        ratios = Ratios(*self._ratios)
        if self._method_name == "polytope":
            self._method = PolytopeMethod(self._prior, ratios, paced=self._paced)
        else:
            gains = RecursiveLeastSquares(self._prior, self._forgetting, self._covariance)
            horizon = self._horizon if self._method_name == "truncated" else None
            self._method = PaperMethod(
                self._prior, gains, horizon, ratios, monotonic=self._monotonic
            )

    def _drift(self, bound: Any, center: Any) -> bool:
        """Apply one step of drift. Return False if it must carry theta out of the prior."""
        stated = self._usual_drift
        if bound is not None or center is not None:
            key = (fingerprint(bound), fingerprint(center))
            if key != self._last_drift[0]:
                self._last_drift = (key, stated.replaced(bound, center))
            stated = self._last_drift[1]
        if not stated.moves:
            return True
        drift, moved = stated.step(self._method.box)
        if moved is None:
            return False
        self._method.move(drift, moved)
        self._rls.estimate += stated.expected
        return True

    def _lags_an_outlier(self, x: Array) -> bool:
        """Whether x holds one of the last n outputs, and that was rejected. Call once a sample.

        While the set is wide it can explain such a regressor, which would then cut off the truth.
        """
        found = any(abs(value) in self._outliers for value in x.tolist())
        self._outliers = {value: left - 1 for value, left in self._outliers.items() if left > 1}
        return found

    def _reject(self, y: float, lower: float, upper: float) -> Status:
        self._rejected += 1
        self._outliers[abs(y)] = self._shape[0]
        self._evidence.reject(y, lower, upper)
        if 0 < self._restart_after <= self._evidence.level:
            return self.restart().status
        return Status.REJECTED

    def _result(self, status: Status, prediction: tuple[float, float, float]) -> Result:
        method = self._method
        lower, upper = method.shown.lower, method.shown.upper
        fields = (
            lower.copy(),
            upper.copy(),
            np.minimum(np.maximum(self._rls.estimate, lower), upper),
            status,
            self._epoch,
            self._samples,
            self._rejected,
            prediction,
            method.ratios,
        )
        return tuple.__new__(Result, fields)  # Result(*fields), without its slow constructor
