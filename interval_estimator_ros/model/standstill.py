"""Near zero, the sign of a speed that is read says nothing of the direction of friction."""

import math

from ..signals.functions import Measured

# At rest, friction is anything up to this many times what it is when sliding.
STICKING = 2.0
# On the way through zero, the sign is anything from -1 to 1. After this many samples there, the
# machine may be stuck.
_STUCK_AFTER = 3


class Standstill:
    """Show it every output, in order."""

    def __init__(self) -> None:
        self.before, self._still_for = math.nan, 0

    def sign(self, output: float, band: float) -> Measured | None:
        """Return what sign(y) can have been on the way to this output, if that is in doubt."""
        before, self.before = self.before, output
        still = abs(before) <= band or abs(output) <= band
        self._still_for = (self._still_for + 1) * still
        if still or before * output < 0.0:
            return 0.0, STICKING if self._still_for > _STUCK_AFTER else 1.0
        return None
