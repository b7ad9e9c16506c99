"""MAT files and ULog files, and the formats that must be exported first."""

import sys

import numpy as np
import pytest

from support.arrangements import write_ulog
from support.commands import command, refusal
from support.recordings import recording
from support.tables import COUNT, PERIOD, Lag, U, Y, is_right

TIMES = np.arange(COUNT) * PERIOD


@pytest.fixture
def lag(tmp_path):
    return Lag(tmp_path)


@pytest.mark.parametrize(
    ("variables", "signals", "options"),
    [
        ({"t": TIMES, "u": U, "y": Y, "gain": 2.0, "note": "text"}, ("u", "y"), {}),
        ({"t": TIMES, "u": U, "y": Y}, ("u", "y"), {"format": "4"}),
        ({"log": {"time": TIMES, "signals": np.c_[U, Y]}}, ("log.signals(1)", "3"), {}),
        (
            {"rows": np.array([TIMES + 1.7e9, U, Y])},
            ("rows(2)", "rows(3)"),
            {"do_compression": True},
        ),
        (
            {
                "u": {"time": np.arange(2 * COUNT) * PERIOD / 2, "data": np.repeat(U, 2)},
                "y": {"time": TIMES, "data": Y},
            },
            ("u.data", "y.data"),
            {},
        ),
    ],
)
def test_a_mat_file_is_read(lag, tmp_path, variables, signals, options):
    pytest.importorskip("scipy.io").savemat(tmp_path / "log.mat", variables, **options)
    assert is_right(lag.analyzed(tmp_path / "log.mat", source=signals[0], output=signals[1]))


def test_a_mat_file_without_vectors_or_cut_short_is_refused(lag, tmp_path):
    savemat, path = pytest.importorskip("scipy.io").savemat, tmp_path / "log.mat"
    savemat(path, {"gain": 2.0})
    assert "no vector or matrix" in refusal(*lag.arguments(path))
    savemat(path, {"u": U, "y": Y})
    path.write_bytes(path.read_bytes()[:-99])
    assert "truncated or damaged" in refusal(*lag.arguments(path))


def test_the_emps_benchmarks_mat_file_is_read(lag):
    pytest.importorskip("scipy.io")
    path = recording("emps").with_name("DATA_EMPS.mat")
    assert command("tune", path).out.split()[1::2] == ["qg", "qm", "t", "vir"]
    _, _, *config = lag.arguments(path, source="vir", output="qm", noise={"bound": 0.001})
    assert "0 rejected over 24.84 s" in command("analyze", path, *config).out


def test_a_ulog_file_is_read_by_the_times_of_measurement(lag, tmp_path):
    pytest.importorskip("pyulog")
    path = write_ulog(tmp_path / "flight.ulg", U, Y)
    assert {"torque.xyz[0]", "rate[1].xyz[1]"} <= set(command("tune", path).out.split())
    result = lag.analyzed(path, source="torque.xyz[0]", output="rate[1].xyz[1]")
    assert is_right(result)
    assert not result["warnings"]
    path.write_bytes(path.read_bytes()[:10])
    assert "truncated or damaged" in refusal(*lag.arguments(path))


def test_without_pyulog_one_line_says_how_to_get_it(lag, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyulog", None)
    path = write_ulog(tmp_path / "flight.ulg", U, Y)
    assert "pip install 'pyulog" in refusal(*lag.arguments(path))


@pytest.mark.parametrize(
    ("start", "advice"),
    [
        (b"MATLAB 7.3 MAT-file", "-v7"),
        (b"\xa3\x95\x80\x80YFMT", "mavlogdump.py"),
        (b"WPILOG\0\1", "AdvantageScope"),
        (b"\x1f\x8b\x08", "unpack it"),
        (b'[\n {"u": 1.0, "y": 2.0}', "to_csv"),
    ],
)
def test_another_format_gets_a_line_on_how_to_export_it(lag, tmp_path, start, advice):
    (tmp_path / "log").write_bytes(start + bytes(99))
    assert advice in refusal(*lag.arguments(tmp_path / "log"))


def test_the_inside_of_a_matlab_object_is_no_signal(tmp_path):
    matlab = pytest.importorskip("scipy.io.matlab")
    inside = np.array([(np.arange(6.0),)], dtype=[("arr", object)])
    matlab.savemat(tmp_path / "a.mat", {"y": Y, "log": matlab.MatlabObject(inside, "table")})
    assert command("tune", tmp_path / "a.mat").out.split() == ["1", "y"]
