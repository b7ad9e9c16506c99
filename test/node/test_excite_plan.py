"""What `excite` sends, in simulated time, and the messages that carry it."""

import numpy as np
import pytest

from interval_estimator_ros.node.excite.commands import CommandMessage
from interval_estimator_ros.node.excite.options import parsed, tune_command
from interval_estimator_ros.node.excite.pilot import Pilot
from interval_estimator_ros.node.excite.plan import Limits
from interval_estimator_ros.settings.errors import InputError
from support.stand_ins import Slide, Trial, drawn_motor, drawn_servo, drawn_slide
from support.tuning import Tuned, derived, holds, uncertainty
from support.unknown_plants import write_table

ARRAY, JOINTS = "std_msgs/msg/Float64MultiArray", "sensor_msgs/msg/JointState"


@pytest.mark.parametrize(("lag", "friction"), [(0.03, 0.0), (0.3, 0.0), (3.0, 0.0), (0.3, 0.1)])
def test_the_plan_lets_tune_pin_the_machine_down(tmp_path, lag, friction):
    rng = np.random.default_rng(0)
    run = Trial(Slide(1.0, lag, friction=friction)).run(rng, max(40 * lag, 60))
    plan, u, y = run.pilot.plan, run.commands, run.outputs
    result = Tuned(tmp_path, write_table(tmp_path / "a.csv", 0.01, u=u, y=y), "y", "u").result()
    assert 0.6 * lag < plan.lag < 1.5 * lag
    assert holds(result, {"gain": 1.0, "time_constant": lag})
    found = derived(result)
    assert uncertainty(found["gain"]) <= 0.02
    assert uncertainty(found["time_constant"]) <= 0.1
    if friction:
        assert 0.85 * friction <= found["ks"][0] <= friction <= found["ks"][1] <= 1.15 * friction


@pytest.mark.parametrize("seed", range(25))
def test_a_slide_stays_clear_of_its_ends(seed):
    rng = np.random.default_rng(seed)
    run = drawn_slide(rng).run(rng, 30)
    assert run.furthest < 1
    assert run.commands.min() < 0 < run.commands.max()


@pytest.mark.parametrize("draw", [515, 549, 560])
def test_a_coarse_encoder_gives_no_wrong_direction_and_no_late_brake(draw):
    rng = np.random.default_rng([5, 0, draw])
    trial = drawn_slide(rng)
    assert trial.run(rng, 20).furthest < 1


@pytest.mark.parametrize("drawn", [drawn_slide, drawn_servo, drawn_motor])
def test_healthy_machines_are_not_stopped(drawn):
    for rng in map(np.random.default_rng, range(100, 106)):
        assert drawn(rng).run(rng, 30).reason == ""


@pytest.mark.parametrize("limits", [(0.0, 1.0), (-0.1, 1.0)])
def test_a_slide_that_hardly_reverses_is_never_turned_towards_an_end(limits):
    for start in (-0.6, -0.3, 0.0):
        trial = Trial(Slide(3.0, 1.5, start=start), period=0.1, limits=limits, ends=True)
        assert trial.run(np.random.default_rng(0), 30).furthest < 1


@pytest.mark.parametrize("seed", range(10))
def test_a_slide_whose_sensor_sticks_is_stopped_short_of_its_ends(seed):
    rng = np.random.default_rng(seed)
    assert drawn_slide(rng)._replace(sticks=rng.uniform(8, 15)).run(rng, 30).furthest < 1


@pytest.mark.parametrize("timeout", [0.5, np.inf])
@pytest.mark.parametrize("deaf", [1.5, 3.0, 20.0, 47.0, 54.0])
@pytest.mark.parametrize("sees_speed", [True, False])
def test_a_machine_that_stops_taking_commands_is_found_within_5_s(deaf, timeout, sees_speed):
    trial = Trial(Slide(1.0, 0.2, 0.04), 0.02, sees_speed=sees_speed, deaf=deaf, timeout=timeout)
    run = trial.run(np.random.default_rng(0))
    assert "no longer follows" in run.reason
    assert deaf < run.ended < deaf + 5


@pytest.mark.parametrize("lag", [-0.05, -0.2, -0.6])
def test_an_unstable_machine_is_found_within_5_s(lag):
    run = Trial(Slide(1.0, lag)).run(np.random.default_rng(0))
    assert "unstable" in run.reason
    assert run.ended < 5


