"""Spikes, against scipy's median filter."""

import math

import numpy as np
from scipy import ndimage

from interval_estimator_ros.model.spikes import Spikes, distance_from_median


def verdicts(outputs, distance, adaptive=False):
    """Return each verdict, and for how many samples it was awaited."""
    spikes, found = Spikes(adaptive), []
    for k, output in enumerate(outputs):
        judged = (
            [(k, False)] if spikes.passes(output, distance) else spikes.add(k, output, distance)
        )
        found += [(index, spike, k - index) for index, spike in judged]
    found += [(index, spike, 0) for index, spike in spikes.flush(distance)]
    order, flags, delays = np.transpose(found)
    assert order.tolist() == list(range(len(outputs)))
    return flags.astype(bool), delays


def test_a_spike_is_an_output_far_from_the_median_of_the_known_ones_around_it():
    rng = np.random.default_rng(0)
    y = np.cumsum(rng.standard_normal(5000)) + rng.standard_cauchy(5000)
    y[rng.random(5000) < 0.1] = math.nan
    known = np.isfinite(y)
    expected = np.abs(y[known] - ndimage.median_filter(y[known], 5)) > 3.0
    flags, _ = verdicts(y.tolist(), 3.0)
    assert np.array_equal(flags[known][2:-2], expected[2:-2])
    assert np.array_equal(distance_from_median(y)[known][2:-2] > 3.0, expected[2:-2])
    assert expected.sum() > 100
    assert not flags[~known].any()


def test_a_step_is_no_spike_and_only_its_first_samples_wait():
    flags, delays = verdicts([0.0] * 10 + [5.0] * 10, 1.0)
    assert not flags.any()
    assert delays[4:].tolist() == [0] * 6 + [2, 2, 1] + [0] * 7


def test_a_spike_at_the_very_start_is_found_and_a_dead_sensor_holds_nothing_up():
    flags, delays = verdicts([9.0, 0.0, 0.0, 0.0, 9.0] + [math.nan] * 100, 1.0)
    assert np.flatnonzero(flags).tolist() == [0, 4]
    assert delays.max() <= 20


def test_a_livelier_run_is_not_taken_for_spikes_if_the_distance_may_adapt():
    y = np.random.default_rng(0).standard_normal(5000)
    y[100::200] += 20
    assert verdicts(y, 1.35)[0].mean() > 0.15
    flags, _ = verdicts(y, 1.35, adaptive=True)
    assert flags.mean() < 0.03
    assert flags[100::200].all()
