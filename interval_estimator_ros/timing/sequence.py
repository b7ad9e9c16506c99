"""Finds lost messages from their publishers' sequence numbers."""

_MAX_PUBLISHERS = 32


class SequenceCheck:
    """rclpy does not say who sent a message, so a number must follow the last one of somebody."""

    def __init__(self) -> None:
        self._last: dict[int, int] = {}  # the last number of each publisher, and how many have it

    def missing_before(self, number: int) -> int:
        """Return about how many messages before this one are lost. A new publisher starts at 1."""
        last = self._last
        publishers = last.pop(number - 1, 0)
        hole = last and not publishers and number > 1
        lost = min((number - 1 - each for each in last if each < number), default=1) if hole else 0
        if publishers > 1:
            last[number - 1] = publishers - 1
        last[number] = last.pop(number, 0) + 1
        if len(last) > _MAX_PUBLISHERS:
            del last[next(iter(last))]
        return lost
