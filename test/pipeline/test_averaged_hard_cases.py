"""Averaged data that keeps its bounds gives no miss and no rejection, judged in exact fractions."""

import numpy as np
import pytest

from support.averaged_cases import CASES, PLANTS, hard_case, run

# benchmarks/averaging.py runs every pair. Here each case gets two of the plants.
PAIRS = [
    (name, list(PLANTS)[(index + shift) % len(PLANTS)])
    for index, name in enumerate(CASES)
    for shift in (0, 2)
]


def gain_width(channel):
    lower, upper = channel.epoch.result.ratios[0]
    return upper - lower


@pytest.mark.parametrize(("name", "plant"), PAIRS)
def test_no_miss_and_no_rejection(name, plant):
    faults, channel = run(hard_case(name, plant, 160))
    assert not faults
    assert channel.epoch.averaged.bounds is not None


@pytest.mark.parametrize("plant", PLANTS)
def test_an_error_on_its_bound_leaves_nothing_but_rounding(plant):
    case = hard_case("error on its bound", plant, 300)
    assert gain_width(run(case)[1]) < 1e-6
    tighter = {"average.bound": case.settings["average.bound"] * (1 - 1e-4)}
    assert run(case, **tighter)[0]


@pytest.mark.parametrize(
    ("name", "count", "width"),
    [
        ("inputs in doubt", 100, 0.05),
        ("unsure which input acted", 300, 0.1),
        ("outputs in doubt", 100, 0.05),
        ("drift on its bound", 100, 0.1),
    ],
)
def test_a_bound_that_leans_on_the_parameters_size_still_closes_in(name, count, width):
    assert gain_width(run(hard_case(name, "two poles", count))[1]) < width


def test_an_input_lost_at_its_step_is_allowed_for():
    case = hard_case("error on its bound", "one pole", 300)
    inputs = np.array([sample.inputs[0] for sample in case.samples])
    for k in np.flatnonzero((inputs[1:-1] != inputs[:-2]) & (inputs[1:-1] == inputs[2:]))[::3] + 1:
        case.samples[k] = case.samples[k]._replace(inputs=[np.nan])
    faults, channel = run(case)
    assert not faults
    assert gain_width(channel) < 0.01


@pytest.mark.parametrize("method", ["exact", "truncated"])
@pytest.mark.parametrize("monotonic", [True, False])
def test_the_papers_methods_run_beside_it(method, monotonic):
    settings = {"estimator.method": method, "estimator.monotonic": monotonic}
    faults, channel = run(hard_case("error on its bound", "two poles", 200), **settings)
    assert not faults
    assert np.max(channel.epoch.result.upper - channel.epoch.result.lower) < 1e-6
