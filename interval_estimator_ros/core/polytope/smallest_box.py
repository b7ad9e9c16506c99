"""The default method: the smallest box around all parameters that agree with the data.

That box is 2n linear programs. Their bases stay warm between samples, and most samples cut off no
optimal vertex, so they cost one small matrix product. See `simplex` for the solver and `halfspaces`
for the proof behind each bound.
"""

import numpy as np

from ..method import Drift
from ..paper.intersection import PaperMethod
from ..ratios import Intervals, Ratios
from ..rls import RecursiveLeastSquares
from ..rounding import EPS, HUGE, Array, Box
from ..views import HoldsViews
from .enclosure import Enclosure
from .halfspaces import HalfSpaces
from .simplex import CUT_TOLERANCE, Programs

# Under fast drift only the last few samples matter. The paper's method with a very short memory
# finds better weights for that than the programs, which see every half-space widened on its own.
_COMPANION_FORGETTING = 0.1
# A bound's rounding allowance grows with the box before it. So when a parameter's magnitude falls
# by this factor in one solve, solving again with the new box gives narrower bounds.
_LEAP = 1e3
# The bases' rounding errors are removed once in this many solves. The enclosure is tightened as
# often, halfway between, so that no sample pays for both. Drift loosens it, so then more often.
_UPKEEP_EVERY, _DRIFTING_UPKEEP_EVERY = 16, 4
# The enclosure's frame is fitted anew at intervals that double, up to this many solves a parameter.
_LONGEST_TURN = 32
# Beyond every prior, yet finite when multiplied by a regressor.
_FAR = 1e10 * HUGE


