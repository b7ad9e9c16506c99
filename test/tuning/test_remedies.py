"""What `tune` notices about signals and plants, and what it leaves alone."""

import re

import numpy as np
import pytest
from scipy import signal

from support import traps
from support.mechanisms import Mechanism
from support.tuning import Tuned, derived, holds, uncertainty
from support.unknown_plants import Machine, write_table

MOTOR = Machine(2.0, 0.19, level=0.005, period=0.02)


def words_said(tuned):
    return [words for words in traps.TRAPS.values() if words in tuned.said + tuned.warned]


@pytest.mark.parametrize(
    ("trap", "seed", "signals", "widest"),
    [
        (traps.clean, 0, "u y", 0.01),
        (traps.saturation, 0, "clip( y", 0.01),
        (traps.wrapping, 0, "u unwrap(y,", 0.01),
        (traps.wrapping, 1, "u unwrap(y", 0.01),
        (traps.position, 0, "u rate(y)", 0.01),
        (traps.friction, 0, "u sign(y) y", 0.1),
        (traps.timeout, 0, "/u /y", 0.2),
        (traps.stale, 0, "u y", 0.05),
        (traps.rate_limit, 0, "slew( y", 0.02),
    ],
)
def test_each_trap_is_named_and_the_gain_is_right(tmp_path, trap, seed, signals, widest):
    if trap is traps.timeout:
        pytest.importorskip("rosbags")
    tuned = Tuned(tmp_path, *trap(tmp_path, MOTOR, np.random.default_rng(seed)))
    assert words_said(tuned) == ([traps.TRAPS[trap]] if trap in traps.TRAPS else [])
    assert all(
        s.startswith(e) for s, e in zip(tuned.settings.signals, signals.split(), strict=True)
    )
    assert bool(tuned.settings.max_input_age) == (trap is traps.timeout)
    result = tuned.result()
    assert holds(result, {"gain": MOTOR.gain})
    assert uncertainty(derived(result)["gain"]) < widest


@pytest.mark.parametrize("seed", [1, 6, 10])
def test_a_timeout_is_found_closely_enough_to_leave_the_true_model(tmp_path, seed):
    pytest.importorskip("rosbags")
    rng = np.random.default_rng([7, 2, seed])
    machine = traps.trapped_machine(rng)
    tuned = Tuned(tmp_path, *traps.timeout(tmp_path, machine, rng))
    assert tuned.settings.na == machine.poles
    result = tuned.result()
    assert holds(result, machine.truth)
    assert uncertainty(derived(result)["gain"]) < 0.1


def test_a_setpoint_that_wraps_with_its_angle(tmp_path):
    u, y = MOTOR._replace(gain=1.0).record(np.random.default_rng(0), 800)
    u, y = (np.angle(-np.exp(1j * each)) for each in (u, y))
    tuned = Tuned(tmp_path, write_table(tmp_path / "t.csv", 0.02, u=u, y=y), "y", "u")
    assert tuned.settings.signals == ("unwrap(u)", "unwrap(y)")
    assert holds(tuned.result(), {"gain": 1.0})


def test_a_slow_plant_is_no_position(tmp_path):
    rng, slow = np.random.default_rng(0), MOTOR._replace(pace=5.0, level=0.001)
    u = np.repeat(rng.uniform(-1, 1, 5), 200)
    y = slow.measured(rng, slow.response(u))
    tuned = Tuned(tmp_path, write_table(tmp_path / "t.csv", 0.02, u=u, y=y), "y", "u")
    assert not words_said(tuned)
    assert holds(tuned.result(), slow.truth)


@pytest.mark.parametrize(("early", "excited"), [(0, False), (1, False), (0, True)])
def test_feedback_is_named_unless_the_setpoint_moves(tmp_path, early, excited):
    rng = np.random.default_rng(0)
    setpoint = excited * MOTOR.steps(rng, 600)
    pushes = 0.3 * np.r_[0.0, setpoint[:-1]] + rng.uniform(-0.01, 0.01, 600)
    y = signal.lfilter([1.0], [1.0, -0.6], pushes)
    u = np.round(1.5 * (setpoint - y), 5)[early:]
    tuned = Tuned(tmp_path, write_table(tmp_path / "t.csv", 0.02, u=u, y=y[: len(u)]), "y", "u")
    assert words_said(tuned) == ["Feedback hides"] * (not excited)
    assert bool(tuned.settings.expect) == excited
    lower, upper = derived(tuned.result())["gain"]
    assert lower < 2.0 < upper


@pytest.mark.parametrize("every", [1, 4])
def test_a_sensor_that_rounds_is_stale_only_if_it_repeats_itself(tmp_path, every):
    rng, machine = np.random.default_rng(0), Mechanism(2.0, 0.02, 0.02, 0.0, {"rounding": 0.005})
    u = np.repeat(rng.uniform(-1, 1, 300), rng.integers(15, 60, 300))
    y = machine._replace(lag=0.005 if every == 1 else 0.15).run(rng, u)["y"]
    table = write_table(tmp_path / "a.csv", 0.02, u=u, y=y[np.arange(len(y)) // every * every])
    said = re.findall(
        r"a new one about every (\S+) samples", Tuned(tmp_path, table, "y", "u").warned
    )
    assert said == ["4"] * (every > 1)
