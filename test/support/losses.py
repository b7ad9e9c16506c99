"""A loss on a recording that has none: its output is scaled. The plainest alarm is here too."""

from contextlib import ExitStack

import numpy as np

from interval_estimator_ros.logs.opening import open_recording
from interval_estimator_ros.logs.recording import TimeOptions
from interval_estimator_ros.runs.pipeline_run import estimate
from interval_estimator_ros.settings.checking import signals_only
from interval_estimator_ros.signals.parsing import parse
from interval_estimator_ros.signals.sources import sources
from interval_estimator_ros.tuning.read.excerpt import excerpts

WEAKER = 0.7


def _whole(path, signals):
    with ExitStack() as stack:
        feeds = open_recording(path, TimeOptions(), stack).feeds([signals])
        return excerpts(feeds, [signals])[0]


def sampled(path, source, output):
    """Return both signals, where both are known."""
    named = signals_only([source], output)
    samples = _whole(path, named.signals).samples(named)
    known = np.isfinite(samples.y + samples.u[0])
    return samples.u[0, known], samples.y[known]


def scaled_health(path, settings, scale=1.0):
    """Return "fault" if the run has any, and else its last state, or "none" with no alarm."""
    whole = _whole(path, sources(settings))
    names = [parse(each).source for each in whole.feed.parsed(whole.signals)]
    factors = [[scale if names[i] == names[-1] else 1.0 for i in e] for e in whole.feed.routes]
    scaled = [
        (topic, time, [v and v * f for v, f in zip(values, factors[topic], strict=True)], stamp)
        for topic, time, values, stamp in whole.messages
    ]
    run = estimate(whole.feed, scaled, settings)
    return "fault" if run.faults else run.health or "none"


class PlainAlarm:
    """One lag and a delay. Its error, averaged over four times their sum, may be 1.5 times the
    largest in tuning and a tenth of the response."""

    def __init__(self, path, output, source):
        self._signals = source, output
        u, y = sampled(path, source, output)
        delays = np.unique(np.geomspace(1, len(y) / 8, 24).astype(int))
        tried = ((lag, delay) for lag in np.geomspace(0.3, len(y) / 3, 30) for delay in delays)
        self._lag, self._delay = min(tried, key=lambda each: self._fit(u, y, *each)[1])
        self._line = self._fit(u, y, self._lag, self._delay)[0][:2]
        self._largest = self._errors(u, y)[0].max()

    def health(self, path, scale=1.0):
        u, y = sampled(path, *self._signals)
        errors, response = self._errors(u, scale * y)
        return "fault" if (errors > 1.5 * self._largest + 0.1 * response).any() else "quiet"

    def _fit(self, u, y, lag, delay):
        start = np.exp(-np.arange(len(y)) / lag)
        x = np.column_stack([_lagged(u, lag, delay), np.ones(len(y)), start])
        theta = np.linalg.lstsq(x, y, rcond=None)[0]
        return theta, np.sum((y - x @ theta) ** 2)

    def _errors(self, u, y):
        gain, offset = self._line
        response = gain * _lagged(u, self._lag, self._delay)
        errors = y - response - offset
        errors -= errors[0] * np.exp(-np.arange(len(y)) / self._lag)  # it starts where y does
        window = min(round(4 * (self._lag + self._delay)), len(y) // 2)
        box = np.ones(window) / window
        return [np.abs(np.convolve(each, box, "valid")) for each in (errors, response)]


def _lagged(u, lag, delay):
    from scipy.signal import lfilter

    pole, late = np.exp(-1 / lag), np.pad(u, (delay, 0), "edge")[: len(u)]
    return u[0] + lfilter([1 - pole], [1, -pole], late - u[0])
