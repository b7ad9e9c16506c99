"""`slew` against a literal limiter, whose level it is never told."""

from fractions import Fraction

import numpy as np
import pytest

from interval_estimator_ros.model.slew import Slew, slewed
from interval_estimator_ros.settings.errors import InputError
from interval_estimator_ros.signals.parsing import parse

RATE, PERIOD = 2.0, 0.01


@pytest.mark.parametrize("seed", range(20))
def test_it_encloses_the_level_through_errors_jitter_and_lost_samples(seed):
    rng, slew = np.random.default_rng(seed), Slew(RATE)
    level, periods = Fraction(rng.uniform(-RATE, RATE)), (PERIOD, PERIOD * (1 + seed % 2 / 10))
    for command in rng.uniform(-1, 1, 30).repeat(rng.integers(1, 60, 30)):
        step = Fraction(RATE) * Fraction(rng.uniform(*periods))
        level = min(max(Fraction(command), level - step), level + step)
        error = 0.01 * (seed % 3)
        if rng.random() < 0.05:
            slew.miss(1)
        else:
            middle, radius = slew(command + 0.99 * rng.uniform(-error, error), error, periods)
            assert abs(Fraction(middle) - level) <= radius + 1e-15


def test_it_is_exact_once_any_limiter_has_caught_up():
    commands = np.repeat([0.5, -1.0, 0.2], [200, 30, 100]).tolist()
    slew = Slew(RATE)
    middles, radii = np.transpose([slew(each, 0.0, (PERIOD, PERIOD)) for each in commands])
    assert radii[0] > 1
    assert radii[150:].max() < 1e-12
    assert middles[150:] == pytest.approx(slewed(commands, RATE * PERIOD, 0.0)[150:], abs=1e-12)
    assert middles[229] == pytest.approx(0.5 - 30 * RATE * PERIOD)


@pytest.mark.parametrize("text", ["slew(u)", "slew(u, 0)", "slew(u, -1)", "slew(u, inf)"])
def test_it_needs_a_rate(text):
    with pytest.raises(InputError, match="slew takes the largest change in a second"):
        parse(text)
