"""One fault that the rows have shown: what to say of it, and when it is over."""

import math
from collections import deque

from ..model.interval import as_shown, rounded
from ..model.ranges import Range
from .row_tests import Tested

# In averaging times: how long no row may fail, and how long rows like the failed ones must pass.
_QUIET, _PROOF = 10.0, 2.0
# A command is like the failed ones from this share of their mean size on. The output must then be
# nearer to the healthy ones than theirs was, by this share.
_ALIKE, _NEARER = 0.8, 0.75
# An output within this share of where it should be shows no response at all.
_NO_RESPONSE = 0.1
# The words change when the output is this many times further off than they say.
_MORE_TELLING = 1.5
# So many of the latest failed rows are kept, to be tested again when the settings change.
_KEPT = 256
_DIGITS = 3


class _Failures:
    """The rows of one direction that failed by their level, or that failed to move."""

    def __init__(self) -> None:
        self.count, self.command, self.residual, self.proof = 0, 0.0, 0.0, 0.0
        self._latest: deque[Tested] = deque(maxlen=_KEPT)
        self._worst: list[Tested] = []

    def add(self, row: Tested) -> None:
        self._latest.append(row)
        if not self._worst or row.residual > self._worst[0].residual:
            self._worst = [row]
        self.count += 1
        self.command += (abs(row.command) - self.command) / self.count
        self.residual += (row.residual - self.residual) / self.count

    def tested_again(self) -> "_Failures":
        """Return those that the present settings do not explain either."""
        rows, left = [*self._worst, *self._latest], _Failures()
        for row in rows:
            if row.again():
                left.add(row)
        return self if left.count == len(rows) else left

    def is_like(self, row: Tested, moving: bool) -> bool:
        """Whether a row that has passed is one that would have failed."""
        nearer = moving or row.residual <= _NEARER * self.residual
        return nearer and abs(row.command) >= _ALIKE * self.command


class RowFault:
    """Show it every row from the first that failed."""

    def __init__(self) -> None:
        self.words = ""
        self._failures: dict[tuple[bool, bool], _Failures] = {}
        self._quiet, self._distance, self._rank = 0.0, -1.0, 0
        self._still = False

    @property
    def is_over(self) -> bool:
        """Whether the machine has been healthy for a good while, under commands like those."""
        return self._quiet >= _QUIET and all(e.proof >= _PROOF for e in self._failures.values())

    def add(self, row: Tested) -> None:
        """Take a row."""
        forward = row.command >= 0.0
        if row.side:
            self._failures.setdefault((forward, row.moving), _Failures()).add(row)
            self._quiet = 0.0
            for each in self._failures.values():
                each.proof = 0.0
            return
        self._quiet += row.share
        for moving in {False, row.moving}:
            if (alike := self._failures.get((forward, moving))) and alike.is_like(row, moving):
                alike.proof += row.share

    def test_again(self) -> bool:
        """Drop the failed rows that new settings explain. Return whether any are left."""
        tested = ((kind, each.tested_again()) for kind, each in self._failures.items())
        self._failures = {kind: each for kind, each in tested if each.count}
        return bool(self._failures)

    def describe(self, name: str, output: float, settled: Range, stuck: bool, held: bool) -> None:
        """Take the output at a failed row, and where healthy machines would come to rest.

        Unless the command has been `held`, they would not be there yet either.
        """
        low, high = map(as_shown, settled)
        still = low * high > 0.0 and abs(output) < _NO_RESPONSE * min(abs(low), abs(high))
        # After a reversal, or only once, it may just be on its way through zero.
        dead, self._still = still and held and self._still, still and held
        rank = 2 if stuck else dead
        distance = max(low - output, output - high, 0.0) if held or rank else 0.0
        if (rank, distance) <= (self._rank, _MORE_TELLING * self._distance):
            return
        self._rank, self._distance = rank, distance
        value = rounded(output, _DIGITS)
        span = f"{rounded(low, _DIGITS)} to {rounded(high, _DIGITS)}"
        if distance:
            self.words = f"for this command {name} should be {span}, and it is {value}"
        else:
            self.words = f"{name} does not follow the command as it should, and is {value}"
            self.words += f" on its way to {span}" * (high - low < abs(high + low) < math.inf)
        if stuck and output:
            self.words = f"the sensor is stuck: {self.words}"
        elif stuck:
            self.words = f"the machine does not respond, or its sensor is stuck at 0: {self.words}"
        elif dead:
            self.words = f"the machine does not respond: {self.words}"
