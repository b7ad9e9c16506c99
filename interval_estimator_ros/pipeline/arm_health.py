"""The health of a whole arm. A pick or a drop within the healthy masses is no fault.

A fault is a row that no healthy payload explains, or an interval outside its expected range, which
shows a payload that is too light for any single row.
"""

from collections import deque
from collections.abc import Callable, Sequence

import numpy as np

from ..core.rounding import Array
from ..model.arm.dynamics import STEP
from ..model.arm.payload import least_errors, payload_box, solver
from ..model.arm.rows import CONTACT_HOP, Row
from ..model.interval import Interval, rounded
from ..settings.arm import bodies_of, slides_of
from ..settings.definitions import Settings
from ..timing.sample import Sample
from .checks import OUTSIDE, Check
from .coverage import Coverage
from .health import RowHealth

# In seconds. Friction hides much at rest, so a joint must move this long to be shown healthy.
_MOVED = 2.0
# A fault ends after so long without a sign of it, since it may show only in some poses.
_RECOVERY = 10.0
# An epoch that is younger may rest on the change that began it, and is no evidence of a fault.
_SETTLED = 2.0
# So many of the rows that showed a fault are kept, to be tested again when the settings change.
_KEPT = 256
# A fault is worded anew by a row that is this many times as far out as the one that worded it.
_WORSE = 1.5
# An arm that is not judged has moved once its joints have turned by this many radians.
_STIRRED = 0.02
_ROW_SECONDS = CONTACT_HOP * STEP
_DIGITS = 3


class ArmHealth(RowHealth):
    """Show it each row for contacts with `add`, and the intervals with `judge`."""

    def __init__(self, settings: Settings, clock: Callable[[], int]) -> None:
        super().__init__(clock, Coverage(rests_anywhere=True))
        judged = np.flatnonzero(settings.arm_contact_bounds).tolist()
        slides = slides_of(bodies_of(settings.arm_bodies))
        self._joints = [(settings.arm_joints[j], "N" if j in slides else "Nm") for j in judged]
        self._count = len(settings.arm_joints)
        self.begin(settings)

    def begin(self, settings: Settings) -> None:
        """See `RowHealth`."""
        self._failed: deque[Row] = deque(maxlen=_KEPT)
        self._shown_by: dict[str, Interval] = {}
        self._moved = self._quiet = 0.0
        self._unproven = np.zeros(len(self._joints))  # the seconds that each must still move
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """See `RowHealth`."""
        self._expected = dict(settings.expect)
        prior = settings.prior_lower[0], settings.prior_upper[0]
        low, high = self._expected.get(settings.parameter_names[0], prior)
        self._masses = min(max(low, prior[0]), high), max(min(high, prior[1]), low)
        self._box = payload_box(self._masses, settings.arm_reach)
        if self._box.any():
            solver()
        rows, self._failed = self._failed, deque(maxlen=_KEPT)
        self._words, self._worst = "", 0.0
        for row in rows:
            self._test(row, self._box[0])
        self._shown_by = {n: each for n, each in self._shown_by.items() if self._is_outside(each)}
        self._review()

    @property
    def shown_healthy(self) -> bool:
        """See `Health`."""
        return self._moved >= _MOVED

    @property
    def awaited(self) -> str:
        """See `Health`."""
        return "its friction hides nothing"

    def add(self, row: Row, guess: Array) -> float:
        """Test a row, and return the largest error over its bound. `guess` is a likely payload."""
        error, moving = self._test(row, guess), 1.0 - row.at_rest
        self._moved += _ROW_SECONDS * moving.max()
        if self._failed:
            self._quiet += _ROW_SECONDS
            self._unproven -= _ROW_SECONDS * moving
            if self._quiet > _RECOVERY and self._unproven.max() <= 0.0:
                self._failed.clear()
                self._words, self._worst = "", 0.0
            self._review()
        return error

    def judge(self, intervals: Sequence[Interval], age: float) -> None:
        """Take the intervals of an epoch that is so many seconds old.

        A new epoch's wide interval ends no fault. One must first rule out what showed it.
        """
        for each in intervals if age >= _SETTLED else ():
            earlier = self._shown_by.get(each.name)
            stands = earlier and each.lower <= earlier.estimate <= each.upper
            if not stands and self._is_outside(each):
                self._shown_by[each.name] = each
                self._review()
            elif earlier and not stands:
                del self._shown_by[each.name]
                self._review()

    def skip(self, sample: Sample) -> None:
        """See `RowHealth`. The sum of the joints' positions shows whether the arm moves."""
        where = sample._replace(output=sum(sample.inputs[: self._count]), inputs=())
        self.coverage.add_unjudged(self._clock(), where, 0.0, _STIRRED)

    def _test(self, row: Row, guess: Array) -> float:
        errors = least_errors(row, self._box, guess)
        sizes = np.abs(errors)
        largest = float(errors[sizes.argmax()])
        if abs(largest) > 1.0 and self._expected:
            self._failed.append(row)
            self._quiet, self._unproven[sizes > 1.0] = 0.0, _MOVED
            if abs(largest) > _WORSE * self._worst:
                self._words, self._worst = self._about(errors, row.bound), abs(largest)
        return largest

    def _about(self, errors: Array, bounds: Array) -> str:
        order = [each for each in np.argsort(-np.abs(errors)).tolist() if abs(errors[each]) > 1.0]
        parts = []
        for joint in order:
            name, unit = self._joints[joint]
            parts.append(f"{name} by {rounded(errors[joint] * bounds[joint], _DIGITS)} {unit}")
        low, high = (rounded(each, _DIGITS) for each in self._masses)
        healthy = f" with any payload from {low} to {high} kg" if any(self._masses) else ""
        return f"the effort differs from a healthy arm's{healthy}, at {' and at '.join(parts)}"

    def _check(self, interval: Interval) -> Check:
        return Check(interval.name, *self._expected[interval.name], interval[1:3])

    def _is_outside(self, interval: Interval) -> bool:
        return interval.name in self._expected and self._check(interval).verdict == OUTSIDE

    def _review(self) -> None:
        self.outside = {name: str(self._check(each)) for name, each in self._shown_by.items()}
        reasons = filter(None, [self._words, *self.outside.values()])
        self._state_fault(", and ".join(reasons), by_rows=True, rewords=True)
