"""A first-order lag as text, for the tests of the many forms that a log can have."""

import math

import numpy as np

from support.commands import analyzed, ends, write_config

COUNT, PERIOD, BOUND = 200, 0.02, 0.0101
GAIN, TIME_CONSTANT = 2.0, -PERIOD / math.log(0.9)


def lag_run(seed=0, gain=GAIN, count=COUNT):
    """Return u, which is held for five samples, and y."""
    rng = np.random.default_rng(seed)
    u, y = np.repeat(rng.uniform(-1, 1, count // 5), 5).round(3), np.zeros(count)
    for k in range(1, count):
        y[k] = round(0.9 * y[k - 1] + 0.1 * gain * u[k - 1] + rng.uniform(-0.01, 0.01), 5)
    return u, y


U, Y = (each.tolist() for each in lag_run())
ROWS = [f"{u},{y}" for u, y in zip(U, Y, strict=True)]


def table(name, time, without=()):
    """Return the columns `name`, u and y. `time` gives the first for a row's number."""
    rows = (f"{time(k)},{row}\n" for k, row in enumerate(ROWS) if k not in without)
    return f"{name},u,y\n" + "".join(rows)


class Lag:
    """Analyzes a text, or a file or folder that exists, with settings that suit the lag."""

    def __init__(self, folder):
        self._folder = folder

    def arguments(self, data, **settings):
        if isinstance(data, str):
            (self._folder / "log.csv").write_text(data, "utf-8")
            data = self._folder / "log.csv"
        settings = {"model": {"na": 1}, "noise": {"bound": BOUND}, **settings}
        return "analyze", data, "--config", write_config(self._folder / "lag.yaml", **settings)

    def analyzed(self, data, *options, **settings):
        _, data, _, config = self.arguments(data, **settings)
        return analyzed(data, config, *options)


def is_right(result, least_used=COUNT - 5):
    """Assert that the result pins the lag down, in one epoch that used most of the rows."""
    assert (result["rejected"], result["epoch"]) == (0, 0)
    assert result["used"] >= least_used
    for name, true in (("gain", GAIN), ("time_constant", TIME_CONSTANT)):
        lower, upper = ends(result, "derived")[name]
        assert 0.9 * true < lower <= true <= upper < 1.1 * true
    return True
