"""Machines that no linear model describes: what `tune` finds, and that the truth stays inside."""

import re

import numpy as np
import pytest
from scipy.signal import lfilter

from support.commands import command, refusal
from support.mechanisms import Mechanism, any_mechanism
from support.tuning import Tuned, derived, holds, uncertainty
from support.unknown_plants import write_table


def motor(**effects):
    return Mechanism(2.0, 0.2, 0.02, 0.005, {k.replace("_", " "): v for k, v in effects.items()})


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def tune(folder, machine, rng, *inputs, seconds=40):
    data = machine.recorded(folder / "a.csv", rng, seconds, first=True)
    return Tuned(folder, data, "y", "u", *inputs)


@pytest.mark.parametrize(
    ("machine", "words", "widest"),
    [
        (motor(stiction=0.1), "Friction holds", 0.02),
        (motor(dead_zone=0.15, centre=3.0), r"does nothing from 2\.8[45]\d* to 3\.1[45]", 0.02),
        (motor(centre=3.0), r"rests where 'u' is (2\.99|3)", 0.02),
        (motor(weak_reverse=0.6), "Reverse is the weaker direction, with 60%", 0.02),
        (motor(saturation=0.6, friction=0.08), "saturates.*Friction holds", 0.04),
        (motor(load=0.1, one_direction=0.3), "only u >= 0 is judged", 0.03),
        (motor(logged_late=2.0), r"leads 'u' by about 0\.04 s", 0.05),
        (motor(gravity=0.15), "", 0.4),
        (motor(rounding=0.02), "", 0.025),
        (motor(backlash=0.08), "does not settle", 0.12),
        (motor(filtered=8.0), "", 0.05),
        (motor(force_limit=0.8), "", 0.15),
        (Mechanism(2.0, 0.2, 0.02, 0.005, {"slow spin-down": 2.0}), "", 0.15),
    ],
    ids=lambda value: "+".join(value.effects) if isinstance(value, Mechanism) else "",
)
def test_the_truth_is_inside_on_both_runs(tmp_path, rng, machine, words, widest):
    tuned = tune(tmp_path, machine, rng)
    assert re.search(words, f"{tuned.said} {tuned.warned}")
    first, second = tuned.result(), tuned.result(machine.recorded(tmp_path / "b.csv", rng, 40))
    for result in (first, second):
        assert holds(result, machine.truth)
        assert (result["restarts"], result["health"]["faults"]) == ([], [])
    assert uncertainty(derived(first)["gain"]) < widest


def test_a_rest_that_only_a_poor_model_fails_to_explain_is_no_stall(tmp_path):
    """In its dead zone the joint hangs still, where a linear model has it move a little."""
    rng = np.random.default_rng([2026, 0, 179])
    machine = any_mechanism(rng)
    assert machine.effects.keys() == {"gravity", "dead zone"}
    tuned = tune(tmp_path, machine, rng, seconds=60)
    assert "stands still" not in tuned.warned
    assert holds(tuned.result(), machine.truth)


def test_a_dead_zone_and_a_limit_that_hide_each_other(tmp_path):
    rng = np.random.default_rng([2027, 0, 366])
    machine = any_mechanism(rng)
    tuned = tune(tmp_path, machine, rng, seconds=60)
    assert re.search("saturates.*dead zone|dead zone.*saturates", tuned.said)
    assert holds(tuned.result(), machine.truth)


def test_gravity_in_poses_that_were_not_recorded_is_no_fault(tmp_path):
    rng = np.random.default_rng([2026, 0, 296])
    machine = any_mechanism(rng)
    tuned = tune(tmp_path, machine, rng, seconds=60)
    assert not tuned.result(machine.recorded(tmp_path / "b.csv", rng))["health"]["faults"]
    dies = machine.recorded(tmp_path / "c.csv", rng, 20, fault=lambda t, f, v: (f * (t < 10), v))
    assert 10 < tuned.result(dies)["health"]["faults"][0]["start"] < 13


def test_a_voltage_too_small_to_move_it_is_no_fault(tmp_path, rng):
    machine = motor(stiction=0.1)
    u = np.r_[machine.commands(rng, 20), np.full(1000, 0.14)]
    result = tune(tmp_path, machine, rng).result(
        write_table(tmp_path / "b.csv", 0.02, **machine.run(rng, u))
    )
    assert holds(result, machine.truth | {"ks": 0.1})
    assert (result["rejected"], result["health"]) == (0, {"state": "ok", "faults": []})


def test_a_direction_that_was_never_tuned_is_not_judged(tmp_path, rng):
    tuned = tune(tmp_path, motor(weak_reverse=0.6, one_direction=0.0), rng)
    result = tuned.result(motor(weak_reverse=0.6).recorded(tmp_path / "b.csv", rng, 40))
    assert holds(result, {"gain": 2.0})
    assert (result["rejected"], result["health"]["faults"]) == (0, [])


@pytest.mark.parametrize(
    ("effects", "inputs"), [({"gravity": 0.2}, ("sin(angle)", "cos(angle)")), ({"load": 0.2}, ())]
)
def test_the_feedforward_constants(tmp_path, rng, effects, inputs):
    result = tune(tmp_path, motor(friction=0.08, **effects), rng, *inputs).result()
    assert [each["name"] for each in result["derived"]][-4:] == ["kv", "ka", "ks", "kg"]
    assert holds(result, {"kv": 0.5, "ka": 0.1, "ks": 0.08, "kg": 0.2})
    assert uncertainty(derived(result)["kg"]) < 0.2


