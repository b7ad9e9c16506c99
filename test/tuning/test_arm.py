"""`tune --model arm` and `analyze`, on arms in MuJoCo as their drivers publish them."""

import functools
import re
import sys

import numpy as np
import pytest

pytest.importorskip("pinocchio")
pytest.importorskip("mujoco")

from interval_estimator_ros.settings.parameter_file import ParameterFile
from support.arms import GRAVITY, Arm, States, TunedArm, Y, joint
from support.bags import START, Messages
from support.commands import command, refusal

MASS = 1.5


@functools.cache
def arm_of(kind, gravity=(0.0, 0.0, -GRAVITY)):
    """Return an arm, its work while empty, and its work with a payload."""
    rng = np.random.default_rng(5)
    arm = Arm.drawn(rng, kind)._replace(gravity=gravity)
    return arm, arm.work(rng, 30), arm.work(rng, 10, [MASS])


def weighs(folder, urdf, empty, laden, options=(), widest=0.5):
    """Assert that the payload is weighed and is no fault. Return what was tuned."""
    tuned = TunedArm(folder, urdf, empty, options=["--payload", 1, 2, *options])
    (lower, upper), health, _ = tuned.result(laden)
    assert MASS - widest < lower <= MASS <= upper < MASS + widest
    assert health == {"state": "ok", "faults": []}
    assert "seems to change" not in tuned.said
    return tuned


def both(folder, kind="six", change=lambda each: each, **more):
    """Return the URDF and the two bags, as a driver that makes this change would give them."""
    arm, *runs = arm_of(kind, **more)
    return arm.urdf(), *(change(e).write(folder / str(n)) for n, e in enumerate(runs))


def refused(folder, urdf, *data, options=()):
    tuned = TunedArm(folder, urdf, *data, options=options)
    assert (tuned.outcome.code, tuned.outcome.err.count("\n")) == (1, 1), tuned.said
    assert not tuned.file.exists()
    return tuned.said


@pytest.fixture(scope="module")
def six(tmp_path_factory):
    folder = tmp_path_factory.mktemp("six")
    urdf, empty, _ = both(folder)
    return TunedArm(folder, urdf, empty, options=["--payload", 0, 2, "--plot", folder / "fit.png"])


def test_the_summary_has_each_joints_friction_and_what_will_be_noticed(six):
    arm, empty, _ = arm_of("six")
    for link, load in zip(arm.links, np.abs(empty.effort.mean(axis=0)), strict=True):
        row = next(each for each in six.outcome.out.splitlines() if each.startswith(link.name))
        truth = link.friction + link.by_load * load, link.friction, link.rotor
        for value, (low, high) in zip(truth, re.findall(r"\((\S+) to (\S+)\)", row), strict=True):
            assert float(low) <= value <= float(high)
    assert re.search("Lightest payload.*Weakest push.*To do better.*no safety function", six.said)
    assert (six.file.parent / "fit.png").read_bytes().startswith(b"\x89PNG")


def test_the_interval_follows_picks_in_new_poses_and_that_is_no_fault(six, tmp_path):
    rng = np.random.default_rng(1)
    work = arm_of("six")[0].work(rng, 32, [0.0, 1.8, 0.6], spread=1.5, warmth=1.1)
    (lower, upper), health, result = six.result(work.write(tmp_path / "work"))
    assert 0 < lower <= 0.6 <= upper < 1.8
    assert (health, len(result["restarts"])) == ({"state": "ok", "faults": []}, 2)
    assert [each["name"] for each in result["derived"]] == ["payload_x", "payload_y", "payload_z"]


def test_a_push_is_a_fault_that_names_a_joint_and_ends(six, tmp_path):
    work = arm_of("six")[0].work(np.random.default_rng(2), 18, push=(4.0, (0, 50, 0)))
    _, health, _ = six.result(work.write(tmp_path / "work"))
    (fault,) = health["faults"]
    assert 4.0 < fault["start"] < 4.2
    assert (health["state"], "at pan by" in fault["reason"]) == ("ok", True)
    assert 14.5 < fault["end"] < 15.0


