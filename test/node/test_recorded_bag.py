"""Users' bags must stay readable. If this fails, undo the change to msg/: never record it again.

test/data/demo_bag is from `ros2 launch interval_estimator_ros demo.launch.py samples:=30 record:=`.
"""

import contextlib
import re
import sqlite3
from pathlib import Path

import numpy as np
import pytest
from interval_estimator_ros.msg import ParameterInterval
from rclpy.serialization import deserialize_message
from sensor_msgs.msg import JointState

from support.plants import PAPER_THETA, paper_example
from support.ros import Plant, ends, time_of
from support.streams import PERIOD, START

ROOT = Path(__file__).resolve().parents[2]
BAG = ROOT / "test" / "data" / "demo_bag" / "demo_bag_0.db3"


def query(statement, *values):
    with contextlib.closing(sqlite3.connect(f"{BAG.as_uri()}?immutable=1", uri=True)) as database:
        return [row[0] for row in database.execute(statement, values)]


def messages(topic, kind):
    statement = "SELECT data FROM messages JOIN topics ON topic_id = topics.id WHERE name = ?"
    return [deserialize_message(data, kind) for data in query(statement, topic)]


def fields(definition):
    return re.sub(r"#.*", "", definition).split()


def test_the_definitions_are_the_recorded_ones():
    (recorded,) = query(
        "SELECT encoded_message_definition FROM message_definitions WHERE topic_type = ?",
        "interval_estimator_ros/msg/ParameterInterval",
    )
    outer, *others = re.split(r"=+\nMSG: ", recorded)
    (inner,) = (each for each in others if each.startswith("interval_estimator_ros/Interval"))
    assert fields((ROOT / "msg" / "ParameterInterval.msg").read_text()) == fields(outer)
    assert fields((ROOT / "msg" / "Interval.msg").read_text()) == fields(inner)[1:]


def test_the_recorded_messages_read_back_whole():
    intervals = messages("/interval_estimator/interval", ParameterInterval)
    outputs = messages("/demo_plant/output", JointState)
    assert [(time_of(m), m.output) for m in intervals] == [
        (time_of(m), m.position[0]) for m in outputs
    ]
    last = intervals[-1]
    assert (last.status, last.epoch, last.samples, last.rejected) == (last.STATUS_OK, 0, 27, 0)
    assert [each.name for each in (*last.parameters, *last.derived)] == [
        "a1",
        "a2",
        "b1",
        "b2",
        "gain",
    ]
    lower, upper = ends(last)
    assert np.all((lower <= PAPER_THETA) & (upper >= PAPER_THETA) & (upper - lower < 0.11))
    assert last.prediction.lower <= last.output <= last.prediction.upper


def test_analyze_equals_the_live_node_on_stamped_signals(rig):
    pytest.importorskip("rosbags")
    from support.bags import Messages
    from support.commands import analyzed

    run = paper_example(4, 600)
    run.y[200], run.u[300] = 9.0, np.nan
    samples = [k for k in range(600) if k not in (100, 400, 401)]
    bag = Messages()
    entries = (
        (topic, START + k * PERIOD + delay, bag.joints(START + k * PERIOD, joint=values[k]))
        for k in samples
        for topic, delay, values in (("/y", 100, run.y), ("/u", 200, run.u))
    )
    path = bag.write(rig.folder / "bag", entries)
    rig.start()
    Plant(rig, run).play(samples)
    live = rig.wait_for_sample(599)
    text = (rig.folder / "config0.yaml").read_text()
    (rig.folder / "bag.yaml").write_text(re.sub("position|effort", "velocity", text))
    offline = analyzed(path, rig.folder / "bag.yaml")
    assert (offline["samples"], offline["rejected"]) == (live.samples, live.rejected) != (597, 0)
    for part in ("parameters", "derived"):
        assert offline[part] == [
            {name: getattr(each, name) for name in ("name", "lower", "upper", "estimate")}
            for each in getattr(live, part)
        ]
