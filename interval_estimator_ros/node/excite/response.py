"""Asks one question of the output: does the machine do what the commands so far predict?

The prediction comes from the model that has explained most. Over the latest seconds, the output is
regressed on it, beside what a machine does that is left alone. A deaf machine shows none of the
response that is due. A load, a limit or a poor model scales that response or widens its standard
error, but does not make it surely 0.
"""

import bisect
import math
import statistics
from array import array
from collections import deque
from collections.abc import Sequence

import numpy as np

from ...core.rounding import Array
from ...settings.errors import InputError
from .candidates import Candidates, Fit, Model

# A first response counts at this many standard errors of its fit, if it is as large as the noise.
_FIRST_RESPONSE = 8.0
_FAIR_PART = 0.1  # of the output's variance; with less, the first response was a fluke
_JUDGED = 0.1  # seconds between two judgements
# The windows, in seconds. They grow with a lag and delay beyond so many seconds, up to a limit.
_WINDOWS, _QUICK, _LONGEST_WINDOW, _MOST_ROWS = (1.2, 2.4, 4.8), 0.6, 1800.0, 250
# It has not followed if it shows less than this share of the response that is due, by so many
# standard errors. That must last for this share of the shortest window, as backlash does not.
_LEAST_SHARE, _SURELY, _LASTING = 0.3, 3.0, 0.4
_EDGE = 0.1  # a change within this share of a window from either end shows too little
_TELLING = 0.1  # a disturbance can cancel a response that is less than this share of the usual
_COUNTS = 4.0  # a coarse sensor is sure to show a move of so many of its steps
# The output runs away if it grows by one of these factors so often in a row, each time taking no
# more than this many times as long. A stable machine's rise takes at least 1.4 times as long.
_FACTORS, _IN_A_ROW, _AS_LONG = (3.0, 10.0, 30.0), 3, 1.25
_FEWEST_STEPS = 2  # that such a rise must last for its time to be known
_NOISE_REACH = 4.0  # standard deviations
# The output is at rest within this share of the most that it has shown, over so many seconds.
_AT_REST, _STILL = 0.05, 0.3
# Pushes are told apart in steps of this size, and a swing of fewer than so many shows nothing.
_SAME_PUSH, _LEAST_SWING = 0.05, 2
# One fit can be far off, so the pace is the median over so many paces, or so many seconds.
_LEARNING_PACES, _LEAST_LEARNING = 10.0, 3.0
_STEP = 0.25  # the standard deviation of a step's response in a window, as a share of its size


class Misbehaviour(InputError):
    """The machine does not follow the commands, so it may not follow the rest value either."""


