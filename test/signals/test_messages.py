"""Stamps, entries by name and quaternions, in messages as rclpy and `rosbags` make them."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from interval_estimator_ros.settings.errors import InputError
from interval_estimator_ros.signals.listing import entry_names, paths_in, with_entry
from interval_estimator_ros.signals.topics import Topics

pytest.importorskip("rosbags")
from support.bags import START, Messages

MESSAGES = Messages(
    definitions={
        "px4_msgs/msg/Attitude": "uint64 timestamp\nfloat32[4] q",
        "my_msgs/msg/Counted": "uint64 timestamp\nfloat64 data",
        "my_msgs/msg/Stamp": "builtin_interfaces/Time stamp\nfloat64 data",
        "my_msgs/msg/Timestamp": "builtin_interfaces/Time timestamp\nfloat64 data",
        "my_msgs/msg/Values": "string[] interface_names\nfloat64[] values",
        "my_msgs/msg/Dynamic": (
            "std_msgs/Header header\nstring[] joint_names\nValues[] interface_values"
        ),
        "my_msgs/msg/Motor": "string status\nstring motor_name\nfloat64 speed",
        "my_msgs/msg/Motors": "std_msgs/Header header\nstring[] overheated\nMotor[] motors",
        "my_msgs/msg/Labelled": "string[] warnings\nstring[] labels\nfloat64[] data",
    }
)
make = MESSAGES.make
SLIDER = "/tf.transforms[slider].transform.translation.x"
DYNAMIC = make(
    "my_msgs/Dynamic",
    MESSAGES.header(START),
    ["hip", "knee"],
    [
        make("my_msgs/Values", ["position", "velocity"], np.array([1.0, 2.0])),
        make("my_msgs/Values", ["effort", "position"], np.array([3.0, 4.0])),
    ],
)
MOTORS = make(
    "my_msgs/Motors",
    MESSAGES.header(START),
    ["right", "left"],
    [make("my_msgs/Motor", "ok", "left", 1.0), make("my_msgs/Motor", "left", "right", 2.0)],
)


def transforms(**frames):
    """Each frame has its stamp and its x."""

    def transform(name, stamp, x):
        moved = make("geometry_msgs/Vector3", x, 0.0, 0.0)
        turned = make("geometry_msgs/Quaternion", 0.0, 0.0, math.sin(x / 2), math.cos(x / 2))
        pose = make("geometry_msgs/Transform", moved, turned)
        return make("geometry_msgs/TransformStamped", MESSAGES.header(stamp), name, pose)

    return make("tf2_msgs/TFMessage", [transform(name, *each) for name, each in frames.items()])


def read(signal, message):
    (value,), stamp = Topics([signal]).read(0, message)
    return value, stamp


@pytest.mark.parametrize(
    ("signal", "message", "stamp"),
    [
        ("/m.twist.linear.x", MESSAGES.twist(START + 7, 1.0), START + 7),
        ("/m", make("my_msgs/Stamp", MESSAGES.header(START + 7).stamp, 1.0), START + 7),
        ("/m", make("my_msgs/Timestamp", MESSAGES.header(START + 7).stamp, 1.0), START + 7),
        ("/m.q[0]", make("px4_msgs/Attitude", START // 1000 + 7, np.ones(4)), START + 7000),
        ("/m", make("my_msgs/Counted", START, 1.0), 0),
        ("/m", MESSAGES.number(1.0), 0),
        ("/m.motors[left].speed", MOTORS, START),
        ("/tf.transforms[0].transform.translation.x", transforms(slider=(START, 1.0)), 0),
    ],
)
def test_a_stamp_is_taken_wherever_its_unit_is_known(signal, message, stamp):
    assert read(signal, message) == (1.0, stamp)


def test_a_frame_is_chosen_by_name_and_brings_its_own_stamp():
    topics = Topics([SLIDER.replace("slider", "motor"), SLIDER])
    assert topics.read(0, transforms()) == ([None, None], 0)
    assert topics.read(0, transforms(camera=(1, 0.3))) == ([None, None], 0)
    assert topics.read(0, transforms(camera=(2, 0.3), slider=(3, 0.5))) == ([None, 0.5], 3)
    assert topics.read(0, transforms(motor=(4, 0.7))) == ([0.7, None], 4)
    assert topics.read(0, transforms(slider=(5, 0.1), motor=(6, 0.2))) == ([0.2, 0.1], 5)
    assert topics.paths[1].names_seen == ["camera", "motor"]


@pytest.mark.parametrize(
    ("signal", "message", "value"),
    [
        ("/m.interface_values[knee].values[position]", DYNAMIC, 4.0),
        ("/m.interface_values[hip].values[position]", DYNAMIC, 1.0),
        ("/m.interface_values[1].values[effort]", DYNAMIC, 3.0),
        ("/m.interface_values[knee].values[velocity]", DYNAMIC, None),
        ("/m.interface_values[knee].values[hip]", DYNAMIC, None),
        ("/m.interface_values[wrist].values[position]", DYNAMIC, None),
        ("/m.motors[right].speed", MOTORS, 2.0),
        ("/m[b]", make("my_msgs/Labelled", ["b"], ["a", "b"], np.array([1.0, 2.0])), 2.0),
    ],
)
def test_an_entry_is_found_by_the_names_that_belong_to_its_array(signal, message, value):
    assert read(signal, message)[0] == value


def test_entries_without_names_are_refused():
    polygon = make("geometry_msgs/Polygon", [make("geometry_msgs/Point32", 0.0, 0.0, 0.0)])
    with pytest.raises(InputError, match="give a position"):
        read("/m.points[first].x", polygon)


def test_rclpy_messages_are_read_after_the_empty_one_that_checks_their_type():
    sensor, geometry = (pytest.importorskip(f"{each}_msgs.msg") for each in ("sensor", "geometry"))
    topics = Topics(["/m.transforms[knee].translation.x", "yaw(/m.transforms[knee].rotation)"])
    state = sensor.MultiDOFJointState()
    assert topics.read(0, state) == ([None, None], 0)
    state.header.stamp.sec, state.joint_names = 2, ["hip", "knee"]
    state.transforms = [geometry.Transform(), geometry.Transform()]
    state.transforms[1].translation.x, state.transforms[1].rotation.z = 0.5, 1.0
    assert topics.read(0, state) == ([0.5, pytest.approx(math.pi / 2)], 2 * 10**9)
    topics, cloud = Topics(["/m.channels[range].values[0]"]), sensor.PointCloud()
    assert topics.read(0, cloud)[0] == [None]
    cloud.channels = [
        sensor.ChannelFloat32(name=name, values=[len(name)]) for name in ("a", "range")
    ]
    assert topics.read(0, cloud)[0] == [5.0]


def test_the_angles_are_those_that_made_the_quaternion():
    rng = np.random.default_rng(0)
    for angles in rng.uniform(-1, 1, (100, 3)) * [math.pi, 1.57, math.pi]:
        x, y, z, w = Rotation.from_euler("xyz", angles).as_quat() * rng.choice([1, -1, 1e-200, 7])
        for name, angle in zip(("roll", "pitch", "yaw"), angles, strict=True):
            fields = make("geometry_msgs/Quaternion", x, y, z, w)
            array = make("px4_msgs/Attitude", 0, np.array([w, x, y, z]))
            assert read(f"{name}(/m)", fields)[0] == pytest.approx(angle, abs=1e-11)
            assert read(f"rate({name}(/m.q))", array)[0] == pytest.approx(angle, abs=1e-11)


@pytest.mark.parametrize("w", [0.0, math.nan, math.inf])
@pytest.mark.parametrize("name", ["yaw", "pitch", "roll"])
def test_a_quaternion_that_is_no_rotation_has_no_angle(name, w):
    assert math.isnan(read(f"{name}(/m)", make("geometry_msgs/Quaternion", 0.0, 0.0, 0.0, w))[0])


def test_a_wildcard_stands_for_each_name_in_any_message():
    signal = "rate(/m.position[*])"
    messages = [MESSAGES.joints(0, hip=0.0, knee=0.0), MESSAGES.joints(0, **{"2": 0.0, "hip": 0.0})]
    assert entry_names(signal, messages) == ["hip", "knee", "2"]
    assert with_entry(signal, "2") == "rate(/m.position['2'])"
    assert entry_names("/m.interface_values[*].values[effort]", [DYNAMIC]) == ["hip", "knee"]
    assert entry_names("/m.interface_values[knee].values[*]", [DYNAMIC]) == ["effort", "position"]
    frames = [transforms(camera=(0, 0.0)), transforms(slider=(0, 0.0))]
    assert entry_names(SLIDER.replace("slider", "*"), frames) == ["camera", "slider"]


@pytest.mark.parametrize(
    ("message", "path", "count"),
    [
        (DYNAMIC, "/m.interface_values[knee].values[effort]", 4),
        (MOTORS, "/m.motors[left].speed", 2),
        (transforms(slider=(1, 0.5)), "/m.transforms[slider].transform.rotation.w", 7),
        (MESSAGES.joints(0, **{"-1": 1.0, "knee": 2.0}), "/m.velocity['-1']", 2),
    ],
)
def test_every_listed_path_can_be_read(message, path, count):
    paths = list(paths_in("/m", message))
    assert path in paths
    assert len(paths) == count
    assert all(math.isfinite(read(each, message)[0]) for each in paths)
