"""The program that replay.launch.py starts, beside a stand-in for the robot."""

import importlib.util
import re
import signal

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from interval_estimator_ros.msg import ParameterInterval
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Float64

pytest.importorskip("rosbags")

from support.bags import MILLISECOND, START, Messages
from support.commands import analyzed, contains, write_config
from support.plants import PAPER_THETA, paper_example

COUNT = 300
needs_rosbag = pytest.mark.skipif(
    importlib.util.find_spec("rosbag2_py") is None, reason="rosbag2 is not installed"
)


def drive(rig, compression=None, **settings):
    """A bag without stamps, whose commands come so late that any jitter would pair them wrongly."""
    run, messages = paper_example(1, COUNT), Messages()
    entries = []
    for k, (u, y) in enumerate(zip(run.u.tolist(), run.y.tolist(), strict=True)):
        time = START + k * 10 * MILLISECOND
        entries.append(("/speed", time, messages.number(y)))
        entries.append(("/cmd_vel", time + 4_900_000, messages.twist(time, u).twist))
    config = write_config(rig.folder / "base.yaml", "/cmd_vel.linear.x", "/speed", **settings)
    return messages.write(rig.folder / "drive", entries, "sqlite3", compression), config


def replay(rig, bag, config, *options):
    sim_time = ("--ros-args", "-p", "use_sim_time:=true")
    return rig.program("replay", "--bag", bag, "--config", config, *options, *sim_time)


def robot(rig):
    topics = {"/cmd_vel": Twist, "/speed": Float64, "/clock": Clock}
    return {topic: rig.listen(kind, topic) for topic, kind in topics.items()}


@pytest.mark.parametrize(("rate", "compression"), [(2, None), (1000, "file"), (1000, "message")])
def test_the_robot_hears_nothing_and_the_result_is_that_of_analyze(rig, rate, compression):
    bag, config = drive(rig, compression)
    heard, process = robot(rig), replay(rig, bag, config, "--rate", rate, "--stay")
    offline = analyzed(bag, config)
    rig.wait(lambda: "0 rejected" in process.output, "the bag's end")
    ends = ", ".join("{name} in [{lower}, {upper}]".format(**e) for e in offline["parameters"])
    assert f"used {offline['samples']} samples; 0 rejected. {ends}" in process.output
    assert contains(offline, PAPER_THETA)
    assert offline["samples"] >= COUNT - 3
    assert rig.wait_for_diagnosis("").message == "Estimating."
    for topic, messages in heard.items():
        assert (messages, rig.node.count_publishers(topic)) == ([], 0)


def test_a_replay_hears_nothing_of_the_robot_and_ends_by_itself(rig):
    bag, config = drive(rig)
    publishers = [
        rig.node.create_publisher(*e, 1) for e in ((Float64, "/speed"), (Clock, "/clock"))
    ]
    process = replay(rig, bag, config, "--rate", 2)
    rig.wait(lambda: rig.diagnostics, "the node")
    assert [each.get_subscription_count() for each in publishers] == [0, 0]
    assert process.wait(60) == 0
    assert len(re.findall(r"used 29\d samples; 0 rejected", process.output)) == 1


def test_those_who_ask_get_the_recorded_topics_and_the_clock(rig):
    heard, intervals = robot(rig), rig.listen(ParameterInterval, "/interval_estimator/interval")
    replay(rig, *drive(rig), "--publish", "--stay", "--rate", 0.5)
    run = paper_example(1, COUNT)
    rig.wait(lambda: heard["/cmd_vel"] and heard["/cmd_vel"][-1].linear.x == run.u[-1], "the end")
    assert [each.linear.x for each in heard["/cmd_vel"][-100:]] == run.u[-100:].tolist()
    assert heard["/speed"][-1].data in run.y
    rig.wait(lambda: intervals and intervals[-1].samples > COUNT - 4, "the intervals")
    times = [each.clock.sec * 10**9 + each.clock.nanosec for each in heard["/clock"]]
    assert START <= times[0] < times[-1] < START + COUNT * 10 * MILLISECOND
    assert np.all(np.diff(times) >= 0)


def test_a_replay_that_is_cut_short_says_so(rig):
    process = replay(rig, *drive(rig), "--rate", 0.01)
    rig.wait(lambda: rig.diagnostics, "the node")
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "stopped before the bag's end" in process.output


@pytest.mark.parametrize(
    ("output", "words"),
    [("/sped", "the nearest topic is /speed"), ("/speed.value", "has no field value")],
)
def test_a_wrong_signal_gets_one_line(rig, output, words):
    bag, config = drive(rig)
    process = replay(rig, bag, write_config(config, "/cmd_vel.linear.x", output))
    assert process.wait(60) == 1
    assert words in process.output.splitlines()[-1]


@needs_rosbag
def test_a_bag_recorded_from_a_fast_replay_gives_the_same_result(rig):
    bag, config = drive(rig, expect={"a1": [-2.0, -1.0]})
    assert replay(rig, bag, config, "--rate", 5, "--record", rig.folder / "again").wait(60) == 0
    first = analyzed(bag, config)
    assert analyzed(rig.folder / "again", config) == first
    assert analyzed(rig.folder / "again")["parameters"] == first["parameters"]


@needs_rosbag
def test_a_replay_outlives_its_recorder(rig):
    bag, config = drive(rig)
    process = replay(rig, bag, config, "--rate", 5, "--record", config / "bag")
    assert process.wait(60) == 0
    assert re.search(r"(?s)Nothing more is recorded.*used 29\d samples", process.output)