def test_a_payload_too_light_for_one_row_is_a_fault_by_its_interval(tmp_path):
    urdf, empty, _ = both(tmp_path)
    tuned = TunedArm(tmp_path, urdf, empty)
    lightest = float(re.search(r"notice: about (\S+) kg", tuned.said)[1])
    work = arm_of("six")[0].work(np.random.default_rng(3), 30, [1.5 * lightest])
    (lower, _), health, _ = tuned.result(work.write(tmp_path / "work"))
    assert (lower > 0, health["state"]) == (True, "fault")
    assert "payload_mass is in" in health["faults"][-1]["reason"]


def test_several_recordings_make_each_of_their_payloads_healthy(tmp_path):
    urdf, empty, laden = both(tmp_path, "seven")
    tuned = TunedArm(tmp_path, urdf, empty, laden)
    low, high = dict(ParameterFile(tuned.file).settings().expect)["payload_mass"]
    assert low == 0 < MASS <= high < MASS + 0.3
    work = arm_of("seven")[0].work(np.random.default_rng(4), 8, [MASS]).write(tmp_path / "work")
    (lower, upper), health, _ = tuned.result(work)
    assert (MASS - 0.3 < lower <= MASS <= upper, health["state"]) == (True, "ok")


def uneven(states):
    return states.only(np.random.default_rng(0).random(len(states.time)) < 0.8)


DRIVERS = {
    "no velocities": lambda each: each.without("velocity"),
    "velocities of zero": lambda each: each._replace(velocity=0 * each.velocity),
    "uneven stamps": uneven,
    "33 Hz": lambda each: each.only(slice(None, None, 3)),
    "angles that wrap": lambda each: each._replace(position=each.position % (2 * np.pi)),
}


@pytest.mark.parametrize("driver", DRIVERS)
def test_a_driver_may_have(tmp_path, driver):
    weighs(tmp_path, *both(tmp_path, "seven", DRIVERS[driver]))


def test_a_scara_weighs_by_its_prismatic_joint(tmp_path):
    weighs(tmp_path, *both(tmp_path, "scara"))


@pytest.mark.parametrize(("degrees", "kind"), [(90, "six"), (180, "six"), (30, "seven")])
def test_a_base_may_be_mounted_as_the_urdf_does_not_say(tmp_path, degrees, kind):
    angle = np.radians(degrees)
    gravity = GRAVITY * np.sin(angle), 0.0, -GRAVITY * np.cos(angle)
    tuned = weighs(tmp_path, *both(tmp_path, kind, gravity=gravity))
    assert f"The base is {degrees}° from upright" in tuned.said


def test_a_gripper_and_wheels_and_two_publishers_and_the_urdf_in_the_bag(tmp_path):
    arm, *runs = arm_of("seven")
    link = '<link name="{}"/>'.format
    more = link("l") + link("r") + link("wheel_link")
    more += joint("left", "prismatic", "tool", "l", axis=Y) + joint(
        "right", "prismatic", "tool", "r"
    )
    more += joint("wheel", "continuous", "base", "wheel_link")
    messages, bags = Messages(), []
    for number, run in enumerate(runs):
        grip = np.sign(np.sin(run.time))[:, None] * [1, 1, 1]
        fields = (
            np.hstack([e, size * grip]) for e, size in zip(run[2:5], (0.02, 0, 30), strict=True)
        )
        whole = States([*run.names, "left", "right", "wheel"], run.time, *fields, run.payload)
        entries = [
            *whole.entries(messages, [9, 2, 0, 1, 7]),
            *whole.only(slice(None, None, 2)).entries(messages, [8, 6, 5, 4, 3], late=10**7),
            ("/robot_description", START, messages.make("std_msgs/String", arm.urdf(more))),
        ]
        bags.append(messages.write(tmp_path / str(number), sorted(entries, key=lambda e: e[1])))
    file = tmp_path / "arm.yaml"
    outcome = command("tune", bags[0], "--model=arm", "--payload", 1, 2, "--write", file)
    assert "Not judged: wheel, left, right. It does not carry the tool." in outcome.out
    assert command("analyze", bags[1], "--config", file, "--check").code == 0


