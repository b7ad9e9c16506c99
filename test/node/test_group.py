"""Several estimators in one process."""

import sys

import numpy as np
import pytest
from interval_estimator_ros.msg import ParameterInterval
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from support.plants import PAPER_THETA, paper_example
from support.ros import ends, stamped, time_of
from support.streams import PERIOD, START, settings

RUN = paper_example(0, 200)
SHARED = settings(output=None, inputs=None)
# The real program, but one estimator's own code breaks at its first message.
WITH_A_BUG = """
from interval_estimator_ros.node import estimator_group
from interval_estimator_ros.signals.topics import Topics
read = Topics.read
Topics.read = lambda self, topic, message: (
    1 / 0 if message.name and "wrist" in self.paths[0].text else read(self, topic, message)
)
raise SystemExit(estimator_group.main())
"""


def joint(name, **changes):
    return {"output": f"/joints.position[{name}]", "inputs": [f"/joints.effort[{name}]"], **changes}


def play(rig, *nodes):
    """The hip is the paper's example, and the knee has twice its input. Return what was heard."""
    heard = [rig.listen(ParameterInterval, f"{node}/interval") for node in nodes]
    publisher = rig.publisher(JointState, "/joints")
    for node in nodes:
        rig.wait_for_diagnosis("/joints is silent", name=node.rpartition("/")[2])
    for k, (u, y) in enumerate(zip(RUN.u, RUN.y, strict=True)):
        message = JointState(name=["hip", "knee"], position=[y, y], effort=[u, 2 * u])
        publisher.publish(stamped(message, START + k * PERIOD))
    rig.wait(lambda: all(len(each) == len(RUN.y) for each in heard), "every sample")
    return heard


def test_each_keeps_its_names_and_parameters_and_all_share_the_subscriptions(rig):
    sections = {"hip": joint("hip"), "/left/knee": joint("knee")}
    config = rig.config({**SHARED, "use_sim_time": True}, **sections)
    for_all = ["--ros-args", "-r", "__ns:=/robot", "-p", "wheel_radius:=0.1"]
    rig.program("estimator", "--config", config, *for_all)
    hip, knee = play(rig, "/robot/hip", "/left/knee")
    for messages, theta in ((hip, PAPER_THETA), (knee, PAPER_THETA / [1, 1, 2, 2])):
        lower, upper = ends(messages[-1])
        assert np.all((lower <= theta) & (theta <= upper) & (upper - lower < 0.05))
    assert [rig.node.count_subscribers(topic) for topic in ("/joints", "/clock")] == [1, 1]

    assert rig.set("enabled", False, node="/left/knee").successful
    assert "epoch 1" in rig.call(Trigger, "/robot/hip/reset").message
    assert "epoch 1" in rig.call(Trigger, "/left/knee/reset").message
    clock = Clock()
    clock.clock.sec = 7
    publisher = rig.publisher(Clock, "/clock")

    def stamped_by_the_clock():
        publisher.publish(clock)
        return {m.status[0].name for m in rig.diagnostics if time_of(m) == 7 * 10**9}

    rig.wait(lambda: stamped_by_the_clock() == {"robot: hip", "left: knee"}, "simulated time")


def test_those_that_fail_say_so_and_the_others_go_on(rig):
    config = rig.config(
        SHARED,
        wrist=joint("wrist"),
        ankle=joint("ankle", **{"noise.bund": 1}),
        toe=joint("toe", output="/joints.speed[toe]"),
        hip=joint("hip"),
    )
    process = rig.run(sys.executable, "-c", WITH_A_BUG, "--config", config)
    (hip,) = play(rig, "/hip")
    assert (hip[-1].samples > 190, hip[-1].rejected) == (True, 0)
    for name, words in {
        "wrist": "has stopped: an internal error, ZeroDivisionError",
        "ankle": "the nearest is noise.bound",
        "toe": "has no field speed",
    }.items():
        rig.wait(
            lambda name=name, words=words: any(
                (s.name, s.level) == (name, s.ERROR) and words in s.message
                for message in rig.diagnostics
                for s in message.status
            ),
            words,
        )
    assert not rig.call(Trigger, "/wrist/reset").success
    assert (process.poll(), process.output.count("Traceback")) == (None, 1)


@pytest.mark.parametrize(
    ("name", "words"),
    [("hip", "/hip: model.na is -1, but"), ("left-hip", "'/left-hip' cannot name a node")],
)
def test_the_process_ends_with_one_line_if_none_can_run(rig, name, words):
    config = rig.config({**SHARED, "model.na": -1}, **{name: joint("hip"), "knee": joint("knee")})
    process = rig.program("estimator", "--config", config)
    assert process.wait(60) == 1
    (line,) = process.output.splitlines()
    assert words in line
