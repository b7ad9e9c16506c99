"""Tells a jump back in time from messages that are merely out of order."""

from ..settings.units import SECOND

_FAR, _FAR_PERIODS = SECOND // 2, 5  # ordinary reordering stays within both
_FAR_RUN, _NEAR_RUN = 3, 32  # the messages in a row that show a jump, if it is far and if it is not


class JumpCheck:
    """After a late message a signal goes on from where it was. After a jump it does not."""

    def __init__(self) -> None:
        # The times and values of the last messages, if they were behind and rose. Else clear it.
        self.behind: list[tuple[int, float]] = []
        self.far = False  # they began too far back for ordinary reordering

    def confirms(self, time: int, value: float, newest: int, period: float) -> bool:
        """Note a message from before the newest one. Return whether time has jumped back."""
        if not self.behind or time < self.behind[-1][0]:
            self.behind, self.far = [], newest - time > max(_FAR, _FAR_PERIODS * period)
        self.behind.append((time, value))
        return len(self.behind) >= (_FAR_RUN if self.far else _NEAR_RUN)
