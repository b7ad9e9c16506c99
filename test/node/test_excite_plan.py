"""What `excite` sends, in simulated time, and the messages that carry it."""

import numpy as np
import pytest
from builtin_interfaces.msg import Time

from interval_estimator_ros.node.excite.commands import CommandMessage
from interval_estimator_ros.node.excite.options import parsed, tune_command
from interval_estimator_ros.node.excite.plan import Limits, Plan
from interval_estimator_ros.settings.errors import InputError
from support.slides import Slide, drawn_slide
from support.tuning import Tuned, derived, doubt, holds
from support.unknown_plants import write_table

ARRAY, JOINTS = "std_msgs/msg/Float64MultiArray", "sensor_msgs/msg/JointState"


@pytest.mark.parametrize(("lag", "friction"), [(0.03, 0.0), (0.3, 0.0), (3.0, 0.0), (0.3, 0.1)])
def test_the_plan_lets_tune_pin_the_machine_down(tmp_path, lag, friction):
    rng = np.random.default_rng(0)
    plan, u, speed, _ = Slide(1.0, lag, friction=friction).excited(
        rng, max(40 * lag, 60), ends=False
    )
    y = speed + rng.normal(0, 0.01, len(u))
    result = Tuned(tmp_path, write_table(tmp_path / "a.csv", 0.01, u=u, y=y), "y", "u").result()
    assert 0.6 * lag < plan.lag < 1.5 * lag
    assert holds(result, {"gain": 1.0, "time_constant": lag})
    found = derived(result)
    assert doubt(found["gain"]) <= 0.02
    assert doubt(found["time_constant"]) <= 0.1
    if friction:
        assert 0.85 * friction <= found["ks"][0] <= friction <= found["ks"][1] <= 1.15 * friction


@pytest.mark.parametrize("seed", range(25))
def test_a_slide_stays_clear_of_its_ends(seed):
    rng = np.random.default_rng(seed)
    _, commands, _, places = drawn_slide(rng).excited(rng, 30)
    assert np.abs(places).max() < 1
    assert commands.min() < 0 < commands.max()


@pytest.mark.parametrize("limits", [(0.0, 1.0), (-0.1, 1.0)])
def test_a_slide_that_hardly_reverses_is_never_turned_towards_an_end(limits):
    for start in (-0.6, -0.3, 0.0):
        slide = Slide(3.0, 1.5, period=0.1, start=start, limits=limits)
        _, commands, _, places = slide.excited(np.random.default_rng(0), 30)
        assert places.max() < 1
        assert commands[places > 0.6].max(initial=0.0) == 0


@pytest.mark.parametrize("seed", range(10))
def test_a_slide_whose_sensor_sticks_is_stopped_short_of_its_ends(seed):
    rng = np.random.default_rng(seed)
    slide = drawn_slide(rng)._replace(sticks=rng.uniform(8, 15))
    assert np.abs(slide.excited(rng, 30)[3]).max() < 1


@pytest.mark.parametrize("limits", [(-1, 3, 0), (0, 100, 0), (1100, 1900, 1500), (-5, -2, -2)])
def test_the_commands_begin_at_rest_grow_from_a_small_step_and_keep_the_limits(limits):
    (low, high, rest), plan, output, sent = limits, Plan(Limits(*limits), 20, 0.01), 0.0, []
    for k in range(2001):
        plan.hear(k / 100, output)
        sent.append(plan.command(k / 100))
        output += 0.1 * (sent[-1] - rest - output)
    first = next(each for each in sent if each != rest)
    assert (sent[0], sent[-1], min(sent), max(sent)) == (rest, rest, low, high)
    assert abs(first - rest) <= 0.2 * (high - low) + 1e-9
    assert np.count_nonzero(np.diff(sent[-200:])) > 40


def test_a_machine_that_never_responds_is_given_up():
    with pytest.raises(InputError, match="did not respond"):
        Slide(1.0, 0.1, friction=2.0).excited(np.random.default_rng(0), ends=False)


@pytest.mark.parametrize(
    ("kind", "signal", "others", "expected"),
    [
        ("std_msgs/msg/Float64", "/c", {}, {"data": 0.5}),
        (ARRAY, "/c.data[1]", {"/c.data[2]": 3, "/c.data[0]": 1}, {"data": [1, 0.5, 3]}),
        (
            JOINTS,
            "/c.position[knee]",
            {"/c.position['2 hip']": 1.5},
            {"name": ["knee", "2 hip"], "position": [0.5, 1.5], "effort": []},
        ),
    ],
)
def test_every_number_of_a_message_is_one_that_was_given(kind, signal, others, expected):
    message = CommandMessage(kind, signal, others).of(0.5, Time())
    assert {key: np.array(getattr(message, key)).tolist() for key in expected} == expected


@pytest.mark.parametrize(
    ("kind", "signal", "others", "words"),
    [
        (ARRAY, "/c.data[1]", {}, r"also has /c.data\[0\]"),
        (ARRAY, "/c.data[0]", {"/c.data[2]": 0}, r"also has /c.data\[1\]"),
        (JOINTS, "/c.effort[1]", {}, r"also has /c.effort\[0\]"),
        (JOINTS, "/c.effort[a]", {"/c.position[b]": 0}, "also has"),
        (JOINTS, "/c.effort[a]", {"/c.effort[0]": 0}, "all by name"),
        (JOINTS, "/c.effort[a]", {"/c.effort[a]": 0}, "twice"),
        (JOINTS, "/c.effort[*]", {}, "no number of|goes wrong"),
        (JOINTS, "/c.effort[a]", {"/d.effort[b]": 0}, "not on the input's topic"),
        ("geometry_msgs/msg/TwistStamped", "/c.linear.x", {}, "as /c.twist.linear.x is"),
        ("std_msgs/msg/Float64", "abs(/c.data)", {}, "has a function"),
        ("std_msgs/msg/Int32", "/c.data", {}, "can send only"),
    ],
)
def test_a_message_that_may_be_unsafe_is_refused(kind, signal, others, words):
    with pytest.raises(InputError, match=words):
        CommandMessage(kind, signal, others)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--low 1 --high -1", "must be below"),
        ("--low 1000 --high 2000", "give --rest"),
        ("--low -1 --high 1 --travel /x 2 1", "must be lower"),
        ("--low -1 --high 1 --travel /x 0 far", "--travel"),
        ("--low -1 --high 1 --when enabled", "--when"),
        ("--low -1 --high 1 --record .", "exists already"),
    ],
)
def test_bad_options_are_named(options, words):
    with pytest.raises(InputError, match=words):
        parsed(["--input=/u", "--output=/y", *options.split()])


def test_a_limit_may_have_an_exponent():
    assert (
        parsed(["--input", "/u", "--output", "/y", "--low", "-1e-3", "--high", "1e-3"]).limits[0]
        == -0.001
    )


def test_an_array_for_a_position_controller_has_no_rest_value_of_its_own():
    assert CommandMessage(ARRAY, "/forward_position_controller/commands.data[0]", {}).is_position
    assert not CommandMessage(ARRAY, "/effort_controller/commands.data[0]", {}).is_position


def test_the_tune_command_names_the_topics_as_they_were_recorded():
    words = "--input u.data --output rate(/y.position[u]) --low -1 --high 1 --when /y/on.data>0"
    names = {"u": "/left/u", "/y": "/left/y", "/y/on": "/y/on"}
    assert tune_command(parsed(words.split()), names).endswith(
        "--output 'rate(/left/y.position[u])' --input /left/u.data --when '/y/on.data>0' "
        "--write BAG.yaml"
    )
