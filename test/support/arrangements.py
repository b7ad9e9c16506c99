"""One run, written in each arrangement of table and bag that is read.

A writer takes a folder, the input and the output. It returns the recording, the names of those two
signals, and any options that the recording needs.
"""

import struct

import numpy as np
import pytest

PERIOD = 0.02
_SINCE_1970 = 1_700_000_000


def _text(header, row, names=("u", "y"), options=()):
    """`row` gives the lines for a time, the input, the output and the sample's number."""

    def write(folder, u, y):
        samples = enumerate(zip(u.round(4).tolist(), y.round(5).tolist(), strict=True))
        lines = (f"{row(k * PERIOD, *values, k)}\n" for k, values in samples)
        (folder / "log.csv").write_text(header + "".join(lines))
        return folder / "log.csv", *names, *options

    return write


def _rows_on_change(folder, u, y):
    """Each command comes at a time of its own, a little after a sample."""
    rows = ["time (s),u,y"]
    for k, (before, now) in enumerate(zip(np.r_[u[0], u], u, strict=False)):
        rows.append(f"{k * PERIOD:.4f},{before},{y[k]}")
        if now != before or k % 5 == 0:
            rows.append(f"{(k + 0.27 + k % 3 / 20) * PERIOD:.4f},{now},{y[k]}")
    (folder / "log.csv").write_text("\n".join(rows) + "\n")
    return folder / "log.csv", "u", "y"


def _several_runs(folder, u, y):
    halves = np.array_split(np.c_[u, y], 2)
    runs = ("".join(f"{k * PERIOD:.2f},{a},{b}\n" for k, (a, b) in enumerate(e)) for e in halves)
    (folder / "log.csv").write_text("".join(f"time (s),u,y\n{each}" for each in runs))
    return folder / "log.csv", "u", "y"


def _folder(folder, u, y):
    (folder / "flight").mkdir()
    for name, values in (("torque", u), ("rate", y)):
        rows = (f"{10**6 + round(k * PERIOD * 1e6)},{x}\n" for k, x in enumerate(values))
        (folder / "flight" / f"log_7_{name}_0.csv").write_text("timestamp,x\n" + "".join(rows))
    return folder / "flight", "torque.x", "rate.x"


def _matlab(separate):
    def write(folder, u, y):
        time = np.arange(len(u)) * PERIOD
        inputs = {"time": np.arange(2 * len(u)) * PERIOD / 2, "data": u.repeat(2)}
        apart = {"u": inputs, "y": {"time": time, "data": y}}
        variables = apart if separate else {"t": time, "u": u, "y": y}
        pytest.importorskip("scipy.io").savemat(folder / "log.mat", variables)
        return folder / "log.mat", *(("u.data", "y.data") if separate else ("u", "y"))

    return write


def write_ulog(path, u, y):
    """Write two topics, each with its format, its subscription and its data."""

    def record(kind, content):
        return struct.pack("<Hc", len(content), kind) + content

    data = b"ULog\x01\x12\x35\x01" + bytes(8)
    data += record(b"F", b"torque:uint64_t timestamp;float[3] xyz;")
    data += record(b"F", b"rate:uint64_t timestamp;uint64_t timestamp_sample;double[2] xyz;")
    data += record(b"A", struct.pack("<BH", 0, 0) + b"torque")
    data += record(b"A", struct.pack("<BH", 1, 1) + b"rate")
    for k in range(len(u)):
        time = 10**7 + 20_000 * k
        data += record(b"D", struct.pack("<HQQ2d", 1, time + k % 3 * 9000, time, 0.0, y[k]))
        data += record(b"D", struct.pack("<HQ3f", 0, time + 100, u[k], 0.0, 0.0))
    path.write_bytes(data)
    return path


def _ulog(folder, u, y):
    pytest.importorskip("pyulog")
    return write_ulog(folder / "flight.ulg", u, y), "torque.xyz[0]", "rate[1].xyz[1]"


def _bag(stamped, ros1=False, **how):
    def write(folder, u, y):
        pytest.importorskip("rosbags")
        from support.bags import Messages

        messages = Messages(ros1)
        entries = (messages.stamped if stamped else messages.plain)(u, y, round(PERIOD * 1e9))
        names = "/cmd.twist.linear.x", "/joint_states.velocity[knee]"
        path = messages.write(folder / ("run.bag" if ros1 else "run"), entries, **how)
        return path, *(names if stamped else ("/u.data", "/y.data"))

    return write


def _in_bursts(time, k):
    """Return the arrival, with the next three samples, and the stamp. Both are in seconds."""
    return _SINCE_1970 + (k // 4 + 1) * 4 * PERIOD + k % 4 * 2e-4, _SINCE_1970 + time


def _rostopic(time, u, y, k):
    return "{},{},".format(*(round(1e6 * each) * 1000 for each in _in_bursts(time, k))) + f"{u},{y}"


def _plotjuggler(time, u, y, k):
    arrival, stamp = _in_bursts(time, k)
    return f"{arrival:.6f},,,{stamp:.6f},{y}\n{arrival + 1e-4:.6f},{stamp:.6f},{u},,"


_ARDUPILOT = "FMT, 10, 20, RATE, Qf, TimeUS,u\nFMT, 11, 20, IMU, Qf, TimeUS,y\n"
ARRANGEMENTS = {
    "a row for each sample": _text("time (s),u,y\n", lambda t, u, y, _: f"{t:.2f},{u},{y}"),
    "no times": _text("u,y\n", lambda _, u, y, __: f"{u},{y}"),
    "no header": _text("", lambda _, u, y, __: f"{u} {y}", "12", ("--row-period", PERIOD)),
    "times of unknown unit": _text("time,u,y\n", lambda _, u, y, k: f"{20 * k},{u},{y}"),
    "a coarse clock": _text("time (s),u,y\n", lambda t, u, y, _: f"{t // 0.05 / 20},{u},{y}"),
    "empty cells": _text(
        "time (s),u,y\n",
        lambda t, u, y, k: f"{t:.2f},{u if k % 31 != 9 else ''},{y if k % 43 != 7 else ''}",
    ),
    "labelled values": _text("", lambda t, u, y, _: f"10:30:{t:06.3f} -> u:{u},y:{y}"),
    "several runs": _several_runs,
    "a row for each change": _rows_on_change,
    "a row for each value": _text(
        "time (s),name,value\n", lambda t, u, y, _: f"{t:.2f},y,{y}\n{t:.2f},u,{u}"
    ),
    "a time for each series": _text(
        "t_u (s),u,t_y (s),y\n", lambda t, u, y, _: f"{t + 0.002:.3f},{u},{t:.2f},{y}"
    ),
    "rostopic": _text("%time,field.header.stamp,u,y\n", _rostopic),
    "PlotJuggler": _text(
        "__time,/cmd/header/stamp,/cmd/x,/odom/header/stamp,/odom/x\n",
        _plotjuggler,
        ("/cmd.x", "/odom.x"),
    ),
    "ArduPilot": _text(
        _ARDUPILOT, lambda _, u, y, k: f"IMU, {20_000 * k}, {y}\nRATE, {20_000 * k + 300}, {u}"
    ),
    "a folder": _folder,
    "MAT": _matlab(separate=False),
    "MAT with two lengths": _matlab(separate=True),
    "ULog": _ulog,
    "sqlite3": _bag(stamped=True),
    "MCAP without stamps": _bag(stamped=False, storage="mcap", compression="file"),
    "ROS 1": _bag(stamped=True, ros1=True),
}
