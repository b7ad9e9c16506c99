"""The warnings name what is wrong, and a healthy run has none."""

import math

import numpy as np
import pytest

from interval_estimator_ros.pipeline import advice
from interval_estimator_ros.settings.checking import checked
from support.plants import PAPER_THETA, paper_example, servo, simulate
from support.streams import INPUT, OUTPUT, PERIOD, Stream, settings

RUN = paper_example(0, 300)
UNEVEN = (25, 33, 58, 70, 111, 119, 131, 170, 182, 221, 240, 249, 261, 290)
SOME = np.arange(300) % 20 == 19


def findings(stream):
    stream.channel.finish()
    return advice.findings(stream.channel, advice.counts(stream.channel))


def test_a_healthy_run_has_no_warning():
    assert findings(Stream().play(RUN)) == []


@pytest.mark.parametrize(
    ("run", "samples", "expected"),
    [
        (RUN._replace(y=RUN.y + 9 * (np.arange(300) == 200)), None, "Rejected samples: 1."),
        (RUN._replace(y=np.where(SOME, math.nan, RUN.y)), None, "y is NaN or missing: 15."),
        (RUN._replace(u=np.where(SOME, math.nan, RUN.u)), None, "u was not known: 14."),
        (RUN, [k for k in range(300) if k not in UNEVEN], "Gaps or uneven steps in y: 14."),
        (RUN, sorted([*range(300), *range(10)]), "repeated or earlier time: 10."),
        (RUN, [*range(300), *range(300)], "the last because time jumped back"),
    ],
)
def test_each_trouble_is_named(run, samples, expected):
    (finding,) = findings(Stream().play(run, samples))
    assert expected in finding


def test_parameters_that_lack_excitation_are_named():
    noise = np.random.default_rng(0).uniform(-0.2, 0.2, 300)
    run = simulate(PAPER_THETA, 2, np.zeros(300), noise)
    (finding,) = findings(Stream(model__names=["p", "q", "r", "s"]).play(run))
    assert finding.startswith("Too little excitation for r, s:")


def test_a_short_horizon_is_named():
    stream = Stream(estimator__method="truncated", noise__bound=1e-4).play(servo(0, 1500))
    assert any("estimator.horizon (50) is too short" in each for each in findings(stream))


def test_stamps_on_two_clocks_are_named():
    stream = Stream()
    for k in range(300):
        stream.send(INPUT, k * PERIOD, RUN.u[k], published=(k + 500) * PERIOD)
        stream.send(OUTPUT, (k + 500) * PERIOD, RUN.y[k])
    (finding,) = findings(stream)
    assert "stamps are 5 s apart" in finding


def test_a_fault_that_only_a_check_shows_has_its_time_beside_the_check():
    stream = Stream(expect__b1=[-9.0, 9.0]).play(RUN)
    stream.channel.change(checked(settings(expect__b1=[8.0, 9.0])))
    (alarm,) = advice.alarms(stream.channel)
    assert alarm.startswith("b1 is in [")
    assert "outside the expected range [8.0, 9.0]. The fault began" in alarm
