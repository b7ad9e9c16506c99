"""The panel's history, against the samples that went into it."""

import tracemalloc

import numpy as np
import pytest

from interval_estimator_ros.panel.history import KEPT_SECONDS, OUTPUT, History, Samples


def samples(time, output=0.0, epoch=0.0, names=("gain",)):
    """A quantity within 1 of the output, which a healthy machine keeps from -5 to 5."""
    output, ones = output + np.zeros(len(time)), np.ones(len(time))
    lower = np.column_stack((output - 1, output, -5 * ones))
    upper = np.column_stack((output + 1, output, 5 * ones))
    return Samples((), names, np.array(time, float), epoch * ones, ones, lower, upper)


def test_every_sample_is_within_the_step_that_is_drawn_for_it_and_one_spike_shows():
    time, output = np.arange(20_000) / 1000, np.random.default_rng(0).uniform(-4, 4, 20_000)
    output[12_345], output[15_000:15_003] = 9.0, np.nan
    history = History()
    for part in np.array_split(np.arange(len(time)), 173):
        history.add(samples(time[part], output[part]), faulty=False)
    window = history.window(30, 400)
    steps = np.searchsorted(window.time, time - time[-1])
    assert len(window.time) <= 400
    assert not np.any((window.lower[steps, 0] > output - 1) | (window.upper[steps, 0] < output + 1))
    assert not np.isnan(window.upper).any()
    assert window.time[window.escaped > 0] == pytest.approx([12.345 - 20], abs=0.1)
    assert window.upper[:, OUTPUT].max() == 9.0


def test_an_hour_takes_no_more_memory_than_a_second_and_its_end_is_kept():
    history, sizes = History(), []
    tracemalloc.start()
    for start in range(0, 3600, 20):
        time = start + np.arange(2000) / 100
        history.add(samples(time, time), faulty=False)
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert max(sizes) < 1.1 * sizes[0]
    window = history.window(KEPT_SECONDS, 400)
    assert window.time[0] < 1 - KEPT_SECONDS
    assert window.upper[:, OUTPUT] == pytest.approx(window.time + time[-1])


@pytest.mark.parametrize(
    ("later", "times", "restarts"),
    [
        (samples([12, 13], epoch=1), [-3, -2, -1, 0], [-1]),
        (samples([3, 4]), [-1, 0], []),
        (samples([12, 3, 5]), [-2, 0], []),
        (samples([12, 13], names=("lag",)), [-1, 0], []),
    ],
    ids=["an epoch", "back in time", "back within a batch", "another model"],
)
def test_a_restart_is_marked_and_another_run_begins_anew(later, times, restarts):
    history = History()
    history.add(samples([10, 11]), faulty=False)
    frozen = history.frozen()
    history.add(later, faulty=False)
    window = history.window(30, 400)
    assert (window.time.tolist(), window.time[window.restarted > 0].tolist()) == (times, restarts)
    assert frozen.window(30, 400).time.tolist() == [-1, 0]