def test_a_stop_is_left_out_with_its_time_before_the_file_is_written(tmp_path, rng):
    machine, time = motor(), np.arange(2000) * 0.02
    u, enabled = machine.commands(rng, 40), (time < 15) | (time >= 21)
    u[~enabled] = np.sign(u[~enabled]) * 0.7
    data = write_table(
        tmp_path / "a.csv", 0.02, u=u, y=machine.run(rng, u * enabled)["y"], on=enabled
    )
    tuned = Tuned(tmp_path, data, "y", "u")
    times = re.search(r"left out: ([\d.]+) to ([\d.]+) s\. They contradict the file", tuned.warned)
    assert [float(each) for each in times.groups()] == pytest.approx([15, 21], abs=0.3)
    assert dict(tuned.settings.expect)["gain"] == pytest.approx((1.76, 2.24), abs=0.02)
    unwritable = command("tune", data, "--input=u", "--output=y", "--write=/dev/full")
    assert (unwritable.code, "They contradict the file" in unwritable.err) == (1, True)

    told = Tuned(tmp_path, data, "y", "u", options=["--when", "on == 1"])
    assert (told.settings.when, told.warned) == (("on == 1",), "")
    assert told.result()["health"] == {"state": "ok", "faults": []}
    assert not Tuned(tmp_path, data, "y", "u", options=["--start", 22]).warned


@pytest.mark.parametrize("period", [0.02, 0.0209])
def test_a_recording_that_begins_at_rest_is_no_stall_of_the_one_before(tmp_path, rng, period):
    runs = []
    for number, machine in enumerate((motor(), motor()._replace(period=period))):
        u = np.r_[np.zeros(50), machine.commands(rng, 15), np.full(50, 0.9)]
        runs.append(write_table(tmp_path / f"{number}.csv", machine.period, **machine.run(rng, u)))
    assert "stands still" not in Tuned(tmp_path, runs, "y", "u").warned


def test_a_heater_that_starts_with_its_one_step(tmp_path, rng):
    """The room's temperature must not pass for gain, nor the slow rise for an integrator."""

    def heater(u):
        y = 21 + lfilter([0, 0.7 / 150], [1, -(1 - 1 / 150)], u) + rng.normal(0, 0.05, len(u))
        return Tuned(tmp_path, write_table(tmp_path / "a.csv", 1.0, u=u, y=y), "y", "u")

    constant = heater(np.full(600, 50.0))
    assert "Not known: gain" in constant.said
    assert not constant.settings.expect
    stepped = heater(np.r_[np.zeros(30), np.full(150, 50.0)].repeat(3))
    assert (stepped.settings.output, stepped.settings.offset) == ("y", True)
    assert holds(stepped.result(), {"gain": 0.7})
    assert uncertainty(derived(stepped.result())["gain"]) < 0.05


def test_a_ramp_shows_no_dynamics(tmp_path, rng):
    data = write_table(
        tmp_path / "a.csv", 0.02, **motor(friction=0.05).run(rng, np.linspace(0, 1, 750))
    )
    tuned = Tuned(tmp_path, data, "y", "u")
    assert "a ramp shows no dynamics" in tuned.warned
    assert tuned.settings.nk == (1,)
    assert holds(tuned.result(), motor().truth)


def test_a_very_noisy_sensor_still_gets_an_expected_gain(tmp_path, rng):
    tuned = tune(tmp_path, motor()._replace(noise=0.5), rng, seconds=200)
    assert re.search(r"Explained: +[23]\d%", tuned.said)
    assert "poor" not in tuned.warned
    assert dict(tuned.settings.expect)["gain"] == pytest.approx((1.5, 2.5), abs=0.3)


def test_parts_that_disagree_are_named_and_covered(tmp_path, rng):
    machine = motor()
    u = machine.commands(rng, 60)
    sagging = machine.run(rng, u * np.where(np.arange(len(u)) < len(u) / 2, 1.0, 1.1)) | {"u": u}
    tuned = Tuned(tmp_path, write_table(tmp_path / "a.csv", machine.period, **sagging), "y", "u")
    assert re.search(
        r"disagree\. .* is 1\.9\d* to 2\.0\d* in .* and 2\.1\d* to 2\.2\d* in ", tuned.warned
    )
    runs = [machine._replace(gain=g).recorded(tmp_path / f"{g}.csv", rng, 30) for g in (2.0, 2.2)]
    for gain, result in zip((2.0, 2.2), map(tuned.result, runs), strict=True):
        assert holds(result, {"gain": gain})
        assert (result["rejected"], result["health"]) == (0, {"state": "ok", "faults": []})
    assert "These agree." in Tuned(tmp_path, runs[0], "y", "u").said


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--when", "u => 1"], "--when is 'u => 1', but must be a signal, one of"),
        (["--when", "u > 5"], "'u > 5' is never true"),
        (["--when", "on == 1"], "no column 'on'"),
        (["--start", "50"], "leave no output of a recording of 9.98 s"),
        (["--start", "5", "--end", "4"], "must be before --end"),
        (["other.csv"], "other.csv: .*no column 'y'"),
        (["slower.csv"], "periods of 0.02 and 0.04 s"),
    ],
)
def test_bad_input_gets_one_line_and_overwrites_nothing(tmp_path, rng, monkeypatch, words, cause):
    monkeypatch.chdir(tmp_path)
    columns = motor().run(rng, motor().commands(rng, 10))
    write_table("a.csv", 0.02, **columns)
    write_table("slower.csv", 0.04, **columns)
    write_table("other.csv", 0.02, u=columns["u"], speed=columns["y"])
    (tmp_path / "old.yaml").write_text("kept")
    assert re.search(
        cause, refusal("tune", "a.csv", *words, "--input=u", "--output=y", "--write=old.yaml")
    )
    assert (tmp_path / "old.yaml").read_text() == "kept"
