"""Verdicts, and the alarm that lasts."""

import math

import pytest

from interval_estimator_ros.model.interval import Interval
from interval_estimator_ros.pipeline.checks import Checks

OPEN = (-math.inf, math.inf)


def verdicts(checks, *ends):
    """The first check's verdict after each of these intervals of the gain."""
    found = []
    for lower, upper in ends:
        checks.judge([Interval("a1", -9.0, -8.0, -8.5), Interval("gain", lower, upper, lower)])
        found.append(next(iter(checks)).verdict)
    return found


@pytest.mark.parametrize(
    ("verdict", "intervals"),
    [
        ("inside", [(1.2, 1.8), (1.0, 2.0), (2.0, 2.0)]),
        ("outside", [(0.1, math.nextafter(1.0, 0.0)), (2.1, math.inf), (-math.inf, 0.0)]),
        ("undecided", [(0.5, 1.0), (2.0, 3.0), (0.5, 3.0), OPEN, (math.nan, math.nan)]),
    ],
)
def test_a_range_includes_its_ends(verdict, intervals):
    for ends in intervals:
        assert verdicts(Checks({"gain": (1.0, 2.0)}), ends) == [verdict]


def test_only_an_interval_inside_the_range_ends_an_alarm():
    checks = Checks({"gain": (1.0, 2.0)})
    found = verdicts(checks, (1.4, 1.6), OPEN, (0.5, 0.9), (0.60004, 0.70004), OPEN, (0.9, 1.5))
    assert found == ["inside", "undecided", *["outside"] * 4]
    assert list(map(str, checks)) == [
        "gain is in [0.6, 0.7001], outside the expected range [1.0, 2.0]"
    ]
    changes = checks.changes
    assert verdicts(checks, (1.1, 1.5), (1.2, 1.4)) == ["inside", "inside"]
    assert checks.changes == changes + 1


def test_an_alarm_outlasts_a_change_of_range_unless_that_takes_its_cause_away():
    checks = Checks({"gain": (1.0, 2.0)})
    verdicts(checks, (0.6, 0.7), OPEN)
    checks.expect({"gain": (0.8, 2.0), "a1": (-9.0, 0.0)})
    assert verdicts(checks, OPEN) == ["outside"]
    assert [each.verdict for each in checks] == ["outside", "inside"]
    assert checks.verdict == "outside"
    checks.expect({"gain": (0.65, 2.0), "a1": (-9.0, 0.0)})
    assert checks.verdict == "undecided"
    checks.expect({"a1": (-9.0, 0.0)})
    assert checks.verdict == "inside"


def test_clearing_ends_an_alarm():
    checks = Checks({"gain": (1.0, 2.0)})
    verdicts(checks, (0.6, 0.7))
    changes = checks.changes
    checks.clear()
    assert checks.changes > changes
    assert verdicts(checks, OPEN) == ["undecided"]
