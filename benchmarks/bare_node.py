"""The least that an rclpy node can do with the estimator's topics: the yardstick for node.py."""

import rclpy
from interval_estimator_ros.msg import Interval, ParameterInterval
from rclpy.executors import ExternalShutdownException
from sensor_msgs.msg import JointState


def main():
    rclpy.init()
    node = rclpy.create_node("bare")
    publisher = node.create_publisher(ParameterInterval, "~/interval", 2000)
    message = ParameterInterval(
        parameters=[Interval(name=name) for name in ("a1", "a2", "b1", "b2")],
        derived=[Interval(name="gain")],
    )

    def on_output(output):
        message.header = output.header
        message.output = output.position[0]
        publisher.publish(message)

    node.create_subscription(JointState, "bare_u", lambda _: None, 2000)
    node.create_subscription(JointState, "bare_y", on_output, 2000)
    try:
        rclpy.spin(node)
    except (KeyboardInterrupt, ExternalShutdownException):
        rclpy.try_shutdown()


if __name__ == "__main__":
    main()
