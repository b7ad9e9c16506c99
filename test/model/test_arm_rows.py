"""An arm's regressor against MuJoCo, and its payload's intervals against linear programs."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import linprog

pytest.importorskip("pinocchio")
pytest.importorskip("mujoco")

import mujoco

from interval_estimator_ros.model.arm.payload import Payload, least_errors, payload_box
from interval_estimator_ros.model.arm.rows import Row
from interval_estimator_ros.settings.parameter_file import ParameterFile
from interval_estimator_ros.tuning.arm.urdf import Urdf
from support.arms import KINDS, Arm, joint

WEIGHT = """<link name="{}"><inertial><origin xyz="0.1 0.02 0.05" rpy="0.3 0.2 0.1"/>
<mass value="2"/><inertia ixx="0.02" iyy="0.03" izz="0.04" ixy="0" ixz="0" iyz="0"/>
</inertial></link>"""


def efforts_in_mujoco(urdf, q, v, a):
    """Each of the three maps the joints' names to their values."""
    model = mujoco.MjModel.from_xml_string(urdf)
    model.opt.disableflags = mujoco.mjtDisableBit.mjDSBL_CONSTRAINT
    data = mujoco.MjData(model)
    for name in q:
        each = data.joint(name)
        each.qpos, each.qvel, each.qacc = q[name], v[name], a[name]
    mujoco.mj_inverse(model, data)
    return {name: data.joint(name).qfrc_inverse[0] for name in q}


def ours(robot, *state):
    rows = (np.array([[each[name] for name in robot.joints]]) for each in state)
    return robot.chain.regressor(*rows)[0]


def states(rng, names):
    return [dict(zip(names, rng.uniform(-2, 2, len(names)), strict=True)) for _ in range(3)]


@pytest.mark.parametrize("kind", KINDS)
def test_the_regressor_gives_mujocos_efforts_with_and_without_a_payload(kind):
    rng = np.random.default_rng(0)
    arm = Arm.drawn(rng, kind)
    state = states(rng, [each.name for each in arm.links])
    robot = Urdf(arm.urdf()).reduced(dict(reversed(state[0].items())), None)
    assert (robot.tool, robot.joints) == ("tool", list(state[0]))
    regressor, truth = ours(robot, *state), efforts_in_mujoco(arm.urdf(), *state)
    assert regressor @ robot.theta == pytest.approx(list(truth.values()), abs=1e-6)

    part = '<link name="part"><inertial><mass value="2"/><inertia ixx=".1" iyy=".1" izz=".1" '
    part += 'ixy="0" ixz="0" iyz="0"/></inertial></link>'
    laden = arm.urdf(part + joint("grip", "fixed", "tool", "part", (0.1, 0, 0)))
    payload = [2, 0.2, 0, 0, 0.1, 0, 0.12, 0, 0, 0.12]
    found = regressor @ (robot.theta + robot.chain.to_tool @ payload)
    assert found == pytest.approx(list(efforts_in_mujoco(laden, *state).values()), abs=1e-6)


def test_a_mimic_joint_adds_to_its_leader_and_a_locked_joint_to_its_link():
    rng = np.random.default_rng(1)
    arm, mimic = Arm.drawn(rng, "six"), '<mimic joint="elbow" multiplier="-0.5" offset="0.3"/>'
    more = WEIGHT.format("counterweight") + WEIGHT.format("camera")
    more += joint("bar", "revolute", "lift_link", "counterweight", (0, 0, -0.1), (0, -1, 0), mimic)
    more += joint("neck", "revolute", "elbow_link", "camera", (0.1, 0, 0), (0.6, 0.8, 0))
    q, v, a = states(rng, [each.name for each in arm.links])
    robot = Urdf(arm.urdf(more)).reduced(q | {"neck": 0.7}, None)
    assert robot.joints == list(q)
    truth = efforts_in_mujoco(
        arm.urdf(more),
        q | {"bar": 0.3 - 0.5 * q["elbow"], "neck": 0.7},
        *(each | {"bar": -0.5 * each["elbow"], "neck": 0.0} for each in (v, a)),
    )
    truth["elbow"] -= 0.5 * truth["bar"]
    expected = [truth[name] for name in q]
    assert ours(robot, q, v, a) @ robot.theta == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_a_row_is_within_its_bounds_exactly_if_a_healthy_payload_explains_it(seed):
    rng = np.random.default_rng(seed)
    box, x, bound = payload_box((1.0, 2.0), 0.1), rng.normal(size=(6, 10)), rng.uniform(0.1, 1, 6)
    y = x @ rng.uniform(*box) + bound * rng.normal(size=6)
    explained = linprog(
        np.zeros(10), np.r_[x, -x], np.r_[bound + y, bound - y], bounds=box.T
    ).success
    errors = least_errors(Row(y, x, bound, 0 * y, 0 * y), box, np.zeros(10))
    assert (np.abs(errors).max() <= 1) == explained


def lifted(moves):
    """Return the epochs, and the mass after each move of a lift with 17 N of friction.

    A move is a direction, a mass, and the share by which the friction has grown.
    """
    demo = ParameterFile(Path(__file__).parents[2] / "config" / "demo_arm.yaml").settings()
    settings, masses, epochs = replace(demo, arm_mass_bounds=(0.4,)), [], 1
    payload, weight = Payload(settings), 9.81 * np.eye(1, 10)
    for direction, mass, warmth in moves:
        friction = np.array([17.0 * direction])
        row = Row(9.81 * mass + warmth * friction, weight, np.array([0.4]), friction, np.zeros(1))
        for _ in range(5):
            if not payload.take(row):
                payload, epochs = Payload(settings, payload), epochs + 1
        masses.append(payload.intervals()[0])
    return epochs, masses


@pytest.mark.parametrize("mass", [0.3, 0.5, 0.7, -0.5])
def test_a_light_pick_between_down_and_up_does_not_pass_for_friction(mass):
    _, (_, after) = lifted([(-1, 0.0, 0.0), (1, mass, 0.0)])
    assert after.lower <= mass <= after.upper


def test_a_warm_joint_ends_few_epochs_and_then_weighs_finely():
    epochs, masses = lifted([(-1, 1.0, 0.15), (1, 1.0, 0.15)] * 5)
    assert epochs <= 4
    assert all(each.lower <= 1.0 <= each.upper for each in masses)
    assert masses[-1].uncertainty < 0.1


def test_friction_that_holds_every_joint_the_same_way_ends_no_epoch():
    demo = ParameterFile(Path(__file__).parents[2] / "config" / "demo_arm.yaml").settings()
    payload, none = Payload(replace(demo, arm_mass_bounds=(0.4,) * 4)), np.zeros(4)
    weight = np.tile(4.0 * np.eye(1, 10), (4, 1))
    assert payload.take(Row(none, weight, none + 0.4, none, none))
    assert payload.take(Row(none + 5.0, weight, none + 10.4, none, none + 1.0))
    assert payload.intervals()[0].upper < 0.2