def test_joints_that_are_still_or_unexplained_are_named_and_raise_no_alarm(tmp_path):
    arm, _, laden = arm_of("six")
    rng = np.random.default_rng(6)
    empty = arm._replace(links=(arm.links[0]._replace(swing=0.0), *arm.links[1:])).work(rng, 30)
    empty.effort[:, 4] += 20 * np.sin(3 * empty.time)
    empty.effort[:, 5] = 0.0
    bags = empty.write(tmp_path / "a"), laden.write(tmp_path / "b")
    said = weighs(tmp_path, arm.urdf(), *bags, widest=1.0).said
    for name, why in (
        ("pan", "It never moved"),
        ("turn", "The model"),
        ("roll", "It has no effort"),
    ):
        assert f"Not judged: {name}. {why}" in said


@pytest.mark.parametrize("moving", [0, 1])
def test_one_slow_joint_feels_a_collision(tmp_path, moving):
    arm, rng = arm_of("six")[0], np.random.default_rng(8)
    links = [e._replace(swing=0.06 * (j == moving)) for j, e in enumerate(arm.links)]
    slow = arm._replace(links=tuple(links))
    first = slow.work(rng, 30)
    tuned = TunedArm(tmp_path, arm.urdf(), first.write(tmp_path / "a"))
    assert f"{links[-1].name}. It never moved" in tuned.said
    pushed = slow.work(rng, 11, push=(10.0, (0, 50, 50)))
    (fault,) = tuned.result(pushed.write(tmp_path / "b"))[1]["faults"]
    assert 10.0 < fault["start"] < 10.3
    currents = first._replace(effort=first.effort / 10).write(tmp_path / "c")
    tuned.file.unlink()
    assert "--effort-scale" in refused(tmp_path, arm.urdf(), currents)


@pytest.mark.parametrize("kind", ["six", "seven"])
def test_picks_within_a_recording_get_a_warning(tmp_path, kind):
    arm, rng = arm_of(kind)[0], np.random.default_rng(9)
    bag = arm.work(rng, 40, [0, MASS, 0, MASS]).write(tmp_path / "a")
    assert "The payload seems to change by" in TunedArm(tmp_path, arm.urdf(), bag).said


def test_messages_that_are_far_slower_than_in_tuning_are_named(six, tmp_path):
    bag = arm_of("six")[2].only(slice(None, None, 10)).write(tmp_path / "a")
    assert "further apart than" in refusal("analyze", bag, "--config", six.file)


def test_a_condition_leaves_out_the_time_with_the_brakes_on(tmp_path):
    arm, *runs = arm_of("seven")
    messages, bags = Messages(), []
    for number, run in enumerate(runs):
        braked = run._replace(effort=run.effort * ((run.time < 2) | (run.time > 4))[:, None])
        on = [
            ("/on", START + int(t * 1e9), messages.number(e)) for t, e in ((0, 1), (2, 0), (4.1, 1))
        ]
        entries = sorted([*on, *braked.entries(messages)], key=lambda each: each[1])
        bags.append(messages.write(tmp_path / str(number), entries))
    weighs(tmp_path, arm.urdf(), *bags, options=["--when", "/on == 1"])


@pytest.mark.parametrize(
    ("kind", "scale", "words"),
    [
        ("six", [11, 11, 9, 8, 8, 8], "as from a current"),
        ("seven", [0.5] * 7, "are no torques"),
        ("six", [-1] * 6, "the other sign"),
        ("seven", [-1] * 7, "the other sign"),
        ("seven", [1, -1, 1, 1, 1, 1, 1], "the other sign"),
        ("scara", [-1] * 4, "the other sign"),
    ],
)
def test_efforts_in_another_unit_are_refused_with_the_scale(tmp_path, kind, scale, words):
    urdf, *bags = both(tmp_path, kind, lambda each: each._replace(effort=each.effort / scale))
    said = refused(tmp_path, urdf, bags[0])
    suggested = [float(each) for each in said.partition("--effort-scale")[2].split()]
    assert words in said
    assert np.sign(suggested).tolist() == np.sign(scale).tolist()
    assert suggested[1:4] == pytest.approx(scale[1:4], rel=0.25)  # which gravity acts on
    weighs(tmp_path, urdf, *bags, options=["--effort-scale", *scale])


