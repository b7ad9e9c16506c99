"""Runs nodes as a process: quiet at Ctrl-C, and one line for a user's mistake."""

import gc
import re
import signal
import sys
from collections.abc import Callable, Iterable

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions

from ..settings.errors import InputError
from .executor import MessagesFirstExecutor

_SIGNALS = (signal.SIGINT, signal.SIGTERM)


class Finished(Exception):
    """Raise this in a callback to end the process with exit code 0."""


def run(make_nodes: Callable[[], Iterable[Node]], finish: Callable[[], None] = lambda: None) -> int:
    """Spin until a signal or `Finished`, and return the exit code. One node needs a timer.

    After a signal, `finish` is called, while the nodes can still publish.
    rclpy's own handlers shut the context down under running callbacks, which ends in a traceback.
    """
    signals: list[int] = []
    for number in _SIGNALS:
        signal.signal(number, lambda received, _: signals.append(received))
    nodes: list[Node] = []
    try:
        initialize()
        nodes.extend(make_nodes())
        executor = MessagesFirstExecutor(nodes)
        gc.freeze()  # or each full collection stalls the node to look at every imported object
        while not signals:
            executor.step()
        finish()
    except Finished:
        pass
    except InputError as error:
        print(f"error: {error}", file=sys.stderr, flush=True)
        return 1
    finally:
        # launch sends a second signal, which must not catch the interpreter as it exits.
        for number in _SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        for node in nodes:
            node.destroy_node()
        rclpy.try_shutdown()
    return 0


def initialize() -> None:
    """Start rclpy without its handlers of signals."""
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        cause = re.sub(r",? at \S+:\d+", "", " ".join(str(error).split()))
        if "Sequence should be of same type" in cause:
            cause += ". Write every number in a list alike: [1.0, 1.1], not [1, 1.1]"
        raise InputError(cause) from None