class PolytopeMethod(HoldsViews):
    """Bounds theta by linear programs over a bounded pool of the samples' half-spaces."""

    horizon_too_short = False

    def __init__(self, prior: Box, ratios: Ratios) -> None:
        n = self._n = len(prior.center)
        self.box = self.shown = prior
        self.ratios = ratios.over(prior)
        self._ratios = ratios
        self._axes = np.vstack([np.eye(n), -np.eye(n)])
        directions = np.vstack([self._axes, ratios.directions])
        count = len(directions)
        # Every basis fits in the pool, with room to spare.
        self._pool = HalfSpaces(prior, pairs=(count + 2 * n) * n + 8 * n + 64)
        self._programs = Programs(self._pool, directions)
        self._enclosure = Enclosure(self._pool, prior)
        self._companion: PaperMethod | None = None
        self._usual_pivots, self._most_pivots = 1 + (n + 1) // 2, 20 + 10 * n
        self._unsolved = False
        self._enclosure_unsolved = False
        self._solves = 0
        self._next_turn = n
        self._rounding = 2 * (n + 4) * EPS
        # `predict` in two products. The probe's rows are the vertices, the centres of the box and
        # of the enclosure, the enclosure's generators and the identity. `_spread` adds up their
        # magnitudes into the radii over the box and over the enclosure, and |x|' |theta|.
        self._probe = np.zeros((count + 2 + 2 * n, n))
        self._probe[-n:] = np.eye(n)
        self._spread = np.zeros((3, len(self._probe)))
        self._spread[1, -2 * n : -n] = 1.0
        self._values = np.zeros(len(self._probe))
        self._make_views()
        self._last: tuple[float, float, float, list[float]] = (0.0, 0.0, 0.0, [])
        self._set_box(prior)
        self._copy_enclosure()

    def _make_views(self) -> None:
        self._points = self._values[: -2 * self._n]

    def move(self, drift: Drift, box: Box) -> None:
        """Let the parameters drift; see `Method`."""
        if self._companion is None:
            rls = RecursiveLeastSquares(self.box, _COMPANION_FORGETTING, 1e3)
            none = Ratios(np.zeros((0, self._n)), np.zeros(self._n))
            self._companion = PaperMethod(self.box, rls, self._n + 4, none, feedback=True)
        with np.errstate(all="ignore"):
            self._companion.move(drift, box)
            self._pool.move(drift, box)
            self._programs.locate()
            self._enclosure.move(drift, box)
            self._unsolved = True
            self._set_box(box)
            self._copy_enclosure()
            if self.ratios:
                bounds = self._programs.held_bounds(2 * self._n, box)
                self.ratios = self._ratios.intervals(bounds, box)

    def predict(self, x: Array) -> tuple[float, float, float]:
        """Bound x' theta over the box and the enclosure; see `Method`."""
        self._probe.dot(x, self._values)
        box_radius, radius, magnitude = self._spread.dot(np.abs(self._values)).tolist()
        vertices = self._points.tolist()
        center, box_center = vertices.pop(), vertices.pop()
        box_radius += self._rounding * magnitude
        lower, upper = box_center - box_radius, box_center + box_radius
        if center - radius > lower:
            lower = center - radius
        if center + radius < upper:
            upper = center + radius
        self._last = (lower, upper, magnitude, vertices)
        return lower, upper, magnitude

    def absorb(self, x: Array, target: float, radius: float) -> bool:
        """Take in one sample; see `Method`."""
        lower, upper, magnitude, vertices = self._last
        low, high = target - radius, target + radius
        informative = lower < low or high < upper
        solve = self._unsolved or self._companion is not None
        if informative:
            self._pool.add(x, target, radius, magnitude)
            tolerance = CUT_TOLERANCE * magnitude
            solve = solve or min(vertices) < low - tolerance or high + tolerance < max(vertices)
        if solve:
            with np.errstate(all="ignore"):
                if not self._solve(x, target, radius):
                    if informative:
                        self._pool.withdraw()
                    return False
        elif self._enclosure_unsolved:
            self._tighten_enclosure()
        if informative and self._pool.full:
            self._make_room()
        return True

    def _solve(self, x: Array, target: float, radius: float) -> bool:
        """Pivot and certify. Return False, with nothing changed, on a proven contradiction."""
        n, programs = self._n, self._programs
        progress = programs.pivot(self._usual_pivots, self._most_pivots, self.box)
        if progress is None:
            return False
        bounds = programs.bounds(progress, self.box)
        box = self.box.intersect(-bounds[n : 2 * n], bounds[:n])
        if box is None:
            return False
        ratios, ratio_bounds = self.ratios, bounds[2 * n :]
        if ratios:
            ratio_bounds = np.fmin(ratio_bounds, box.support(self._ratios.directions))
            ratios = _common(ratios, self._ratios.intervals(ratio_bounds, box))
            if any(lower > upper for lower, upper in ratios):
                return False
        if self._companion is not None:
            box = self._companion.refine(box, x, target, radius)
            if box is None:
                return False
        programs.commit(progress)
        self._solves += 1
        self._unsolved = not (progress.finished or progress.stuck)
        self.ratios = ratios
        if progress.finished and self._ratios.aim(
            ratio_bounds, programs.points[2 * n :, :n], ratios
        ):
            programs.aim(np.vstack([self._axes, self._ratios.directions]))
            self._unsolved = True
        leapt = np.count_nonzero(_LEAP * box.magnitude < self.box.magnitude)
        if progress.stuck or leapt or self._solves % _UPKEEP_EVERY == 0:
            self._refresh(box)
        self._set_box(box)
        halfway = _UPKEEP_EVERY // 2
        due = self._solves % _UPKEEP_EVERY == halfway
        self._enclosure_unsolved |= due or self._solves >= self._next_turn
        # The enclosure waits for a sample with nothing else to do, unless none comes.
        drifted = self._companion is not None and self._solves % _DRIFTING_UPKEEP_EVERY == 0
        if drifted or self._solves >= self._next_turn + halfway:
            self._tighten_enclosure()
        return True

    def _refresh(self, box: Box) -> None:
        if self._pool.rescale(box):
            self._programs.reset()
            self._enclosure.programs.reset()
        else:
            self._programs.refresh()
        self._unsolved = True

    def _tighten_enclosure(self) -> None:
        with np.errstate(all="ignore"):
            if self._solves >= self._next_turn:
                self._next_turn = self._solves + min(self._solves, _LONGEST_TURN * self._n)
                self._enclosure.turn(self.box)
                self._enclosure_unsolved = True
            else:
                self._enclosure_unsolved = not self._enclosure.tighten(self._usual_pivots, self.box)
                self._copy_enclosure()

    def _make_room(self) -> None:
        batches = (self._programs, self._enclosure.programs)
        with np.errstate(all="ignore"):
            moved = self._pool.keep(
                np.vstack([batch.bases for batch in batches]),
                np.vstack([batch.points for batch in batches]),
            )
        for batch in batches:
            batch.bases[:] = moved[batch.bases]

    def _set_box(self, box: Box) -> None:
        n = self._n
        self.box = self.shown = box
        # One vertex that is not finite would turn the whole of `predict` into NaN.
        vertices = np.fmax(self._programs.points[:, :n], -_FAR)
        np.fmin(vertices, _FAR, out=self._probe[: -2 * n - 2])
        self._probe[-2 * n - 2] = box.center
        self._spread[0, -n:] = box.radius
        self._spread[2, -n:] = box.magnitude

    def _copy_enclosure(self) -> None:
        n = self._n
        self._probe[-2 * n - 1] = self._enclosure.center
        self._probe[-2 * n : -n] = self._enclosure.generators.T
        self._spread[1, -n:] = self._enclosure.error


def _common(first: Intervals, second: Intervals) -> Intervals:
    return tuple((max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(first, second, strict=True))
