"""An executor that spends its time on the messages."""

import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.subscription import Subscription
from rclpy.timer import Timer

_BUSY_SECONDS = 0.005
# While busy, look at everything in a few spins of each cycle.
_CYCLE, _THOROUGH_SPINS = 31, 3


class MessagesFirstExecutor(SingleThreadedExecutor):
    """Leaves services and events out of most waits while messages come fast.

    rclpy builds its wait set anew for every message. With a node's parameter services in it, that
    costs several times as much as the estimation.
    """

    def __init__(self) -> None:
        super().__init__()
        self._spins = 0
        self._thorough = True

    def step(self) -> None:
        """Wait for one callback, and run it."""
        start = time.monotonic()
        self.spin_once()
        self._spins = (self._spins + 1) % _CYCLE if time.monotonic() < start + _BUSY_SECONDS else 0
        self._thorough = self._spins < _THOROUGH_SPINS

    def can_execute(self, entity: Any) -> bool:
        """Whether the next wait includes this entity."""
        wanted = self._thorough or isinstance(entity, (Subscription, Timer))
        return wanted and super().can_execute(entity)
