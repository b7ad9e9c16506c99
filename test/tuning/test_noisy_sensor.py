"""Tuned on one run behind a noisy sensor, and judged on others."""

import numpy as np
import pytest
from scipy.signal import lfilter

from support.commands import command
from support.tuning import Tuned, derived, holds, uncertainty, verdicts
from support.unknown_plants import Machine, recorded, write_table

LAG, SERVO = Machine(1.5, 0.2), Machine(1.5, 1 / 6, 7 / 12)


@pytest.mark.parametrize(
    "machine", [LAG._replace(sensor="heavy"), SERVO._replace(sensor="encoder")], ids=str
)
def test_true_poles_and_narrow_intervals_that_hold(tmp_path, machine):
    rng = np.random.default_rng(0)
    tuned = Tuned(tmp_path, recorded(tmp_path / "a.csv", machine, rng, 4000), "y", "u")
    result = tuned.result(recorded(tmp_path / "b.csv", machine, rng, 4000))
    assert (tuned.settings.na, tuned.warned) == (machine.poles, "")
    assert holds(result, machine.truth)
    assert not result["restarts"]
    gain, pace = (uncertainty(derived(result)[name]) for name in machine.truth)
    assert gain < 0.012
    assert pace < 0.05
    leading = ["Gain:", *(["Time constant:"], ["frequency:", "ratio:"])[machine.poles - 1]]
    places = [tuned.said.index(each) for each in (*leading, "Delay:", "Explained: 9", "Model:")]
    assert places == sorted(places)


def test_a_healthy_machine_may_vary_but_a_weak_one_is_outside(tmp_path):
    pytest.importorskip("matplotlib")
    rng, machine, plot = np.random.default_rng(1), LAG._replace(period=0.02), tmp_path / "fit.png"
    table = recorded(tmp_path / "a.csv", machine, rng, 1500)
    tuned = Tuned(tmp_path, table, "y", "u", options=["--plot", plot])
    assert plot.read_bytes().startswith(b"\x89PNG")
    assert [name for name, _ in tuned.settings.expect] == ["gain", "time_constant"]
    for share in (0.9, 1.1):  # so near the 12% of room that the interval may reach beyond it
        other = recorded(tmp_path / "b.csv", machine._replace(gain=share * 1.5), rng, 1500)
        assert command("analyze", other, "--config", tuned.file, "--check").code == 0
    for share, expected in ((0.92, {"inside"}), (1.08, {"inside"}), (0.7, {"inside", "outside"})):
        other = recorded(tmp_path / "b.csv", machine._replace(gain=share * 1.5), rng, 1500)
        assert verdicts(tuned.result(other)) == expected
    assert command("analyze", other, "--config", tuned.file, "--check").code == 3


def test_the_averaged_bound_holds_for_an_hour_of_the_sensor_s_noise(tmp_path):
    rng, machine = np.random.default_rng(2), LAG._replace(period=0.02)
    settings = Tuned(tmp_path, recorded(tmp_path / "a.csv", machine, rng, 1500), "y", "u").settings
    _, a = machine.polynomials()
    noise = machine.measured(rng, np.zeros(180_000))
    pole, error = np.exp(-0.02 / settings.average_time), lfilter(a, 1.0, noise)
    averaged = lfilter([(1 - pole) ** 2], np.poly([pole, pole]), error / a.sum())
    assert 0.6 < np.abs(averaged).max() / settings.average_bound < 1.0
    assert np.abs(error).max() < settings.noise_bound


def quick_motor(path, rng, delay, late=0.0):
    """A minute of a 0.03 s lag behind 1% noise. A share of its steps acts a sample `late`."""
    u, pole = np.repeat(rng.uniform(0.25, 1, 300) * (-1) ** np.arange(300), 20), np.exp(-1 / 3)
    acting = np.where(np.repeat(rng.random(300) < late, 20), np.roll(u, 1), u)
    acting[19::20], first = u[19::20], 1 - pole ** (1 - delay)
    y = lfilter([0, first, 1 - pole - first], [1, -pole], acting)
    return write_table(path, 0.01, u=u, y=y + 0.01 * rng.standard_normal(len(u)))


@pytest.mark.parametrize("delay", [0.0, 0.2])
def test_a_lag_of_three_samples_is_known_and_a_late_command_is_no_fault(tmp_path, delay):
    rng = np.random.default_rng(0)
    tuned = Tuned(tmp_path, quick_motor(tmp_path / "a.csv", rng, delay), "y", "u")
    result = tuned.result(quick_motor(tmp_path / "b.csv", rng, delay))
    assert holds(result, {"gain": 1.0, "time_constant": 0.03})
    assert uncertainty(derived(result)["time_constant"]) < 0.1
    assert not tuned.result(quick_motor(tmp_path / "c.csv", rng, delay, 0.05))["health"]["faults"]
