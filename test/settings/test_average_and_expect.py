"""The settings that depend on each other: `average`, `expect` and the names of the quantities."""

import array

import pytest

from interval_estimator_ros.settings.checking import checked, converted, plain
from interval_estimator_ros.settings.errors import InputError
from support.streams import settings

AVERAGE = {"average.time": 0.5, "average.bound": 0.01}
MOTOR = {"model.na": 1, "model.nb": 1}


@pytest.mark.parametrize(
    ("given", "names"),
    [
        ({}, "gain"),
        (MOTOR, "gain time_constant"),
        (AVERAGE, "gain natural_frequency damping_ratio"),
        (AVERAGE | MOTOR, "gain time_constant kv ka"),
        (
            AVERAGE | MOTOR | {"inputs": ["u", "sign( y )"]},
            "gain_u1 gain_u2 time_constant kv ka ks",
        ),
        (AVERAGE | MOTOR | {"inputs": ["u", "sign(u)"]}, "gain_u1 gain_u2 time_constant kv ka"),
        (AVERAGE | MOTOR | {"inputs": None}, "time_constant"),
    ],
)
def test_the_derived_quantities_depend_on_the_model(given, names):
    assert checked(settings(**given)).derived_names == tuple(names.split())


def test_a_range_is_expected_of_any_quantity_and_empty_text_removes_it():
    given = settings(expect__gain=[1, 2.5], expect__a2=array.array("d", [0, 0]), expect__b1="")
    assert dict(checked(given).expect) == {"gain": (1.0, 2.5), "a2": (0.0, 0.0)}
    stored = {key: plain(value) for key, value in converted(given).items()}
    assert checked(stored) == checked(given)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"expect.gian": [1, 2]}, "expect.gian.*the nearest is gain"),
        ({"expect.damping_ratio": [0, 1]}, "needs average.time"),
        ({"expect.gain": [2, 1]}, r"expect.gain is \[2, 1\].*\[low, high\]"),
        ({"expect.gain": 2}, "two numbers"),
        ({"expect.gain": [1, "nan"]}, "two numbers"),
        ({"expected.gain": [1, 2]}, "the nearest is expect.gain"),
        ({"average.time": 1}, "average.bound is missing"),
        ({"average.bound": 1}, "average.time is missing"),
        (AVERAGE | {"model.na": 11}, "at most 10"),
        (AVERAGE | {"drift.bound": 1e-5}, "set average.drift too"),
        (AVERAGE | {"drift.center": 1e-5}, "set average.drift too"),
    ],
)
def test_a_mistake_is_named(given, words):
    with pytest.raises(InputError, match=words):
        checked(settings(**given))
