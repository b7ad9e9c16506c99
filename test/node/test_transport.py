"""Publishers that come and go, and messages that go astray, over real DDS."""

import math
import signal
import time

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.subscription import Subscription
from sensor_msgs.msg import JointState
from std_msgs.msg import Float32, Float64, String

from support.plants import paper_example, simulate
from support.ros import Plant, figures, stamped
from support.streams import PERIOD, START

RUN = paper_example(0, 3000)
STEP = 0.02  # seconds between samples that are sent in real time
BEST_EFFORT = {"reliability": ReliabilityPolicy.BEST_EFFORT}
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def play_until(rig, send, first, used, times=None):
    """Send samples in real time until `used` more have been used. Return the next one's number.

    `times` gets the moments before and after each was sent.
    """
    target = used + sum(each.status == each.STATUS_OK for each in rig.intervals)
    for k in range(first, len(RUN.y)):
        if sum(each.status == each.STATUS_OK for each in rig.intervals) >= target:
            return k
        before = time.monotonic()
        send(k)
        if times is not None:
            times.append((before, time.monotonic()))
        rig.wait_until(time.monotonic() + STEP)
    pytest.fail(f"the run ended before {used} samples were used")


def expected_epoch(rig, *plays):
    """On a busy computer the sender's own pace changes, which rightly begins a new epoch."""
    steps = np.concatenate([np.diff(times, axis=0).ravel() for times in plays])
    return 0 if steps.max() < 1.25 * STEP else rig.intervals[-1].epoch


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


@pytest.mark.parametrize("company", ["alone", "a volatile publisher", "an earlier subscriber"])
def test_a_latched_command_counts_once_and_is_not_called_silent(rig, company):
    def command(publisher, k, value):
        publisher.publish(stamped(JointState(name=["joint"], effort=[value]), START + k * PERIOD))

    def start():
        return rig.start(model__na=0, model__nb=1, sampling__clock="header")

    def subscriptions():
        return [e for e in rig.node.get_subscriptions_info_by_topic("u") if e.node_name != "rig"]

    if company == "a volatile publisher":
        volatile = rig.node.create_publisher(JointState, "u", 10)
    if company == "an earlier subscriber":
        rig.listen(JointState, "u")
        process = start()
        rig.wait(subscriptions, "a subscription ahead of the publisher")
    latched = rig.node.create_publisher(JointState, "u", LATCHED)
    command(latched, 0, 2.0)
    if company != "an earlier subscriber":
        process = start()
    outputs = rig.publisher(JointState, "y")
    assert "/u" not in rig.wait_for_diagnosis("/y is silent").message
    command(latched, 20, 4.0)
    if company == "a volatile publisher":
        rig.wait(volatile.get_subscription_count, "the second subscription")
    for k in range(60):
        if k == 40:
            rig.wait_for_sample(39)
            command(volatile if company == "a volatile publisher" else latched, k, -2.0)
        value = 3.0 if k <= 20 else 6.0 if k <= 40 else -3.0
        outputs.publish(stamped(JointState(name=["joint"], position=[value]), START + k * PERIOD))
    rig.wait_for_sample(59)
    rig.assert_sound(least_used=55, theta=[1.5])
    status = rig.wait_for_diagnosis("/y is silent")
    assert ("/u" in status.message, figures(status)["lost"]) == (False, "0")
    assert len(subscriptions()) == 1 + (company == "a volatile publisher")
    assert "incompatible" not in process.output


def test_a_topic_that_changes_its_type_is_a_diagnostic_and_can_recover(rig):
    process = rig.start(output="y", model__na=1, inputs=None, model__nb=None)
    for kind, value in ((Float64, 0.125), (String, "text"), (Float32, 0.0625)):
        publisher = rig.node.create_publisher(kind, "y", 10)
        if kind is String:
            status = rig.wait_for_diagnosis("/y carries std_msgs/msg/String")
            assert status.level == status.ERROR
        else:
            rig.wait(
                lambda p=publisher, k=kind, v=value: (
                    p.publish(k(data=v)) or (rig.intervals and rig.intervals[-1].output == v)
                ),
                kind.__name__,
            )
        rig.node.destroy_publisher(publisher)
    assert "carries" not in rig.wait_for_diagnosis("Waiting for a publisher").message
    assert process.poll() is None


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


def test_a_stalled_node_whose_queues_overflow(rig):
    process = rig.start()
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


@pytest.mark.skipif(not hasattr(Subscription, "CallbackType"), reason="Humble gives none")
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
    assert int(figures(rig.wait_for_diagnosis("not known"))["lost"]) > 0
    before = rig.intervals[-1].samples
    for k in range(2400, 2500):  # one by one, since this publisher keeps only one
        plant.play([k])
        rig.wait_for_sample(k)
    rig.assert_sound(least_used=before + 95, theta=[-0.5, 1.0])


def test_unstamped_commands_for_two_joints_sent_back_to_back(rig):
    """With a shallow queue the other joint's command would push ours out."""
    u = np.repeat(RUN.u[:600], 5)
    run = simulate([-0.5, 1.0], 1, u, np.zeros(len(u)))
    rig.start(model__na=1, model__nb=1, sampling__hold_inputs=True)
    inputs, outputs = (rig.publisher(JointState, topic) for topic in "uy")

    def send(k):
        outputs.publish(JointState(name=["joint"], position=[run.y[k]]))
        outputs.publish(JointState(name=["gripper"], position=[9.0]))
        if k % 5 == 0:
            inputs.publish(JointState(name=["joint"], effort=[u[k]]))
            inputs.publish(JointState(name=["gripper"], effort=[9.0]))

    sent = play_until(rig, send, 0, used=80, times=(times := []))
    rig.wait(lambda: len(rig.intervals) == sent, "a message for each output")
    rig.assert_sound(least_used=80, epoch=expected_epoch(rig, times), theta=[-0.5, 1.0])


def test_headerless_signals_through_a_stall(rig):
    process = rig.start(output="y", inputs=["u"])
    inputs, outputs = (rig.publisher(Float64, topic) for topic in "uy")

    def send(k):
        inputs.publish(Float64(data=RUN.u[k]))
        outputs.publish(Float64(data=RUN.y[k]))

    k = play_until(rig, send, 0, used=30, times=(before := []))
    process.send_signal(signal.SIGSTOP)
    for stalled in range(k, k + 15):
        send(stalled)
        rig.wait_until(time.monotonic() + STEP)
    process.send_signal(signal.SIGCONT)
    play_until(rig, send, k + 15, used=30, times=(after := []))
    rig.assert_sound(least_used=60, epoch=expected_epoch(rig, before, after))
    assert rig.wait_for_diagnosis("").values[0].value == "publish"
