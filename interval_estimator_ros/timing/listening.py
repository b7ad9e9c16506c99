"""The time by which a live node judges that an input is silent."""

from ..settings.units import SECOND

_STALL = SECOND * 3 // 10  # three of the node's ticks
# A reliable publisher sends lost messages again at its next heartbeat: within 3 s in Fast DDS.
_RECOVERY, _SLOWDOWN = 4 * SECOND, 5


class ListeningTime:
    """Leaves out stalls, and runs slowly after a stall or a loss, when silence proves little."""

    def __init__(self) -> None:
        self._last: int | None = None
        self._losses = self._recovered = self._total = 0

    def tick(self, now: int, losses: int) -> int:
        """Take a monotonic time and the count of losses so far. Return the time listened."""
        elapsed = 0 if self._last is None else now - self._last
        if elapsed > _STALL or losses > self._losses:
            self._recovered = now + _RECOVERY
        self._last, self._losses = now, losses
        self._total += min(elapsed, _STALL) // (_SLOWDOWN if now < self._recovered else 1)
        return self._total
