"""The recordings as regressors and outputs, paired in the plainest way and without `timing`."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np
import pytest

from .recordings import REFERENCES, recording


class Regression(NamedTuple):
    """In the order that `limits.constant_limit` takes."""

    x: np.ndarray
    y: np.ndarray
    noise: float
    lower: np.ndarray
    upper: np.ndarray


def _bag_signal(path, signal):
    """Return the receive times and the values of one signal."""
    highlevel = pytest.importorskip("rosbags.highlevel")
    typesys = pytest.importorskip("rosbags.typesys")
    topic, field = signal.split(".", 1)
    store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    times, values = [], []
    with highlevel.AnyReader([path], default_typestore=store) as reader:
        connections = [c for c in reader.connections if c.topic == topic]
        for connection, time, raw in reader.messages(connections):
            times.append(time)
            values.append(attrgetter(field)(reader.deserialize(raw, connection.msgtype)))
    return np.array(times), np.array(values)


def _signals(path, source, output):
    if path.is_dir():
        input_times, u = _bag_signal(path, source)
        times, y = _bag_signal(path, output)
        halfway = times[:-1] + np.diff(times) // 2
        in_force = np.searchsorted(input_times, halfway, side="right") - 1
        # The last output has no input of its own, and needs none.
        u = np.r_[np.where(in_force >= 0, u[in_force], np.nan), np.nan]
        first = np.argmax(in_force >= 0)
        return u[first:], y[first:]
    if source.isdigit():
        table = np.loadtxt(path)
        return table[:, int(source) - 1], table[:, int(output) - 1]
    names = path.read_text().splitlines()[0].split(",")
    table = np.loadtxt(path, delimiter=",", skiprows=1)
    return table[:, names.index(source)], table[:, names.index(output)]


def regression(name):
    """Return one of `REFERENCES` with its settings, or skip the test."""
    settings = REFERENCES[name].settings
    u, y = _signals(recording(name), settings["inputs"][0], settings["output"])
    na, nb, nk, offset = (settings["model"][key] for key in ("na", "nb", "nk", "offset"))
    k = np.arange(max(na, nk + nb - 1), len(y))
    columns = [-y[k - lag] for lag in range(1, na + 1)] + [u[k - nk - lag] for lag in range(nb)]
    x = np.column_stack(columns + [np.ones(len(k))] * offset)
    lower, upper = (np.full(x.shape[1], settings["prior"][end]) for end in ("lower", "upper"))
    return Regression(x, y[k], settings["noise"]["bound"], lower, upper)
