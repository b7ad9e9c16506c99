"""Tables as people save them give the clean file's result, or a line that names the cause."""

import math
import re

import numpy as np
import pytest

from interval_estimator_ros import IntervalEstimator
from support.commands import analyzed, command, contains, ends, refusal, write_config
from support.plants import PAPER_THETA, PRIOR, paper_example
from support.unknown_plants import Plant, write_table

RUN = paper_example(1, 40)
ROWS = [(f"{u:.6f}", f"{y:.6f}") for u, y in zip(RUN.u, RUN.y, strict=True)]
NAMES = {"source": "Motor voltage", "output": "Température"}
HEADER = "Motor voltage,Température\n"
BODY = "".join(f"{u},{y}\n" for u, y in ROWS)
CLEAN = HEADER + BODY


def timed(name, time, rows=ROWS):
    return f"{name},{HEADER}" + "".join(f"{time(k)},{u},{y}\n" for k, (u, y) in enumerate(rows))


def with_line(text, number, line):
    lines = text.splitlines()
    lines[number - 1] = line
    return "\n".join(lines) + "\n"


@pytest.fixture
def arguments(tmp_path):
    def write(content, **settings):
        table = tmp_path / "table.csv"
        table.write_bytes(content if isinstance(content, bytes) else content.encode())
        return table, write_config(tmp_path / "config.yaml", **{**NAMES, **settings})

    return write


def test_rows_have_their_usual_meaning(arguments):
    u, y = np.array(ROWS, dtype=float).T
    estimator = IntervalEstimator(*PRIOR, noise_bound=0.2, ratios=([[0, 0, 1, 1]], [1, 1, 0, 0]))
    for k in range(2, len(y)):
        expected = estimator.update([-y[k - 1], -y[k - 2], u[k - 1], u[k - 2]], y[k])
    result = analyzed(*arguments(CLEAN))
    assert list(ends(result).values()) == list(zip(expected.lower, expected.upper, strict=True))
    assert (result["used"], result["skipped"]) == (38, 2)


