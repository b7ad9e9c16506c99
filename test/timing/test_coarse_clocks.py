"""Times that a clock has rounded, or that jitter by much of a period, still give the period."""

import numpy as np
import pytest
from scipy.signal import lfilter

from interval_estimator_ros import Status
from support.commands import analyzed, ends, write_config
from support.streams import SECOND, Stream
from support.timings import Timing, drawn, run
from support.unknown_plants import write_table

COUNT, LAG = 2000, 0.2


def cut(tick):
    return lambda times, _: np.floor(times / tick + 1e-9) * tick


def on_a_beat(times, rng):
    """Each arrives with the next tick at 100 Hz, and a second one just after the first."""
    ticks = np.ceil(times / 0.01 - 1e-9) * 0.01
    return ticks + 5e-5 * (np.diff(ticks, prepend=-1) < 1e-6) + rng.uniform(0, 2e-5, len(times))


def a_few_early(times, rng):
    return np.sort(
        times + rng.normal(0, 0.032, len(times)) - 0.13 * (rng.random(len(times)) < 0.03)
    )


CLOCKS = {
    **{f"{rate} Hz in 10 ms": (rate, cut(0.01)) for rate in (70, 75, 80, 95, 98, 101, 120, 210)},
    "900 Hz in 1 ms": (900, cut(0.001)),
    "20 Hz in whole seconds": (20, cut(1.0)),
    "50 Hz on a Windows timer": (50, lambda times, _: cut(1 / 64)(times, _).round(3)),
    "120 Hz on a beat": (120, on_a_beat),
    "a quarter either way": (50, lambda times, rng: times + rng.uniform(-0.005, 0.005, COUNT)),
    "a quarter's deviation": (50, lambda times, rng: np.sort(times + rng.normal(0, 0.005, COUNT))),
    "slow odometry": (1 / 0.214, a_few_early),
}


def recorded(name):
    (rate, clock), rng = CLOCKS[name], np.random.default_rng(0)
    pole, u = np.exp(-1 / rate / LAG), np.repeat(rng.uniform(-1, 1, COUNT // 25), 25)
    y = lfilter([0, 2 * (1 - pole)], [1, -pole], u) + rng.uniform(-0.001, 0.001, COUNT)
    return clock(np.arange(COUNT) / rate, rng), u, y


@pytest.mark.parametrize("name", CLOCKS)
def test_a_table(tmp_path, name):
    times, u, y = recorded(name)
    table = write_table(tmp_path / "a.csv", **{"time (s)": times}, u=u, y=y)
    config = write_config(tmp_path / "a.yaml", model={"na": 1}, noise={"bound": 0.0021})
    result = analyzed(table, config)
    lower, upper = ends(result, "derived")["time_constant"]
    exact = analyzed(write_table(tmp_path / "b.csv", 1 / CLOCKS[name][0], u=u, y=y), config)
    assert lower <= LAG <= upper
    assert (lower, upper) == pytest.approx(ends(exact, "derived")["time_constant"], rel=0.02)
    assert result["used"] >= 0.99 * COUNT
    assert (result["rejected"], result["epoch"], result["warnings"]) == (0, 0, [])


@pytest.mark.parametrize("name", CLOCKS)
def test_topics_without_stamps(name):
    times, u, y = recorded(name)
    stream = Stream(model__na=1, model__nb=1, noise__bound=0.0021)
    for time, command, output in zip(
        (times * SECOND).round().astype(int).tolist(), u, y, strict=True
    ):
        stream.send(1, time, output, stamp=0)
        stream.send(0, time, command, stamp=0)
    stream.channel.finish()
    _, lower, upper, _ = stream.channel.derived()[1]
    assert 0.75 * LAG < lower <= LAG <= upper < 1.35 * LAG
    assert stream.count(Status.OK) >= 0.95 * COUNT
    assert not stream.last.rejected


@pytest.mark.parametrize(("every", "pace"), [(97, 1), (97, 10), (97, 0.5), (20, 1), (7, 1)])
def test_outputs_that_are_lost_at_even_intervals_while_the_inputs_go_on(every, pace):
    """Two loops that beat against each other do that. An input comes each `pace` periods."""
    rng, count, period = np.random.default_rng(0), 3000, SECOND // 1000
    u = rng.uniform(-1, 1, count // 10).repeat(10)
    y = lfilter([0, 0.2], [1, -0.9], u) + rng.uniform(-0.001, 0.001, count)
    stream = Stream(model__na=1, model__nb=1, noise__bound=0.0021)
    for half in range(2 * count):
        if half % (2 * pace) == 0:
            stream.send(0, half * period // 2, u[half // 2])
        if half % 2 == 0 and (half // 2 + 1) % every:
            stream.send(1, half * period // 2, y[half // 2])
    stream.assert_sound(count * (0.99 - 2 / every), theta=[-0.9, 0.2])


@pytest.mark.parametrize(("rate", "pace"), [(80, 1), (80, 8), (70, 1)])
def test_stamps_that_one_clock_has_rounded_are_no_losses(rate, pace):
    times, u, y = recorded(f"{rate} Hz in 10 ms")
    stream = Stream(model__na=1, model__nb=1, noise__bound=0.5)
    for k, time in enumerate((times * SECOND).round().astype(int).tolist()):
        if k % pace == 0:
            stream.send(0, time, u[k])
        stream.send(1, time, y[k])
    stream.channel.finish()
    assert (stream.channel.events["gap"], stream.last.epoch) == (0, 0)


def test_a_few_double_steps_leave_both_readings_open():
    outcome = run(Timing("row", tick=0.995), np.random.default_rng(0))
    _, lower, upper, _ = outcome.channel.derived()[1]
    assert lower <= 0.995 * 0.05 < 0.05 <= upper


@pytest.mark.parametrize("first", range(0, 60, 20))
def test_no_tick_gives_a_miss_in_silence(first):
    generators = map(np.random.default_rng, range(first, first + 20))
    outcomes = [run(drawn(rng, coarse=True), rng) for rng in generators]
    assert not any(each.wrong and not each.rejected for each in outcomes)
    assert np.median([each.share for each in outcomes]) >= 0.95


def test_samples_that_begin_out_of_step_with_the_input_fall_into_step():
    rng, pole = np.random.default_rng(0), 0.98
    u = np.repeat(rng.uniform(-1, 1, 301), 10)[4:]
    y = lfilter([0, 2 * (1 - pole)], [1, -pole], u)
    stream = Stream(model__na=1, model__nb=1, noise__bound=1e-6, sampling__period=0.1)
    for k in range(3000):
        stream.send(0, k * SECOND // 100, u[k])
        stream.send(1, k * SECOND // 100, y[k])
    assert stream.last.epoch == 1
    assert stream.last.samples > 250
    assert stream.channel.derived()[0][1:3] == pytest.approx((2, 2), abs=1e-3)


def test_a_stride_from_a_misleading_start_is_put_right():
    steps = np.r_[np.random.default_rng(0).uniform(9.5, 13.5, 60), np.tile([8, 12], 2000)]
    stream = Stream(inputs=None, model__nb=None, noise__bound=1.0, sampling__period=0.2)
    for time in (np.cumsum(steps) * 1e6).astype(int).tolist():
        stream.send(0, time, 0.0)
    spacings = np.diff([each.time for each in stream.reports]) / SECOND
    assert spacings[-20:] == pytest.approx(0.2, abs=0.005)
