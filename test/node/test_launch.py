"""The launch files, through the real `ros2 launch`."""

import importlib.util
import os
import re
import signal
from pathlib import Path

import numpy as np
import pytest
import yaml
from ament_index_python.packages import get_package_share_directory
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Twist
from interval_estimator_ros.msg import ParameterInterval
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import JointState
from std_msgs.msg import String

from interval_estimator_ros.node.panel.feed import has_panel
from interval_estimator_ros.node.status import CHECKS_QOS
from support.commands import analyzed
from support.plants import PAPER_THETA, paper_example
from support.recordings import REFERENCES, recording
from support.ros import STAMPED, Plant, ends, time_of
from support.streams import flattened, settings

pytest.importorskip("launch_ros", reason="launch_ros is not installed; the ROS wheels lack it")
needs_rosbag = pytest.mark.skipif(
    importlib.util.find_spec("ros2bag") is None, reason="rosbag2 is not installed"
)
CONFIG = Path(__file__).resolve().parents[2] / "config"
ROBOT = """
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription, LogInfo
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node, PushRosNamespace, SetParameter, SetRemap

def generate_launch_description():
    return LaunchDescription([
        Node(package="interval_estimator_ros", executable="demo_plant", name="driver",
             parameters=[{{"subscribers": 0}}]),
        PushRosNamespace("robot"),
        SetParameter("wheel_radius", 0.1),
        SetRemap("y", "measured"),
        IncludeLaunchDescription(
            PythonLaunchDescriptionSource({ours!r}), launch_arguments={arguments!r}.items()
        ),
        DeclareLaunchArgument("use_sim_time", default_value="the robot's default"),
        LogInfo(msg=LaunchConfiguration("use_sim_time")),
    ])
"""


def launch(rig, file, **arguments):
    words = (f"{key}:={value}" for key, value in arguments.items())
    return rig.run("ros2", "launch", "interval_estimator_ros", f"{file}.launch.py", *words)


def robot(rig, file, **arguments):
    """Launch a robot that has a driver, and includes one of our files in its namespace."""
    path = rig.folder / "robot.launch.py"
    ours = f"{get_package_share_directory('interval_estimator_ros')}/launch/{file}.launch.py"
    words = {key: str(value) for key, value in arguments.items()}
    path.write_text(ROBOT.format(ours=ours, arguments=words))
    return rig.run("ros2", "launch", path)


