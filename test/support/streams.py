"""Feeds simulated messages to the pipeline, without ROS."""

import numpy as np

from interval_estimator_ros import Status
from interval_estimator_ros.pipeline.arx_channel import ArxChannel
from interval_estimator_ros.settings.checking import checked
from interval_estimator_ros.settings.units import SECOND

from .plants import PAPER_NOISE, PAPER_THETA

START = 1_800_000_000 * SECOND
PERIOD = SECOND // 100
PAPER_SETTINGS = {
    "output": "y",
    "inputs": ["u"],
    "model.na": 2,
    "model.nb": 2,
    "noise.bound": PAPER_NOISE,
    "prior.lower": -4.0,
    "prior.upper": 4.0,
}
INPUT, OUTPUT = 0, 1


def settings(**changes):
    """The paper's example. In a keyword, `__` stands for a dot, and None removes the key."""
    values = {**PAPER_SETTINGS, **{key.replace("__", "."): v for key, v in changes.items()}}
    return {key: value for key, value in values.items() if value is not None}


class Stream:
    """A channel with a topic for each signal, and all that it has reported."""

    def __init__(self, options=None, **changes):
        self.settings = checked(settings(**changes))
        self.reports = []
        routes = [[signal] for signal in range(len(self.settings.signals))]
        self.channel = ArxChannel(self.settings, routes, self.reports.append, **(options or {}))
        self.sampler = self.channel.sampler

    def send(self, topic, time, value, stamp=None, published=None, sequence=0):
        """Times count from START. The stamp and the publish time are `time` unless given."""
        published = START + (time if published is None else published)
        stamp = START + time if stamp is None else stamp
        self.sampler.take(topic, [value], stamp, published, published, sequence)

    def play(self, run, samples=None, period=PERIOD, start=0):
        """Send u(k) and y(k), both at the time of sample k."""
        for k in range(len(run.y)) if samples is None else samples:
            self.send(INPUT, start + k * period, run.u[k])
            self.send(OUTPUT, start + k * period, run.y[k])
        return self

    @property
    def last(self):
        return self.reports[-1].result

    def count(self, status):
        return sum(report.result.status is status for report in self.reports)

    def assert_sound(self, least_used, theta=PAPER_THETA, epoch=0):
        """Every interval holds theta, nothing was flagged, and enough samples were used."""
        self.channel.finish()
        for report in self.reports:
            assert np.all((report.result.lower <= theta) & (theta <= report.result.upper))
        assert (self.last.rejected, self.last.epoch) == (0, epoch)
        assert self.count(Status.OK) >= least_used


def flattened(nested, prefix=""):
    """Turn {"model": {"na": 1}} into {"model.na": 1}."""
    flat = {}
    for key, value in nested.items():
        inner = flattened(value, f"{prefix}{key}.") if isinstance(value, dict) else None
        flat.update(inner or {prefix + key: value})
    return flat
