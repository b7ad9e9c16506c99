"""Keeps a machine clear of the ends of its travel.

A push is allowed only if every plausible model would still coast to rest well short of the ends.
So a stop at any moment is safe too. Places are in half-lengths from the middle, and pushes are as
in candidates.py.
"""

import math
import statistics

import numpy as np

from ...core.rounding import Array
from .candidates import Candidates, Fit
from .response import Misbehaviour

# It must start within this, since nothing is known yet of which way a command moves it.
START = 0.7
# It turns round where it may coast beyond the first, and goes on once that is within the second.
# No push may let it coast beyond the third.
_TURN, _RESUME, _LIMIT = 0.5, 0.2, 0.7
# The grid of models is coarse, so coasting is taken to be this many times as long as theirs.
_COASTS = 1.3
# For the same reason, that it runs on stays plausible unless that explains this share less.
_GRID_ERROR = 0.01
# A push is taken to last for so many seconds, and for twice the delay.
_COMMITTED = 0.15
# A move shows a direction if it is this large, and this many times what the reading did at rest.
_SHOWS, _CLEARLY = 0.005, 2.0
# A reading that stands still is doubted once the model has moved by the first. It is stuck once
# that is the second, and so many steps of the sensor, and the doubt has lasted so many seconds.
_DOUBTED, _ASTRAY, _COUNTS, _OVERDUE = 0.06, 0.2, 3.0, 0.4
_SERVO = 1.0  # seconds; a position that settles sooner than this needs no watching
# Friction may hold it under less than the push that first moved it, so that counts this much.
_MAY_STICK = 0.25
_RENEWED = 0.03  # the fit is renewed whenever it has this share more data
_IN_DOUBT = "it is in doubt which way a command moves the signal of --travel"