def recorded(bag):
    """How many messages a bag has on each topic."""
    metadata = yaml.safe_load((bag / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    listed = metadata["topics_with_message_count"]
    return {each["topic_metadata"]["name"]: each["message_count"] for each in listed}


def final_intervals(process):
    """What the node logs as it ends."""
    line = re.search(r"used \d+ samples; 0 rejected\. .*", process.output)
    assert line, process.output
    return line[0]


def test_the_estimator_with_a_name_and_a_namespace(rig):
    rig.intervals = rig.listen(ParameterInterval, "/robot/knee/interval")
    config = rig.config(settings(**STAMPED, prior__lower=[-4, -4.5, -4, -4]))
    process = launch(
        rig, "estimator", config=config, name="knee", namespace="robot", record="false"
    )
    rig.wait(lambda: rig.diagnostics, "the node")
    Plant(rig, paper_example(0), topics=("/robot/u", "/robot/y")).play(range(200))
    rig.wait_for_sample(199)
    rig.assert_sound(least_used=197)
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert "process has finished cleanly" in process.output
    assert not (rig.folder / "false").exists()


def test_one_file_starts_several_estimators_on_simulated_time(rig):
    process = launch(rig, "estimator", config=CONFIG / "joint.yaml", use_sim_time="true")

    def waiting():
        statuses = (message.status[0] for message in rig.diagnostics)
        return {(s.name, s.hardware_id) for s in statuses if "Waiting for /clock" in s.message}

    rig.wait(lambda: len(waiting()) == 2, "both nodes")
    assert waiting() == {
        (f"{j}_estimator", f"/joint_states.velocity[{j}]") for j in ("hip", "knee")
    }
    assert process.output.count("process started") == 1


def test_a_bad_file_fails_the_launch(rig):
    process = launch(rig, "estimator", config=rig.config(settings(noise__bund=1)))
    assert process.wait(60) != 0
    assert "the nearest is noise.bound" in process.output


@needs_rosbag
def test_a_failed_estimator_ends_its_recorder_and_fails_the_launch(rig):
    process = launch(rig, "estimator", config=rig.config(settings()), record=rig.folder / "bag")
    rig.wait(lambda: "Recording" in process.output, "the recorder")
    rig.node.create_publisher(String, "y", 1)
    assert process.wait(60) == 1
    assert "is not a number" in process.output


@pytest.mark.parametrize(
    ("changes", "words"),
    [({"noise__bund": 1}, "the nearest is noise.bound"), ({}, "failed; its reason is above")],
    ids=["in the file", "in the process"],
)
def test_a_robot_outlives_a_failed_estimator(rig, changes, words):
    rig.node.create_publisher(String, "/robot/u", 1)
    process = robot(rig, "estimator", config=rig.config(settings(**changes)))
    rig.wait(lambda: words in process.output, "the failure")
    from_driver = rig.listen(JointState, "/driver/output")
    rig.wait(lambda: len(from_driver) > 40, "two more seconds of the driver")
    assert "the robot's default" in process.output
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0


@needs_rosbag
def test_a_pushed_namespace_is_recorded_and_its_replay_leaves_the_robot_running(rig):
    rig.intervals = rig.listen(ParameterInterval, "/robot/interval_estimator/interval")
    config, bag = rig.config(settings(**STAMPED, expect__a1=[-2.0, 0.0])), rig.folder / "bag"
    live = robot(rig, "estimator", config=config, record=bag)
    plant = Plant(rig, paper_example(0), topics=("/robot/u", "/robot/measured"))
    rig.wait(lambda: "All requested topics are subscribed" in live.output, "the recorder")
    rig.wait_for_diagnosis("is silent")
    deep = QoSProfile(depth=100, durability=CHECKS_QOS.durability)  # two states may come at once
    checks = rig.listen(DiagnosticStatus, "/robot/interval_estimator/checks", deep)
    rig.wait(lambda: checks, "the first state")
    plant.play(range(200))
    rig.wait_for_sample(199)
    rig.wait_for_diagnosis("No usable value")
    for _ in range(2):  # while the recorder catches up
        rig.wait_for_diagnosis("")
    live.send_signal(signal.SIGINT)
    assert live.wait(60) == 0
    # Whether `undecided` is sent depends on how many samples the first judgement sees.
    states = [each.message for each in checks if each.message != "undecided"]
    assert states == ["unknown", "inside", "unknown"]
    assert recorded(bag) == {
        **{f"/robot/{topic}": 200 for topic in ("u", "measured", "interval_estimator/interval")},
        "/robot/interval_estimator/checks": len(checks),
    }
    replay = robot(rig, "replay", bag=bag, config=config)
    rig.wait(lambda: re.search(r"replay-\d\]: process has finished", replay.output), "the end")
    assert final_intervals(replay) == final_intervals(live)
    from_driver = rig.listen(JointState, "/driver/output")
    rig.wait(lambda: len(from_driver) > 20, "another second of the driver")


@needs_rosbag
@pytest.mark.skipif(os.environ.get("ROS_DISTRO") == "humble", reason="its queues hold ten messages")
@pytest.mark.parametrize(
    "qos",
    [
        {},
        {"reliability": ReliabilityPolicy.BEST_EFFORT},
        {"durability": DurabilityPolicy.TRANSIENT_LOCAL},
    ],
    ids=["reliable", "best effort", "latched"],
)
def test_a_recorder_that_stalls_loses_nothing(rig, qos):
    rig.intervals = rig.listen(ParameterInterval, "/interval_estimator/interval")
    bag = rig.folder / "bag"
    live = launch(rig, "estimator", config=rig.config(settings(**STAMPED)), record=bag)
    plant = Plant(rig, paper_example(0), **qos)
    rig.wait(lambda: "All requested topics are subscribed" in live.output, "the recorder")
    for _ in range(2):  # while the subscriptions are matched
        rig.wait_for_diagnosis("is silent")
    recorder = int(re.search(r"recorder-\d\]: process started with pid \[(\d+)", live.output)[1])
    os.kill(recorder, signal.SIGSTOP)
    plant.play(range(60))
    rig.wait_for_sample(59)
    os.kill(recorder, signal.SIGCONT)
    for _ in range(5):  # while it catches up
        rig.wait_for_diagnosis("")
    live.send_signal(signal.SIGINT)
    assert live.wait(60) == 0
    assert recorded(bag) == dict.fromkeys(["/u", "/y", "/interval_estimator/interval"], 60)


@needs_rosbag
def test_an_estimator_outlives_its_recorder(rig):
    rig.intervals = rig.listen(ParameterInterval, "/interval_estimator/interval")
    config = rig.config(settings(**STAMPED))
    live = launch(rig, "estimator", config=config, record=config / "bag")
    rig.wait(lambda: "failed; the rest goes on" in live.output, "the recorder to fail")
    Plant(rig, paper_example(0)).play(range(60))
    rig.wait_for_sample(59)
    live.send_signal(signal.SIGINT)
    assert live.wait(60) == 0


def test_a_bag_without_the_topic_fails_the_launch(rig):
    bag = CONFIG.with_name("test") / "data" / "demo_bag"
    process = launch(rig, "replay", bag=bag, config=CONFIG / "mobile_base.yaml")
    assert process.wait(60) == 1
    assert "has no messages on '/cmd_vel'" in process.output


@pytest.mark.skipif(importlib.util.find_spec("rqt_gui_py") is None, reason="rqt is not installed")
def test_a_replay_waits_for_the_panel_in_rqt_which_saves_its_settings_at_ctrl_c(rig, monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "offscreen")
    monkeypatch.setenv("XDG_CONFIG_HOME", str(rig.folder))
    bag = CONFIG.with_name("test") / "data" / "demo_bag"
    process = launch(rig, "replay", bag=bag, config=CONFIG / "demo.yaml", rate=10, panel="true")
    rig.wait(lambda: "0 rejected" in process.output, "the end of the bag")
    assert has_panel(rig.node, "/interval_estimator")
    process.send_signal(signal.SIGINT)
    assert process.wait(60) == 0
    assert process.output.count("process has finished cleanly") == 2
    assert "span=" in (rig.folder / "ros.org" / "rqt_gui.ini").read_text()


def test_the_varying_demo(rig):
    intervals = rig.listen(ParameterInterval, "/interval_estimator/interval")
    truths = rig.listen(JointState, "/demo_plant/truth")
    launch(rig, "demo", example="varying", rate=50)

    def paired():  # either topic may be discovered seconds after the other
        truth = {time_of(message): np.array(message.position) for message in truths}
        return [(each, truth[time_of(each)]) for each in intervals if time_of(each) in truth]

    def swing():
        return np.ptp([true[0] for _, true in paired()] or [0])

    rig.wait(lambda: len(paired()) > 100 and swing() > 0.9, "intervals while the plant changes")
    for message, true in paired():
        lower, upper = ends(message)
        assert np.all((lower <= true) & (true <= upper))
    assert intervals[-1].rejected == 0


@needs_rosbag
def test_a_recorded_run_replays_to_the_same_intervals(rig):
    intervals = rig.listen(ParameterInterval, "/interval_estimator/interval")
    live = launch(rig, "demo", rate=50, samples=150, record=rig.folder / "bag")
    rig.wait(lambda: intervals and intervals[-1].samples == 148, "the whole run")
    lower, upper = ends(intervals[-1])
    assert np.all((lower <= PAPER_THETA) & (upper >= PAPER_THETA))
    rig.wait_for_diagnosis("is silent")
    live.send_signal(signal.SIGINT)
    assert live.wait(60) == 0
    for rate in (1, 5):
        replay = launch(
            rig, "replay", bag=rig.folder / "bag", config=CONFIG / "demo.yaml", rate=rate
        )
        assert replay.wait(90) == 0
        assert final_intervals(replay) == final_intervals(live)
        assert not re.search("silent|Waiting for|stopped before", replay.output)


@needs_rosbag
@pytest.mark.parametrize("name", ["neato_square", "gazebo_follower"])
def test_real_bags_replay_to_what_analyze_gives(rig, name):
    config = rig.config(flattened(REFERENCES[name].settings))
    heard = [
        rig.listen(*each) for each in ((Twist, "/cmd_vel"), (Odometry, "/odom"), (Clock, "/clock"))
    ]
    again = rig.folder / "again"
    process = launch(rig, "replay", bag=recording(name), config=config, rate=5, record=again)
    rig.wait(lambda: process.poll() is not None, "the end")
    assert (process.returncode, heard) == (0, [[], [], []])
    offline = analyzed(recording(name), config)
    assert analyzed(again, config) == offline
    text = ", ".join("{name} in [{lower}, {upper}]".format(**e) for e in offline["parameters"])
    assert final_intervals(process).startswith(
        f"used {offline['samples']} samples; 0 rejected. {text}"
    )
