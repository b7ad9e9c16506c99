"""`tune --model motor` and `--model servo`, on robots at work and on other people's recordings."""

import json
import re

import numpy as np
import pytest

from support.commands import command, refusal
from support.mechanisms import Mechanism
from support.motors import MOTOR, TRUTH, at_work
from support.recordings import DATA
from support.tuning import Tuned, quantities, uncertainty
from support.unknown_plants import write_table

HEALTHY = {"state": "ok", "faults": []}
AS_MOTOR, AS_SERVO = ["--model=motor"], ["--model=servo"]
real = pytest.mark.skipif(not DATA.is_dir(), reason=f"there are no recordings in {DATA}")


@pytest.fixture
def rng():
    return np.random.default_rng(5)


@pytest.fixture
def robots():
    pytest.importorskip("mujoco")
    from support import robots

    return robots


def holds(result, truth):
    found = quantities(result)
    return all(found[name][0] <= x <= found[name][1] for name, x in truth.items())


def table(path, **columns):
    return write_table(path, MOTOR.period, **columns)


def test_a_base_on_a_slope_on_carpet_and_with_a_weak_motor(tmp_path, rng, robots):
    base = robots.Base.drawn(rng)
    tuned = Tuned(
        tmp_path,
        base.drive(tmp_path / "a.csv", rng, seconds=40),
        "speed",
        "volts",
        options=AS_MOTOR,
    )
    assert holds(tuned.result(), base.truth)
    assert uncertainty(quantities(tuned.result())["kv"]) < 0.02
    for event in ("slope", "carpet"):
        assert tuned.result(base.drive(tmp_path / "b.csv", rng, event, 8, 20))["health"] == HEALTHY
    (fault,) = tuned.result(base.drive(tmp_path / "b.csv", rng, "weak", 8, 20))["health"]["faults"]
    assert 8 < fault["start"] < 18
    assert "kv" in fault["reason"]


def test_a_joint_under_gravity_and_feedback(tmp_path, rng, robots):
    joint = robots.Joint.drawn(rng)
    first, second = (joint.under_torque(tmp_path / f"{each}.csv", rng, 20) for each in "ab")
    options = [*AS_MOTOR, "--angle=angle", f"--plot={tmp_path / 'a.png'}"]
    result = Tuned(tmp_path, first, "speed", "torque", options=options).result(second)
    assert holds(result, joint.truth)
    assert uncertainty(quantities(result)["kg"]) < 0.03
    assert result["health"] == HEALTHY
    assert (tmp_path / "a.png").stat().st_size > 10_000


def test_a_servo_that_jams_or_is_pushed(tmp_path, rng, robots):
    joint, path = robots.Joint.drawn(rng), tmp_path / "a.csv"
    joint.as_a_servo(path, rng, gravity=False, seconds=20)
    tuned = Tuned(tmp_path, path, "position", "target", options=AS_SERVO)
    assert holds(tuned.result(), joint.truth_as_a_servo)
    assert tuned.result()["health"] == HEALTHY
    for event in ("jam", "push"):
        onset = joint.as_a_servo(path, rng, False, event, 8)
        assert 0 < tuned.result()["health"]["faults"][0]["start"] - onset < 0.5


def test_a_servos_lag_includes_a_long_delay(tmp_path, rng):
    servo, time = Mechanism(0.95, 0.2, 0.02, 0.005, {"delay": 30}), 0.02 * np.arange(4500)
    u = sum(0.2 * np.sin(w * time + w * w) for w in (0.3, 0.7, 1.3, 2.1))
    data = write_table(tmp_path / "a.csv", 0.02, **servo.run(rng, u))
    lag = quantities(Tuned(tmp_path, data, "y", "u", options=AS_SERVO).result())["lag"]
    assert 0.68 < lag[0] < 0.8 < lag[1] < 0.92


