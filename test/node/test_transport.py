"""Publishers that come and go, and messages that go astray, over real DDS."""

import math
import signal
import time

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import JointState
from std_msgs.msg import Float64

from support.plants import paper_example, simulate
from support.ros import Plant, stamped
from support.streams import PERIOD, START

RUN = paper_example(0, 3000)
BEST_EFFORT = {"reliability": ReliabilityPolicy.BEST_EFFORT}
# As on Humble, whose rclpy gives callbacks no publish time and no sequence number.
WITHOUT_INFO = (
    "-c",
    "from interval_estimator_ros.node import estimator_node, process\n"
    "raise SystemExit(process.run(lambda: estimator_node.EstimatorNode(message_info=False)))",
)


def play_until(rig, send, first, used):
    """Send samples in real time until `used` more have been used. Return the next one's number."""
    target = used + (rig.intervals[-1].samples if rig.intervals else 0)
    for k in range(first, len(RUN.y)):
        if rig.intervals and rig.intervals[-1].samples >= target:
            return k
        send(k)
        rig.wait_until(time.monotonic() + 0.02)
    pytest.fail(f"the run ended before {used} samples were used")


def test_best_effort_publishers_are_heard_also_after_reliable_ones(rig):
    rig.start()
    Plant(rig, RUN).play(range(100))
    rig.wait_for_sample(99)
    plant = Plant(rig, RUN, **BEST_EFFORT)
    play_until(rig, lambda k: plant.play([k]), 100, used=40)
    rig.assert_sound(least_used=137)


def test_publishers_that_start_late_and_restart(rig):
    rig.start()
    status = rig.wait_for_diagnosis("Waiting for a publisher of /u")
    assert "Waiting for a publisher of /y" in status.message
    for first, last in ((0, 99), (130, 229)):
        plant = Plant(rig, RUN)
        plant.play(range(first, last + 1))
        rig.wait_for_sample(last)
        rig.node.destroy_publisher(plant.inputs)
        rig.node.destroy_publisher(plant.outputs)
    rig.assert_sound(least_used=195)


def test_a_latched_input_from_before_the_start_counts(rig):
    latched = rig.node.create_publisher(
        JointState, "u", QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    )
    latched.publish(stamped(JointState(name=["joint"], effort=[2.0]), START))
    rig.start(model__na=0, model__nb=1, sampling__clock="header")
    outputs = rig.publisher(JointState, "y")
    for k in range(20):
        outputs.publish(stamped(JointState(name=["joint"], position=[3.0]), START + k * PERIOD))
    (gain,) = rig.wait_for_sample(19).parameters
    assert (gain.lower, gain.upper) == pytest.approx((1.4, 1.6))


def test_two_publishers_share_a_topic_and_shuffle_their_joints(rig):
    rig.start(output="joints.position[joint]", inputs=["joints.effort[joint]"])
    ours, other = (rig.publisher(JointState, "joints") for _ in range(2))
    for k in range(300):
        order = slice(None, None, 1 if k % 3 else -1)
        message = JointState(
            name=["joint", "wrist"][order],
            position=[RUN.y[k], 9.0][order],
            effort=[RUN.u[k], 9.0][order],
        )
        ours.publish(stamped(message, START + k * PERIOD))
        other.publish(JointState(name=["gripper"], position=[1.0]))
    rig.wait_for_sample(299)
    rig.assert_sound(least_used=297)
    assert len(rig.intervals) == 300


