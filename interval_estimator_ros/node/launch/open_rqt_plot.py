"""Opens rqt_plot on intervals, once they are being published.

rqt_plot silently drops a topic that its own process has not discovered yet. So this process waits
for the topics, and then becomes rqt_plot.
"""

import argparse
import sys
from typing import Any

import rclpy
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from ...msg import ParameterInterval

_MAX_PLOTTED = 8
_POLL_SECONDS = 0.1
# In seconds. rqt_plot's own span is about 1, so a longer one is the user's, and is kept.
_UNCHOSEN_SPAN, _FIRST_SPAN = 1.5, 30.0


def main() -> int:
    """Plot both ends of an estimator's first few parameters, or of some other intervals."""
    parser = argparse.ArgumentParser(description=main.__doc__)
    what = parser.add_mutually_exclusive_group(required=True)
    what.add_argument("topic", nargs="?", help="such as /interval_estimator/interval")
    what.add_argument("--ends", nargs="+", metavar="TOPIC", help="topics of the type Interval")
    options = parser.parse_args(remove_ros_args(sys.argv)[1:])
    try:
        from rqt_plot.main import main as rqt_plot
    except ImportError:
        print("error: rqt_plot is not installed (ros-$ROS_DISTRO-rqt-plot)", file=sys.stderr)
        return 1
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("_wait_for_intervals", start_parameter_services=False)
    while not all(map(node.count_publishers, options.ends or [])):
        rclpy.spin_once(node, timeout_sec=_POLL_SECONDS)
    intervals = options.ends or _parameters(node, options.topic)
    sys.argv[1:] = [f"{each}/{end}" for each in intervals for end in ("lower", "upper")]
    _widen_first_view()
    return int(rqt_plot() or 0)


def _widen_first_view() -> None:
    """rqt_plot has no option for its span of time, so set that once it has read its settings."""
    from rqt_plot.data_plot import DataPlot

    restore = DataPlot.restore_settings

    def restore_and_widen(plot: Any, *settings: Any) -> None:
        restore(plot, *settings)
        start, end = plot.get_xlim()
        if end - start <= _UNCHOSEN_SPAN:
            plot.set_xlim([end - _FIRST_SPAN, end])

    DataPlot.restore_settings = restore_and_widen


def _parameters(node: Node, topic: str) -> list[str]:
    """Wait until the intervals have begun to close, and return rqt_plot's names for them."""
    messages: list[ParameterInterval] = []
    subscription = node.create_subscription(ParameterInterval, topic, messages.append, 1)
    # The y axis only grows, so a plot that began with the prior would flatten all that follows.
    while not (messages and (latest := messages.pop()).samples > len(latest.parameters)):
        rclpy.spin_once(node, timeout_sec=_POLL_SECONDS)
    node.destroy_subscription(subscription)
    count = min(len(latest.parameters), _MAX_PLOTTED)
    return [f"{node.resolve_topic_name(topic)}/parameters[{index}]" for index in range(count)]
