"""An executor that spends its time on the messages.

rclpy's executor builds a wait set of all a node's entities two or three times for each message,
which costs many times as much as the estimation. While messages come fast, this one waits on the
subscriptions alone, in the way of `rclpy.wait_for_message`, and looks at the rest in between.
"""

import inspect
import time
from typing import Any

from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node
from rclpy.subscription import Subscription

from ..settings.units import SECOND

# How long timers and services may have to wait, and the pause that ends a run of messages.
_SLICE = SECOND // 50


class MessagesFirstExecutor(SingleThreadedExecutor):
    """Runs one node, whose callbacks are plain functions."""

    def __init__(self, node: Node) -> None:
        super().__init__()
        self.add_node(node)
        self._node = node
        self._busy = False
        self._arguments: dict[Subscription, int] = {}

    def step(self) -> None:
        """Run one callback of any kind, and then the messages of one slice of time."""
        self.spin_once(0.0 if self._busy else None)
        self._busy = self._take_messages(time.monotonic_ns() + _SLICE)

    def can_execute(self, entity: Any) -> bool:
        """Whether rclpy's own wait includes this entity."""
        return not (self._busy and isinstance(entity, Subscription)) and super().can_execute(entity)

    def _take_messages(self, deadline: int) -> bool:
        """Take one message from each topic in turn. Return whether any came."""
        self._arguments = {
            each: self._arguments.get(each) or len(inspect.signature(each.callback).parameters)
            for each in self._node.subscriptions
        }
        handle = self._node.context.handle
        wait_set = rclpy_implementation.WaitSet(len(self._arguments), 0, 0, 0, 0, 0, handle)
        came = False
        while self._arguments:
            wait_set.clear_entities()
            for each in self._arguments:
                wait_set.add_subscription(each.handle)
            wait_set.wait(max(deadline - time.monotonic_ns(), 0))
            ready = wait_set.get_ready_entities("subscription")
            for each, count in self._arguments.items():
                if each.handle.pointer in ready:
                    taken = each.handle.take_message(each.msg_type, each.raw)
                    if taken is not None:
                        came = True
                        each.callback(*taken[:count])
            if time.monotonic_ns() >= deadline:
                break
        return came
