"""An executor that spends its time on the messages, and tells callbacks when each was sent.

rclpy's executor builds a wait set of all the nodes' entities two or three times for each message,
which costs many times as much as the estimation. On Humble it also drops the message's times. So
this one takes the messages of `SIGNALS` itself, in the way of `rclpy.wait_for_message`, and lets
rclpy run the timers and services in between.
"""

import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.executors import SingleThreadedExecutor
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.node import Node

from ..settings.units import SECOND

# How long timers and services may have to wait, and the pause that ends a run of messages.
_SLICE = SECOND // 20


class _WakesOnly(ReentrantCallbackGroup):
    """A message ends rclpy's wait, but rclpy is not allowed to take it."""

    def beginning_execution(self, entity: Any) -> bool:
        return False


SIGNALS = _WakesOnly()
"""The callback group of subscriptions whose callbacks take a message and its rclpy info."""


class MessagesFirstExecutor(SingleThreadedExecutor):
    """Runs nodes whose callbacks are plain functions."""

    def __init__(self, nodes: Sequence[Node]) -> None:
        super().__init__(context=nodes[0].context)
        for node in nodes:
            self.add_node(node)
        self._busy = False

    def step(self) -> None:
        """Run one callback of any kind, and then the messages of one slice of time."""
        self.spin_once(0.0 if self._busy else None)
        self._busy = self.take_messages(time.monotonic_ns() + _SLICE)

    def can_execute(self, entity: Any) -> bool:
        """Whether rclpy's own wait includes this entity."""
        return not (self._busy and entity.callback_group is SIGNALS) and super().can_execute(entity)

    def take_messages(self, deadline: int, enough: Callable[[], bool] = lambda: False) -> bool:
        """Take one from each topic in turn, until it has `enough`. Return whether any came."""
        subscriptions = [
            each
            for node in self.get_nodes()
            for each in node.subscriptions
            if each.callback_group is SIGNALS
        ]
        if not subscriptions:
            return False
        wait_set = rclpy_implementation.WaitSet(
            len(subscriptions), 0, 0, 0, 0, 0, self.context.handle
        )
        came, handles = False, [(each.handle, each.handle.pointer, each) for each in subscriptions]
        while (left := deadline - time.monotonic_ns()) > 0:
            wait_set.clear_entities()
            for handle, _, _ in handles:
                wait_set.add_subscription(handle)
            wait_set.wait(left)
            ready = wait_set.get_ready_entities("subscription")
            for handle, pointer, each in handles:
                if pointer in ready:
                    taken = handle.take_message(each.msg_type, each.raw)
                    if taken is not None:
                        came = True
                        each.callback(*taken)
            if enough():
                break
        return came
