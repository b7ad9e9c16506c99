"""Every kind of bag gives the same result, and a damaged one gives one clear line."""

import random
import shutil
import sqlite3
import struct
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

pytest.importorskip("rosbags")

from rosbags.typesys import get_types_from_msg

from interval_estimator_ros.logs.bag.message_types import OWN_DEFINITIONS
from interval_estimator_ros.logs.bag.reader import Bag
from interval_estimator_ros.runs.playback import readings
from support.bags import MILLISECOND, START, Messages
from support.commands import analyzed, command, contains, refusal, write_config
from support.plants import PAPER_THETA, paper_example
from support.unknown_plants import write_table

RUN = paper_example(2, 60)
SIGNALS = ("/cmd.twist.linear.x", "/joint_states.velocity[knee]")
WHEEL = {"robot/msg/Wheel": "Motor motor\nfloat64 speed", "robot/msg/Motor": "float64 voltage"}
MESSAGES = Messages(definitions=WHEEL)
ENTRIES = list(MESSAGES.stamped(RUN.u, RUN.y))


@pytest.fixture
def config(tmp_path):
    return write_config(tmp_path / "config.yaml", *SIGNALS)


@pytest.fixture
def expected(tmp_path, config):
    result = analyzed(MESSAGES.write(tmp_path / "reference", ENTRIES), config)
    assert contains(result, PAPER_THETA)
    assert result["used"] >= 57
    return result


def storage(bag):
    return next(path for path in sorted(bag.iterdir()) if path.suffix != ".yaml")


def execute(bag, script):
    with closing(sqlite3.connect(storage(bag))) as database:
        database.executescript(script)


def wheel_entries():
    for k, (u, y) in enumerate(zip(RUN.u, RUN.y, strict=True)):
        wheel = MESSAGES.make("robot/Wheel", MESSAGES.make("robot/Motor", u), y)
        yield "/wheel", START + k * 10 * MILLISECOND, wheel


@pytest.mark.parametrize("kind", ["sqlite3", "mcap"])
@pytest.mark.parametrize("compression", [None, "file", "message"])
def test_a_ros2_bag_as_a_folder_or_a_file(tmp_path, config, expected, kind, compression):
    bag = MESSAGES.write(tmp_path / "bag", ENTRIES, kind, compression)
    bag = bag.rename(tmp_path / "run #1 at 50%20?")
    for path in (bag, storage(bag), bag / "metadata.yaml"):
        assert analyzed(path, config) == expected


def test_an_mcap_file_with_compressed_chunks(tmp_path, config, expected):
    assert analyzed(MESSAGES.write(tmp_path / "b", ENTRIES, "mcap", "storage"), config) == expected


@pytest.mark.parametrize("compression", [None, "bz2", "lz4"])
def test_a_ros1_bag(tmp_path, config, expected, compression):
    old = Messages(ros1=True)
    bag = old.write(tmp_path / "old.bag", old.stamped(RUN.u, RUN.y), compression=compression)
    assert analyzed(bag, config) == expected


def test_a_split_bag_with_and_without_its_metadata(tmp_path, config, expected):
    bag, names = tmp_path / "split", [f"split_{index}.mcap" for index in range(12)]
    bag.mkdir()
    for index, name in enumerate(names):
        part = MESSAGES.write(tmp_path / str(index), ENTRIES[10 * index :][:10], "mcap")
        storage(part).rename(bag / name)
    assert analyzed(bag, config) == expected
    metadata = f"rosbag2_bagfile_information:\n  relative_file_paths: {names}\n"
    (bag / "metadata.yaml").write_text(metadata)
    assert analyzed(bag, config) == expected
    (bag / names[5]).unlink()
    assert "split_5.mcap, which is missing" in refusal("analyze", bag, "--config", config)


def test_the_log_of_a_killed_recorder_is_read_and_left_alone(tmp_path, config, expected):
    bag = MESSAGES.write(tmp_path / "bag", ENTRIES)
    execute(bag, "CREATE TABLE late AS SELECT * FROM messages; DELETE FROM messages WHERE id > 9")
    with closing(sqlite3.connect(storage(bag))) as database:
        database.executescript(
            "PRAGMA journal_mode=WAL; INSERT INTO messages SELECT * FROM late WHERE id > 9"
        )
        killed = Path(shutil.copytree(bag, tmp_path / "killed"))
    before = {path: path.read_bytes() for path in killed.iterdir()}
    assert analyzed(killed, config) == expected
    assert {path: path.read_bytes() for path in killed.iterdir()} == before


def mcap_record(kind, *parts):
    content = b"".join(
        struct.pack("<I", len(e)) + e.encode() if isinstance(e, str) else e for e in parts
    )
    return struct.pack("<BQ", kind, len(content)) + content