@pytest.mark.parametrize("topic", ["input", "output"])
def test_lost_late_repeated_reordered_and_spoilt_messages(rig, topic):
    rig.start()
    plant = Plant(rig, RUN)
    make, field = getattr(plant, topic), {"input": "effort", "output": "position"}[topic]

    def spoilt(k, values):
        message = make(k)
        setattr(message, field, values)
        return message

    instead = {
        50: [],
        100: [],
        120: [make(120), make(100)],
        150: [make(150), make(150)],
        200: [],
        201: [make(201), make(200)],
        250: [spoilt(250, [math.nan])],
        300: [spoilt(300, [])],
        350: [stamped(make(350), 0)],
    }
    for k in range(400):
        for name, publisher in (("input", plant.inputs), ("output", plant.outputs)):
            usual = [getattr(plant, name)(k)]
            for message in instead.get(k, usual) if name == topic else usual:
                publisher.publish(message)
    rig.wait_for_sample(399)
    rig.assert_sound(least_used=370)


def test_a_whole_topic_may_come_late(rig):
    rig.start(sampling__max_wait=30.0)
    plant = Plant(rig, RUN)
    plant.play(range(100))
    for make, publisher in ((plant.output, plant.outputs), (plant.input, plant.inputs)):
        for k in range(100, 400):
            publisher.publish(make(k))
    rig.wait_for_sample(399)
    rig.assert_sound(least_used=397)


@pytest.mark.parametrize("program", [None, WITHOUT_INFO], ids=["with info", "without"])
def test_a_stalled_node_whose_queues_overflow(rig, program):
    process = rig.start(program=program)
    plant = Plant(rig, RUN)
    shallow = rig.publisher(JointState, "u", depth=10, **BEST_EFFORT)
    plant.inputs = shallow
    k = play_until(rig, lambda k: plant.play([k]), 0, used=20)
    process.send_signal(signal.SIGSTOP)
    plant.play(range(k, 2600))
    process.send_signal(signal.SIGCONT)
    rig.wait_for_sample(2599)
    before = rig.intervals[-1].samples
    play_until(rig, lambda k: plant.play([k]), 2600, used=20)
    rig.assert_sound(least_used=40)
    assert before < 2500, "nothing overflowed"


def test_sequence_numbers_keep_a_held_input_from_bridging_a_loss(rig):
    steps = np.repeat(np.random.default_rng(0).standard_normal(1000), 3)
    run = simulate([-0.5, 1.0], 1, steps, np.zeros(3000))
    process = rig.start(model__na=1, model__nb=1, sampling__hold_inputs=True)
    plant = Plant(rig, run)
    plant.inputs = rig.publisher(JointState, "u", depth=1)
    plant.play(range(1))
    rig.wait_for_sample(0)
    process.send_signal(signal.SIGSTOP)
    for k in range(1, 2400):
        plant.inputs.publish(plant.input(k))
    rig.wait_until(time.monotonic() + 0.5)  # the length of the stall
    process.send_signal(signal.SIGCONT)
    for k in range(1, 2400):
        plant.outputs.publish(plant.output(k))
        if k % 800 == 0:
            rig.wait_for_sample(k)
    rig.wait_for_sample(2399)
    rig.assert_sound(least_used=0, theta=[-0.5, 1.0])
    figures = {each.key: each.value for each in rig.wait_for_diagnosis("not known").values}
    assert int(figures["lost"]) > 0


@pytest.mark.parametrize(
    ("program", "clock"),
    [(None, "publish"), (WITHOUT_INFO, "receive")],
    ids=["with info", "without"],
)
def test_headerless_signals_through_a_stall(rig, program, clock):
    process = rig.start(program=program, output="y", inputs=["u"])
    inputs, outputs = (rig.publisher(Float64, topic) for topic in "uy")

    def send(k):
        inputs.publish(Float64(data=RUN.u[k]))
        outputs.publish(Float64(data=RUN.y[k]))

    k = play_until(rig, send, 0, used=30)
    process.send_signal(signal.SIGSTOP)
    for stalled in range(k, k + 15):
        send(stalled)
        rig.wait_until(time.monotonic() + 0.02)
    process.send_signal(signal.SIGCONT)
    play_until(rig, send, k + 15, used=30)
    rig.assert_sound(least_used=60)
    assert rig.wait_for_diagnosis("").values[0].value == clock
