"""Turns the middleware's wall-clock times into simulated time."""

import bisect

_KEPT = 20_000


class SimulatedTime:
    """Interpolates between /clock messages, which may be far rarer than the signals."""

    def __init__(self) -> None:
        self._wall, self._simulated = list[int](), list[int]()
        self.latest: int | None = None
        self.known_until = 0  # `at` is final for earlier wall times

    def add(self, wall: int, simulated: int) -> None:
        """Note a /clock message and the wall time at which it was sent."""
        if len(self._wall) == 2 * _KEPT:
            del self._wall[:_KEPT], self._simulated[:_KEPT]
        self._wall.append(max(wall, self._wall[-1]) if self._wall else wall)
        self._simulated.append(simulated)
        self.latest, self.known_until = simulated, self._wall[-1]

    def at(self, wall: int, early: bool) -> int | None:
        """Return the simulated time. Before /clock began, that is None, or its first if `early`."""
        after = bisect.bisect_right(self._wall, wall)
        if not after:
            return self._simulated[0] if early and self._simulated else None
        start = self._simulated[after - 1]
        if after == len(self._wall) or self._simulated[after] <= start:
            return start
        elapsed, span = wall - self._wall[after - 1], self._wall[after] - self._wall[after - 1]
        return start + (self._simulated[after] - start) * elapsed // span