def plain_mcap(chunked):
    """Return a file by the specification, with no profile and no summary, as records."""
    records, keys = [], {}
    for topic, time, message in ENTRIES:
        kind = message.__msgtype__
        if topic not in keys:
            key = struct.pack("<H", keys.setdefault(topic, len(keys) + 1))
            definition = MESSAGES.store.generate_msgdef(kind, ros_version=2)[0]
            records.append(mcap_record(3, key, kind, "ros2msg", definition))
            records.append(mcap_record(4, key, key, topic, "cdr", ""))
        data = bytes(MESSAGES.store.serialize_cdr(message, kind))
        records.append(mcap_record(5, struct.pack("<HIQQ", keys[topic], 0, time, time), data))
    if chunked:
        parts = [b"".join(records[start : start + 20]) for start in range(0, len(records), 20)]
        records = [
            mcap_record(6, struct.pack("<QQQI", 0, 0, len(e), 0), "", struct.pack("<Q", len(e)), e)
            for e in parts
        ]
    return [b"\x89MCAP0\r\n", mcap_record(1, "", "test"), *records]


@pytest.mark.parametrize("chunked", [False, True])
def test_an_mcap_without_a_profile_or_a_summary(tmp_path, config, expected, chunked):
    end = [mcap_record(15, bytes(4)), mcap_record(2, bytes(20)), b"\x89MCAP0\r\n"]
    (tmp_path / "a.mcap").write_bytes(b"".join(plain_mcap(chunked) + end))
    assert analyzed(tmp_path / "a.mcap", config) == expected


@pytest.mark.parametrize("chunked", [False, True])
def test_a_killed_recorders_mcap_is_read_as_far_as_it_is_whole(tmp_path, config, chunked):
    (tmp_path / "bag").mkdir()
    (tmp_path / "bag/a_0.mcap").write_bytes(b"".join(plain_mcap(chunked))[:-30])
    result = analyzed(tmp_path / "bag", config)
    assert contains(result, PAPER_THETA)
    assert 55 <= result["used"] < 60
    assert "a_0.mcap has no end" in result["warnings"][-1]


@pytest.mark.parametrize(("ros1", "value"), [(False, 200), (True, -56)])
def test_a_byte_has_a_sign_only_in_ros_1(tmp_path, ros1, value):
    messages = Messages(ros1)
    entries = [
        ("/y", START + k * MILLISECOND, messages.make("std_msgs/Byte", -56)) for k in range(3)
    ]
    with ExitStack() as stack:
        feed = Bag(messages.write(tmp_path / "a.bag", entries), stack).feed(["/y.data"])
        assert [list(each[2]) for each in readings(feed)] == [[value]] * 3


def test_headerless_topics_give_a_tables_intervals(tmp_path):
    bag = MESSAGES.write(tmp_path / "bag", MESSAGES.plain(RUN.u, RUN.y))
    result = analyzed(bag, write_config(tmp_path / "bag.yaml", "/u", "/y"))
    table = write_table(tmp_path / "t.csv", u=RUN.u, y=RUN.y)
    assert result["parameters"] == analyzed(table, write_config(tmp_path / "t.yaml"))["parameters"]


def test_a_users_type_comes_from_the_bag_or_the_workspace(tmp_path, monkeypatch):
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path / 'none'}:{tmp_path / 'install'}")
    config = write_config(tmp_path / "c.yaml", "/wheel.motor.voltage", "/wheel.speed")
    bag = MESSAGES.write(tmp_path / "bag", wheel_entries())
    embedded = analyzed(bag, config)
    assert contains(embedded, PAPER_THETA)
    execute(bag, "DROP TABLE message_definitions")
    assert "no definition of robot/msg/Wheel" in refusal("analyze", bag, "--config", config)
    folder = tmp_path / "install/share/robot/msg"
    folder.mkdir(parents=True)
    for name, text in WHEEL.items():
        (folder / f"{name.rpartition('/')[2]}.msg").write_text(text)
    assert analyzed(bag, config) == embedded
    (folder / "Motor.msg").write_text("float64 voltage\nfloat64 current")
    assert "another definition" in refusal("analyze", bag, "--config", config)


def test_an_embedded_idl_definition(tmp_path):
    config = write_config(tmp_path / "c.yaml", "/wheel.motor.voltage", "/wheel.speed")
    bag = MESSAGES.write(tmp_path / "bag", wheel_entries())
    before = analyzed(bag, config)
    structs = {"Wheel": "robot::msg::Motor motor; double speed;", "Motor": "double voltage;"}
    text = "".join(
        f'{"=" * 80}\nIDL: robot/msg/{name}\n#include "robot/msg/Motor.idl"\n'
        f"module robot {{ module msg {{ struct {name} {{ {fields} }}; }}; }};\n"
        for name, fields in structs.items()
    )
    execute(bag, f"UPDATE message_definitions SET encoded_message_definition = '{text}'")
    assert analyzed(bag, config) == before


@pytest.mark.parametrize("kind", ["sqlite3", "mcap"])
def test_other_topics_unknown_types_do_not_matter(tmp_path, config, expected, kind):
    entries = sorted([*ENTRIES, *wheel_entries()], key=lambda each: each[1])
    bag = MESSAGES.write(tmp_path / "bag", entries, kind)
    if kind == "mcap":
        data, known = storage(bag).read_bytes(), b"robot/msg/Wheel\7\0\0\0ros2msg"
        start = data.rindex(known)  # in the summary, which has no checksum that is read
        storage(bag).write_bytes(data[:start] + data[start:].replace(b"ros2msg", b"unknown", 1))
    else:
        change = "encoding = 'unknown', encoded_message_definition = '?'"
        execute(bag, f"UPDATE message_definitions SET {change} WHERE topic_type LIKE 'robot%'")
    assert analyzed(bag, config) == expected
    assert "/joint_states.velocity[knee]" in command("tune", bag).out


