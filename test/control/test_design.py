"""The band and the gains, against the true plants and python-control."""

import functools
import math

import numpy as np
import pytest

# Without python-control, that name finds the folder test/control, which has no version.
pytest.importorskip("control", minversion="0.9")

from scipy import signal

import control
from interval_estimator_ros.control import Band, design, frequency_band
from interval_estimator_ros.control.band import Response
from interval_estimator_ros.control.cells import cells_of
from support.loops import KINDS, PERIOD, drawn_plant, real_design
from support.recordings import DATA
from support.tuning import PAIRS


@functools.cache
def studied(kind, seconds=40, feedback=False):
    rng = np.random.default_rng([1, KINDS.index(kind)])
    plant = drawn_plant(rng, kind)
    return plant, frequency_band(*plant.recorded(rng, seconds, feedback), PERIOD)


def exact(b, a):
    """Return a band with no width."""
    nothing = [np.zeros(1)] * 4
    b = np.trim_zeros(np.array(b), "b")
    delay = len(b) - len(np.trim_zeros(b, "f"))
    return Band(PERIOD, (Response(np.array(a), b[delay:], delay, np.ones(1), *nothing),))


@pytest.mark.parametrize("kind", KINDS)
def test_the_gains_keep_the_margin_on_the_true_plant(kind):
    plant, band = studied(kind)
    found, position = design(band), design(band, "pid", position=True)
    assert found.verdict == position.verdict == "safe"
    assert found.sensitivity[0] <= max(plant.peaks(*found[:3])) <= found.sensitivity[1] <= 1.6
    assert max(plant.peaks(*position[:3], position=True)) <= 1.65
    assert found.ki > 0.2 * plant.best_pi()[1]
    frequencies = np.geomspace(0.1, math.pi / PERIOD, 300)
    (centre, *_), (radius, *_) = band.at(frequencies)
    true = signal.freqz(*plant.sampled(), frequencies * PERIOD)[1]
    assert np.mean(np.abs(true - centre) <= radius) > 0.98


@pytest.mark.parametrize("how", [{"seconds": 10}, {"feedback": True}])
@pytest.mark.parametrize("kind", ["two lags", "sensor beyond a spring"])
def test_a_short_recording_and_one_under_feedback(kind, how):
    plant, band = studied(kind, **how)
    found = design(band)
    assert max(plant.peaks(*found[:3])) <= 1.65
    assert "resonance" not in found.reason or "spring" in kind


@pytest.mark.parametrize("kind", KINDS[:7])
def test_without_doubt_the_search_finds_the_best_and_the_verdict_is_the_truth(kind):
    rng = np.random.default_rng(KINDS.index(kind))
    plant = drawn_plant(rng, kind)
    band, best = exact(*plant.sampled()), plant.best_pi()
    assert 0.95 * best[1] < design(band).ki < 1.01 * best[1]
    for _ in range(8):
        gains = np.append(best[:2], best[0] * PERIOD) * 2 ** rng.uniform(-3, 2.5, 3)
        peaks, judged = plant.peaks(*gains), design(band, gains=gains)
        assert judged.sensitivity[0] <= 1.001 * min(peaks)
        assert max(peaks) <= judged.sensitivity[1]
        assert judged.verdict == "safe" or max(peaks) > 1.55
        assert judged.verdict == "unsafe" or min(peaks) < 1.62


def test_each_cells_disc_holds_the_plant_throughout_the_cell():
    """The resonance is far sharper than the first cells are wide."""
    rng, pole = np.random.default_rng(0), 0.9999 * np.exp(0.7j)
    a, b = np.poly([pole, pole.conjugate(), 0.95]).real, [0, 0, 0, 0.01, -0.02, 0.015]
    cells = cells_of([exact(b, a).responses[0]._replace(integral=(0.5, 0.5), later=7.3)])
    for _ in range(20):
        angles = cells.angles + cells.half * rng.uniform(-1, 1, len(cells.half))
        true = signal.freqz(b, a, angles)[1] * np.exp(-7.3j * angles) / (2j * np.tan(angles / 2))
        assert (np.abs(true - cells.centre) <= cells.radius * (1 + 1e-6)).all()


