"""The executor hands over each message's times, which Humble's own executor drops."""

import time

from std_msgs.msg import Float64

from interval_estimator_ros.node.executor import SIGNALS, MessagesFirstExecutor


def test_a_message_that_wakes_an_idle_executor_comes_with_its_times(rig):
    calls = []

    def callback(message, info=None):  # to rclpy, this one asks for no times
        calls.append((message.data, info))

    rig.node.create_subscription(Float64, "y", callback, 10, callback_group=SIGNALS)
    rig.node.create_timer(0.1, lambda: None)
    publisher = rig.publisher(Float64, "y")
    executor = MessagesFirstExecutor([rig.node])
    before = time.time_ns()
    publisher.publish(Float64(data=1.0))
    for _ in range(600):
        if not calls:
            executor.step()
    ((value, info),) = calls
    assert value == 1.0
    assert before <= info["source_timestamp"] <= info["received_timestamp"] <= time.time_ns()
