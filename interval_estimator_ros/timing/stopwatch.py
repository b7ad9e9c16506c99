"""The time since the first sample, which leaves out the jumps of the clock."""

from ..settings.units import SECOND

_JUMP_BACK = SECOND // 2  # reordered messages go back by less
_JUMP_FORWARD = 30 * 86_400 * SECOND  # only a change of clock goes forward by more


class Stopwatch:
    """Is shown each sample's time."""

    def __init__(self) -> None:
        self._newest: int | None = None
        self._elapsed = 0

    def at(self, time: int) -> int:
        """Take the next time, and return how much has passed."""
        step = _JUMP_FORWARD if self._newest is None else time - self._newest
        if not -_JUMP_BACK < step <= 0:
            self._newest = time
            if 0 < step < _JUMP_FORWARD:
                self._elapsed += step
        return self._elapsed
