"""The default method: the smallest box around all parameters that agree with the data.

That box is 2n linear programs. Their bases stay warm between samples, and most samples cut off no
optimal vertex, so they cost one small matrix product. See `simplex` for the solver and `halfspaces`
for the proof behind each bound. With drift, `pacing` says which samples get a solve.
"""

import numpy as np

from ..method import Drift
from ..ratios import Intervals, Ratios
from ..rounding import Array, Box
from .enclosure import Enclosure
from .halfspaces import HalfSpaces
from .newest import newest_bounds, strip_bounds
from .pacing import Pacing
from .probe import Probe
from .simplex import CUT_TOLERANCE, Programs

# A bound's rounding allowance grows with the box before it. So when a parameter's magnitude falls
# by this factor in one solve, solving again with the new box gives narrower bounds.
_LEAP = 1e3
# The bases' rounding errors are removed once in this many solves. The enclosure is tightened as
# often, halfway between, so that no sample pays for both. Drift loosens it, so then more often.
_UPKEEP_EVERY, _DRIFTING_UPKEEP_EVERY = 16, 8
# The enclosure's frame is fitted anew at intervals that double, up to this many solves a parameter.
_LONGEST_TURN = 32


class PolytopeMethod:
    """Bounds theta by linear programs over a bounded pool of the samples' half-spaces."""

    horizon_too_short = False

    def __init__(self, prior: Box, ratios: Ratios, *, paced: bool) -> None:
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
        self._pacing = Pacing(self._pool, paced=paced)
        self._least_denominator = ratios.denominator_sizes(prior.support(ratios.directions))[0]
        self._usual_pivots, self._most_pivots = 1 + (n + 1) // 2, 20 + 10 * n
        self._unsolved = False
        self._enclosure_unsolved = False
        self._solves = 0
        self._next_turn = n
        self._probe = Probe(n, count)
        self._probe.set_box(prior)
        self._probe.set_vertices(self._programs.points)
        self._probe.set_enclosure(self._enclosure)
        self._last: tuple[float, float, float, list[float]] = (0.0, 0.0, 0.0, [])

    def move(self, drift: Drift, box: Box) -> None:
        """Let the parameters drift; see `Method`."""
        self._pool.move(drift)
        self._usual_pivots = 2 * self._n  # a solve now has several samples to take in
        self._set_box(box)
        self._probe.follow_drift(self._enclosure)
        if self.ratios:
            self.ratios, self._least_denominator = self._ratios.drifted(
                self.ratios, self._least_denominator, drift[2]
            )

    def predict(self, x: Array) -> tuple[float, float, float]:
        """Bound x' theta over the box and the enclosure; see `Method`."""
        lower, upper, magnitude, _ = self._last = self._probe.at(x)
        return lower, upper, magnitude

    def absorb(self, x: Array, target: float, radius: float) -> bool:
        """Take in one sample; see `Method`."""
        lower, upper, magnitude, vertices = self._last
        low, high = target - radius, target + radius
        informative = lower < low or high < upper
        unsolved = self._unsolved
        if informative:
            self._pool.add(x, target, radius, magnitude)
            tolerance = CUT_TOLERANCE * magnitude
            unsolved |= min(vertices) < low - tolerance or high + tolerance < max(vertices)
        if unsolved or self._pool.drifting:
            with np.errstate(all="ignore"):
                witnesses = self._pacing.witnesses_of(x, vertices, target, radius)
                if self._pacing.due(unsolved, witnesses):
                    accepted = self._solve()
                else:
                    accepted = self._wait((x, target, radius) if informative else None, witnesses)
                    self._unsolved |= accepted and unsolved
            if not accepted:
                if informative:
                    self._pool.withdraw()
                return False
        elif self._enclosure_unsolved:
            self._tighten_enclosure()
        if informative and self._pool.full:
            self._make_room()
        return True

    def _wait(self, strip: tuple[Array, float, float] | None, witnesses: list[int]) -> bool:
        """Put off a solve. Return False, with nothing changed, on a proven contradiction."""
        pacing, before, bounds = self._pacing, self.box, None
        if strip and pacing.fast:
            bounds = newest_bounds(self._pool, self._programs.directions, before)
        elif strip and pacing.partly_fast and (ends := strip_bounds(*strip, before)) is not None:
            bounds = np.append(ends, np.full(len(self._ratios.directions), np.nan))
        if bounds is not None and not self._narrow(bounds):
            return False
        pacing.waited(witnesses, pacing.fast and self.box.radius.tolist() != before.radius.tolist())
        return True

    def _solve(self) -> bool:
        """Pivot and certify. Return False, with nothing changed, on a proven contradiction."""
        programs, before = self._programs, self.box
        self._catch_up()
        progress = programs.pivot(self._usual_pivots, self._most_pivots, before)
        if progress is None:
            return False
        bounds = programs.bounds(progress, before)
        if self._pacing.fast:
            bounds = np.fmin(bounds, newest_bounds(self._pool, programs.directions, before))
        if not self._narrow(bounds):
            return False
        programs.commit(progress)
        self._solves += 1
        self._unsolved = not (progress.finished or progress.stuck)
        if self.ratios and (progress.finished or self._pacing.fast):
            self._aim(bounds[2 * self._n :])
        leapt = np.count_nonzero(_LEAP * self.box.magnitude < before.magnitude)
        if progress.stuck or leapt or self._solves % _UPKEEP_EVERY == 0:
            self._refresh(self.box)
        self._probe.set_vertices(programs.points)
        halfway = _UPKEEP_EVERY // 2
        due = self._solves % _UPKEEP_EVERY == halfway
        self._enclosure_unsolved |= due or self._solves >= self._next_turn
        # The enclosure waits for a sample with nothing else to do, unless none comes.
        drifted = self._pool.drifting and self._solves % _DRIFTING_UPKEEP_EVERY == 0
        if drifted or self._solves >= self._next_turn + halfway:
            self._tighten_enclosure()
        if self._pool.drifting:
            self._pacing.solved(programs.feasible(), self.box)
        return True

    def _narrow(self, bounds: Array) -> bool:
        """Take in a bound for each program. Return False, with nothing changed, if none is left."""
        n = self._n
        box = self.box.intersect(-bounds[n : 2 * n], bounds[:n])
        if box is None:
            return False
        if self.ratios:
            # In place, so that `_aim` sees what the box adds.
            bounds = np.fmin(bounds[2 * n :], box.support(self._ratios.directions), bounds[2 * n :])
            ratios = _common(self.ratios, self._ratios.intervals(bounds, box))
            if any(lower > upper for lower, upper in ratios):
                return False
            least = max(self._least_denominator, self._ratios.denominator_sizes(bounds)[0])
            self.ratios, self._least_denominator = ratios, least
        self._set_box(box)
        return True

    def _aim(self, bounds: Array) -> None:
        maximisers = self._programs.points[2 * self._n :, : self._n]
        if self._pacing.fast:  # the extremes will be elsewhere long before the next solve
            maximisers = np.broadcast_to(self.box.center, maximisers.shape)
        if self._ratios.aim(bounds, maximisers, self.ratios):
            self._programs.aim(np.vstack([self._axes, self._ratios.directions]))
            self._unsolved = True

    def _catch_up(self) -> None:
        if self._pool.drifting:
            self._pool.widen(self.box)
            self._programs.locate()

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
                self._probe.set_enclosure(self._enclosure)

    def _make_room(self) -> None:
        batches = (self._programs, self._enclosure.programs)
        with np.errstate(all="ignore"):
            self._catch_up()
            moved = self._pool.keep(
                np.vstack([batch.bases for batch in batches]),
                np.vstack([batch.points for batch in batches]),
            )
        for batch in batches:
            batch.bases[:] = moved[batch.bases]

    def _set_box(self, box: Box) -> None:
        self.box = self.shown = box
        self._probe.set_box(box)


def _common(first: Intervals, second: Intervals) -> Intervals:
    return tuple((max(a[0], b[0]), min(a[1], b[1])) for a, b in zip(first, second, strict=True))