def test_the_own_definitions_are_those_in_msg():
    files = list((Path(__file__).parents[3] / "msg").glob("*.msg"))
    assert len(files) == len(OWN_DEFINITIONS)
    for path in files:
        name = f"interval_estimator_ros/msg/{path.stem}"
        ours = get_types_from_msg(OWN_DEFINITIONS[name], name)
        assert ours == get_types_from_msg(path.read_text(), name)


def test_relative_and_private_topics(tmp_path, expected):
    def config(node, prefix=""):
        return write_config(tmp_path / "c.yaml", *(prefix + each[1:] for each in SIGNALS), node)

    left = list(MESSAGES.stamped(RUN.u, RUN.y, prefix="/left"))
    bag = MESSAGES.write(tmp_path / "one", left)
    assert analyzed(bag, config("/**")) == expected
    assert analyzed(bag, config("/left", "~/")) == expected
    assert "'/right/cmd'" in refusal("analyze", bag, "--config", config("/right/estimator"))
    right = MESSAGES.stamped(RUN.u, -RUN.y, prefix="/right")
    bag = MESSAGES.write(tmp_path / "two", sorted([*left, *right], key=lambda each: each[1]))
    assert "/left/cmd or /right/cmd" in refusal("analyze", bag, "--config", config("/**"))
    assert analyzed(bag, config("/left/estimator")) == expected
    assert analyzed(bag, config("/**"), "--name", "/left/estimator") == expected


@pytest.mark.parametrize(
    ("output", "advice"),
    [
        ("/joint_state.velocity[knee]", "the nearest topic is /joint_states"),
        ("/joint_states.speed[knee]", "its fields are header, name, position, velocity"),
        ("/joint_states.velocity[ankle]", "its messages name hip, knee"),
    ],
)
def test_a_wrong_signal_is_told_what_there_is(tmp_path, output, advice):
    bag = MESSAGES.write(tmp_path / "bag", ENTRIES)
    config = write_config(tmp_path / "c.yaml", SIGNALS[0], output)
    assert advice in refusal("analyze", bag, "--config", config)
    assert advice in refusal("tune", bag, "--input", SIGNALS[0], "--output", output)


@pytest.mark.parametrize("kind", ["sqlite3", "mcap", "compressed", "ros1"])
def test_damage_gets_one_line(tmp_path, config, kind):
    if kind == "ros1":
        old = Messages(ros1=True)
        file = old.write(tmp_path / "old.bag", old.stamped(RUN.u, RUN.y))
    else:
        how = ("sqlite3", "file") if kind == "compressed" else (kind,)
        file = storage(MESSAGES.write(tmp_path / "bag", ENTRIES, *how))
    data = file.read_bytes()
    for length in (0, 10, len(data) // 3, len(data) * 9 // 10, len(data) - 20):
        file.write_bytes(data[:length])
        assert "truncated or damaged" in refusal("analyze", file, "--config", config), length
    rng = random.Random(0)
    for _ in range(15):
        start = rng.randrange(len(data) - 40)
        file.write_bytes(data[:start] + rng.randbytes(40) + data[start + 40 :])
        outcome = command("analyze", file, "--config", config)
        # Most formats have no checksum, so some damage passes for data.
        assert outcome.code == 0 or (outcome.err.count("\n") == 1 and not outcome.out)


def test_folders_that_are_not_one_bag(tmp_path, config):
    (tmp_path / "runs").mkdir()
    bag = MESSAGES.write(tmp_path / "runs/monday", ENTRIES)
    assert "such as monday" in refusal("analyze", bag.parent, "--config", config)
    (bag / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    assert "metadata.yaml is damaged" in refusal("analyze", bag, "--config", config)
    (bag / "metadata.yaml").unlink()
    shutil.copy(storage(bag), bag / "other.db3")
    assert "different recordings" in refusal("analyze", bag, "--config", config)


def test_without_rosbags_the_way_to_get_it_is_told(tmp_path, config, monkeypatch):
    bag = MESSAGES.write(tmp_path / "bag", ENTRIES)
    for module in ("rosbags", "rclpy.serialization"):
        monkeypatch.setitem(sys.modules, module, None)
    assert "pip install 'rosbags" in refusal("analyze", bag, "--config", config)
    # A system's Python, into which pip installs nothing.
    (tmp_path / "EXTERNALLY-MANAGED").touch()
    monkeypatch.setattr("sysconfig.get_path", lambda _: tmp_path)
    monkeypatch.setattr(sys, "prefix", sys.base_prefix)
    advice = refusal("analyze", bag, "--config", config)
    assert "-m venv --system-site-packages venv && venv/bin/python -m pip install" in advice
