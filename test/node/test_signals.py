"""Signals from each kind of message, and the real robot's recording."""

import itertools
import time

import numpy as np
import pytest
from geometry_msgs.msg import Twist, TwistStamped
from interval_estimator_ros.msg import Interval, ParameterInterval
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState
from std_msgs.msg import Float32, Float64, Float64MultiArray, Int16MultiArray, Int32, UInt8

from interval_estimator_ros.signals.topics import Topics
from support.plants import paper_example
from support.recordings import REFERENCES, recording
from support.ros import Plant, ends, time_of
from support.streams import PERIOD, START, Stream, flattened


def with_field(message, path, value):
    *parents, last = path.split(".")
    node = message
    for name in parents:
        node = getattr(node, name)
    setattr(node, last, value)
    return message


MESSAGES = {
    "/f64": Float64(data=1.0),
    "/f32": Float32(data=2.0),
    "/i32": Int32(data=3),
    "/u8.data": UInt8(data=4),
    "/reals.data[1]": Float64MultiArray(data=[0.0, 5.0]),
    "/wholes[0]": Int16MultiArray(data=[6]),
    "/twist.linear.x": with_field(Twist(), "linear.x", 7.0),
    "/stamped.twist.angular.z": with_field(TwistStamped(), "twist.angular.z", 8.0),
    "/odom.twist.covariance[35]": with_field(Odometry(), "twist.covariance", np.arange(-26.0, 10)),
    "/joints.velocity[knee]": JointState(name=["hip", "knee"], velocity=[0.0, 10.0]),
    "/own.derived[0].upper": ParameterInterval(derived=[Interval(upper=11.0)]),
}


def test_each_type_gives_its_number():
    topics = Topics(list(MESSAGES))
    values = [topics.read(index, message)[0] for index, message in enumerate(MESSAGES.values())]
    assert values == [[float(number)] for number in range(1, 12)]


def test_every_type_is_found_from_the_graph(rig):
    """With the inputs above and an output of 3, their equal weight is 3 / (1 + ... + 11)."""
    weight = 3.0 / 66
    rig.start(
        output="/sum",
        inputs=list(MESSAGES),
        model__na=0,
        model__nb=1,
        prior__lower=weight,
        prior__upper=weight,
        noise__bound=1e-9,
        sampling__hold_inputs=True,
    )
    messages = [*MESSAGES.values(), Float64(data=3.0)]
    names = Topics([*MESSAGES, "/sum"]).names
    publishers = [rig.publisher(type(m), name) for m, name in zip(messages, names, strict=True)]
    for _ in range(600):
        for publisher, message in zip(publishers, messages, strict=True):
            publisher.publish(message)
        rig.wait_until(time.monotonic() + 0.05)
        if rig.intervals and rig.intervals[-1].samples:
            break
    rig.assert_sound(least_used=1, theta=np.full(11, weight))


def test_messages_carry_the_pipelines_reports_one_for_each_output(rig):
    run = paper_example(0)
    run.y[150] += 9.0
    names = ["p", "q", "r", "s"]
    rig.start(model__names=names)
    Plant(rig, run).play(range(200))
    rig.wait_for_sample(199)
    for k, (message, report) in enumerate(
        zip(rig.intervals, Stream().play(run).reports, strict=True)
    ):
        result, prediction = report.result, message.prediction
        assert (time_of(message), message.output) == (START + k * PERIOD, run.y[k])
        assert (message.status, message.epoch, message.samples, message.rejected) == result[3:7]
        assert [each.name for each in (*message.parameters, *message.derived)] == [*names, "gain"]
        np.testing.assert_array_equal(ends(message), [result.lower, result.upper])
        np.testing.assert_array_equal([p.estimate for p in message.parameters], result.estimate)
        np.testing.assert_array_equal(
            (prediction.lower, prediction.upper, prediction.estimate), result.prediction
        )
        assert (message.derived[0].lower, message.derived[0].upper) == result.ratios[0]
    assert rig.intervals[150].status == ParameterInterval.STATUS_REJECTED


def test_a_real_robots_recording_played_over_dds(rig):
    highlevel = pytest.importorskip("rosbags.highlevel")
    from rosbags.typesys import Stores, get_typestore

    kinds, rate = {"/cmd_vel": Twist, "/odom": Odometry}, 2.5
    bag, types = recording("neato_square"), get_typestore(Stores.ROS2_HUMBLE)
    with highlevel.AnyReader([bag], default_typestore=types) as reader:
        recorded = reader.messages([each for each in reader.connections if each.topic in kinds])
        recorded = [(each.topic, at / 1e9, bytes(raw)) for each, at, raw in recorded]
    recorded = list(itertools.dropwhile(lambda each: each[0] != "/cmd_vel", recorded))
    reference = REFERENCES["neato_square"]
    rig.start(**flattened(reference.settings))
    publishers = {topic: rig.publisher(kind, topic) for topic, kind in kinds.items()}
    start = time.monotonic()
    for topic, at, raw in recorded:
        rig.wait_until(start + (at - recorded[0][1]) / rate)
        publishers[topic].publish(deserialize_message(raw, kinds[topic]))
    outputs = sum(topic == "/odom" for topic, _, _ in recorded)
    rig.wait(lambda: len(rig.intervals) == outputs, "a message for each output")
    last = rig.intervals[-1]
    assert last.samples > 100
    for each in last.parameters:
        lower, upper = reference.limit[each.name]
        assert each.lower <= (lower + upper) / 2 <= each.upper
        assert each.upper - each.lower < 1.0