class Response:
    """`still` has outputs from before the first push."""

    def __init__(self, candidates: Candidates, still: Sequence[float]) -> None:
        # The mean must be exact, or a coarse sensor at rest seems to respond by a rounding error.
        self.level, self._noise = statistics.mean(still), statistics.pstdev(still)
        self._step, self._fit = candidates.step, Fit(candidates, self.level)
        self._latest, self._count = still[-1], math.inf
        self._recent = deque[tuple[float, float]]()
        self._still_steps = math.ceil(_STILL / self._step)
        # For each step: the output less its level, its predicted change, and the push.
        self._outputs, self._changes, self._pushes = (array("d", [0.0]) for _ in range(3))
        self._furthest = self._fastest = self._largest_push = self._ignoring = 0.0
        self._steady = 0  # steps since the largest push grew
        self._answers = {(0, 0): 0.0}  # the most that each swing of the push has shown
        self._paces: list[float] = []
        self._explained, self._is_first_step = 0.0, True
        self.model: Model | None = None
        """The fit that has explained most, once the machine has responded."""
        self.pace, self.slowest = 0.0, math.inf
        """The usual `Model.pace` of the best, and the longest that is plausible."""

    @property
    def has_followed(self) -> bool:
        """Whether the commands explain a fair part of all that the output has done."""
        return self._fit.explained > _FAIR_PART * self._fit.energy

    def is_at_rest(self, since: float, anywhere: bool) -> bool:
        """Return whether it has been still since then, and at its level unless `anywhere`."""
        times, recent = zip(*self._recent or [(since, 0.0)], strict=True)
        late = self.model.steps_late * self._step if self.model else 0.0
        if times[0] < since + late or times[-1] < times[0] + _STILL:
            return False
        reach = _NOISE_REACH * self._noise
        flicker = self._count if self.model and self._count < _AT_REST * self._furthest else 0.0
        still = max(recent) - min(recent) <= 2 * reach + flicker + _AT_REST * self._fastest
        # Friction leaves a servo short of its target.
        near = abs(statistics.fmean(recent) - self.level) <= reach + 2 * _AT_REST * self._furthest
        return still and (near or anywhere)

    def hear(self, time: float, output: float) -> None:
        """Take an output."""
        self._fit.readings.add(time, output)
        self._count = min(self._count, abs(output - self._latest) or math.inf)
        self._latest = output
        self._recent.append((time, output))
        while len(self._recent) > 2 and self._recent[1][0] < time - _STILL:
            self._recent.popleft()

    def take(self, signals: Array, push: float, start: float, end: float) -> None:
        """Take the step between these times. Raise Misbehaviour if the answer is no."""
        self._fit.take(signals, output := self._fit.readings.mean(start, end))
        self._note(now := output - self.level, push)
        if abs(now) > self._furthest:
            self._furthest = abs(now)
            if any(map(self._grows_by, _FACTORS)):
                raise Misbehaviour(
                    "the output runs away faster than any command explains. The machine is "
                    "unstable, so excite the setpoint of a controller that holds it"
                )
        if self._fit.steps % (every := math.ceil(_JUDGED / self._step)) == 0:
            self._judge(every * self._step)

    def _note(self, output: float, push: float) -> None:
        self._fastest = max(self._fastest, abs(output - self._outputs[-self._still_steps :][0]))
        self._steady = 0 if abs(push) > self._largest_push + _SAME_PUSH / 5 else self._steady + 1
        self._largest_push = self._largest_push if self._steady else abs(push)
        self._is_first_step &= push > self._largest_push - _SAME_PUSH
        kept = math.ceil(_LONGEST_WINDOW / self._step)
        values = output, self.model.change if self.model else 0.0, push
        for history, value in zip(
            (self._outputs, self._changes, self._pushes), values, strict=True
        ):
            history.append(value)
            if len(history) > 2 * kept:
                del history[:kept]

    def _judge(self, passed: float) -> None:
        stretch = min(max(self.pace / _QUICK, 1.0), _LONGEST_WINDOW / _WINDOWS[-1])
        if self.model:
            ignored = [self._ignores(self.model, stretch * each) for each in _WINDOWS]
            self._ignoring = self._ignoring + passed if any(ignored) else 0.0
        if self._ignoring > _LASTING * stretch * _WINDOWS[0]:
            raise Misbehaviour(
                "the output no longer follows the commands. Something may be dropping or "
                "overriding them, or the machine is blocked"
            )
        fit = self._fit
        fit.renew()
        unexplained = (fit.energy - fit.explained) / fit.steps
        if self.model or fit.explained > max(
            _FIRST_RESPONSE**2 * unexplained, fit.steps * self._noise**2
        ):
            self._learn(passed)

    def _learn(self, passed: float) -> None:
        fit = self._fit
        # A fit soon learns that a deaf machine does nothing, but it explains less from then on.
        if not self.model or fit.explained > self._explained:
            self.model, self._explained, self.slowest = fit.best, fit.explained, fit.slowest
        if self._is_first_step:
            self._answers = {(0, round(self._largest_push / _SAME_PUSH)): _STEP * self._furthest}
        if len(self._paces) * passed < max(_LEARNING_PACES * self.pace, _LEAST_LEARNING):
            bisect.insort(self._paces, self.model.pace)
            self.pace = self._paces[len(self._paces) // 2]

    def _ignores(self, model: Model, seconds: float) -> bool:
        """Return whether it surely has for so long. Note the swing if it has surely followed."""
        count, late = round(seconds / self._step), model.steps_late
        edge = round(_EDGE * count)
        pushes = self._pushes[edge - count - late : -late - edge] or [0.0]
        low, high = round(min(pushes) / _SAME_PUSH), round(max(pushes) / _SAME_PUSH)
        every = count // _MOST_ROWS + 1
        pair = np.array([np.cumsum(self._changes[-count:]), self._outputs[-count:]]).T[::every]
        times = np.arange(len(pair)) * every * self._step
        alone = np.array([times**0, np.exp(-times / model.lag), times][: 2 + model.integrates]).T
        predicted, seen = (pair - alone @ np.linalg.lstsq(alone, pair, rcond=None)[0]).T
        if high - low < _LEAST_SWING or not np.ptp(predicted) > _COUNTS * self._count:
            return False
        due = float(predicted.std())
        shown = float(predicted @ seen) / len(seen) / due
        errors = seen - shown / due * predicted
        # Errors that change slowly are fewer than their samples.
        independent = len(errors) * np.diff(errors).var() / (4 * errors.var() or 1.0)
        margin = _SURELY * errors.std() / math.sqrt(max(independent, 2.0))
        if shown > 2 * margin:
            self._answers[low, high] = max(self._answers.get((low, high), 0.0), shown)
        # A dead zone or a limit can swallow any swing, unless a part of it has been answered.
        # Whether it moves in reverse at all is the model's to say.
        before = max(
            size * ((low <= a and b <= high) or (low <= -b and -a <= high))
            for (a, b), size in self._answers.items()
        )
        telling = len(pair) >= count // every and due > _TELLING * before
        return telling and abs(shown) + margin < _LEAST_SHARE * min(due, before)

    def _grows_by(self, factor: float) -> bool:
        """A fit follows an exponential for too long, so this looks at the growth itself."""
        size = self._outputs[-1]
        if abs(size) <= factor**_IN_A_ROW * _NOISE_REACH * self._noise:
            return False
        sizes = np.maximum.accumulate(np.abs(self._outputs))
        history = sizes[-1 - self._steady :][::-1] / abs(size)
        below = history < factor ** -np.arange(1.0, _IN_A_ROW + 1)[:, None]
        spans = np.diff(below.argmax(axis=1), prepend=0)
        even = spans.min() >= _FEWEST_STEPS and spans.max() <= _AS_LONG * spans.min() + 1
        return bool(even and below[-1].any())