@pytest.mark.parametrize("kind", ["six", "seven", "scara"])
def test_efforts_without_gravity_are_refused(tmp_path, kind):
    urdf, empty, _ = both(tmp_path, kind, gravity=(0.0, 0.0, 0.0))
    assert "takes gravity out" in refused(tmp_path, urdf, empty)


def test_a_gripper_that_the_urdf_lacks_is_no_wrong_scale(tmp_path):
    arm, rng = arm_of("six")[0], np.random.default_rng(7)
    bag = arm.work(rng, 30, [0.2 * arm.mass]).write(tmp_path / "a")
    (lower, upper), health, _ = TunedArm(tmp_path, arm.urdf(), bag).result(bag)
    assert (lower <= 0 <= upper, health["state"]) == (True, "ok")


URDFS = {
    "xacro FILE": lambda text: text.replace("<link", "<xacro:include filename='a'/><link", 1),
    "a xacro file": lambda text: re.sub(r'mass value="[^"]*"', 'mass value="${m}"', text),
    "no <inertial>": lambda text: re.sub("<inertial>.*?</inertial>", "", text),
    "another robot": lambda text: re.sub(r'joint name="', 'joint name="x_', text),
    "not valid XML": lambda text: text[:500],
    "not <robot>": lambda _: "<sdf/>",
    "cannot be read": lambda text: text.replace('<link name="base"/>', ""),
}


@pytest.mark.parametrize("words", URDFS)
def test_an_unusable_urdf_gets_one_line(tmp_path, words, capfd):
    arm, _, short = arm_of("scara")
    assert words in refused(tmp_path, URDFS[words](arm.urdf()), short.write(tmp_path / "a"))
    assert not capfd.readouterr().err


def parked(states):
    return states._replace(position=0 * states.position + 0.3, velocity=0 * states.velocity)


@pytest.mark.parametrize(
    ("change", "options", "words"),
    [
        (lambda each: each.without("effort"), [], "has no efforts"),
        (lambda each: each._replace(effort=0 * each.effort), [], "only zeros"),
        (parked, [], "does not move"),
        (lambda each: each.only(slice(200)), [], "at least 5 s"),
        (None, ["--effort-scale", 1, 2], "one for each of shoulder, forearm, quill, spin"),
        (None, ["--effort-scale", 0], "zero"),
        (None, ["--payload", 2, 1], "lighter mass first"),
        (None, ["--tool", "tol"], "the nearest is tool"),
        (None, ["--tool", "base"], "0 of the recording's joints move base"),
        (None, ["--joint-states", "/states"], "the nearest topic is /joint_states"),
        (None, ["--output", "y"], "takes no --input or --output"),
    ],
)
def test_unusable_data_or_options_get_one_line(tmp_path, change, options, words):
    arm, _, short = arm_of("scara")
    bag = (change(short) if change else short).write(tmp_path / "a")
    assert words in refused(tmp_path, arm.urdf(), bag, options=options)


def test_what_is_missing_or_misplaced_gets_one_line(six, tmp_path, monkeypatch):
    bag = six.file.parent / "0"
    assert "give --urdf" in refusal("tune", bag, "--model=arm")
    assert "--urdf is for --model arm" in refusal("tune", bag, "--urdf", six.urdf)
    assert "--model servo" in refusal("design", bag, "--config", six.file)
    edited = tmp_path / "edited.yaml"
    edited.write_text(six.file.read_text().replace("holding: [", "holding: [1.0, "))
    assert "arm.holding must have 6 numbers, not 7" in refusal("analyze", bag, "--config", edited)
    monkeypatch.setitem(sys.modules, "pinocchio", None)
    assert "needs Pinocchio" in refusal("tune", bag, "--model=arm", "--urdf", six.urdf)
    assert "needs Pinocchio" in refusal("analyze", bag, "--config", six.file)
