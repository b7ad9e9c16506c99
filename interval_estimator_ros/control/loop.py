"""The loop L = G C that some gains make of the cells, and all that can be said of it.

    C(z) = kp + ki period z^n / (z - 1) + kd (1 - 1 / z) / period

n is 1 if the sum includes the present error, and else 0. Both laws are rows of the loop. So are
those whose derivative acts on a measured velocity, where the band has one.
A loop keeps the margin if it is stable, and |1 + L| >= 1 / M at every frequency.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from ..model.ranges import Range
from .band import Band
from .cells import Cells, cells_of

# L / (1 + L) is under half power just where L is within this of +1.
_HALF_POWER = math.sqrt(2.0)
# An integrator that has taken the loop this far from zero in the lowest cell only takes it further.
# Nor does it matter what the machine does at low frequencies where the loop is that far.
_FAR = 2.0
# A loop whose phase has fallen this far has gone round -1 for good.
_GONE_ROUND = -1.4 * math.pi


class Gains(NamedTuple):
    """With the period as the unit of time."""

    kp: float
    ki: float
    kd: float

    def times(self, factor: float) -> "Gains":
        """Return all three, multiplied."""
        return Gains(*(factor * each for each in self))


class _Term(NamedTuple):
    """A part of the loop: cells, the law that acts on them, and how far that moves within each."""

    cells: Cells
    law: Array
    moves: Array


class Laws:
    """The parts of C in each cell, and how far each can move within it."""

    def __init__(self, band: Band, exact: bool = False) -> None:
        """With `exact`, only the misfit is left of the radii."""
        responses, self._period = band.responses, band.period
        velocities = {
            i: e.velocity._replace(later=e.later) for i, e in enumerate(responses) if e.velocity
        }
        cells = cells_of([*responses, *velocities.values()])
        cells = cells._replace(radius=cells.misfit) if exact else cells
        self.cells = cells.rows(range(len(responses)))
        self._sensed = list(velocities)
        self._positions = cells.rows(self._sensed)
        self._velocities = cells.rows(range(len(responses), len(cells.responses)))
        angles, half = cells.angles, cells.half
        self._difference = 1 - np.exp(-1j * angles)
        self._sums = (1 / self._difference - np.array([[0], [1]]))[:, None]
        # The real part of 1 / (1 - 1 / z) is a half everywhere.
        self._sum_moves = (1 / np.tan((angles - half) / 2) - 1 / np.tan(angles / 2)) / 2

    def loop(self, gains: Gains) -> "Loop":
        """Return the loop, with a row for each law and response."""
        kp, ki, kd = gains
        law, moves = kp + ki * self._sums[: 1 + bool(ki)], abs(ki) * self._sum_moves
        whole = law + kd * self._difference, moves + abs(kd) * self.cells.half
        sums, sources = (
            [[_Term(self.cells, *whole)]],
            [*range(len(self.cells.responses))] * len(law),
        )
        if kd and self._sensed:
            damping = _Term(self._velocities, np.array(kd * self._period), np.array(0.0))
            sums.append([_Term(self._positions, law, moves), damping])
            sources += self._sensed * len(law)
        return Loop(self.cells, sums, sources, bool(ki))


class Loop:
    """`centre` and `radius` have shape (rows, cells). `sources` has each row's response."""

    def __init__(
        self, cells: Cells, sums: list[list[_Term]], sources: list[int], integrates: bool
    ) -> None:
        self.cells, self.sources, self._sums = cells, sources, sums
        self.centre = self._added(lambda each: each.cells.centre * each.law)
        self.radius = self._added(
            lambda each: (
                each.cells.radius * (np.abs(each.law) + each.moves)
                + np.abs(each.cells.centre) * each.moves
            )
        )
        responses = [cells.responses[each] for each in sources]
        self._integrators = np.array([bool(each.integral) + integrates for each in responses])
        self._lowest = np.array([each.lowest for each in responses])

    def _added(self, part: Callable[[_Term], Array], terms: int | None = None) -> Array:
        rows = (np.add.reduce([*np.broadcast_arrays(*map(part, e[:terms]))]) for e in self._sums)
        return np.concatenate([each.reshape(-1, each.shape[-1]) for each in rows])

    @property
    def forward(self) -> Array:
        """The part of the centres that the setpoint passes through."""
        return self._added(lambda each: each.cells.centre * each.law, terms=1)

    @cached_property
    def distance(self) -> Array:
        """From the centres to -1."""
        distance: Array = np.abs(1 + self.centre)
        return distance

    @cached_property
    def trend(self) -> Array:
        """The radius that speaks against a loop."""
        return self._added(lambda each: each.cells.trend * np.abs(each.law))

    @cached_property
    def _least_at_low_angles(self) -> float:
        guessed = self.cells.angles < self._lowest[:, None]
        guessed[:, 0] |= self._integrators > 0
        return float((np.abs(self.centre[guessed]) - self.radius[guessed]).min(initial=math.inf))

    def stable_rows(self) -> Array:
        """Return whether each row's centre is."""
        return self._stable(1.0)[0]

    def is_stable(self, factor: float = 1.0) -> bool:
        """Whether the centres are, with the gains times this, and all below the cells is too."""
        return factor * self._least_at_low_angles > _FAR and bool(self._stable(factor)[0].all())

    def sensitivity(self) -> Range:
        """Return the range of the peak of 1 / |1 + L|. That of an unstable loop is infinite."""
        stable, phase = self._stable(1.0)
        least = float((self.distance - self.radius).min())
        upper = 1 / least if least > 0 and self.is_stable() else math.inf
        # Once it has surely gone round -1, no doubt at higher frequencies can bring it back.
        doubted = np.maximum.accumulate(self.distance <= self.trend, axis=1)
        surely = ~doubted[:, -1] | ((phase < _GONE_ROUND) & ~doubted).any(axis=1)
        surely |= self._pushes_away() & ~doubted[:, 0]
        lower = np.where(surely & ~stable, math.inf, 1 / (self.distance + self.trend).min(axis=1))
        # Each recording, with each delay, is a machine that the loop will meet.
        responses = [self.cells.responses[each] for each in self.sources]
        machines = np.array([(each.recording, each.later) for each in responses])
        worst = max(lower[(machines == each).all(axis=1)].min() for each in machines)
        return min(float(worst), upper), upper

    def gain_margin(self) -> Range:
        """Return the factor by which the gains can grow before the loop is unstable."""
        x, y = -self.centre.real, self.centre.imag
        reach = np.sqrt(np.maximum(self.radius**2 - y**2, 0.0))
        on_axis = (np.abs(y) <= self.radius) & (x < 1)
        crosses = (y[:, 1:] * y[:, :-1] <= 0) & (x[:, 1:] < 1)
        surely = np.where(crosses, (x - self.trend)[:, 1:], 0.0).max(axis=1).min()
        most = float((x + reach)[on_axis].max(initial=0.0))
        return (1 / most if most > 0 else math.inf), (1 / surely if surely > 0 else math.inf)

    def phase_and_delay_margins(self) -> tuple[Range, Range]:
        """Return how much more lag it takes to make it unstable, in radians and in samples."""
        size = np.abs(self.centre)
        near = np.abs(size - 1) <= self.radius
        if not near.any():
            return (math.inf, math.inf), (math.inf, math.inf)
        size, radius = size[near], self.radius[near]
        spread = np.arccos(((1 + size**2 - radius**2) / (2 * size)).clip(-1, 1))
        lag = np.angle(self.centre[near]) + math.pi
        angles = np.broadcast_to(self.cells.angles, near.shape)[near]
        low, high = np.maximum(lag - spread, 0.0), lag + spread
        if not (np.abs(self.centre) - self.radius > 1).any(axis=1).all():  # it may never reach 1
            high = high + math.inf
        return (low.min(), high.max()), ((low / angles).min(), (high / angles).max())

    def bandwidth(self) -> Range:
        """Return the angle up to which the closed loop passes half of the setpoint's power."""
        away, angles = np.abs(self.centre - 1) - _HALF_POWER, self.cells.angles
        lower = angles[(away < self.radius).any(axis=0)].min(initial=math.pi)
        upper = angles[(away > -self.radius).any(axis=0)].max(initial=0.0)
        return min(float(lower), float(upper)), float(upper)

    def command_noise(self) -> float:
        """Return the RMS by which noise moves the command, for the first response."""
        passed = (
            np.abs(self._sums[0][0].law[0, 0] / (1 + self.centre[0])) ** 2 * self.cells.noise[0]
        )
        return math.sqrt(float(passed @ self.cells.half) * 2 / math.pi)

    def largest_factor(self, sensitivity: float, fastest: float) -> float:
        """Return the most that the gains can be multiplied by and keep the margin, or 0.

        Each cell forbids the factors g between the roots of |1 + g L|^2 = (1 / M + g radius)^2.
        """
        least, real, radius = 1 / sensitivity, self.centre.real, self.radius
        square = real**2 + self.centre.imag**2 - radius**2
        starts, ends = _roots(square, real - least * radius, 1 - least**2)
        fast = self.cells.angles + self.cells.half >= fastest
        # Above the bandwidth, |g L - 1| + g radius must stay within the disc of half power.
        limits = _roots(-square[:, fast], (real - _HALF_POWER * radius)[:, fast], 1.0)[0]
        order = np.argsort(starts)
        starts = np.minimum(np.append(starts[order], math.inf), limits.min(initial=math.inf))
        free = starts > np.maximum.accumulate(np.append(0.0, ends[order]))
        # Within each free stretch, all loops are stable or none is.
        tops = starts[free & np.isfinite(starts)][::-1].tolist()
        return float(next((each for each in tops if self.is_stable(each)), 0.0))

    def _pushes_away(self) -> Array:
        """Whether each row's feedback has the wrong sign at the lowest frequencies."""
        first, count = self.centre[:, 0], self._integrators
        wrong: Array = (first * 1j**count).real < np.where(count, 0.0, -1.0)
        return wrong

    def _stable(self, factor: float) -> tuple[Array, Array]:
        """Nyquist's test. The plant is stable, so 1 + L must end with a phase of zero."""
        phase = np.unwrap(np.angle(1 + factor * self.centre))
        phase -= math.tau * (phase[:, :1] > math.pi / 2)
        return (np.abs(phase[:, -1]) < math.pi / 2) & ~self._pushes_away(), phase


def _roots(square: Array, linear: Array, constant: float) -> tuple[Array, Array]:
    """Return the stretches of g > 0 on which square g^2 + 2 linear g + constant is negative."""
    inside = linear**2 - square * constant
    below = -linear + np.sqrt(np.maximum(inside, 0.0))
    some = (inside > 0) & (below > 0)
    below, square = below[some], square[some]
    return constant / below, np.where(
        square > 0, below / np.where(square > 0, square, 1.0), math.inf
    )