def test_friction_that_breaks_away_at_three_times_its_size(tmp_path, rng):
    def run(name, top):
        def sticking(t, force, speed):
            return force * (bool(speed) or abs(force) > 0.28), speed

        return table(
            tmp_path / name, **MOTOR.run(rng, top * MOTOR.commands(rng, 60), fault=sticking)
        )

    result = Tuned(tmp_path, run("a.csv", 0.8), "y", "u", options=AS_MOTOR).result(
        run("b.csv", 0.5)
    )
    assert holds(result, TRUTH)
    assert (result["restarts"], result["health"]) == ([], HEALTHY)


def test_one_direction_gives_the_sum_and_says_what_would_part_it(tmp_path, rng):
    machine = MOTOR._replace(effects={"friction": 0.08, "load": 0.05, "one direction": 0.3})
    tuned = Tuned(
        tmp_path, machine.recorded(tmp_path / "a.csv", rng, 30), "y", "u", options=AS_MOTOR
    )
    low, high = map(float, re.search(r"ks \+ load is \S+ \((\S+) to (\S+)\)", tuned.said).groups())
    assert 0.11 < low < 0.13 < high < 0.15
    assert "leaves ks open. To close that, move both ways" in tuned.said
    assert holds(tuned.result(), TRUTH | {"load": 0.05})
    fits = {each["name"]: each["estimate"] for each in tuned.result()["parameters"]}
    assert fits == pytest.approx(TRUTH | {"ks": 0.13, "load": 0.0}, rel=0.02)


def test_a_stall_in_a_servos_last_samples_is_a_fault_and_a_spike_or_a_step_is_not(tmp_path, rng):
    servo, time = Mechanism(1.0, 0.03, 0.01, 0.002, {}), 0.01 * np.arange(4000)
    u, y = servo.run(rng, np.interp(time, [0, 15, 25, 40], [0, 3, 0, 2])).values()
    tuned = Tuned(tmp_path, table(tmp_path / "a.csv", u=u, y=y), "y", "u", options=AS_SERVO)

    def faults(u, y):
        return tuned.result(table(tmp_path / "b.csv", u=u, y=y))["health"]["faults"]

    for end in (1000, 1007):
        (fault,) = faults(u[:end], y[:end] - np.r_[np.zeros(end - 3), 0.1, 0.3, 0.5])
        assert fault["start"] == pytest.approx(end / 100, abs=0.05)
        assert "breaks away from its target" in fault["reason"]
        assert not faults(u[:end], y[:end] - np.r_[np.zeros(end - 1), 0.5])
        assert not faults(*servo.run(rng, u[:end] + np.r_[np.zeros(end - 4), [1.0] * 4]).values())


def test_a_servo_that_ramps_to_each_target_is_refused(tmp_path, rng):
    levels = np.array([0.0, 1, 2, 3, 2, 1, 0])
    u, knots = levels.repeat(25), np.arange(len(levels))[:, None] * 25 + [1, 11]
    y = np.interp(np.arange(len(u)), knots.ravel()[1:], levels.repeat(2)[:-1])
    data = write_table(tmp_path / "a.csv", 0.1, u=u, y=y + rng.normal(0, 0.002, len(u)))
    assert "does not follow" in refusal("tune", data, "--input=u", "--output=y", *AS_SERVO)


def test_a_stall_in_the_tuned_recording_is_warned_of(tmp_path):
    for stalled, warns in (((0, 0), False), ((22, 30), True)):
        data = table(tmp_path / "a.csv", **at_work(30, stalled=stalled))
        assert ("miss a stall" in Tuned(tmp_path, data, "y", "u", options=AS_MOTOR).warned) == warns


