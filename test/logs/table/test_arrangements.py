"""Logs in which a row is not simply a sample, or that are more than one table."""

import math
from contextlib import ExitStack

import pytest

from interval_estimator_ros.logs.opening import open_recording
from interval_estimator_ros.logs.recording import TimeOptions
from interval_estimator_ros.signals.listing import with_entry
from support.commands import command, ends, refusal
from support.tables import COUNT, PERIOD, ROWS, Lag, U, Y, is_right, lag_run, table


def lines(header, row, count=COUNT):
    return header + "".join(f"{row(k)}\n" for k in range(count))


def at(k):
    return f"{k * PERIOD:.3f}"


def monitor(k):
    return f"10:30:{k * PERIOD:06.3f}"


def changed(k):
    return U[k] if not k or U[k] != U[k - 1] else ""


@pytest.fixture
def lag(tmp_path):
    return Lag(tmp_path)


def two_rates(k):
    return f"{at(k / 2)},{U[k // 2]}," + (f"{at(k)},{Y[k]}" if k < COUNT else ",")


ARDUPILOT = """FMT, 128, 89, FMT, BBnNZ, Type,Length,Name,Format,Columns
FMT, 10, 20, RATE, Qff, TimeUS,u,y
FMT, 11, 20, IMU, Qff, TimeUS,GyrX,GyrY
FMT, 12, 20, MSG, QZ, TimeUS,Message
MSG, 100, ArduCopter V4, ready
"""
MIXED = lines(ARDUPILOT, lambda k: f"RATE, {20_000 * k}, {ROWS[k]}\nIMU, {20_000 * k + 300}, 1, 2")


def named_values(k):
    return f'{at(k)},"y",{Y[k]}\n{at(k + 0.002)},"u",{U[k]}' + f"\n{at(k + 0.5)},mode,7" * (
        k % 9 == 0
    )


