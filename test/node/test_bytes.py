"""The node reads its numbers from a message's bytes, and gets what rclpy's own objects hold."""

import numpy as np
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from nav_msgs.msg import Odometry
from rclpy.serialization import serialize_message
from sensor_msgs.msg import BatteryState, JointState

from interval_estimator_ros.logs.bag.decoding import Decoder, SignalReader
from interval_estimator_ros.signals.topics import Topics
from support.ros import stamped


def joints(rng):
    names = rng.permutation(["hip", "knee", "toe"]).tolist()
    return JointState(name=names, velocity=rng.random(3).tolist(), effort=rng.random(3).tolist())


def odometry(rng):
    message = Odometry(child_frame_id="base" * rng.integers(2))
    message.twist.twist.angular.z, message.pose.covariance = rng.random(), rng.random(36)
    return message


def battery(rng):
    volts = rng.integers(99, size=3).astype(float).tolist()
    return BatteryState(voltage=volts[0], present=bool(rng.integers(2)), cell_voltage=volts[1:])


def statuses(rng):
    levels = rng.integers(256, size=2).tolist()
    parts = [DiagnosticStatus(name=n, level=bytes([e])) for n, e in zip("ab", levels, strict=True)]
    return DiagnosticArray(status=parts)


@pytest.mark.parametrize(
    ("make", "signals"),
    [
        (joints, ["/x.effort[knee]", "/x.position[0]", "/x.velocity[hip]"]),
        (odometry, ["/x.pose.covariance[35]", "/x.twist.twist.angular.z"]),
        (battery, ["/x.present", "/x.cell_voltage[1]", "/x.voltage"]),
        (statuses, ["/x.status[b].level"]),
    ],
)
def test_the_bytes_give_the_fields(make, signals):
    rng, topics, decoded = np.random.default_rng(0), Topics(signals), []
    kind = type(make(rng))
    decoder = Decoder("/x", f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}")
    decode, decoder.message = decoder.message, lambda data: decoded.append(data) or decode(data)
    reader = SignalReader(Topics(signals))
    for _ in range(100):
        message = stamped(make(rng), int(rng.integers(2**60)))
        values, stamp = reader.content(0, (decoder, serialize_message(message)))
        assert repr((list(values), stamp)) == repr(topics.read(0, message))
    assert len(decoded) <= 6