def test_the_margins_are_those_of_python_control():
    plant, band = studied("long delay")
    found, (b, a) = design(band), plant.sampled()
    frequencies = np.geomspace(0.01, math.pi / PERIOD, 4000)
    law = found.kp + found.ki * PERIOD / (1 - np.exp(-1j * frequencies * PERIOD))
    loop = signal.freqz(b, a, frequencies * PERIOD)[1] * law
    gain, phase, _, crossover = control.margin(control.frd(loop, frequencies))
    fastest = frequencies[np.abs(loop / (1 + loop)) > 0.5**0.5].max()
    truths = (gain, phase, math.radians(phase) / crossover, fastest)
    for true, (low, high) in zip(truths, found[6:10], strict=True):
        assert low <= true <= high < 1.5 * low
    noise = signal.lfilter(
        np.convolve(a, [found.kp + found.ki * PERIOD, -found.kp]),
        np.polynomial.polynomial.polyadd(
            np.convolve(a, [1, -1]), np.convolve(b, [found.kp + found.ki * PERIOD, -found.kp])
        ),
        np.eye(1, 5000)[0] * plant.noise * plant.gain,
    )
    assert found.command_noise == pytest.approx(np.linalg.norm(noise), rel=0.15)


def test_what_holds_the_gains_back_is_named():
    shaken = np.convolve([0.2, 1], [80.0**-2, 0.08 / 80, 1])
    plant = studied("one lag")[0]._replace(below=shaken)
    band = frequency_band(*plant.recorded(np.random.default_rng(0), 40), PERIOD)
    said = design(band).reason.removeprefix("A resonance at ")
    assert float(said.split()[0]) == pytest.approx(80, rel=0.03)
    assert design(studied("long delay")[1]).reason.startswith("The delay")
    assert "switch at random" in design(studied("one lag", 10)[1]).reason


@pytest.mark.parametrize("kind", ["p", "pi", "pd", "pid"])
@pytest.mark.parametrize("position", [False, True])
def test_each_kind_of_controller(kind, position):
    plant, band = studied("two lags")
    found = design(band, kind, position=position, sensitivity=1.4)
    assert (found.kp > 0, found.ki > 0, found.kd > 0) == (True, "i" in kind, "d" in kind)
    assert 1.15 < max(plant.peaks(*found[:3], position)) <= 1.42


def test_a_further_delay_and_a_bandwidth():
    plant, band = studied("one lag")
    found = design(band, delay=0.055)
    assert 1.4 < max(plant._replace(delay=plant.delay + 0.055).peaks(*found[:3])) <= 1.6
    slow = design(band, bandwidth=3.0)
    assert 2.7 < slow.bandwidth[1] <= 3.03
    assert "bandwidth" in slow.reason


@pytest.mark.parametrize("factor", [-1, 5, 20])
def test_gains_that_are_far_off_are_unsafe(factor):
    plant, band = studied("two lags")
    assert design(band, gains=factor * plant.best_pi()).verdict == "unsafe"


def test_the_gains_have_the_plants_sign_and_suit_its_steepest_part():
    rng = np.random.default_rng(0)
    plant = drawn_plant(rng, "long delay")
    u, _ = plant.recorded(rng)
    u = (u + 1) / 2
    y = -signal.lfilter(*plant.sampled(), u**2) + rng.normal(0, 0.005, len(u))
    found = design(frequency_band(u, y, PERIOD))
    assert found.kp < 0
    assert max(plant._replace(gain=-1.8 * plant.gain).peaks(*found[:3])) < 1.7


@pytest.mark.parametrize(
    ("wishes", "words"),
    [
        ({"controller": "pdi"}, "controller must be one of"),
        ({"sensitivity": 1.0}, "sensitivity"),
        ({"delay": -1}, "delay"),
        ({"bandwidth": 0}, "bandwidth"),
        ({"gains": [1, 2]}, "gains"),
        ({"gains": [1, math.nan, 0]}, "gains"),
    ],
)
def test_a_wrong_argument_is_named(wishes, words):
    with pytest.raises(ValueError, match=words):
        design(exact([0, 0.1], [1, -0.9]), **wishes)


# For each machine: the least that ki x gain x (lag + delay) may be, of which 0.2 is useful, and the
# highest peak that its second recording may leave possible. None stands for one that cannot tell.
REAL = {
    "emps": (100, 1.9),
    "scara_joint": (0.5, 1.9),
    "tclab": (3, 3.3),
    "neato": (0.3, 2.5),
    "scara_stall": (0.14, 1.6),
    "gimbal": (1.5, None),
    "flywheel": (4, 1.9),
    "heater, slow": (1.5, None),
    "heater, fast": (None, None),
    "armpi_servo": (0.4, 1.7),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_real_machine_gets_gains_that_its_second_recording_allows(tmp_path, name):
    if not DATA.is_dir():
        pytest.skip(f"the recordings are not in {DATA}")
    (first, use, second), (least, highest) = real_design(tmp_path, name), REAL[name]
    if not least:
        assert (first["kp"], "Record" in first["reason"]) == (None, True)
        return
    assert (first["verdict"], use >= least) == ("safe", True)
    if highest:
        assert second["sensitivity"]["lower"] <= 1.6
        assert second["sensitivity"]["upper"] <= highest
    else:
        assert (second["verdict"], "Record" in second["reason"]) == ("undecided", True)