SAME = {
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "comma and tab": CLEAN.replace(",", ",\t"),
    "spaces": CLEAN.replace(",", "    "),
    "spaces and quotes": '"Motor voltage" "Température"\n' + BODY.replace(",", " "),
    "tabs that line up": CLEAN.replace(",-", "\t-").replace(",", "\t\t"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": CLEAN.replace(",", "   ").replace(".", ","),
    "quoted decimal commas": HEADER + "".join(f'"{u}","{y}"\n'.replace(".", ",") for u, y in ROWS),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "old Mac": CLEAN.replace("\n", "\r").encode("mac_roman"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN[:-1],
    "title": 'Test 3 of the 5" wheel\n\n' + CLEAN,
    "padded title": "Test 3,\nRate,100\n,\n" + CLEAN,
    "separator line": "sep=;\n" + CLEAN.replace(",", ";"),
    "units row": HEADER + "V,°C\n" + BODY,
    "units in names": "Motor voltage [V],Température (°C)\n" + BODY,
    "name on two lines": '"Motor\nvoltage",Température\n' + BODY,
    "comments": "# made by hand\n# " + HEADER + BODY.replace("\n", "\n# run 1, 2 V\n", 3),
    "blank rows": "\n" + CLEAN.replace("\n", "\n\n", 9) + ",\n\n",
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "trailing separators in rows": HEADER + BODY.replace("\n", ",\n"),
    "case and spacing": " MOTOR_VOLTAGE , température \n" + BODY,
    "minus signs": CLEAN.replace("-", "\u2212"),
    "Fortran": HEADER + "".join(f"{u}D+00,{y}D+00\n" for u, y in ROWS),
    "text column": timed("note", lambda k: f'"run {k}, fine"'),
    "index": timed("", str),
    "time": timed("Time (s)", lambda k: f"{k * 0.01:.2f}"),
    "rounded time": timed("t (s)", lambda k: f"{k / 30:.2f}"),
    "blank rows between times": timed("time", str).replace("\n", "\n,,\n", 9),
}


@pytest.mark.parametrize("form", SAME)
def test_a_form_gives_the_clean_result(arguments, form):
    assert analyzed(*arguments(SAME[form])) == analyzed(*arguments(CLEAN))


def test_columns_have_numbers_with_or_without_a_header(arguments):
    clean = analyzed(*arguments(CLEAN))
    for text in (CLEAN, BODY, "A title\n" + BODY.replace(",", " \t ")):
        assert analyzed(*arguments(text, source=1, output="2")) == clean
    labelled = analyzed(*arguments("0,1\n" + BODY, source=1, output=2))
    assert ends(labelled) == ends(clean)
    assert "column numbers" in labelled["warnings"][0]


def test_names_are_found_in_another_code_page(arguments):
    text = ("Ток,Скорость\n" + BODY).encode("cp1251")
    result = analyzed(*arguments(text, source="Ток", output="Скорость"))
    assert result == analyzed(*arguments(CLEAN))


@pytest.mark.parametrize(("thousands", "decimal"), [(",", "."), (".", ","), ("\u202f", ",")])
def test_thousands_separators(arguments, thousands, decimal):
    def table(spelling):
        return HEADER.replace(",", ";") + "".join(
            f"{spelling(float(u) * 1e4)};{spelling(float(y) * 1e4)}\n" for u, y in ROWS
        )

    def grouped(value):
        return f"{value:,.1f}".replace(".0", "").translate({44: thousands, 46: decimal})

    noise = {"noise": {"bound": 2001.0}}
    plain = analyzed(*arguments(table("{:.1f}".format), **noise))
    assert analyzed(*arguments(table(grouped), **noise)) == plain
    assert contains(plain, PAPER_THETA)


REFUSED = {
    "it is empty": "",
    "no rows of numbers": HEADER,
    "line 5: 'high' in column 'Température'": with_line(CLEAN, 5, "1.0,high"),
    "line 2: '1_0' in column": with_line(CLEAN, 2, "1_0,0.5"),
    "line 9 has 1 of the table's 2 cells": with_line(CLEAN, 9, "0.25"),
    "line 9 has 3 cells": with_line(CLEAN, 9, "0.25,1,5"),
    "line 41 has 1 of": CLEAN[:-12],
    "cut off: line 41": CLEAN[:-4],
    "line 42 is not text": CLEAN + "\0" * 99,
    "line 7 opens a quotation": with_line(CLEAN, 7, '"1.0,2.0'),
    "decimal commas only with another separator": CLEAN.replace(".", ","),
    "could be 1234 or 1.234": HEADER.replace(",", ";") + "1,234;5\n" * 9,
    "could be column 1 or 2": timed("motor Voltage", str).replace("Motor v", "MOTOR v"),
    "the columns are u, y": "u,y\n" + BODY,
    "no line names the 2 columns": BODY,
    "has no values": HEADER + "1.5,\n" * 9,
    "run backwards": timed("time", lambda k: 9 - 0.1 * k),
    "line 6: 'soon' in column 'time'": with_line(timed("time", str), 6, "soon,1.0,1.0"),
    "rows of totals": timed("n", str) + "Total,1.0,2.0\n",
    "save the table as CSV": b"PK\x03\x04" + bytes(50),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_a_bad_table_is_refused_with_the_cause(arguments, cause):
    table, config = arguments(REFUSED[cause])
    line = refusal("analyze", table, "--config", config)
    assert cause in line
    assert str(table) in line


@pytest.mark.parametrize(
    ("line", "lost"),
    [("{u},", 3), ("{u},NaN", 3), ("{u},#N/A", 3), (",{y}", 2), (",", 3), ("#{u},{y}", 3)],
)
def test_the_lags_do_not_close_over_a_missing_value(arguments, line, lost):
    u, y = ROWS[20]
    result = analyzed(*arguments(with_line(CLEAN, 22, line.format(u=u, y=y))))
    assert (result["used"], result["rejected"]) == (38 - lost, 0)
    assert contains(result, PAPER_THETA)
    assert any("every cell empty" in each for each in result["warnings"]) == (
        line == "," or line[0] == "#"
    )


def test_a_blank_line_in_a_single_column_is_a_missing_value(arguments):
    text = with_line("y\n" + "".join(f"{y}\n" for _, y in ROWS), 20, "")
    result = analyzed(*arguments(text, output="y", inputs=[], noise={"bound": 9.0}))
    assert (result["used"], result["skipped"]) == (35, 5)


@pytest.mark.parametrize("options", [(), ("--row-period", 0.25)])
def test_the_time_column_shows_missing_rows(arguments, options):
    lines = timed("time", lambda k: k / 10).splitlines(keepends=True)
    result = analyzed(*arguments("".join(lines[:20] + lines[23:])), *options)
    assert (result["used"], result["rejected"]) == (33, 0)
    assert contains(result, PAPER_THETA)


def test_a_title_as_wide_as_the_header_does_not_hide_the_time(arguments):
    lines = timed("t", lambda k: k / 10).splitlines(keepends=True)
    assert (
        analyzed(*arguments("".join(["Run,left,fast\n", *lines[:20], *lines[23:]])))["used"] == 33
    )


def test_a_time_that_starts_again_begins_an_epoch(arguments):
    result = analyzed(*arguments(timed("time", lambda k: k % 20 / 2)))
    assert [each["reason"] for each in result["restarts"]] == ["time jumped back"]


LAG = Plant(np.array([-0.8]), np.array([0.5]), 1, 0.0, level=0.001)
LAG_ROWS = list(zip(*LAG.record(np.random.default_rng(0), 50)[:2], strict=True))
FIRST_ORDER = {"model": {"na": 1, "nb": 1}, "noise": {"bound": 0.001}}


@pytest.mark.parametrize(
    ("name", "time", "options"),
    [
        ("Time (sec)", lambda k: k / 2, ()),
        ("time_ms", lambda k: 500 * k, ()),
        ("Time [min]", lambda k: k / 120, ()),
        ("timestamp_ms", lambda k: 1_700_000_000_000 + 500 * k, ()),
        ("%time", lambda k: 1_700_000_000 * 10**9 + 500_000_000 * k, ()),
        ("date", lambda k: f"2024-03-01T10:00:{k / 2:06.3f}+01:00", ()),
        ("time", lambda k: f"01/03/2024 1:00:{k / 2:06.3f} PM", ()),
        ("count", str, ("--row-period", 0.5)),
        ("time", str, ("--row-period", 0.5)),
    ],
)
def test_the_time_constant_is_in_seconds(arguments, name, time, options):
    result = analyzed(*arguments(timed(name, time, LAG_ROWS), **FIRST_ORDER), *options)
    lower, upper = ends(result, "derived")["time_constant"]
    assert lower <= -0.5 / math.log(0.8) <= upper < 1.02 * lower
    assert not result["warnings"]


@pytest.mark.parametrize(
    ("name", "time"),
    [
        ("count", str),
        ("time", lambda k: 500 * k),
        ("time", lambda k: 45352 + k / 100),
        ("time (s)", lambda k: k // 10),
        ("time (10 ms)", lambda k: 50 * k),
    ],
)
def test_no_time_constant_is_given_without_a_unit(arguments, name, time):
    result = analyzed(*arguments(timed(name, time, LAG_ROWS), **FIRST_ORDER))
    assert ends(result, "derived")["time_constant"] == (0.0, None)
    assert result["used"] == 49
    assert "Give --row-period" in result["warnings"][-1]


def test_an_assumed_unit_is_said(arguments):
    result = analyzed(*arguments(timed("time", lambda k: k / 2, LAG_ROWS), **FIRST_ORDER))
    assert "right only if the column 'time' is in seconds" in result["warnings"][0]


def test_a_period_in_seconds_needs_the_row_period(arguments):
    slower = {"sampling": {"period": 0.02}, "noise": {"bound": 9.0}}
    by_column = analyzed(*arguments(SAME["time"], **slower))
    table, config = arguments(CLEAN, **slower)
    assert "--row-period" in refusal("analyze", table, "--config", config)
    assert analyzed(table, config, "--row-period", 0.01) == by_column
    assert by_column["used"] == 18


def test_a_plotjuggler_export_is_paired_in_time(arguments):
    text = "__time,/cmd/data,/joint_states/knee/velocity,/other\n"
    for k, (u, y) in enumerate(ROWS):
        time = 1.7e9 + k / 10
        text += f"{time:.6f},,{y},\n{time + 0.01:.6f},{u},,\n{time + 0.02:.6f},,,7\n"
    names = {"source": "/cmd", "output": "/joint_states.velocity[knee]"}
    assert ends(analyzed(*arguments(text, **names))) == ends(analyzed(*arguments(CLEAN)))


def test_an_input_column_may_be_wrapped(tmp_path):
    table = write_table(tmp_path / "t.csv", w=np.sign(RUN.u) * np.abs(RUN.u) ** 0.5, y=RUN.y)
    result = analyzed(table, write_config(tmp_path / "c.yaml", "signed_square(w)"))
    assert contains(result, PAPER_THETA)
    assert not result["rejected"]


def test_the_columns_of_numbers_are_listed(arguments):
    outcome = command("tune", arguments(SAME["text column"])[0])
    assert re.findall(r"(\d) +(.*)", outcome.out) == [("2", "Motor voltage"), ("3", "Température")]
