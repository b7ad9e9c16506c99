"""`design` on machines that are unstable, integrate, change or are seen through a poor log."""

import numpy as np
import pytest
import yaml

# Without python-control, that name finds the folder test/control, which has no version.
pytest.importorskip("control", minversion="0.9")

from scipy import signal

from interval_estimator_ros.control import design, frequency_band
from support import hard_loops
from support.commands import command
from support.hard_loops import SIGNALS
from support.loops import PERIOD, Plant, designed
from support.tuning import Tuned, derived
from support.unknown_plants import write_table

MOTOR = Plant("one lag", 2.0, [1.0], [0.2, 1.0], 0.01, 0.005)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


def gains_of(result):
    return [result[each] for each in ("kp", "ki", "kd")]


def table(path, u, y, **others):
    return write_table(path, PERIOD, u=u, y=y, **others)


def written(folder, *words, target="pid_controller", joint="a"):
    """Return the outcome, and the gains in the file."""
    file = folder / "gains.yaml"
    outcome = command("design", *words, "--write", file, "--for", target, "--joint", joint)
    return outcome, yaml.safe_load(file.read_text())[target]["ros__parameters"]["gains"][joint]


@pytest.mark.parametrize("kind", ["runs away", "falls", "swings"])
def test_an_unstable_machine_is_named_whatever_the_options(tmp_path, rng, kind):
    words = hard_loops.unstable(tmp_path, rng, 20, kind).words
    code, result = designed(*words, "--delay=0.3", "--gains", 0.01, 0.01, 0)
    assert (code, result["kp"], "unstable by itself" in result["reason"]) == (4, None, True)
    assert "unstable by itself" in result["warnings"][0]
    assert not any("logged late" in each for each in result["warnings"])


def test_a_late_log_needs_a_delay_that_covers_it(tmp_path, rng):
    u, y = MOTOR.recorded(rng, 15)
    data = table(tmp_path / "a.csv", u[:-6], y[6:])
    assert "logged after" in designed(data, *SIGNALS, "--delay=0.01")[1]["reason"]
    code, result = designed(data, *SIGNALS, "--delay=0.06")
    assert (code, max(MOTOR.peaks(*gains_of(result))) <= 1.6) == (0, True)


def test_a_poor_fit_is_never_safe(tmp_path, rng):
    u, y = MOTOR.recorded(rng, 20)
    data = table(tmp_path / "a.csv", u, y + 1.2 * MOTOR.recorded(rng, 20)[1])
    code, result = designed(data, *SIGNALS, "--delay=0.1", "--gains", 0.001, 0.001, 0)
    assert (code, "The model is poor" in result["reason"]) == (4, True)


def test_the_gains_hold_on_each_recording_and_name_the_one_that_limits_them(tmp_path, rng):
    late = MOTOR._replace(delay=0.12)
    tables = [
        table(tmp_path / name, *plant.recorded(rng, seconds))
        for name, plant, seconds in (("prompt.csv", MOTOR, 30), ("late.csv", late, 8))
    ]
    code, result = designed(*tables, *SIGNALS)
    assert (code, result["limited_by"]) == (0, "late.csv")
    assert max(MOTOR.peaks(*gains_of(result))) < 1.4 < max(late.peaks(*gains_of(result))) <= 1.6
    outcome = command("design", *tables, *SIGNALS, "--gains", *(0.5 * MOTOR.best_pi()))
    assert (outcome.code, "late.csv limits the gains" in outcome.out) == (3, True)


