"""`when`, `product` and `deadzone`, from messages to intervals."""

import operator
from fractions import Fraction

import numpy as np
import pytest

from interval_estimator_ros import ArxEstimator, Status
from interval_estimator_ros.pipeline.arx_channel import ArxChannel
from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.settings.conditions import Condition
from interval_estimator_ros.settings.errors import InputError
from interval_estimator_ros.settings.units import SECOND
from interval_estimator_ros.signals import functions
from interval_estimator_ros.signals.sources import sources
from support.commands import contains, refusal
from support.plants import PAPER_THETA, paper_example
from support.streams import PERIOD, START, settings
from support.tables import ROWS, Lag, U, Y, is_right

RUN = paper_example(0, 400)
STOPPED = (np.arange(400) >= 150) & (np.arange(400) < 250)
OPERATORS = dict(
    zip(("<", "<=", ">", ">=", "==", "!="), ("lt", "le", "gt", "ge", "eq", "ne"), strict=True)
)


@pytest.mark.parametrize("symbol", OPERATORS)
def test_a_condition_holds_only_if_it_does_for_every_value_in_doubt(symbol):
    condition, compare = (
        Condition.of(f"/a.b[x>y]{symbol} 1e0"),
        getattr(operator, OPERATORS[symbol]),
    )
    assert condition == ("/a.b[x>y]", symbol, 1.0)
    for low, high in ((a / 2, b / 2) for a in range(5) for b in range(a, 5)):
        expected = all(compare(each, 1.0) for each in np.arange(low, high + 0.1, 0.25))
        assert condition.holds((low + high) / 2, (high - low) / 2) == expected
    assert not condition.holds(np.nan)


@pytest.mark.parametrize("text", ["u", "u = 1", "u === 1", "0 < u < 1", "u > y", "u > nan", "> 1"])
def test_what_is_no_condition(text):
    with pytest.raises(InputError, match="one of < <= > >= == != and a number"):
        checked(settings(when=[text]))


@pytest.mark.parametrize("every", [None, 1, 10], ids=["latched", "each sample", "polled"])
@pytest.mark.parametrize("stamped", [False, True])
def test_a_stop_is_skipped_and_the_epoch_goes_on(every, stamped):
    reports = []
    channel = ArxChannel(checked(settings(when=["on == 1"])), [[0], [1], [2]], reports.append)
    for k, (u, y) in enumerate(zip(RUN.u, RUN.y * ~STOPPED, strict=True)):
        time = START + k * PERIOD
        channel.sampler.advance(k * PERIOD)
        if (k % every == 3 % every) if every else k in (0, 150, 250):
            sent = time - 3600 * SECOND * (k == 0 and not every)
            channel.sampler.take(1, [float(not STOPPED[k])], sent * stamped, time, sent)
        channel.sampler.take(0, [u], time, time, time)
        channel.sampler.take(2, [y], time, time, time)
    assert len(reports) > 400 - 30  # nothing waits long for a topic that is silent
    channel.finish()
    result = reports[-1].result
    assert (result.rejected, result.epoch) == (0, 0)
    assert np.all((result.lower <= PAPER_THETA) & (result.upper >= PAPER_THETA))
    assert {each.result.status for each in reports[150:250]} == {Status.WAITING}
    assert result.samples >= 300 - 8 - 2 * (every or 0)


def test_the_library_takes_an_array():
    groups = {
        "model": {"na": 2, "nb": 2},
        "noise": {"bound": 0.2},
        "prior": {"lower": -4, "upper": 4},
    }
    estimator = ArxEstimator(0.01, **groups)
    intervals = estimator.update(RUN.u, RUN.y * ~STOPPED, when=~STOPPED)
    assert (estimator.rejected, intervals["a1"].lower <= -1.4 <= intervals["a1"].upper) == (0, True)
    with pytest.raises(ValueError, match="when must be"):
        estimator.update(RUN.u, RUN.y, when=STOPPED[:5])


def test_a_tables_condition_lasts_and_a_window_cuts(tmp_path):
    marks = {0: "1", 80: "0", 120: "1"}
    rows = (
        f"{0.02 * k:.2f},{'0,9' if 80 <= k < 120 else row},{marks.get(k, '')}\n"
        for k, row in enumerate(ROWS)
    )
    text, lag = "time (s),u,y,on\n" + "".join(rows), Lag(tmp_path)
    assert is_right(lag.analyzed(text, "--when", "on != 0"), least_used=155)
    assert is_right(lag.analyzed(text, "--end", 1.59), least_used=79)
    late = lag.analyzed(text, "--start", 2.4, when=["on == true"])
    assert is_right(late, least_used=77)
    assert late["used"] + late["skipped"] == 80
    assert "never all true" in refusal(*lag.arguments(text, when=["on > 0"]), "--when", "on < 1")


def test_a_product_inside_a_dead_zone(tmp_path):
    volts = np.linspace(12, 9, len(U)).tolist()
    rows = (
        f"{0.02 * k},{(u + np.sign(u)) / v},{v},{y}\n"
        for k, (u, v, y) in enumerate(zip(U, volts, Y, strict=True))
    )
    signal = "deadzone(product(duty, vbat (V)), -1, 1)"
    result = Lag(tmp_path).analyzed("time (s),duty,vbat (V),y\n" + "".join(rows), source=signal)
    assert is_right(result)
    assert contains(result, [-0.9, 0.2])


def test_what_is_read_for_products_and_conditions():
    given = settings(inputs=["product(abs(a), product(b[x,y], c))"], when=["product(d, e) < 5"])
    assert sources(checked(given)) == ("abs(a)", "b[x,y]", "c", "d", "e", "y")
    with pytest.raises(InputError, match="must not have a product"):
        sources(checked(settings(output="product(a, b)")))


def test_the_errors_that_they_carry_against_exact_fractions():
    rng = np.random.default_rng(0)
    for a, b, low, width, *errors in (rng.integers(-16, 16, (300, 6)) / 8).tolist():
        first, second, high = *map(abs, errors), low + abs(width)
        value, error = functions.product((a, first), (b, second))
        corners = [
            Fraction(a + i * first) * Fraction(b + j * second) for i in (-1, 1) for j in (-1, 1)
        ]
        assert max(abs(each - Fraction(value)) for each in corners) == error
        value, error = functions.deadzone(low, high, a, first)
        ends = [
            x - high if x > high else x - low if x < low else 0 for x in (a - first, a, a + first)
        ]
        assert (value, True) == (ends[1], max(abs(each - value) for each in ends) <= error <= first)
