"""A verdict rests on evidence: not on samples left out, a setting, or a bound that is false."""

import csv
import json

import numpy as np
import pytest

from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.settings.units import SECOND
from support.breakdowns import BURDENS, burdened
from support.commands import analyzed, command, write_config
from support.mechanisms import Mechanism
from support.streams import Stream, flattened, settings
from support.tuning import Tuned
from support.unknown_plants import write_table

MOTOR = Mechanism(2.0, 0.2, 0.02, 0.005, {})
WATCHED = {
    "model": {"na": 1, "nb": 1},
    "noise": {"bound": 0.15},
    "average": {"time": 0.22, "bound": 0.012, "spike": 0.1},
    "expect": {"gain": [1.7, 2.3], "time_constant": [0.14, 0.26]},
    "health": {"time": 0.22, "bound": 0.047, "lasting": 0.012},
}


@pytest.fixture
def rng():
    return np.random.default_rng(1)


@pytest.fixture(scope="module")
def tuned(tmp_path_factory):
    folder, quiet = tmp_path_factory.mktemp("tuned"), MOTOR._replace(noise=0.002)
    return Tuned(folder, quiet.recorded(folder / "a.csv", np.random.default_rng(0), 30), "y", "u")


class Running:
    """A running estimator with a motor, whose settings can be changed."""

    def __init__(self, rng, **changes):
        self._values = flattened(WATCHED) | changes
        self._stream, self._rng, self._sent = Stream(**self._values), rng, 0
        self.channel = self._stream.channel

    def play(self, u, y):
        for values in zip(u, y, strict=True):
            for topic, value in enumerate(values):
                self._stream.send(topic, self._sent * SECOND // 50, float(value))
            self._sent += 1
        return self.channel.state

    def drive(self, seconds, fault=None, size=1.0):
        """It ends at rest, where the next run begins."""
        u = np.r_[size * MOTOR.commands(self._rng, seconds), np.zeros(75)]
        return self.play(*MOTOR.run(self._rng, u, fault=fault).values())

    def change(self, changes):
        self._values |= changes
        self.channel.change(checked(settings(**self._values)))
        return self.channel.state


def no_reverse(_, force, speed):
    return max(force, 0.0), speed


def weak(_, force, speed):
    return 0.7 * force, speed


@pytest.mark.parametrize(
    "changes",
    [
        [{"noise.bound": 0.1485}],
        [{"noise.bound": 0.3}],
        [{"average.bound": 0.0119}],
        [{"average.time": 0.0, "health.time": 0.0}],
        [{"health.time": 0.3}],
        [{"health.bound": 0.05}],
        [{"health.offset": 0.06}],
        [{"expect.gain": [1.6, 2.4]}],
        [{"prior.upper": 5.0}],
        [{"enabled": False}, {"enabled": True}],
        [{"expect.gain": None, "expect.time_constant": None}, flattened(WATCHED)],
    ],
    ids=str,
)
def test_no_setting_ends_a_fault_that_it_does_not_explain(rng, changes):
    motor = Running(rng)
    assert (motor.drive(8), motor.drive(8, no_reverse)) == ("ok", "fault")
    forward = MOTOR.run(rng, np.r_[np.abs(MOTOR.commands(rng, 8)), np.zeros(75)]).values()
    assert motor.play(*forward) == "fault"
    start = motor.channel.health.fault.start
    assert [motor.change(each) for each in changes][-1] == "fault"
    assert motor.play(*forward) == "fault"
    assert motor.channel.health.fault.start == start
    motor.drive(15)
    assert motor.channel.health.fault is None


@pytest.mark.parametrize("size", [1.0, 0.1], ids=["one row shows it", "it only lasts"])
def test_a_range_that_takes_the_machine_in_ends_its_fault_at_once(rng, size):
    motor = Running(rng)
    assert motor.drive(20, weak, size) == "fault"
    assert motor.change({"noise.bound": 0.1485}) == motor.drive(3, weak, size) == "fault"
    assert motor.change({"expect.gain": [1.0, 3.0]}) != "fault"
    assert motor.drive(8, weak) == "ok"
    assert len(motor.channel.health.faults) == 1


@pytest.mark.parametrize("size", [-0.03, 0.015])
@pytest.mark.parametrize("name", BURDENS)
def test_a_small_load_or_bias_that_tuning_lacked_is_no_fault(tmp_path, tuned, rng, name, size):
    result = tuned.result(
        burdened(tmp_path / "b.csv", MOTOR._replace(noise=0.002), rng, name, size)
    )
    assert result["restarts"]
    assert result["health"]["faults"] == []


@pytest.mark.parametrize("load", [0.0, 0.1])
def test_a_bias_does_not_turn_the_friction_of_a_machine_at_rest(tmp_path, rng, load):
    motor = MOTOR._replace(noise=0.002, effects={"friction": 0.14, "load": load})
    tuned = Tuned(tmp_path, motor.recorded(tmp_path / "a.csv", rng, 30), "y", "u")
    result = tuned.result(burdened(tmp_path / "b.csv", motor, rng, "bias", -0.025))
    assert (tuned.settings.inputs[1], result["health"]["faults"]) == ("sign(y)", [])


def test_a_load_is_no_wrong_gain_even_if_nothing_contradicts_that(tmp_path, tuned, rng):
    run = MOTOR._replace(noise=0.002, effects={"load": 0.025}).run(rng, np.full(1000, 0.1))
    result = tuned.result(write_table(tmp_path / "b.csv", 0.02, **run))
    assert (result["rejected"], result["derived"][0]["upper"] < 1.6) == (0, True)
    assert result["checks"][0]["verdict"] == "undecided"
    assert result["health"] == {"state": "unknown", "faults": []}


def test_a_small_change_that_no_load_explains_is_still_a_fault(tmp_path, tuned, rng):
    for changed in (MOTOR._replace(gain=1.62), MOTOR._replace(lag=0.3)):
        result = tuned.result(changed._replace(noise=0.002).recorded(tmp_path / "b.csv", rng, 20))
        assert result["health"]["state"] == "fault"
        assert "outside" in {each["verdict"] for each in result["checks"]}


def test_the_intervals_of_a_contradicted_bound_raise_no_alarm(tmp_path, rng):
    u = np.tile(np.repeat([0.8, -0.6, 0.5, 0.09], [50, 50, 30, 100]), 10)
    run = MOTOR._replace(effects={"load": 0.02}).run(rng, u)
    table = write_table(tmp_path / "b.csv", 0.02, **run)
    steps = tmp_path / "steps.csv"
    result = analyzed(table, write_config(tmp_path / "c.yaml", **WATCHED), "--csv", steps)
    rows = csv.DictReader(steps.read_text().splitlines())
    assert min(float(row["derived.gain.upper"] or "inf") for row in rows) < 1.7
    assert result["health"]["faults"] == []


def test_a_bound_that_has_held_since_is_believed_again(rng):
    """No row is tested against the range of a damping ratio or, as here, of ka."""
    motor = Running(rng, **{"expect.ka": [0.085, 0.11]})
    assert motor.drive(8) == "ok"
    heavier = MOTOR._replace(gain=1.8, lag=0.25)
    assert motor.play(*heavier.run(rng, heavier.commands(rng, 30)).values()) == "fault"
    assert motor.channel.epoch.result.epoch
    assert motor.channel.health.fault.reason.startswith("ka is in")


def left_out(tmp_path, rng, u, y=None, *options, **changes):
    """Check a healthy run, followed by these commands while a condition does not hold."""
    healthy = np.r_[MOTOR.commands(rng, 10), np.zeros(100)]
    columns = MOTOR.run(rng, np.r_[healthy, u])
    columns["on"] = np.arange(len(columns["u"])) < len(healthy)
    if y is not None:
        columns["y"][len(healthy) :] = y
    config = write_config(tmp_path / "c.yaml", **WATCHED | {"when": ["on == 1"]} | changes)
    table = write_table(tmp_path / "b.csv", 0.02, **columns)
    return command("analyze", table, "--config", config, "--check", *options)


@pytest.mark.parametrize(
    ("u", "y", "code"),
    [(0.0, None, 0), (0.5, None, 4), (0.5, 0.0, 4), (0.0, 1.0, 4)],
    ids=["parked", "cruising", "seized", "pushed"],
)
def test_a_machine_that_moves_unjudged_for_long_is_unknown(tmp_path, rng, u, y, code):
    outcome = left_out(tmp_path, rng, np.full(900, u), y)
    assert outcome.code == code
    assert f"Health: {'unknown' if code else 'ok'} (39% of the samples were judged)" in outcome.out
    assert ("judged only while on == 1" in outcome.err) == bool(code)


def test_a_verdict_outlasts_a_brief_move_that_is_left_out(tmp_path, rng):
    outcome = left_out(tmp_path, rng, np.full(150, 0.5), None, "--json")
    assert (outcome.code, json.loads(outcome.out)["judged"]) == (0, pytest.approx(0.8, abs=0.01))


def test_a_run_that_its_condition_leaves_empty_is_unknown(tmp_path, rng):
    outcome = left_out(tmp_path, rng, [], when=["u >= 5"])
    assert (outcome.code, "'u >= 5' is never true" in outcome.err) == (4, True)
    assert "Health: unknown (0% of the samples were judged)" in outcome.out


def test_motion_without_commands_or_while_disabled_is_unknown_until_it_is_judged_again(rng):
    motor = Running(rng)
    assert motor.drive(8) == "ok"
    u, y = MOTOR.run(rng, np.r_[np.full(400, 0.5), np.zeros(75)]).values()
    assert (motor.play(u * np.nan, y), motor.drive(8)) == ("unknown", "ok")
    assert (motor.change({"enabled": False}), motor.play(u, y)) == ("ok", "unknown")
    assert (motor.change({"enabled": True}), motor.drive(8)) == ("unknown", "ok")


def test_a_position_that_is_held_while_it_is_left_out_keeps_its_verdict(rng):
    motor = Running(rng, **{"model.offset": True})
    u, y = MOTOR.run(rng, np.r_[MOTOR.commands(rng, 15), np.full(900, 0.8)]).values()
    assert motor.play(u[:900], y[:900]) == motor.change({"enabled": False}) == "ok"
    assert motor.play(u[900:], y[900:]) == "ok"
    assert motor.play(u[900:], y[900:] + 0.5) == "unknown"
