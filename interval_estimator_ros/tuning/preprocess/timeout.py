"""Finds the age beyond which the plant takes its first input to be zero."""

import math
from dataclasses import replace

import numpy as np

from ...core.rounding import Array
from ...logs.recording import Message
from ...model.interval import rounded
from ...settings.units import SECOND
from ...signals.parsing import parse
from ..findings import Finding, Kind
from ..fit.output_error import Fit, scan
from ..read.sample_arrays import joined
from .dataset import Dataset

# A timeout is at least this many samples, and leaves at least this share of them. The ages that are
# tried first are this factor apart.
_SHORTEST, _LEAST_FRESH, _STEP = 2.0, 0.1, 1.25


def with_timeout(data: Dataset, pilot: Fit) -> Dataset | None:
    """Return the data without the inputs that are too old, if that fits far better."""
    if (ages := _ages(data)) is None:
        return None
    shortest, oldest = max(_SHORTEST, float(np.quantile(ages, _LEAST_FRESH))), ages.max()
    if oldest <= shortest:
        return None
    # The fit must still have the old inputs, to tell anew where they begin.
    whole = data.with_settings(max_input_age=0.0) if data.named.max_input_age else data
    base = whole.fit_like(pilot)

    def dropping(limit: float) -> Fit:
        u = np.vstack([base.samples.u[0] * (ages <= limit), *base.samples.u[1:]])
        return pilot.refitted(base.samples._replace(u=u), base.structure)

    fit, limit = scan(dropping, shortest, oldest, _STEP, 1 / oldest)
    # Half a sample below the last age that still acts, since the plant's own timer may be early.
    age = float(rounded((math.floor(limit) - 0.5) * data.plain.period, 3))
    if age == data.named.max_input_age or not fit.beats(base):
        return None
    change = Finding(Kind.TIMEOUT, data.inputs[0].text, ((limit + 0.5) * data.plain.period,))
    return data.with_settings(max_input_age=age).noting(change)


def _ages(data: Dataset) -> "Array | None":
    """Return how many samples old the first input is in each, if it comes by itself."""
    each, named = [], data.named
    for excerpt in data.excerpts:
        feed, signals, messages = excerpt.feed, excerpt.signals, excerpt.messages
        if 0 in feed.routes[feed.output_topic] and not feed.empty_inputs:
            return None
        # Pair the messages' own times in place of their values.
        timed: list[Message] = [
            (topic, time, [v if v is None else (time - messages[0][1]) / SECOND for v in values], s)
            for topic, time, values, s in messages
        ]
        *inputs, output = (parse(signal).source for signal in feed.parsed(signals))
        bare = replace(named, inputs=tuple(inputs), output=output, when=(), max_input_age=0.0)
        bare = replace(bare, input_sensor=(0.0,) * len(inputs))
        each.append(replace(excerpt, signals=bare.signals, messages=timed).samples(bare))
    times = joined(each)
    ages: Array = np.nan_to_num((times.y - times.u[0]) / times.period)
    return ages if len(ages) == len(data.plain.y) else None