def test_slew_limits_every_change_and_keeps_the_travel():
    trial = Trial(Slide(2.0, 0.25, 0.1, reverse=1.6), 0.02, ends=True, slew=0.8)
    run = trial.run(np.random.default_rng(0), 30)
    assert np.abs(np.diff(run.commands)).max() == pytest.approx(0.8 * 0.02)
    assert (run.reason, run.furthest < 1) == ("", True)


@pytest.mark.parametrize("limits", [(-1, 3, 0), (0, 100, 0), (1100, 1900, 1500), (-5, -2, -2)])
def test_the_commands_begin_at_rest_grow_from_a_small_step_and_keep_the_limits(limits):
    (low, high, rest), pilot, output, sent = limits, Pilot(Limits(*limits), 20, 0.01), 0.0, []
    for k in range(2001):
        pilot.hear(k / 100, output)
        sent.append(pilot.command(k / 100))
        pilot.check(k / 100)
        output += 0.1 * (sent[-1] - rest - output)
    first = next(each for each in sent if each != rest)
    assert (sent[0], min(sent), max(sent)) == (rest, low, high)
    assert abs(first - rest) <= 0.2 * (high - low) + 1e-9
    assert np.count_nonzero(np.diff(sent[-200:])) > 40


def test_a_machine_that_never_responds_is_given_up():
    run = Trial(Slide(1.0, 0.1, friction=2.0)).run(np.random.default_rng(0))
    assert "nothing responded" in run.reason
    assert run.commands.max() == 0.6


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
    message = CommandMessage(kind, signal, others, {}).of(0.5, 0)
    assert {key: np.array(getattr(message, key)).tolist() for key in expected} == expected


@pytest.mark.parametrize(
    ("rests", "expected"), [({}, (2, 0, 0)), ({"/c.effort[a]": 9, "/c.position[a]": 1}, (1, 0, 9))]
)
def test_the_rest_message_keeps_a_position_and_stops_the_rest(rests, expected):
    others = {"/c.position[a]": 2, "/c.effort[a]": 3}
    command = CommandMessage(JOINTS, "/c.velocity[a]", others, rests)
    message = command.of(0.0, 0, resting=True)
    assert (*message.position, *message.velocity, *message.effort) == expected
    assert list(command.of(0.5, 0).effort) == [3]


def test_a_number_of_unknown_kind_stays_on_and_is_pointed_out():
    command = CommandMessage(ARRAY, "/c.data[0]", {"/c.data[1]": 2}, {})
    assert (list(command.of(0.0, 0, resting=True).data), command.kept) == ([0, 2], ["/c.data[1]"])
    with pytest.raises(InputError, match="--also does not name"):
        CommandMessage(ARRAY, "/c.data[0]", {}, {"/c.data[0]": 1})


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
        ("geometry_msgs/msg/TwistStamped", "/c.linear.x", {}, "must be '/c.twist.linear.x'"),
        ("geometry_msgs/msg/Twist", "/c.twist.linear.x", {}, "must be '/c.linear.x'"),
        ("geometry_msgs/msg/Twist", "/c.x", {}, "as /c.linear.x is"),
        ("control_msgs/msg/MultiDOFCommand", "/c.values[0]", {}, "forward_command_controller"),
        ("std_msgs/msg/Float64", "abs(/c.data)", {}, "has a function"),
        ("std_msgs/msg/Int32", "/c.data", {}, "can send only"),
    ],
)
def test_a_message_that_may_be_unsafe_is_refused(kind, signal, others, words):
    with pytest.raises(InputError, match=words):
        CommandMessage(kind, signal, others, {})


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--low 1 --high -1", "must be below"),
        ("--low 1000 --high 2000", "give --rest"),
        ("--low -1 --high 1 --travel /x 2 1", "must be lower"),
        ("--low -1 --high 1 --travel /x 0 far", "--travel"),
        ("--low -1 --high 1 --when enabled", "--when"),
        ("--low -1 --high 1 --also-rest /u.a 0 --also-rest /u.a 1", "twice"),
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
    assert CommandMessage(
        ARRAY, "/forward_position_controller/commands.data[0]", {}, {}
    ).is_position
    assert not CommandMessage(ARRAY, "/effort_controller/commands.data[0]", {}, {}).is_position


def test_the_tune_command_names_the_topics_as_they_were_recorded():
    words = "--input u.data --output rate(/y.position[u]) --low -1 --high 1 --when /y/on.data>0"
    names = {"u": "/left/u", "/y": "/left/y", "/y/on": "/y/on"}
    assert tune_command(parsed(words.split()), names).endswith(
        "--output 'rate(/left/y.position[u])' --input /left/u.data --when '/y/on.data>0' "
        "--write BAG.yaml"
    )
