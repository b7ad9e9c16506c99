"""Other people's machines: tuned on one recording, and judged on another."""

import pytest

from support.recordings import DATA
from support.tuning import PAIRS, Tuned, derived, doubt, verdicts

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason=f"there are no recordings in {DATA}")


@pytest.mark.parametrize("name", PAIRS)
def test_a_narrow_gain_and_a_quiet_second_recording(tmp_path, name):
    pair = PAIRS[name]
    if (DATA / pair.first).is_dir():
        pytest.importorskip("rosbags")
    tuned = Tuned(tmp_path, DATA / pair.first, pair.output, *pair.inputs)
    first, second = tuned.result(), tuned.result(DATA / pair.second)
    assert doubt(derived(first)["gain"]) <= pair.widest
    assert first["restarts"] == second["restarts"] == []
    assert verdicts(second) in ({"inside"}, {"undecided"}, {"inside", "undecided"})
    assert "The model is poor:" not in tuned.warned
    assert ("Friction" in tuned.warned) == (name == "emps")
    assert "limit on the rate" in tuned.warned or name != "scara_joint"
    if name == "scara_stall":
        assert second["rejected"] == 0
        for stall in ("stall.csv", "stall_fast.csv"):
            assert tuned.result(DATA / name / stall)["rejected"]


def test_the_gimbal_without_its_angle_is_a_poor_model(tmp_path):
    tuned = Tuned(tmp_path, DATA / "gimbal/a.csv", "3", "2")
    assert "The model is poor:" in tuned.warned
    assert not tuned.settings.expect
