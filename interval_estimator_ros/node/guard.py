"""Keeps one estimator's failure from the others in its process."""

import traceback
from types import TracebackType

from rclpy.node import Node

from ..settings.errors import InputError


class Guard:
    """A `with` block that notes an exception and lets the process go on.

    The estimator's state may be broken from then on, so whoever sees a `failure` must leave it be.
    """

    def __init__(self, node: Node) -> None:
        self._node = node
        self.failure = ""

    def __enter__(self) -> None:
        pass

    def __exit__(self, _: object, error: BaseException | None, __: TracebackType | None) -> bool:
        if isinstance(error, InputError):
            self.failure = str(error)
        elif isinstance(error, Exception):
            self.failure = f"an internal error, {error!r}; please report it with the log"
            self._node.get_logger().error("".join(traceback.format_exception(error)))
        return isinstance(error, Exception)