class Travel:
    """Show it each reading with `hear`. After `begin`, it limits each push with `allowed`."""

    def __init__(self, low: float, high: float) -> None:
        self._middle, self._half = (low + high) / 2, (high - low) / 2
        self._still: list[tuple[float, float]] = []
        self._fit: Fit | None = None
        self._place = self._direction = self._changed_at = 0.0
        # How far the best model has moved since the reading last did, and how far briskly.
        self._unseen = self._missed = self._breakaway = self._doubted = 0.0
        self._count, self._first_step, self._next_fit = math.inf, 0, 0
        self._has_reversed = False
        self.turning = 0.0
        """The end from which it is being driven away, as 1 or -1, or else 0."""

    @property
    def has_moved(self) -> bool:
        """Whether it has shown which way a positive push moves it."""
        return bool(self._direction)

    def place(self, value: float) -> float:
        """Return where a reading lies."""
        return (value - self._middle) / self._half

    def hear(self, time: float, value: float) -> None:
        """Take a reading."""
        before, self._place = self._place, self.place(value)
        if not self._fit:
            self._still.append((time, self._place))
            return
        self._fit.readings.add(time, self._place)
        if self._place != before:
            self._count = min(self._count, abs(self._place - before))
        if abs(self._place - self._changed_at) > _CLEARLY * self._jitter:
            self._changed_at, self._unseen, self._missed = self._place, 0.0, 0.0

    def begin(self, candidates: Candidates) -> None:
        """Take the readings so far as those of a machine at rest."""
        times, places = np.transpose(self._still)
        self._start = self._changed_at = statistics.mean(places.tolist())  # exact
        self._jitter, seconds = float(np.ptp(places)), float(np.ptp(times))
        early, late = places[: len(places) // 2 or 1], places[len(places) // 2 :]
        self._drift = 2 * abs(late.mean() - early.mean()) / seconds if seconds else 0.0
        self._candidates, self._fit = candidates, Fit(candidates, self._start, sprung=False)

    def take(self, signals: Array, push: float, start: float, end: float) -> None:
        """Take the step between these times. Raise Misbehaviour if the models cannot be trusted."""
        fit = self._fit
        assert fit
        fit.take(signals, fit.readings.mean(start, end))
        moved = self._place - self._start
        self._has_reversed |= push < 0
        by_itself = self._jitter + self._drift * fit.steps * self._candidates.step
        if not self._direction:
            if abs(moved) > max(_CLEARLY * by_itself, _SHOWS):
                if self._has_reversed:
                    raise Misbehaviour(_IN_DOUBT)
                self._direction, self._first_step = math.copysign(1.0, moved), fit.steps
                self._breakaway = abs(push)
            elif abs(moved) > _ASTRAY:
                raise Misbehaviour("the signal of --travel moves by itself, so it cannot be held")
            else:
                return
        # A fit to a reading that is stuck would learn that nothing moves the machine.
        if fit.steps >= self._next_fit and not self._doubted:
            self._next_fit = fit.steps + int(_RENEWED * (fit.steps - self._first_step))
            fit.renew(self._direction, _GRID_ERROR)
        rounding = self._count**2 * (fit.steps - self._first_step)
        if fit.contrary > max(_CLEARLY * fit.explained, _SHOWS**2, rounding):
            raise Misbehaviour(_IN_DOUBT)
        best = fit.best
        change = best.change * (best.integrates or best.lag > _SERVO)
        self._unseen += change
        self._missed += change * (1.0 if abs(push) >= self._breakaway else _MAY_STICK)
        self._doubted = self._doubted + end - start if abs(self._missed) > _DOUBTED else 0.0
        if abs(self._missed) > max(_ASTRAY, _COUNTS * self._count) and self._doubted > _OVERDUE:
            raise Misbehaviour(
                "the signal of --travel stands still under commands that have moved it before, so "
                "the machine or its sensor is stuck"
            )

    def allowed(self, push: float, sent: float, slew: float) -> tuple[float, float, float]:
        """Return the push that it would like in place of this one, and the least and the most.

        `sent` is the one in force, and `slew` the most that a push changes in a second.
        """
        fit, forward = self._fit, self._direction
        if not (fit and fit.explained):
            return push, -math.inf, math.inf
        models, delays, columns, gains = self._candidates, fit.delays, fit.columns, abs(fit.gains)
        model, runs_on = columns % models.size, models.integrates[columns]
        lag, friction, reverse = models.lag[model], models.friction[model], models.reverse[model]
        speed, dry = models.state[model], np.maximum(friction, 1e-9)
        coasting = lag * (speed - np.sign(speed) * dry * np.log1p(abs(speed) / dry))
        fading = sent * abs(sent) / (2 * slew) * (reverse if sent < 0 else 1.0)
        pending = models.state[columns] + coasting + fading - models.seen(delays, columns)
        ahead = gains * np.where(runs_on, _COASTS * pending, speed - models.seen(delays, columns))
        # Where it comes to rest, counted in the way that a positive push moves it.
        rests = forward * (self._place + self._unseen) + ahead
        lasting = _COMMITTED + 2 * (models.delays[delays] + models.step)
        reach = gains * _COASTS * np.where(runs_on, lasting, -np.expm1(-lasting / lag))
        weak = np.maximum(reverse, 1e-3)

        # One that does not run on needs a push to stay where it is.
        holding = np.where(runs_on, 0.0, speed)

        def limit(room: Array, sign: float, forth: "Array | float", back: "Array | float") -> float:
            needed = room / reach + np.sign(room) * friction + sign * holding
            pushes = needed / np.where(needed > 0, forth, np.maximum(back, 1.0))
            # Any model can forbid a push. To brake takes most of them, since a brake pushes too.
            return float(max(pushes.min(), min(np.median(pushes), 0.0)))

        most, least = limit(_LIMIT - rests, 1, 1.0, weak), -limit(_LIMIT + rests, -1, weak, 1.0)
        far = np.where(runs_on, rests, 0.0)
        side = math.copysign(1.0, far.max() + far.min())
        if (side * far).max() > _TURN:
            self.turning = side
        elif (self.turning * far).max() < _RESUME:
            self.turning = 0.0
        if least > most:
            least = most = 0.0 if abs(rests[0]) < _TURN else (most if rests[0] > 0 else least)
        return -self.turning * abs(push) if self.turning else push, least, most
