"""The equations of motion: how each turns averages into rows, and parameters into quantities.

    motor:  u(t - delay)     = ka v' + kv v + ks sign(v) + load [+ kg_sin sin(q) + kg_cos cos(q)]
    servo:  u(t - delay) - y = c0 y + c1 y' + c2 y'' + ks sign(y') + load

The last parameter of both is `late`, as in `window`. It is not published.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...settings.definitions import Settings
from ...settings.models import MOTOR, SERVO
from ...signals.parsing import parse
from ...signals.sources import sources
from .. import ranges
from ..ranges import Range
from .window import Averages, Shape, Term

# The windows are made anew when the period has moved by this share. A delay can be that far off.
SAME_PERIOD = 0.005
# Beyond this, the output does not follow its target.
_LARGEST_C0 = 0.9
_ONE = (1.0, 1.0)


class Rows(NamedTuple):
    """One or many of left = x' theta + w. The last axis of the first two is (x, left)."""

    values: Array
    errors: Array
    at_rest: Array


class Equation(ABC):
    """Only its subclasses know a model's type."""

    TERMS: Sequence[Term]
    """What each published parameter multiplies."""
    TRACKS: bool
    """Whether the output follows the command, so that their difference is on the left."""

    def __init__(self, settings: Settings) -> None:
        self.names = settings.parameter_names
        self.friction, self.level = self.TERMS.index(Term.DIRECTION), self.TERMS.index(Term.OUTPUT)
        self._settings, self.delay = settings, (settings.delay[0], settings.delay[-1])
        self._matrix = np.zeros((len(Term), len(self.names) + 2))
        self._matrix[list(self.TERMS[: len(self.names)]), range(len(self.names))] = 1.0
        self._matrix[Term.IF_LATE, -2], self._matrix[Term.COMMAND, -1] = -1.0, 1.0
        self._matrix[Term.OUTPUT, -1] = -self.TRACKS
        self._sizes = np.abs(self._matrix)
        self._differenced = any(each.name == "rate" for each in parse(sources(settings)[-1]).calls)

    def shape(self, period: float, length: int) -> Shape:
        """Return that of the windows, of which the shortest has this `length`."""
        delay = self.delay[0] / period, self.delay[1] / period
        reach = self.TRACKS * max(length // 2, 1)
        return Shape(delay, self._settings.standstill, reach, self._differenced)

    def rows(self, averages: Averages) -> Rows:
        """Return the rows that these give."""
        terms, errors, at_rest = averages
        return Rows(terms @ self._matrix, errors @ self._sizes, at_rest)

    @property
    def ratios(self) -> tuple[Array, Array] | None:
        """The estimator's argument of that name."""
        return None

    @property
    def largest(self) -> Array:
        """A limit on the size of each parameter that holds for every machine."""
        return np.full(len(self.names), np.inf)

    def sign(self, theta: Array, sizes: Array) -> float:
        """Return -1 if the command acts backwards. `sizes` are those of the columns."""
        return 1.0

    @abstractmethod
    def lags(self, theta: Array, sizes: Array) -> bool:
        """Whether the output of such a machine comes after its command."""

    @abstractmethod
    def physical(self, box: list[Range], period: float) -> list[Range]:
        """Return the machine's constants, given those of the sampled equation."""

    @abstractmethod
    def derived(self, box: Sequence[Range], ratios: Sequence[Range], period: float) -> list[Range]:
        """Return the derived quantities, for physical constants."""


class Motor(Equation):
    """From a voltage, a current or a torque to a speed."""

    TERMS = (Term.RATE, Term.OUTPUT, Term.DIRECTION, Term.ONE, Term.SINE, Term.COSINE)
    TRACKS = False

    def sign(self, theta: Array, sizes: Array) -> float:
        return math.copysign(1.0, theta[:2] @ sizes[:2])

    def lags(self, theta: Array, sizes: Array) -> bool:
        return bool(theta[0] * self.sign(theta, sizes) >= 0)

    def physical(self, box: list[Range], period: float) -> list[Range]:
        return [_before_sampling(box[0], box[1], period), *box[1:]]

    def derived(self, box: Sequence[Range], ratios: Sequence[Range], period: float) -> list[Range]:
        gain, gravity = ranges.inverse(box[1]), box[4 : len(self.names)]
        return [gain, ranges.product(box[0], gain), *[ranges.length(*gravity)] * bool(gravity)]


class Servo(Equation):
    """From a target to the position or the speed that follows it."""

    TERMS = (Term.OUTPUT, Term.RATE, Term.SECOND_RATE, Term.DIRECTION, Term.ONE)
    TRACKS = True

    @property
    def ratios(self) -> tuple[Array, Array]:
        """Smooth commands show only the sum of c1 and the delay."""
        return np.array([[0, 1, 0, 0, 0, self._half_delay]]), np.eye(6)[0]

    @property
    def largest(self) -> Array:
        return np.array([_LARGEST_C0, *[np.inf] * 4])

    def lags(self, theta: Array, sizes: Array) -> bool:
        return bool(theta[1] >= 0)

    @property
    def _half_delay(self) -> float:
        return (self.delay[1] - self.delay[0]) / 2

    def physical(self, box: list[Range], period: float) -> list[Range]:
        smoothing = ranges.product(ranges.total(_ONE, box[0]), (0.0, period**2 / 4))
        c2 = ranges.total(_before_sampling(box[2], box[1], period), smoothing)
        return [*box[:2], c2, *box[3:]]

    def derived(self, box: Sequence[Range], ratios: Sequence[Range], period: float) -> list[Range]:
        c0, c1, c2 = box[:3]
        stiffness, middle = ranges.total(_ONE, c0), sum(self.delay) / 2
        gain, most = ranges.inverse(stiffness), self._half_delay
        if not math.isfinite(sum(gain) + sum(ratios[0])):
            return [gain, ranges.ANYTHING, (0.0, math.inf), ranges.ANYTHING]
        # The ratio has divided the delay's part by 1 + c0 too. A held command is half a period old.
        rest = ranges.product(ranges.product(c0, gain), (-most, most))
        doubt = SAME_PERIOD * max(map(abs, self.delay))
        lag = ranges.total(ratios[0], rest, (middle - doubt, middle + doubt + period / 2))
        frequency = ranges.inverse_root(ranges.product(c2, gain))
        damping = ranges.product(c1, ranges.inverse_root(ranges.product(c2, stiffness)))
        if not frequency[1] or frequency[0] == 0.0:  # it has no inertia, or none that is known
            return [gain, lag, (0.0, math.inf), ranges.ANYTHING]
        return [
            gain,
            lag,
            (max(frequency[0], 0.0), frequency[1]),
            ranges.product(damping, (0.5, 0.5)),
        ]


def equation_of(settings: Settings) -> Equation:
    """Return the one that model.type names."""
    kinds: dict[str, type[Equation]] = {MOTOR: Motor, SERVO: Servo}
    return kinds[settings.model_type](settings)


def _before_sampling(inertia: Range, damping: Range, period: float) -> Range:
    """Under a held command, the trapezoid rule makes an inertia seem larger.

    With r = damping period / (2 inertia), the true one is r / atanh(r) times as large. That is
    between 1 - r^2 and 1.
    """
    low, high = inertia
    square = (max(map(abs, damping)) * period / 2) ** 2 * ranges.OUTWARD
    return (
        max(low - square / low, 0.0) / ranges.OUTWARD if low > 0.0 else low,
        min(high - square / high, 0.0) / ranges.OUTWARD if high < 0.0 else high,
    )
