"""The health of an equation of motion. A change within the healthy ranges is no fault.

A fault is a row that no healthy constants explain. A load can hide a weak motor from every single
row. So it is also a fault if constant parameters explain two separate stretches, but no healthy
ones do. One stretch is not enough, since the load may have changed within it.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence

from ..model.interval import Interval, rounded
from ..model.motion.equations import Equation
from ..model.motion.healthy_box import HealthyBox, narrowest
from ..model.motion.row_stream import Row
from ..model.ranges import Range
from ..settings.definitions import Settings
from ..timing.sample import UNKNOWN_PERIOD, Sample
from .checks import OUTSIDE, Check
from .coverage import Coverage
from .health import RowHealth
from .row_tests import MARGIN

# In seconds: a stretch lasts at least this long, and is looked at this often. One that is to end a
# fault must last this long, since a fault may show only in some poses.
_STRETCH, _LOOK_EVERY, _RECOVERY = 2.0, 0.5, 10.0
# Once a motor's constants have changed, it stays `ok` for this many seconds under a command without
# being shown healthy again. A load within its range can hide a dead motor or a stuck sensor.
_GRACE = 10.0
# Within a stretch, the load may wander by this share of its range.
_WANDER = 0.02
# The machine has moved enough to show a fault once the quantity with the narrowest range under
# `expect` is known to within this many times that range. Beyond the range, it must also be within
# this share of the middle, which rules out a loss of 30%.
_ENOUGH, _LOSS_RULED_OUT = 2.8, 0.42
# A servo's wider range is its tuned interval, and another run's is as likely to be a little wider
# as narrower. So this many times the range is enough for it. For a motor, that could hide a loss.
_AS_TUNED = 1.2
# So many of the rows that showed a fault are kept, to be tested again when the settings change.
_KEPT = 1024
# A best fit is not worth a word if its interval is this many times as wide as its range.
_VAGUE = 10.0
# A row with this share at rest stands still.
_STILL = 0.9
_NO_RESPONSE = (
    "does not respond to the command: the machine is stalled, overloaded or dead, or its sensor "
    "is stuck"
)
_DIGITS = 3


class _Stretch:
    """Rows that some constants explain."""

    def __init__(self, box: HealthyBox) -> None:
        self._box, self._any, self._healthy = box, box.estimate(False), box.estimate(True)
        self._wander = _WANDER * (box.ranges["load"][1] - box.ranges["load"][0])
        self.rows: deque[Row] = deque(maxlen=_KEPT)
        self.is_healthy, self.samples, self.next_look = True, 0, _STRETCH

    def take(self, row: Row) -> bool:
        """Return False if the constants have changed."""
        centred, bound = self._box.centred(row.row), row.bound + self._wander
        self.rows.append(row)
        self.is_healthy = self.is_healthy and self._healthy.take(centred, bound)
        return self._any.take(centred, bound)

    def intervals(self, period: Range) -> list[Interval]:
        """Return them as a faulty machine may have them too."""
        return self._any.intervals(period)


class MotionHealth(RowHealth):
    """Show it each row with `add`, and then the time that has passed with `advance`."""

    def __init__(self, equation: Equation, settings: Settings, clock: Callable[[], int]) -> None:
        super().__init__(clock, Coverage(equation.TRACKS))
        self._equation, self._period = equation, UNKNOWN_PERIOD
        self.begin(settings)

    def begin(self, settings: Settings) -> None:
        """See `RowHealth`."""
        self._failed: deque[Row] = deque(maxlen=_KEPT)
        self._unhealthy: deque[_Stretch] = deque(maxlen=2)
        self._unproven: set[bool] = set()  # the directions that have not passed since they failed
        self._expected: dict[str, Range] = {}
        self._words, self._shown = "", False
        self._grace = math.inf  # the seconds that are left of it
        self._commanded = False
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """See `RowHealth`."""
        self._shown &= dict(settings.expect) == self._expected
        self._settings, self._expected = settings, dict(settings.expect)
        self._box = HealthyBox(self._equation, settings)
        self._lead = narrowest(self._expected)
        rows = [row for row in self._failed if self._expected and self._excess(row)[0]]
        stretches = [self._again(each) for each in self._unhealthy if self._expected]
        self._failed = deque(rows, _KEPT)
        self._unhealthy = deque((each for each in stretches if self._outside(each)), 2)
        self._stretch = _Stretch(self._box)
        self._review()

    @property
    def shown_healthy(self) -> bool:
        """See `Health`."""
        return self._shown and self._grace > 0.0 and not self._unhealthy

    def add(self, row: Row) -> tuple[float, float, float]:
        """Test a row. Return where healthy machines have its left-hand side, as a prediction."""
        excess, band = self._excess(row)
        if not self._expected:
            return band
        left = row.row.values.item(-1)
        self._commanded = abs(left) > max(row.bound, self._settings.prior_friction)
        if excess:
            self._fail(row, self._about(row, excess))
        elif self._unproven and not row.row.at_rest:
            self._unproven.discard(left > 0.0)
        if row.span <= self._stretch.samples and not self._stretch.take(row):
            self._stretch = _Stretch(self._box)
            if not self._equation.TRACKS:
                self._grace = min(self._grace, _GRACE)
        return band

    def add_last(self, row: Row) -> None:
        """Test a row that is too coarse to show anything but a fault."""
        if self._expected and self._excess(row)[0]:
            error, output = rounded(abs(row.row.values.item(-1)), _DIGITS), self._settings.output
            self._fail(row, f"{output} breaks away from its target by {error} as its samples stop")

    def advance(self, samples: int, period: Range) -> None:
        """Let so many samples pass."""
        stretch, self._period = self._stretch, period
        stretch.samples += samples
        self._grace -= samples * period[0] * self._commanded
        if self._expected and stretch.samples * period[0] >= stretch.next_look:
            stretch.next_look += _LOOK_EVERY
            self._look(stretch)

    def skip(self, sample: Sample) -> None:
        """See `RowHealth`."""
        gain = self._box.least_gain
        self.coverage.add_unjudged(self._clock(), sample, gain, self._settings.output_noise)

    def _excess(self, row: Row) -> tuple[float, tuple[float, float, float]]:
        """Return how far the left-hand side is beyond the healthy band, and that band."""
        band = self._box.band(self._box.centred(row.row), MARGIN * row.bound)
        left = row.row.values.item(-1)
        return left - min(max(left, band[0]), band[1]), band

    def _fail(self, row: Row, words: str) -> None:
        self._words = self._words if self._failed else words
        self._failed.append(row)
        self._unproven.add(row.row.values.item(-1) > 0.0)
        self._stretch.is_healthy = False
        if not self.fault:
            self._review()

    def _again(self, earlier: _Stretch) -> _Stretch:
        stretch = _Stretch(self._box)
        for row in earlier.rows:
            stretch.take(row)
        return stretch

    def _look(self, stretch: _Stretch) -> None:
        troubled = self._failed or self._unhealthy or self._grace < math.inf
        derived = self._expected.keys() - self._equation.names
        if self._shown and stretch.is_healthy and not (troubled or derived):
            return
        if self._outside(stretch):
            self._unhealthy.append(stretch)
            self._stretch = _Stretch(self._box)
        elif not stretch.is_healthy:
            self._stretch = _Stretch(self._box)
        elif _is_near(self._checks(stretch)[self._lead], _AS_TUNED if self._equation.TRACKS else 1):
            self._shown, self._grace = True, math.inf
            if not self.fault or (stretch.next_look > _RECOVERY and not self._unproven):
                self._failed.clear()
                self._unhealthy.clear()
        self._review()

    def _checks(self, stretch: _Stretch) -> dict[str, Check]:
        ranges = self._box.ranges | self._expected
        seen = (each for each in stretch.intervals(self._period) if each.name in ranges)
        return {e.name: Check(e.name, *ranges[e.name])._replace(interval=e[1:3]) for e in seen}

    def _outside(self, stretch: _Stretch) -> dict[str, str]:
        """Return the quantities that it has put outside their ranges, each with its words."""
        found = {n: str(e) for n, e in self._checks(stretch).items() if e.verdict == OUTSIDE}
        if found or stretch.is_healthy:
            return found
        output = self._settings.output
        found = _furthest(stretch.intervals(self._period), self._box.ranges, output)
        levels = [each.row.values.item(self._equation.level) for each in stretch.rows]
        if levels and max(levels) - min(levels) < self._box.least_gain * stretch.rows[0].bound:
            return dict.fromkeys(found, f"{output} {_NO_RESPONSE}")  # it shows no constant
        return found

    def _about(self, row: Row, excess: float) -> str:
        """One row cannot tell which constant has changed, so it is put down to the load."""
        ends = self._box.ranges["load"]
        needed = rounded(ends[excess > 0] + excess, _DIGITS)
        state = "stands still" if row.row.at_rest > _STILL else "moves"
        return (
            f"{self._settings.output} {state} as if load were {needed} or beyond, {_beyond(ends)}"
        )

    def _review(self) -> None:
        self.outside = self._outside(self._unhealthy[1]) if len(self._unhealthy) > 1 else {}
        """As in `_outside`, once two stretches have shown a fault."""
        reason = ", and ".join(self.outside.values()) or self._words * bool(self._failed)
        self._state_fault(reason, by_rows=True, rewords=bool(self.outside))


def _furthest(
    intervals: Sequence[Interval], ranges: dict[str, Range], output: str
) -> dict[str, str]:
    """Each interval reaches into its range, but no one machine is within all of them."""

    def distance(each: Interval) -> float:
        low, high = ranges[each.name]
        return max(low - each.estimate, each.estimate - high) / (each.upper - each.lower or 1.0)

    name, lower, upper, best = max((e for e in intervals if e.name in ranges), key=distance)
    low, high = ranges[name]
    about = f"the best fit has {name} at {rounded(best, _DIGITS)}, {_beyond(ranges[name])}"
    telling = not low <= best <= high and upper - lower < _VAGUE * (high - low)
    return {name: f"no healthy constants explain {output}" + f", and {about}" * telling}


def _beyond(ends: Range) -> str:
    return f"outside the healthy range [{rounded(ends[0], _DIGITS)}, {rounded(ends[1], _DIGITS)}]"


def _is_near(check: Check, enough: float) -> bool:
    """So many times the range is always `enough`."""
    (low, high), half = check.interval, (check.upper - check.lower) / 2
    most = min(_ENOUGH * half, _LOSS_RULED_OUT * abs(check.lower + half))
    beyond = max(most, enough * half) - half if math.isfinite(half) else 0.0
    return check.lower - beyond <= low and high <= check.upper + beyond
