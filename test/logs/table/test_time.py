"""The time column is found whatever it is called, and no guess is made in silence."""

from contextlib import ExitStack

import numpy as np
import pytest

from interval_estimator_ros.logs.opening import open_recording
from interval_estimator_ros.logs.recording import TimeOptions
from support.commands import ends, refusal
from support.tables import COUNT, PERIOD, ROWS, TIME_CONSTANT, Lag, is_right, table

EPOCH = 1_700_000_000
MILLISECONDS = round(PERIOD * 1000)


def seconds(k):
    return f"{k * PERIOD:.2f}"


def clock(k, start=0):
    minutes, rest = divmod(start * 1000 + k * MILLISECONDS, 60_000)
    return f"{minutes // 60 % 24:02}:{minutes % 60:02}:{rest / 1000:06.3f}"


def parts(k, scale=10**9):
    whole, rest = divmod(k * MILLISECONDS + 500, 1000)
    return EPOCH + whole, rest * scale // 1000


def late(k):
    """The rows arrive in fives."""
    return (k // 5 + 1) * 5 * PERIOD + k % 5 * 0.0002


@pytest.fixture
def lag(tmp_path):
    return Lag(tmp_path)


KNOWN = {
    "t (s)": seconds,
    "Program Time [s]": seconds,
    "Czas (s)": seconds,
    "Time/s": seconds,
    "TimeUS": lambda k: 35_000_000 + 20_000 * k,
    "TIMEUS": lambda k: 35_000_000 + 20_000 * k,
    "uptime_ms": lambda k: 20 * k,
    "elapsedMilliSeconds": lambda k: 20 * k,
    "time (mSec)": lambda k: 20 * k,
    "ms_today": lambda k: 46_448_051 + 20 * k,
    "millis": lambda k: 20 * k,
    "when": clock,
    "across midnight": lambda k: clock(k, 86_399),
    "with a date": lambda k: f"{4 + (k >= 50)} Mar 2024 {clock(k, 86_399)}",
    "in the cell": lambda k: f"{20 * k} ms",
    "x": lambda k: f"{EPOCH + k * PERIOD:.2f}",
    "sec,nanosec": lambda k: "{},{}".format(*parts(k)),
    "stamp.nsecs,stamp.secs": lambda k: "{1},{0}".format(*parts(k)),
    "tv_sec,tv_usec": lambda k: "{},{}".format(*parts(k, 10**6)),
}


@pytest.mark.parametrize("name", KNOWN)
def test_a_time_column_gives_the_time_constant_and_shows_a_missing_row(lag, name):
    result = lag.analyzed(table(name, KNOWN[name], without=[70]))
    assert is_right(result, least_used=COUNT - 5)
    assert not [each for each in result["warnings"] if "--time" in each]


@pytest.mark.parametrize(
    ("name", "time", "unit"),
    [
        ("t", seconds, "seconds"),
        ("timestamp", lambda k: EPOCH * 1000 + 20 * k, "milliseconds"),
        ("time", lambda k: f"{45352 + k * PERIOD / 86400:.11f}", "days"),
    ],
)
def test_a_guessed_unit_is_named_whatever_the_model(lag, name, time, unit):
    assert is_right(lag.analyzed(table(name, time)))
    (warning,) = lag.analyzed(table(name, time), model={"na": 2})["warnings"]
    assert f"'{name}' is in {unit}, which is a guess" in warning


@pytest.mark.parametrize(
    ("name", "start", "step", "unit"),
    [
        ("timestamp", 1800 * 10**9, 20_000_000, "ns"),  # half an hour after boot, not in 2027
        ("time", 2 * 10**9, 20_000, "us"),
        ("ticks", 0, 20, "ms"),
    ],
)
def test_an_unknown_unit_gives_no_time_constant_until_it_is_given(lag, name, start, step, unit):
    text = table(name, lambda k: start + step * k, without=[70])
    result = lag.analyzed(text)
    assert ends(result, "derived")["time_constant"] == (0.0, None)
    assert not result["rejected"]
    assert f"--time-unit {unit} if column '{name}'" in result["warnings"][-1]
    assert is_right(lag.analyzed(text, "--time-unit", unit))


def test_seconds_and_their_parts_are_found_without_a_header(lag):
    text = table("", lambda k: "{},{},knee".format(*parts(k)), without=range(60, 70))
    result = lag.analyzed(text.partition("\n")[2], source=4, output=5)
    assert is_right(result, least_used=COUNT - 15)
    assert "Column 1 was taken for the time" in " ".join(result["warnings"])


@pytest.mark.parametrize(
    ("names", "even"),
    [
        ("%time,field.header.stamp", lambda k: f"{round(late(k) * 1e9)},{k * 20_000_000 + 1}"),
        ("time (s),sensor time (s)", lambda k: f"{late(k):.4f},{seconds(k)}"),
    ],
)
def test_even_times_come_before_those_of_arrival(lag, names, even):
    header = f"{names},field.u,field.y\n"
    text = header + table(names, even).partition("\n")[2]
    result = lag.analyzed(text, source="field.u", output="field.y")
    assert is_right(result)
    assert "Passed over: 'time" in result["warnings"][0]


@pytest.mark.parametrize("signals", ["field.u,field.y", "u,y"])
def test_stamps_show_the_losses_that_bursts_hide(lag, signals):
    def times(k):
        return f"{(k // 4 + 1) * 80_000_000 + k % 4 * 100_000},{k * 20_000_000 + 1}"

    rows = table("", times, without=range(30, COUNT, 42)).partition("\n")[2]
    source, output = signals.split(",")
    text = f"%time,field.header.stamp,{signals}\n{rows}"
    assert is_right(lag.analyzed(text, source=source, output=output), least_used=COUNT - 12)


def test_the_stamp_of_other_columns_is_not_the_rows_time(lag):
    text = table("time (s),gps.header.stamp,gps.x", lambda k: f"{seconds(k)},{1.7e9 + k / 25},0")
    assert is_right(lag.analyzed(text))


@pytest.mark.parametrize(
    ("name", "time", "why"),
    [
        ("T", lambda k: 20 + k * k % 7, "it often goes back"),
        ("solve_time (ms)", lambda k: 3 + k % 2, "it often goes back"),
        ("time", lambda k: "soon", "'soon' is not a time"),
        ("time", lambda k: 5, "it does not advance"),
    ],
)
def test_a_column_that_is_passed_over_is_named(lag, name, time, why):
    result = lag.analyzed(table(name, time))
    assert f"Passed over: '{name}' ({why}" in result["warnings"][0]
    assert ends(result, "derived")["time_constant"] == (0.0, None)


@pytest.mark.parametrize("name", ["speed (m/s)", "speed (rad/sec)", "altimeter", "odometer_s"])
def test_a_steadily_growing_signal_gives_no_time_constant(lag, name):
    result = lag.analyzed(table(name, lambda k: 0.3 * k))
    assert ends(result, "derived")["time_constant"] == (0.0, None)
    assert result["used"] == COUNT - 1


@pytest.mark.parametrize(
    "cell", [lambda k: {50: "", 90: "reset"}.get(k, k), lambda k: k + k // 15 * 0.6]
)
def test_a_column_that_only_looks_like_a_counter_costs_no_sample(lag, cell):
    assert lag.analyzed(table("distance", cell))["used"] == COUNT - 1


def test_a_repeated_row_is_dropped_and_a_repeated_time_is_not(lag):
    lines = table("t (s)", seconds).splitlines(keepends=True)
    twice = lag.analyzed("".join(lines[:40] + lines[39:]))
    assert is_right(twice)
    assert twice["used"] + twice["skipped"] == COUNT
    shared = lag.analyzed(table("t (s)", lambda k: seconds(k + (k % 50 == 30))))
    assert is_right(shared, least_used=0.9 * COUNT)
    assert shared["used"] + shared["skipped"] == COUNT


@pytest.mark.parametrize("rows_a_tick", [1.05, 1.5, 1.9, 2.1, 3.7, 10])
def test_rows_that_share_their_times_still_give_the_time_constant(lag, rows_a_tick):
    result = lag.analyzed(
        table("t (s)", lambda k: f"{k // rows_a_tick * rows_a_tick * PERIOD:.4f}")
    )
    lower, upper = ends(result, "derived")["time_constant"]
    assert lower <= TIME_CONSTANT <= upper < lower * (1.02 + 3 * (rows_a_tick + 1) / COUNT)
    assert result["used"] >= 0.95 * COUNT


@pytest.mark.parametrize("rows_a_tick", [1.01, 25.5])
def test_times_with_too_few_digits_give_no_wrong_time_constant(lag, rows_a_tick):
    text = table("t (s)", lambda k: f"{k // rows_a_tick * rows_a_tick * PERIOD:.4f}")
    result = lag.analyzed(text)
    assert ends(result, "derived")["time_constant"] == (0.0, None)
    assert result["used"] == COUNT - 1
    seems = result["warnings"][0].partition("Give --row-period, which seems to be ")[2]
    assert float(seems[:-1]) == pytest.approx(PERIOD, rel=0.05)
    assert is_right(lag.analyzed(text, "--row-period", PERIOD))


def test_the_options_overrule_the_choice(lag):
    text = table("time (s),loop", lambda k: f"{k},{20 * k}")
    assert is_right(lag.analyzed(text, "--time-column", "loop", "--time-unit", "ms"))
    assert is_right(lag.analyzed(text, "--time-column", "2", "--time-unit", "ms"))
    assert is_right(lag.analyzed(table("time (s)", lambda k: 20 * k), "--time-unit", "ms"))
    untimed = lag.analyzed(text, "--time-column", "none")
    assert ends(untimed, "derived")["time_constant"] == (0.0, None)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--time-column nowhere", "there is no column 'nowhere'"),
        ("--time-column u", "--time-column 'u': it"),
        ("--time-column none --time-unit s", "no time column was found"),
        ("--time-unit ms", "needs no --time-unit"),
        ("--time-unit weeks", "invalid choice"),
        ("--time-unit s --row-period 1", "not allowed with"),
    ],
)
def test_wrong_time_options_are_refused(lag, options, cause):
    assert cause in refusal(*lag.arguments(table("time", clock)), *options.split())


