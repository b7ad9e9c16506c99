"""The health of an ARX model: its checks, and the tests of its samples and averaged rows."""

import math
from collections.abc import Callable

from ..model.healthy_set import HealthySet
from ..model.standstill import Standstill
from ..settings.definitions import Settings
from ..timing.sample import UNKNOWN_PERIOD, Sample
from .checks import INSIDE, OUTSIDE, Checks
from .coverage import Coverage
from .epoch import Epoch
from .fault import RowFault
from .health import Health
from .model_samples import ModelSample
from .row_tests import MARGIN, AveragedTest, SampleTest, Tested

# So many samples in a row, all off to one side, are no spike. Nor are two that never came back.
_LASTING, _AT_THE_END = 5, 2
# A sensor is stuck if it repeats a value this often, and twice as often as it did while healthy.
_STUCK = 5
# A command has been held if its average is within this share of it.
_HELD = 0.1
# A rejected output may be a spike, which would spoil the averages. So many in a row are left out.
_SPIKES = 2
# The healthy set follows the period and the intervals this often, in samples.
_RENEWAL = 256
# A false bound gives wrong intervals until the data contradicts it, which under a small load takes
# up to about 25 averaging times. So a bound that was contradicted is doubted for this many,
# or without averaging for this many samples.
_PROBATION = 40.0


