"""Other people's machines: tuned on one recording, and judged on another."""

import pytest

from support.losses import WEAKER, scaled_health
from support.recordings import DATA
from support.tuning import PAIRS, Tuned, derived, dynamics, uncertainty

pytestmark = pytest.mark.skipif(not DATA.is_dir(), reason=f"there are no recordings in {DATA}")
# The second recording as it is and with a loss, where that is not ok and then a fault.
HEALTH = {
    "emps": ("ok", "unknown"),
    "tclab": ("unknown", "fault"),
    "neato": ("unknown", "unknown"),
    "gimbal": ("ok", "unknown"),
    "heater, fast": ("none", "none"),
}


@pytest.mark.parametrize("name", PAIRS)
def test_the_reference_gain_and_a_quiet_second_recording(tmp_path, name):
    pair = PAIRS[name]
    if (DATA / pair.first).is_dir():
        pytest.importorskip("rosbags")
    paths = pair.paths(tmp_path)
    tuned = Tuned(tmp_path, paths[0], pair.output, *pair.inputs)
    first, second = map(tuned.result, paths)
    (low, high), (other_low, other_high) = (derived(each)["gain"] for each in (first, second))
    assert low <= pair.reference <= high
    assert max(low, other_low) <= min(high, other_high)
    if pair.widest:
        assert uncertainty((low, high)) <= pair.widest
    if pair.dynamics:
        assert uncertainty(dynamics(first)) <= pair.dynamics
    else:
        assert "says little of how fast the machine is" in tuned.warned
    assert first["restarts"] == second["restarts"] == []
    assert not (first["health"] and first["health"]["faults"])
    healthy, weaker = (scaled_health(paths[1], tuned.settings, each) for each in (1.0, WEAKER))
    assert (healthy, weaker) == HEALTH.get(name, ("ok", "fault"))
    assert ("The gain is not known" in tuned.warned) == (healthy == "none")
    assert "The model is poor:" not in tuned.warned
    assert "Friction" in tuned.said or name != "emps"
    assert ("limit on the rate" in tuned.said) == (name in ("scara_joint", "armpi_servo"))


def test_each_real_stall_is_a_fault_at_its_time(tmp_path):
    tuned = Tuned(tmp_path, DATA / "scara_stall/a.csv", "9", "10")
    for name, times in (("stall.csv", [29.1]), ("stall_fast.csv", [1.2, 42.3])):
        faults = tuned.result(DATA / "scara_stall" / name)["health"]["faults"]
        assert [each["start"] for each in faults] == pytest.approx(times, abs=0.1)


def test_three_runs_of_a_heater_in_different_rooms_give_one_file(tmp_path):
    runs = [DATA / "heater" / f"{name}.csv" for name in ("fast_sine", "step", "slow_sine")]
    tuned = Tuned(tmp_path, runs, "T1", "Q1")
    low, high = dict(tuned.settings.expect)["gain"]
    assert 0.4 < low < 0.71 < high < 1.0
    for result in map(tuned.result, runs):
        assert (result["rejected"], result["health"]["faults"]) == (0, [])


def test_the_gimbal_without_its_angle_is_a_poor_model(tmp_path):
    tuned = Tuned(tmp_path, DATA / "gimbal/a.csv", "3", "2")
    assert "The model is poor:" in tuned.warned
    assert "the sine of an angle for gravity" in tuned.warned
    assert not tuned.settings.expect