def test_a_duration_never_changes_its_meaning_without_a_word(lag):
    def said(text, period):
        result = lag.analyzed(text, sampling={"period": period}, noise={"bound": 9.0})
        return result["used"] + result["skipped"], " ".join(result["warnings"])

    in_seconds, ticks = table("t (s)", seconds), table("time", lambda k: 20 * k)
    samples, warnings = said(in_seconds, 2 * PERIOD)
    assert samples == COUNT / 2
    assert "rows" not in warnings
    assert "If it counted rows in a table without times, make it 0.04" in said(in_seconds, 2)[1]
    for text, period in ((table("n", str), 2), (ticks, 40), (ticks, 2 * PERIOD)):
        samples, warnings = said(text, period)
        assert samples == COUNT / 2
        assert f"sampling.period ({period}) was taken as 2 rows" in warnings


def test_averaging_and_rates_say_when_they_count_rows(lag):
    text = table("n", str)
    average = {"average": {"time": 5.0, "bound": 1.0}}
    assert "average.time (5) was taken as 5 rows" in str(lag.analyzed(text, **average)["warnings"])
    average["average"]["time"] = 0.1
    assert "less than a row" in refusal(*lag.arguments(text, **average))
    rate = lag.analyzed(text, output="rate(y)", noise={"bound": 9.0})
    assert "for rate() a row was taken to last 1 s" in str(rate["warnings"])


@pytest.mark.parametrize(
    "times",
    [
        lambda k: np.round(k * 0.0025, 3),
        lambda k: (k // 5 + 1) * 0.0125 + k % 5 * 2e-5,
        lambda k: k * 0.0025 + np.random.default_rng(0).uniform(-4e-4, 4e-4, len(k)),
        lambda k: (
            (k + np.cumsum(np.random.default_rng(0).random(len(k)) < 0.14)) * 0.0025
            + (k > 300) * 60
        ),
    ],
    ids=["rounded", "bursts", "jitter", "losses and a pause"],
)
def test_the_period_is_fitted_to_many_rows(tmp_path, times):
    path = tmp_path / "table.csv"
    rows = (f"{t:.6f},{ROWS[k % COUNT]}\n" for k, t in enumerate(times(np.arange(1000))))
    path.write_text("time (s),u,y\n" + "".join(rows))
    feed = open_recording(path, TimeOptions(), ExitStack()).feed(["u", "y"])
    assert feed.native == pytest.approx(2_500_000, rel=0.002)
