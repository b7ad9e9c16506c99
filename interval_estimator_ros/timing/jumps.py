"""Tells a jump back in time from messages that are merely out of order."""

from ..settings.units import SECOND

_FAR = SECOND // 2
_FAR_PERIODS = 5
# How many messages in a row must go on from the earlier time, if it is far back and if it is near.
_FAR_RUN, _NEAR_RUN = 3, 32


class JumpCheck:
    """After a late message a signal goes on from where it was. After a jump it does not."""

    def __init__(self) -> None:
        self.run = 0
        """Messages in a row that were behind. Set it to 0 for one that is not."""
        self.far = False
        """Whether that run began too far back for ordinary reordering."""
        self._previous = 0

    def confirms(self, time: int, newest: int, period: float) -> bool:
        """Note a message from before the newest one. Return whether time has jumped back."""
        if not self.run or time < self._previous:
            self.run = 0
            self.far = newest - time > max(_FAR, _FAR_PERIODS * period)
        self.run += 1
        self._previous = time
        return self.run >= (_FAR_RUN if self.far else _NEAR_RUN)