def joint_under_feedback(path, rng, inertia, hold, smoothing=1):
    """Return the table of a joint with dry friction, whose target steps every `hold` samples."""
    targets, (place, speed), rows = rng.uniform(-0.2, 0.2, 2000 // hold).repeat(hold), (0, 0), []
    targets = np.convolve(targets, signal.windows.hann(smoothing + 2)[1:-1] * 2 / (smoothing + 1))
    for target in targets:
        rows.append((400 * (target - place) - 10 * inertia * speed, speed))
        for _ in range(20):
            pull = rows[-1][0] - 10 * speed - 8 * np.tanh(speed / 0.02)
            speed += pull / inertia * PERIOD / 20
            place += speed * PERIOD / 20
    u, y = np.transpose(rows)
    plant = Plant("one lag", 0.1, [1.0], [inertia / 10, 1.0], 1e-4, 0.0)
    return table(path, u, y + rng.normal(0, 0.002, len(y))), plant


def test_a_joint_under_feedback_with_dry_friction_in_two_poses(tmp_path, rng):
    poses = [joint_under_feedback(tmp_path / f"{e}.csv", rng, e, hold=10) for e in (0.35, 3.5)]
    tables, plants = zip(*poses, strict=True)
    code, result = designed(*tables, *SIGNALS, "--position")
    assert code == 0
    assert all(max(each.peaks(*gains_of(result), position=True)) <= 1.6 for each in plants)
    assert hard_loops.Case(plants, [], position=True).is_of_use(gains_of(result))


def test_smooth_moves_of_a_joint_that_sticks_still_show_its_gain(tmp_path, rng):
    data, plant = joint_under_feedback(tmp_path / "a.csv", rng, 0.35, hold=100, smoothing=60)
    lower, upper = derived(Tuned(tmp_path, data, "y", "u").result())["gain"]
    assert 0.7 * plant.gain < lower < plant.gain < upper < 1.5 * plant.gain


@pytest.mark.parametrize("inertia", [0.35, 3.5])
def test_steps_from_a_standstill_do_not_make_the_controller_the_model(tmp_path, rng, inertia):
    data, plant = joint_under_feedback(tmp_path / "a.csv", rng, inertia, hold=80)
    assert derived(Tuned(tmp_path, data, "y", "u").result())["gain"][0] > 0
    code, result = designed(data, *SIGNALS, "--position")
    assert code == 4 or max(plant.peaks(*gains_of(result), position=True)) <= 1.6


def test_the_loop_is_closed_on_the_named_position_by_every_way_in(tmp_path, rng):
    u, _ = MOTOR.recorded(rng, 20)
    y = MOTOR.responded(u, position=True) + rng.normal(0, 1e-4, len(u))
    data = table(tmp_path / "a.csv", u, y)
    file, result = Tuned(tmp_path, data, "y", "u").file, designed(data, *SIGNALS)[1]
    gains, band = gains_of(result), frequency_band(u, y, PERIOD)
    assert 1.4 < max(MOTOR.peaks(*gains, position=True)) <= 1.6
    older = tmp_path / "older.yaml"  # in format version 3, only the comment tells
    older.write_text(file.read_text().partition("    # `design` closes")[0])
    assert "design" not in yaml.safe_load(older.read_text())["/**"]["ros__parameters"]
    others = [designed(data, "--config", each)[1] for each in (file, older)]
    assert [each["controlled"] for each in (result, *others)] == ["y"] * 3
    for each in (*map(gains_of, others), design(band)[:3], design(band, position=True)[:3]):
        assert each == pytest.approx(gains, rel=0.02)
    true = signal.freqz(*MOTOR.sampled(position=True), [3 * PERIOD])[1]
    assert band.at([3.0])[0][0] == pytest.approx(true, rel=0.02)
    rate = designed(data, "--input=u", "--output=rate(y)")[1]
    assert (rate["controlled"], rate["ki"] > 5 * result["ki"]) == ("rate(y)", True)


@pytest.mark.parametrize("kind", ["speed", "position"])
def test_a_machine_that_integrates_gets_gains_with_no_option(tmp_path, rng, kind):
    case = hard_loops.integrator(tmp_path, rng, 20, kind)
    code, result = designed(*case.words)
    assert (code, result["controlled"], result["kd"] > 0) == (0, "y", kind == "position")
    assert max(case.plants[0].peaks(*gains_of(result))) <= 1.7
    assert case.is_of_use(gains_of(result))


def test_gains_too_weak_to_use_are_no_result(tmp_path, rng):
    times = np.arange(4000) * PERIOD
    u = sum(np.sin(each * times + rng.uniform(0, 6)) for each in (0.15, 0.3, 0.5, 0.7)) / 4
    y = MOTOR._replace(delay=0.6).responded(u) + rng.normal(0, 0.03, len(u))
    code, result = designed(table(tmp_path / "a.csv", u, y), *SIGNALS)
    assert (code, result["kp"]) == (4, None)
    assert "too weak" in result["reason"]
    assert "Record" in result["reason"]


@pytest.mark.parametrize(("position", "limit"), [(False, 0), (False, 10), (True, 10)])
def test_the_overshoot_is_told_and_can_be_limited(rng, position, limit):
    plant = MOTOR._replace(delay=0.045)
    band = frequency_band(*plant.recorded(rng, 20), PERIOD)
    free, calm = (design(band, position=position, overshoot=each) for each in (None, limit))
    for found in (free, calm):
        overshoot, settling = plant.step(*found[:3], position=position)
        assert found.overshoot[0] - 0.05 <= overshoot <= found.overshoot[1] + 0.05
        assert found.settling_time[0] <= settling <= found.settling_time[1]
        assert found.overshoot[1] - found.overshoot[0] < 12
    assert limit - 2 < calm.overshoot[1] <= limit + 0.1 < free.overshoot[0]
    assert (calm.verdict, "overshoot" in calm.reason) == ("safe", True)


def test_the_clamp_is_in_the_units_of_the_real_command(tmp_path, rng):
    u, y = MOTOR.recorded(rng, 15)
    data = table(tmp_path / "a.csv", u + 3, y)
    tuned = Tuned(tmp_path, data, "y", "u")
    assert tuned.settings.inputs[0].startswith("deadzone(")
    for way_in in (SIGNALS, ("--config", tuned.file)):
        clamp = written(tmp_path, data, *way_in)[1]["i_clamp_max"]
        assert clamp == pytest.approx(3 + u.max(), rel=1e-3)


def test_any_name_of_a_joint_gives_yaml(tmp_path, rng):
    data = table(tmp_path / "a.csv", *MOTOR.recorded(rng, 8))
    assert written(tmp_path, data, *SIGNALS, joint='a\x7f\x85\x9b\u2028\n"\\ \ufffe#é')[1]["p"] > 0


def test_the_derivative_is_judged_on_the_velocity_that_the_controller_will_use(tmp_path, rng):
    u, _ = MOTOR.recorded(rng, 30)
    filtered = MOTOR._replace(window=10)
    y = MOTOR.responded(u, position=True) + rng.normal(0, 1e-4, len(u))
    velocity = filtered.responded(u) + rng.normal(0, 0.005, len(u))

    def peak(gains):
        positions = next(MOTOR.loops(gains["p"], gains["i"], 0.0, position=True))
        loop = positions + next(filtered.loops(gains["d"], 0.0, 0.0))
        return 1 / np.abs(1 + loop(np.exp(1j * np.geomspace(1e-2, 3, 3000)))).min()

    options = *SIGNALS, "--controller=pid"
    target = {"target": "joint_trajectory_controller"}
    outcome, gains = written(tmp_path, table(tmp_path / "a.csv", u, y), *options, **target)
    assert outcome.out.startswith("The derivative was not judged")
    assert peak(gains) > 3
    data = table(tmp_path / "a.csv", u, y, velocity=velocity)
    outcome, gains = written(tmp_path, data, *options, **target)
    assert (outcome.out.startswith("Verdict"), "'velocity'" in outcome.out) == (True, True)
    assert 1.3 < peak(gains) <= 1.62
