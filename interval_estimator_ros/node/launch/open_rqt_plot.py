"""Opens rqt_plot on an estimator's intervals, once they are being published.

rqt_plot silently drops a topic that its own process has not discovered yet. So this process waits
for a message, and then becomes rqt_plot.
"""

import argparse
import sys

import rclpy
from rclpy.signals import SignalHandlerOptions
from rclpy.utilities import remove_ros_args

from ...msg import ParameterInterval

_MAX_PLOTTED = 8


def main() -> int:
    """Plot both ends of the first few parameters."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("topic", help="such as /interval_estimator/interval")
    topic = parser.parse_args(remove_ros_args(sys.argv)[1:]).topic
    try:
        from rqt_plot.main import main as rqt_plot
    except ImportError:
        print("error: rqt_plot is not installed (ros-$ROS_DISTRO-rqt-plot)", file=sys.stderr)
        return 1
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    node = rclpy.create_node("_wait_for_intervals", start_parameter_services=False)
    messages: list[ParameterInterval] = []
    subscription = node.create_subscription(ParameterInterval, topic, messages.append, 1)
    # The y axis only grows, so a plot that began with the prior would flatten all that follows.
    while not (messages and (latest := messages.pop()).samples > len(latest.parameters)):
        rclpy.spin_once(node, timeout_sec=0.1)
    node.destroy_subscription(subscription)
    sys.argv[1:] = [
        f"{node.resolve_topic_name(topic)}/parameters[{index}]/{end}"
        for index in range(min(len(latest.parameters), _MAX_PLOTTED))
        for end in ("lower", "upper")
    ]
    return int(rqt_plot() or 0)
