"""Only a speed has a direction that tuning may have missed."""

import numpy as np
import pytest

from support.mechanisms import Mechanism
from support.tuning import Tuned
from support.unknown_plants import write_table


def tuned_on_one_side(folder, rng, name, gain):
    machine = Mechanism(gain, 0.1, 0.02, 0.002, {})
    u, y = machine.run(rng, -np.abs(machine.commands(rng, 15))).values()
    return machine, Tuned(folder, write_table(folder / "a.csv", 0.02, u=u, **{name: y}), name, "u")


@pytest.mark.parametrize(
    ("name", "gain"), [("y", 1.0), ("/velocity_controller/state/position", 0.3), ("angle", 90.0)]
)
def test_a_joint_that_seizes_beyond_its_zero_is_a_fault(tmp_path, name, gain):
    rng = np.random.default_rng(0)
    joint, tuned = tuned_on_one_side(tmp_path, rng, name, gain)
    u, y = joint.run(rng, np.r_[joint.commands(rng, 8), np.full(100, 0.2), np.ones(100)]).values()
    y[500:] = y[500]
    table = write_table(tmp_path / "b.csv", 0.02, u=u, **{name: y})
    (fault,) = tuned.result(table)["health"]["faults"]
    assert (10 < fault["start"] < 11, fault["end"]) == (True, None)


@pytest.mark.parametrize(("name", "gain"), [("y", 2.0), ("position_loop/speed", 1.0)])
def test_a_speed_is_judged_only_in_the_direction_that_was_tuned(tmp_path, name, gain):
    _, tuned = tuned_on_one_side(tmp_path, np.random.default_rng(0), name, gain)
    assert tuned.settings.when == ("u <= 0",)