def test_a_wheel_that_scrubs_is_warned_of_with_the_loss_that_is_missed(tmp_path, rng):
    turns = rng.choice([-0.3, 0.0, 0.3], 31)
    u = np.interp(np.arange(6000), np.arange(0, 6001, 200), rng.uniform(-1, 1, 31))
    run = MOTOR.run(rng, u, fault=lambda t, force, speed: (force - turns[int(t / 2)], speed))
    tuned = Tuned(tmp_path, table(tmp_path / "a.csv", **run), "y", "u", options=AS_MOTOR)
    assert "scrubs in a turn" in tuned.warned
    assert int(re.search(r"less than about (\d+)%", " ".join(tuned.said.split()))[1]) > 30


def test_a_servo_whose_angles_wrap_around(tmp_path):
    servo = Mechanism(1.0, 0.05, 0.01, 0.0005, {})

    def run(name, seed):
        rng, time = np.random.default_rng(seed), 0.01 * np.arange(3000)
        u = 3.0 + sum(0.4 * np.sin(w * time + seed * w) for w in (0.7, 1.3, 2.9))
        wrapped = {k: np.angle(np.exp(1j * v)) for k, v in servo.run(rng, u).items()}
        return table(tmp_path / name, **{k: v[100:] for k, v in wrapped.items()})

    tuned = Tuned(tmp_path, run("a.csv", 1), "y", "u", options=AS_SERVO)
    assert tuned.settings.signals == ("unwrap(u)", "unwrap(y)")
    result = tuned.result(run("b.csv", 2))
    assert result["health"] == HEALTHY
    assert holds(result, {"gain": 1.0})


def test_smooth_moves_under_feedback_get_no_gains_and_the_reason(tmp_path, rng, robots):
    data = robots.Base.drawn(rng)._replace(ticks=1024).drive(tmp_path / "a.csv", rng, seconds=30)
    outcome = command(
        "design", data, "--input=volts", "--output=speed", "--plot", tmp_path / "a.png"
    )
    assert outcome.code == 4
    assert "moves smoothly" in " ".join(outcome.out.split())
    assert "a.png was not written" in outcome.err
    assert "a1" not in outcome.err


def test_the_ranges_cover_several_loads_and_every_joint(tmp_path, rng):
    runs = []
    for lag in (0.1, 0.5):
        (u, y), (other_u, other_y) = (
            e.run(rng, e.commands(rng, 30)).values() for e in (MOTOR._replace(lag=lag), MOTOR)
        )
        runs.append(
            table(
                tmp_path / f"{lag}.csv", **{"u[0]": u, "y[0]": y, "u[1]": other_u, "y[1]": other_y}
            )
        )
    file = tmp_path / "robot.yaml"
    assert not command(
        "tune", *runs, "--input=u[*]", "--output=y[*]", *AS_MOTOR, "--write", file
    ).code
    for run, lag in zip(runs, (0.1, 0.5), strict=True):
        results = json.loads(command("analyze", run, "--config", file, "--json").out)["estimators"]
        assert [each["health"] for each in results] == [HEALTHY] * 2
        assert holds(results[0], TRUTH | {"ka": lag / 2})