class ArxHealth(Health):
    """Is shown every sample and every change of the checks.

    Args:
        clock: gives the time of the latest sample.
        timed: whether the samples' periods are in seconds.
    """

    def __init__(
        self, settings: Settings, checks: Checks, clock: Callable[[], int], timed: bool
    ) -> None:
        super().__init__(clock, Coverage(settings.offset))
        self._checks, self._timed = checks, timed
        self.doubted: tuple[str, ...] = ()
        """The checks whose intervals are no evidence of a fault now."""
        self.new_row: tuple[float, float, float] | None = None
        """As `AveragedTest.latest`, until the channel has reported it."""
        self._inside, self._standstill = False, Standstill()
        self._output, self._repeats, self._usual_repeats = math.nan, 0, 0
        self.begin(settings)

    def begin(self, settings: Settings) -> None:
        """Start, or start again after a reset. The rows so far no longer count."""
        self._healthy = HealthySet(settings)
        self._samples = SampleTest(settings, self._healthy)
        self._averaged: AveragedTest | None = None
        self._fault: RowFault | None = None
        self._excluded, self._probation = False, 0.0
        self._run: list[Tested] = []
        self._began = self._rejections = self._seen = 0
        self.change(settings)

    def change(self, settings: Settings) -> None:
        """Go on with other settings. They end a fault only if they explain the rows that failed."""
        self._settings, self._renewal = settings, self._seen + 1
        if self._healthy.change(settings):
            self._excluded = False
        self._friction = settings.friction_input if self._healthy.bias else None
        self._band = settings.standstill + self._healthy.bias
        self._reach = [each for each in enumerate(settings.health_reach) if each[1]]
        self._samples.change(settings)
        if self._averaged and self._averages:
            self._averaged.change(settings)
        elif self._averages:
            self._averaged = AveragedTest(settings, self._healthy)
        if not (self._fault and (not settings.expect or self._fault.test_again())):
            self._end_row_fault()
            if self._averaged:
                self._averaged.acquit()
        self.follow_checks()

    def doubt_bounds(self) -> None:
        """The estimate has restarted by contradiction, or a command was beyond health.reach."""
        self._probation = _PROBATION
        self._review_doubts()

    @property
    def awaited(self) -> str:
        """See `Health`."""
        early = self._settings.health_weak_gain and not self._rules_out_loss
        return super().awaited if early else "every check is inside"

    @property
    def _rules_out_loss(self) -> bool:
        """Whether the rows have shown that the gain is above health.weak_gain."""
        return bool(self._averaged and self._averaged.rules_out_loss)

    @property
    def shown_healthy(self) -> bool:
        """Whether the machine has moved enough to show a fault. A narrower range must be met."""
        if not self._rules_out_loss:
            return self._inside and not self._healthy.includes_weak
        return all(e.verdict == INSIDE or e.name in self._healthy.unnarrowed for e in self._checks)

    def follow_checks(self, start: int | None = None) -> None:
        """Begin, word or end a fault. It may have begun earlier, at `start`."""
        checks = self._checks
        if checks.verdict == INSIDE and not self._inside:
            self._renewal = self._seen + 1
        self._inside = checks.verdict == INSIDE
        reason = ", and ".join(str(each) for each in checks if each.verdict == OUTSIDE)
        self._excluded &= not self._inside
        if self._fault:
            reason = self._fault.words
        elif self._excluded:
            output = self._settings.output
            reason = f"no machine within all of the expected ranges explains {output}"
        self._review_doubts()
        self._state_fault(reason, bool(self._fault or self._excluded), bool(self._fault), start)

    def interrupt(self) -> None:
        """The next sample does not follow the last."""
        self._samples.regressor.clear()
        self._run = []
        if self._averaged:
            self._averaged.interrupt()

    def skip(self, taken: ModelSample) -> None:
        """Pass over a sample that the settings leave out."""
        self.interrupt()
        self._count_unjudged(taken.stated)

    def add(
        self, taken: ModelSample, newest: ModelSample, used: bool, rejected: bool, epoch: Epoch
    ) -> None:
        """Take a sample, which the per-sample estimate has `used` or `rejected`, or neither."""
        if (doubtful := self._with_doubts(newest)) is not newest:
            taken, newest = doubtful if taken is newest else taken, doubtful
        sample, regressor, averaged = taken.stated, self._samples.regressor, self._averaged
        y, error = sample.output, sample.errors[-1] if sample.errors else 0.0
        self._seen += 1
        if sample.interval and math.isfinite(y + sum(sample.inputs)):
            self.coverage.add_judged(self._clock())
        else:
            self._count_unjudged(sample)
        if self._seen >= self._renewal:
            self._renew(sample.period, epoch)
        if y == self._output:
            self._repeats += 1
        else:
            if self._repeats > self._usual_repeats and self._output and not self._fault:
                self._usual_repeats = self._repeats
            self._output, self._repeats = y, 0
        if not sample.interval:
            regressor.clear()
        regressor.add_inputs(newest.stated.inputs, newest.stated.errors)
        # A sample that was used needs no test, if the averages follow or the checks are inside.
        if self._run or not used or not (averaged or (self._inside and not self._fault)):
            self._take_sample(self._samples.of(y, error) if sample.interval else None, newest)
        regressor.add_output(y if error < math.inf else math.nan, error)
        if averaged:
            self._rejections = 0 if used else self._rejections + rejected
            lost = taken.spike or error == math.inf or (rejected and self._rejections <= _SPIKES)
            if taken.feed(averaged.signals, math.nan if lost else y, newest):
                for row in averaged.rows(sample.period):
                    self.new_row = averaged.latest
                    if row.side or self._fault:
                        self._take(row, newest)
                    if self._probation:
                        self._serve(row.share)
        elif self._probation and used:
            self._serve(1.0)

    def finish(self) -> None:
        """No more samples will come, so none can show that the last ones were spikes."""
        if len(self._run) >= _AT_THE_END:
            self._take(self._run[-1], self._newest, self._began)

    @property
    def _averages(self) -> bool:
        return bool(self._settings.average_time or self._settings.health_time)

    def _with_doubts(self, sample: ModelSample) -> ModelSample:
        """Return it with errors in the inputs whose effect on a healthy machine is not known."""
        # With a bias, a machine at rest seems to move, and its friction to act one way.
        if self._friction and (sign := self._standstill.sign(sample.stated.output, self._band)):
            sample = sample.with_input(self._friction, *sign)
        for index, reach in self._reach:
            value = sample.stated.inputs[index]
            if (half := (abs(value) - reach) / 2) > 0.0:
                error = sample.stated.errors[index] if sample.stated.errors else 0.0
                sample = sample.with_input(index, value - math.copysign(half, value), error + half)
                self.doubt_bounds()
        return sample

    def _count_unjudged(self, sample: Sample) -> None:
        box, gains = self._healthy.box, self._healthy.gains
        gain = min(map(abs, box[gains[0]])) if gains else 0.0
        self.coverage.add_unjudged(self._clock(), sample, gain, self._settings.output_noise)

    def _serve(self, share: float) -> None:
        self._probation = max(self._probation - share, 0.0)
        if not self._probation:
            self._review_doubts()

    def _review_doubts(self) -> None:
        """Once the rows have shown a fault, the intervals may say what the machine has become."""
        if self._fault or self._excluded:
            self.doubted = ()
        elif self._probation:
            self.doubted = tuple(check.name for check in self._checks)
        else:  # a healthy load breaks the estimate's bounds, and only the rows' tests allow for it
            loaded = self._settings.health_offset or self._friction
            self.doubted = tuple(self._healthy.limited) if loaded else ()

    def _end_row_fault(self) -> None:
        """If averaging was switched off meanwhile, it has gone on until now."""
        self._fault = None
        if not self._averages:
            self._averaged = None

    def _renew(self, period: tuple[float, float], epoch: Epoch) -> None:
        self._renewal = self._seen + min(self._seen, _RENEWAL)
        self._healthy.follow(
            period if self._timed else UNKNOWN_PERIOD, epoch.result if self._inside else None
        )
        # Each interval may reach into its range, though no one machine is within all of them.
        # The estimate's rows believe the sign that is read, so they cannot allow for a bias.
        if self._inside or self.fault or self._probation or self._friction or not epoch.averaged:
            return
        if epoch.averaged.excludes(self._healthy.box, self._settings.health_offset, MARGIN):
            self._excluded = True
            self.follow_checks()

    def _take_sample(self, row: Tested | None, newest: ModelSample) -> None:
        if not (row and row.side and self._run and self._run[-1].side == row.side):
            self._run = []
        if row and row.side:
            self._began = self._began if self._run else self._clock()
            self._run, self._newest = [*self._run[1 - _LASTING :], row], newest
            if len(self._run) == _LASTING:
                self._take(row, newest, self._began)
        elif row and self._fault and not self._averaged:
            self._take(row, newest)

    def _take(self, row: Tested, newest: ModelSample, start: int | None = None) -> None:
        fault = self._fault = self._fault or RowFault()
        fault.add(row)
        inputs = newest.stated.inputs
        if row.side and not (fault.words and math.isnan(self._output + sum(inputs))):
            stuck = self._repeats >= max(_STUCK, 2 * self._usual_repeats)
            command = inputs[0] - self._settings.health_center if inputs else 0.0
            held = abs(row.command - command) <= _HELD * abs(command)
            settled = self._healthy.settled(inputs)
            fault.describe(self._settings.output, self._output, settled, stuck, held)
        if fault.is_over:
            self._end_row_fault()
        self.follow_checks(start)
