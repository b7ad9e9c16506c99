"""`tune --model arm` on real arms."""

import re

import pytest

pytest.importorskip("pinocchio")
pytest.importorskip("mujoco")

from support.arms import TunedArm
from support.real_arms import SPLITS, carrying, states_of
from support.recordings import recording

# Dry and viscous friction, as published with the recording.
TX40 = {
    "joint_1": (7.14, 8.05),
    "joint_2": (8.26, 5.53),
    "joint_3": (6.34, 1.97),
    "joint_4": (2.48, 1.11),
}


@pytest.mark.parametrize("split", SPLITS)
def test_the_rest_is_healthy_and_empty_and_an_added_payload_is_weighed(tmp_path, split):
    robot, first, tuned_on, second, judged_on, widest = SPLITS[split]
    urdf = recording(f"{robot}/{robot}.urdf").read_text()
    window = ["--start", tuned_on[0], "--end", tuned_on[1]]
    tuned = TunedArm(tmp_path, urdf, recording(f"{robot}/{first}"), options=window)
    assert "warning" not in tuned.said
    rest = states_of(recording(f"{robot}/{second}"), judged_on)
    (lower, upper), health, _ = tuned.result(rest.write(tmp_path / "empty"))
    assert -widest <= lower <= 0 <= upper <= widest
    assert health == {"state": "ok", "faults": []}
    (lower, upper), health, _ = tuned.result(carrying(rest, urdf, 2.0).write(tmp_path / "laden"))
    assert (1 < lower <= 2 <= upper < 3, health["state"]) == (True, "fault")


def test_the_published_friction_is_inside(tmp_path):
    tuned = TunedArm(tmp_path, recording("tx40/tx40.urdf").read_text(), recording("tx40/excite"))
    for name, published in TX40.items():
        found = re.findall(r"(\S+) \((\S+) to (\S+)\)", tuned.said.partition(name)[2])[:2]
        for value, (best, lower, upper) in zip(published, found, strict=True):
            assert float(lower) <= value <= float(upper)
            assert float(best) == pytest.approx(value, rel=0.2)
