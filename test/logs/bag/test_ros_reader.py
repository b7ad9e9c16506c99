"""With only what rosdep installs, bags give what they give with `rosbags`."""

import importlib.util
import sys

import pytest

pytest.importorskip("rosbags")
pytest.importorskip("rclpy")

from support.bags import Messages
from support.commands import analyzed, command, refusal, write_config
from support.plants import paper_example
from support.recordings import recording

RUN = paper_example(2, 300)
SIGNALS = ("/cmd.twist.linear.x", "/joint_states.velocity[knee]")
needs_rosbag = pytest.mark.skipif(
    importlib.util.find_spec("rosbag2_py") is None, reason="rosbag2 is not installed"
)


def all_commands(bag, source, output, config):
    tuned = command("tune", bag, "--input", source, "--output", output)
    assert tuned.code == 0, tuned.err
    config.write_text(tuned.out)
    return tuned, analyzed(bag, config)


@pytest.mark.parametrize(
    ("storage", "compression"),
    [
        ("sqlite3", None),
        *(
            pytest.param(*each, marks=needs_rosbag)
            for each in [("mcap", None), ("mcap", "storage"), ("mcap", "file"), ("sqlite3", "file")]
        ),
        pytest.param("sqlite3", "message", marks=needs_rosbag),
    ],
)
def test_the_same_listing_file_and_result(tmp_path, monkeypatch, storage, compression):
    messages = Messages()
    bag = messages.write(tmp_path / "bag", messages.stamped(RUN.u, RUN.y), storage, compression)
    files = {path: path.read_bytes() for path in bag.iterdir()}
    before = command("tune", bag), all_commands(bag, *SIGNALS, tmp_path / "tuned.yaml")
    monkeypatch.setitem(sys.modules, "rosbags", None)
    assert (command("tune", bag), all_commands(bag, *SIGNALS, tmp_path / "tuned.yaml")) == before
    assert {path: path.read_bytes() for path in bag.iterdir()} == files


def test_a_real_bag_with_types_that_are_not_installed(tmp_path, monkeypatch):
    given = recording("neato_square"), "/cmd_vel.angular.z", "/odom.twist.twist.angular.z"
    before = all_commands(*given, tmp_path / "tuned.yaml")
    monkeypatch.setitem(sys.modules, "rosbags", None)
    assert all_commands(*given, tmp_path / "tuned.yaml") == before
    assert "is not installed; source the workspace" in command("tune", given[0]).out


def test_a_bag_from_ros_1_needs_rosbags(tmp_path, monkeypatch):
    old = Messages(ros1=True)
    bag = old.write(tmp_path / "old.bag", old.stamped(RUN.u, RUN.y))
    monkeypatch.setitem(sys.modules, "rosbags", None)
    config = write_config(tmp_path / "c.yaml", *SIGNALS)
    assert "ROS 1 needs the Python package rosbags" in refusal("analyze", bag, "--config", config)