def test_design_takes_the_file_for_its_signals_and_its_feedforward(tmp_path, rng):
    data = MOTOR._replace(effects={"friction": 0.08, "gravity": 0.2}).recorded(
        tmp_path / "a.csv", rng, 40
    )
    tuned = Tuned(tmp_path, data, "y", "u", options=[*AS_MOTOR, "--angle=angle"])
    designed = json.loads(command("design", data, "--config", tuned.file, "--json").out)
    assert (designed["verdict"], designed["input"], designed["controlled"]) == ("safe", "u", "y")
    found = quantities(tuned.result())
    assert {n: (e["lower"], e["upper"]) for n, e in designed["feedforward"].items()} == {
        name: found[name] for name in ("ks", "kg", "kv", "ka")
    }
    fits = {name: each["estimate"] for name, each in designed["feedforward"].items()}
    assert fits == pytest.approx(TRUTH | {"kg": 0.2}, rel=0.02)
    assert holds(tuned.result(), TRUTH | {"kg": 0.2})


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (
            "--model=motor --input=u --output=position",
            r"is a position.*--output 'rate\(position\)'",
        ),
        ("--model=motor --input=u --output=x", r"is a position.*--output 'rate\(x\)'"),
        ("--model=motor --input=u --output=noise", "explains only"),
        ("--model=motor --input=still --output=y", "'still' never changes"),
        ("--model=servo --input=u --output=y", "does not follow 'u' one to one"),
        ("--model=servo --input=u --output=x", "does not follow 'u' one to one"),
        ("--model=servo --input=u --output=y --angle=x", "--angle is for --model motor"),
        ("--model=motor --input=u --input=x --output=y", "takes one --input, not 2"),
        ("--model=motor --input=noise --output=y --end=0.25", "too few samples"),
    ],
)
def test_signals_that_do_not_suit_get_one_line_and_no_file(tmp_path, rng, words, said):
    u, y = MOTOR._replace(gain=4.0).run(rng, MOTOR.commands(rng, 20)).values()
    x = MOTOR.period * y.cumsum()
    data = table(
        tmp_path / "a.csv", u=u, y=y, x=x, position=x, noise=rng.normal(size=len(u)), still=0 * u
    )
    assert re.search(said, refusal("tune", data, *words.split(), "--write", tmp_path / "a.yaml"))
    assert not (tmp_path / "a.yaml").exists()


def test_plain_tune_says_which_model_would_suit(tmp_path, rng):
    follower, heater = (MOTOR._replace(gain=each, effects={}) for each in (1.0, 3.0))
    for machine, hints in ((MOTOR, ["motor"]), (follower, ["servo"]), (heater, [])):
        tuned = Tuned(tmp_path, machine.recorded(tmp_path / "a.csv", rng, 15), "y", "u")
        assert re.findall(r"--model (\w+)", tuned.said) == hints


def test_a_table_without_times_is_refused(tmp_path):
    tuned = Tuned(tmp_path, table(tmp_path / "a.csv", **at_work(20)), "y", "u", options=AS_MOTOR)
    np.savetxt(
        rows := tmp_path / "b.csv",
        np.transpose([*at_work(5).values()]),
        "%g",
        ",",
        header="u,y",
        comments="",
    )
    assert "need times in seconds" in refusal("analyze", rows, "--config", tuned.file)
    assert "only an ARX model" in refusal(
        "analyze", tuned.data, "--config", tuned.file, "--analysis"
    )


@real
def test_the_published_constants_of_a_positioning_drive(tmp_path):
    newtons, options = 35.15065188, [*AS_MOTOR, "--time-unit=s"]  # for each volt, from its file
    tuned = Tuned(tmp_path, DATA / "emps/DATA_EMPS.mat", "rate(qm)", "vir", options=options)
    published = {"ka": 95.1, "kv": 203.5, "ks": 20.4, "load": -3.2}
    result = tuned.result(None, "--time-unit=s")
    assert holds(result, {name: each / newtons for name, each in published.items()})
    assert uncertainty(quantities(result)["ka"]) < 0.1


@real
def test_real_stalls_just_before_a_servos_log_stops(tmp_path):
    tuned = Tuned(tmp_path, DATA / "scara_stall/a.csv", "9", "10", options=AS_SERVO)
    for name, times in (("b", []), ("stall", [29.1]), ("stall_fast", [1.2])):
        faults = tuned.result(DATA / f"scara_stall/{name}.csv")["health"]["faults"]
        assert [each["start"] for each in faults] == pytest.approx(times, abs=0.1)


@real
def test_the_constants_that_a_flywheels_owners_found(tmp_path):
    result = Tuned(tmp_path, DATA / "flywheel/data.csv", "3", "2", options=AS_MOTOR).result()
    assert holds(result, {"kv": 0.00888, "ka": 0.00456})
    assert uncertainty(quantities(result)["kv"]) < 0.07