FORMS = {
    "a row for each value": lines("Timestamp,Name,Value\n", named_values),
    "empty rows among the values": lines("time,name,value\n", lambda k: named_values(k) + "\n,,"),
    "the value before its name": lines(
        "time,_value,_field,host\n", lambda k: f"{at(k)},{Y[k]},y,pi\n{at(k)},{U[k]},u,pi"
    ),
    "a time for each series": lines("Time,u,Time,y\n", two_rates, 2 * COUNT),
    "numbered by pandas": lines("Time,u,Time.1,y\n", two_rates, 2 * COUNT),
    "named after the series": lines("t_u (s),u,t_y (s),y\n", two_rates, 2 * COUNT),
    "after its series": lines(
        "u,time,y,time\n", lambda k: "{1},{0},{3},{2}".format(*two_rates(k).split(",")), 2 * COUNT
    ),
    "another clock between the signals": lines(
        "time (s),u,total cpu time (s),y\n", lambda k: f"{at(k)},{U[k]},{at(k / 4)},{Y[k]}"
    ),
    "a counter between the signals": lines(
        "time (s),u,timestamp,y\n", lambda k: f"{at(k)},{U[k]},{k},{Y[k]}"
    ),
    "an input at twice the rate": lines(
        "time,u,y\n", lambda k: f"{at(k)},{ROWS[k]}\n{at(k + 0.5)},{U[k]},"
    ),
    "a row for each change": lines(
        "time,u,y,volts\n", lambda k: f"{at(k)},{ROWS[k]},{k}\n{at(k + 0.35)},{ROWS[k]},{k}.5"
    ),
    "now and then a row for another change": lines(
        "time,u,y\n",
        lambda k: f"{at(k)},{ROWS[k]}" + f"\n{at(k + 0.1 + k % 8 / 10)},{ROWS[k]}" * (k % 7 == 0),
    ),
    "ArduPilot": MIXED,
    "ArduPilot with semicolons": MIXED.replace(",", ";"),
    "ArduPilot in lower case": MIXED.replace("FMT", "fmt").replace("TimeUS", "timeus"),
    "Arduino's monitor": lines("10:29:59.000 -> u,y\n", lambda k: f"{monitor(k)} -> {ROWS[k]}"),
    "a header typed above it": lines("u,y\n", lambda k: f"{monitor(k)} -> {ROWS[k]}"),
    "a terminal's log": lines(
        "[2024-03-04 10:29:59.000] u y\n", lambda k: f"[2024-03-04 {monitor(k)}] {U[k]} {Y[k]}"
    ),
    "labelled values": lines("Booting\n", lambda k: f"{monitor(k)} -> u:{U[k]},y:{Y[k]}"),
    "labelled times": lines("", lambda k: f"millis={20 * k} u={U[k]} y={Y[k]}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_plants_values(lag, form):
    assert is_right(lag.analyzed(FORMS[form]))


def test_a_monitors_prefix_is_not_counted_as_a_column(lag):
    text = lines("", lambda k: f"{monitor(k)} -> {ROWS[k]}")
    assert is_right(lag.analyzed(text, source=1, output=2))


def test_an_empty_input_is_held_only_if_the_settings_say_so(lag):
    text = lines("time (s),u,y\n", lambda k: f"{at(k)},{changed(k)},{Y[k]}")
    assert is_right(lag.analyzed(text, sampling={"hold_inputs": True}), least_used=COUNT - 1)
    assert lag.analyzed(text)["used"] == COUNT / 5


def test_in_a_log_of_changes_an_output_may_stay_the_same(lag):
    still = 40  # the plant is at rest before the run, but for its first two samples
    u, y = [0.0] * still + U, [0.001, 0.002] + [0.0] * (still - 2) + Y

    def row(k):
        return f"{at(k)},{u[k]},{y[k]}\n{at(k + 0.35)},{u[k]},{y[k]}"

    result = lag.analyzed(lines("time (s),u,y\n", row, len(y)))
    assert is_right(result, least_used=COUNT + still - 5)


@pytest.mark.parametrize("heading", ["time (s),u,y", "\nRun {}\nTime (s), u, y", "u,y"])
def test_several_runs_are_all_used_and_no_lag_spans_two(lag, heading):
    text = ""
    for run in range(3):
        rows = enumerate(zip(*lag_run(run), strict=True))
        text += heading.format(run) + "\n"
        text += "".join(f"{at(k)}," * ("(s)" in heading) + f"{u},{y}\n" for k, (u, y) in rows)
    result = lag.analyzed(text, *() if "(s)" in heading else ("--row-period", PERIOD))
    assert is_right(result, least_used=3 * COUNT - 10)
    assert "The header comes 3 times" in str(result["warnings"])


def test_kinds_of_rows_are_never_mixed(lag):
    undeclared = lines("", lambda k: f"M,{20 * k},{ROWS[k]}\nIMU,{20 * k + 1},5,6")
    assert "the columns are M.1, M.2" in refusal(*lag.arguments(undeclared, source=3, output=4))
    options = ("--time-column", "1", "--time-unit", "ms")
    assert is_right(lag.analyzed(undeclared, *options, source="M.2", output="M.3"))
    assert "could be RATE.TimeUS or IMU.TimeUS" in refusal(*lag.arguments(MIXED, output="TimeUS"))
    listed = command("tune", lag.arguments(MIXED)[1]).out.split()
    assert {"RATE.y", "IMU.GyrX"} <= set(listed)


def test_a_word_in_the_first_column_need_not_be_a_kind(lag):
    text = lines("", lambda k: f"{'forward' if U[k] > 0 else 'back'},{ROWS[k]}")
    assert is_right(lag.analyzed(text, "--row-period", PERIOD, source=2, output=3))


def test_ardupilots_sensors_of_one_kind_are_told_apart(lag):
    header = (
        "FMT, 10, 9, RATE, Qf, TimeUS,u\nFMT, 11, 9, IMU, QBf, TimeUS,I,y\nFMTU, 5, 11, s#E, F-0\n"
    )
    row = "IMU, {0}, 0, 7\nIMU, {0}, 1, {2}\nRATE, {0}, {1}"
    text = lines(header, lambda k: row.format(20_000 * (k + 1), U[k], Y[k]))
    assert is_right(lag.analyzed(text, output="IMU[1].y"))


def test_a_folder_is_paired_as_a_bag_is(lag, tmp_path):
    folder = tmp_path / "flight"
    folder.mkdir()
    command_rows = lines("timestamp,x\n", lambda k: f"{10**6 + 1000 * k},{U[k // 20]}", 20 * COUNT)
    (folder / "log_7_torque_0.csv").write_text(command_rows)
    rate = lines("timestamp;x\n", lambda k: f"{10**6 + 20_000 * k};{Y[k]}")
    (folder / "log_7_rate_0.csv").write_text(rate)
    result = lag.analyzed(folder, source="torque.x", output="rate.x")
    assert is_right(result)
    assert "'timestamp' is in microseconds, which is a guess" in str(result["warnings"])
    assert "could be rate.x or torque.x" in refusal(*lag.arguments(folder, source="x"))
    signals = lag.arguments(folder, source="torque.x", output="rate.x")
    assert "is an input" in refusal(*signals, "--csv", folder / "log_7_rate_0.csv")
    assert "each needs a time column" in refusal(*signals, "--row-period", 1)
    (folder / "notes.txt").write_text("windy\n")
    assert "Left out is notes.txt" in refusal(*lag.arguments(folder, source="wind"))


def test_plotjugglers_stamps_go_with_their_topics(lag):
    def rows(k):
        arrival, stamp = 1.7e9 + (k // 5 + 1) * 5 * PERIOD + k % 5 * 2e-4, 1.7e9 + k * PERIOD
        return f"{arrival:.6f},,,{stamp:.6f},{Y[k]}\n{arrival + 1e-4:.6f},{stamp:.6f},{U[k]},,"

    text = lines("__time,/cmd/header/stamp,/cmd/x,/odom/header/stamp,/odom/x\n", rows)
    assert is_right(lag.analyzed(text, source="/cmd.x", output="/odom.x"))


@pytest.mark.parametrize(
    ("names", "signal"), [("q[0],q[1],q[2],q[3]", "q"), ("o.w,o.x,o.y,o.z", "o")]
)
def test_an_angle_is_taken_from_four_columns(lag, names, signal):
    def row(k):
        return f"{at(k)},{U[k]},{math.cos(Y[k] / 2)!r},0,0,{math.sin(Y[k] / 2)!r}"

    assert is_right(lag.analyzed(lines(f"t (s),u,{names}\n", row), output=f"yaw({signal})"))


def test_a_column_may_be_called_as_a_function_is(lag):
    text = table("t (s)", at)
    called = lag.analyzed(text.replace(",y\n", ",yaw (deg)\n"), output="yaw (deg)")
    assert ends(called) == ends(lag.analyzed(text))


@pytest.mark.parametrize(
    ("header", "signal", "entries"),
    [
        ("/js/hip/velocity,/js/knee/velocity,/js/hip/effort", "/js.velocity[*]", ["hip", "knee"]),
        ("/s/velocities[0],/s/velocities[1],/s/positions[2]", "/s.velocities[*]", ["0", "1"]),
        ("field.pos0,field.pos1,field.pos_limit", "rate(field.pos[*])", ["0", "1"]),
    ],
)
def test_a_wildcard_stands_for_columns_that_can_be_read(lag, header, signal, entries):
    path = lag.arguments(lines(f"{header}\n", lambda k: "1.5,2.5,3.5"))[1]
    recording = open_recording(path, TimeOptions(), ExitStack())
    assert recording.entries(signal) == entries
    feeds = recording.feeds([[with_entry(signal, each)] for each in entries])
    assert {(i, message[2][0]) for i, message in feeds.readings()} == {(0, 1.5), (1, 2.5)}


def listed(lag, text):
    return command("tune", lag.arguments(text)[1]).out.split()


def test_a_table_of_names_and_values_keeps_its_own_columns_too(lag):
    text = lines("Timestamp,Name,Value\n", named_values) + "4.0,late,1\n"
    assert listed(lag, text)[1::2] == ["Timestamp", "Value", "y", "u", "mode", "late"]


def test_text_in_an_ardupilot_log_is_no_signal(lag):
    text = MIXED.replace("MSG, 100, ArduCopter V4, ready", "MSG, 100, 4.1\nMSG, 200, 5")
    assert [name for name in listed(lag, text) if "MSG" in name] == ["MSG.TimeUS"]


def test_a_printers_console_is_read_by_its_labels(lag):
    def line(k):
        return f"T:{Y[k]} /230.0 B:21.0 /0.0 @:{U[k]} B@:0" + "\necho:busy" * (k % 3 == 0)

    assert is_right(lag.analyzed(lines("", line), "--row-period", PERIOD, source="@", output="T"))
