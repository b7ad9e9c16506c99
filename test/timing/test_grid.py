"""Where the grid places outputs, against the places at which they were made."""

import math

import numpy as np
import pytest

from interval_estimator_ros.settings.units import SECOND
from interval_estimator_ros.timing.even_grid import Output
from interval_estimator_ros.timing.grid import Grid

MILLISECOND = SECOND // 1000


def placed(milliseconds):
    grid = Grid(0)
    for number, time in enumerate(milliseconds):
        grid.add(Output(round(time * MILLISECOND), float(number), (), 0.0))
    grid.flush(ended=True)
    assert [each.value for each in grid.ready] == list(range(len(milliseconds)))
    return list(grid.ready)


def exact(outputs):
    return sum(each.linked and not each.error for each in outputs)


def test_an_uneven_pattern_after_a_slow_start():
    steps = np.random.default_rng(0).choice([8, 12], 3000, p=[0.6, 0.4])
    outputs = placed(np.cumsum([0, 44, 52, *steps]))
    assert exact(outputs) > 0.9 * len(outputs)
    assert not any(each.news for each in outputs)
    assert outputs[-1].period[0] <= steps.mean() / 1000 <= outputs[-1].period[1]


def test_the_period_is_within_its_bounds_from_the_first_sample_on():
    for seed in range(200):
        outputs = placed(20 * (np.arange(40) + np.random.default_rng(seed).uniform(0, 0.04, 40)))
        assert all(each.period[0] <= 0.02 <= each.period[1] for each in outputs)
        assert outputs[-1].period[1] < 0.0205
        assert exact(outputs) == 39


def test_losses_are_counted():
    made = [k for k in range(300) if k not in (50, 120, 121, 122, 200)]
    outputs = placed([10 * k for k in made])
    assert [each.place - 1 for each in outputs] == made
    assert exact(outputs) == len(made) - 1


def test_a_source_that_runs_free_keeps_its_samples_and_its_epoch():
    rng = np.random.default_rng(0)
    outputs = placed(np.cumsum(np.linspace(235, 205, 600) + rng.normal(0, 15, 600)))
    assert exact(outputs) > 0.95 * len(outputs)
    assert not any(each.news for each in outputs)


def test_a_change_that_the_jitter_hides_at_first_still_ends_the_grid():
    times = np.cumsum([10.0] * 300 + [7.5] * 300) + np.random.default_rng(0).uniform(0, 3, 600)
    changes = [each.value for each in placed(times) if each.news]
    assert len(changes) == 1
    assert 299 <= changes[0] < 364


@pytest.mark.parametrize(("stalls", "doubted"), [([200], True), (range(20, 300, 20), False)])
def test_only_an_unusual_stall_casts_doubt_on_the_values(stalls, doubted):
    times = 10.0 * np.arange(300)
    for k in stalls:
        times[k : k + 3] = times[k + 3] - [0.3, 0.2, 0.1]
    errors = [each.error for each in placed(times)]
    assert errors[199:204] == [0.0, *[4.0 * doubted] * 3, 0.0]
    assert all(map(math.isfinite, errors))
