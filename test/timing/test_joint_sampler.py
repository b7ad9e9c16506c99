"""The means that the sampler of joints makes, against the signals' own integrals."""

from dataclasses import replace

import numpy as np
import pytest

from interval_estimator_ros.settings.checking import signals_only
from interval_estimator_ros.timing.joint_sampler import PERIOD, JointSampler

START, MILLISECOND = 1000 * 10**9, 10**6


class Sampled:
    """Two signals, of which the first is an angle."""

    def __init__(self):
        settings = replace(signals_only(["/s.a", "/s.b"], "/s.b"), max_input_age=0.1)
        self.sampler, self.samples, self.restarts = (
            JointSampler(settings, [[0, 1, 2]], self, [0]),
            [],
            [],
        )
        self.sample, self.begin_again = self.samples.append, self.restarts.append

    def play(self, messages):
        for time, a, b in messages:
            self.sampler.take(0, [a, b, b], START + int(time), START + int(time))
        self.sampler.finish()
        return self.samples


def mean_of_lines(times, values, end):
    inside = times[(times > end - PERIOD) & (times < end)]
    at = np.r_[end - PERIOD, inside, end]
    there = np.interp(at, times, values)
    return np.diff(at) @ (there[1:] + there[:-1]) / 2 / PERIOD


@pytest.mark.parametrize("interval", [1, 7, 33])
def test_two_publishers_with_uneven_stamps_give_each_periods_mean(interval):
    rng = np.random.default_rng(interval)
    times = np.cumsum(rng.uniform(0.2, 1.8, (2, 300)) * interval * MILLISECOND, axis=1).round()
    values = rng.uniform(-1, 1, times.shape)
    messages = [(t, e, None) for t, e in zip(times[0], values[0], strict=True)]
    messages += [(t, None, e) for t, e in zip(times[1], values[1], strict=True)]
    samples = Sampled().play(sorted(messages, key=lambda each: each[0]))
    assert len(samples) >= (times[:, -1].min() - times[:, 0].max()) // PERIOD - 1
    assert [each.interval for each in samples[1:]] == [PERIOD] * (len(samples) - 1)
    for each in samples:
        truth = [mean_of_lines(t, v, each.time - START) for t, v in zip(times, values, strict=True)]
        assert each.inputs == pytest.approx(truth, abs=1e-9)


def test_an_angle_that_wraps_goes_on():
    times = np.arange(0, 3000, 10) * MILLISECOND
    angles = (9e-9 * times + np.pi) % (2 * np.pi) - np.pi
    samples = Sampled().play(zip(times, angles, angles, strict=True))
    assert np.diff([each.inputs[0] for each in samples]) == pytest.approx(9e-9 * PERIOD)


def test_a_gap_is_not_bridged_and_nan_spoils_only_its_neighbours():
    times = np.r_[0:1000:10, 1500:2500:10] * MILLISECOND
    values = np.where(times == 2000 * MILLISECOND, np.nan, 1.0)
    samples = Sampled().play(zip(times, values, values, strict=True))
    assert [(e.time - START) // MILLISECOND for e in samples if not e.interval] == [20, 1520]
    spoilt = [(e.time - START) // MILLISECOND for e in samples if e.output != 0]
    assert 2000 == min(spoilt) < max(spoilt) <= 2040


def test_a_straggler_is_left_out_and_a_jump_back_begins_again():
    sampled, times = Sampled(), np.r_[0:1000:10, 905, 1000:2000:10, 0:1000:10] * MILLISECOND
    samples = sampled.play((each, 0.0, 1.0) for each in times)
    assert sampled.restarts == ["time jumped back"]
    assert sum(not each.interval for each in samples) == 2
    assert samples[-1].time == START + 980 * MILLISECOND
