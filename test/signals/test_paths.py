"""Signal paths, on plain dataclasses such as the `rosbags` library makes."""

import math
from dataclasses import dataclass, field

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from interval_estimator_ros.settings.errors import InputError
from interval_estimator_ros.signals.topics import Topics


@dataclass
class Point:
    x: float = 1.5
    speeds: np.ndarray = field(default_factory=lambda: np.array([7, 8], dtype=np.int16))


@dataclass
class State:
    data: float = 0.25
    label: str = "text"
    on: bool = True
    K: float = 9.0
    name: list = field(default_factory=lambda: ["arm/hip.1", "2", "knee"])
    velocity: np.ndarray = field(default_factory=lambda: np.array([3.0, 4.0], dtype=np.float32))
    point: Point = field(default_factory=Point)
    points: list = field(default_factory=lambda: [Point(), Point(2.5)])


def read(signal, message=None):
    return Topics([signal, "/elsewhere"]).read(0, message or State())[0][0]


@pytest.mark.parametrize(
    ("signal", "value"),
    [
        ("/s", 0.25),
        ("~/s.on", 1.0),
        ("/s.K", 9.0),
        ("robot/s.point.x", 1.5),
        ("/s.points[1].x", 2.5),
        ("/s.velocity[1]", 4.0),
        ("/s.velocity[arm/hip.1]", 3.0),
        ("/s.velocity['2']", 4.0),
        ("/s.point.speeds[ arm/hip.1 ]", 7.0),
        ("sign( /s.velocity[0] )", 3.0),
        ("rate(clip(/s.velocity[0], -1, 1))", 3.0),
        ("/s.velocity[wrist]", None),
    ],
)
def test_a_path_leads_to_its_number(signal, value):
    assert read(signal) == value


@pytest.mark.parametrize("signal", ["/s.velocity[2]", "/s.velocity[knee]", "/s.points[5].x"])
def test_an_entry_beyond_the_array_is_missing(signal):
    assert math.isnan(read(signal))


@pytest.mark.parametrize(
    ("signal", "message"),
    [
        ("/s.point.z", "/s.point has no field z; its fields are x, speeds"),
        ("/s.point", "/s.point is not a number; its fields are x, speeds"),
        ("/s.velocity", "it is an array"),
        ("/s.label", "/s.label is not a number"),
        ("/s.data[0]", "/s.data is not an array"),
        ("/s.__class__", "has no field __class__"),
        ("/s.velocity[-1]", "character 12"),
        ("/s..x", "character 3"),
        ("/s/", "character 3"),
        ("/s.points[1].z", "/s.points[1] has no field z"),
        ("yaw(/s.point)", "/s.point is not a quaternion"),
        ("yaw(/s.velocity)", "/s.velocity is not a quaternion"),
        ("tan(/s)", "'tan' is not a function, only sign, sin, cos, abs, square, signed_square"),
        ("sin(tan(/s))", "'tan' is not a function"),
        ("__import__('os').getcwd()", "'__import__' is not a function"),
    ],
)
def test_a_wrong_path_says_what_exists(signal, message):
    with pytest.raises(InputError) as error:
        read(signal)
    assert message in str(error.value)


def test_a_name_needs_a_list_of_names():
    with pytest.raises(InputError, match="no list of names"):
        read("/p.speeds[knee]", Point())


def test_an_error_names_the_setting():
    with pytest.raises(InputError, match=r"^output: .* clip takes"):
        Topics(["/u", "clip(/y)"])


def test_a_path_is_checked_again_for_another_type_of_message():
    topics = Topics(["/s.x"])
    assert topics.read(0, Point())[0] == [1.5]
    with pytest.raises(InputError, match="has no field x"):
        topics.read(0, State())


def test_signals_of_one_topic_share_it():
    topics = Topics(["/a.x", "/b", "sin(/a.y)", "/a.z"])
    assert (topics.names, topics.routes) == (["/a", "/b"], [[0, 2, 3], [1]])


PIECES = [*"/.[]()~-09' é,", "s", "name", "points", "point", "velocity", "x", "knee", "sin", "data"]
PIECES += ["yaw(", "clip(", "unwrap("]


@settings(max_examples=1000, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(PIECES), max_size=9).map("".join), st.booleans())
def test_any_text_gives_a_number_or_one_clear_line(text, rooted):
    try:
        outcome = read("/s." * rooted + text)
    except InputError as error:
        outcome = str(error)
    assert outcome is None or type(outcome) is float or len(outcome.splitlines()) == 1


def test_a_byte_as_rclpy_gives_it():
    assert Topics(["/y.data"]).read(0, State(data=bytes([200])))[0] == [200.0]
