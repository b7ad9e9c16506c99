"""What an engineer would change before trusting a linear model. Each remedy detects and applies.

A remedy takes a study, and returns a better one or None.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ..core.rounding import Array
from ..logs.progress import progress
from ..logs.recording import Message
from ..model.interval import rounded
from ..settings.errors import shown
from ..settings.units import SECOND
from ..signals.parsing import parse
from ..signals.quaternions import ANGLES
from . import outliers, symptoms
from .model import LEAST_SAMPLES, runs, usable
from .sample_arrays import SampleArrays, joined
from .simulation import Simulation, forced
from .statics import with_statics
from .study import Study
from .suspects import is_decisive, scan

# Another clock, or held inputs, are tried if less than this share of the samples is whole, and
# taken if they give this many times more.
_WHOLE_ENOUGH, _MANY_MORE = 0.7, 1.5
# One distortion can hide another, and the model that stood in for them spoils both.
_ROUNDS = 3
# A timeout is at least this many samples, and leaves at least this share of them. The ages that are
# tried first are this factor apart.
_SHORTEST_TIMEOUT, _LEAST_FRESH, _TIMEOUT_STEP = 2.0, 0.1, 1.25
# Stalls that take more than this share of the samples are the machine's way.
_MOST_STALLED = 0.35
# They are believed only if they hold this share of the squared error.
_STALLS_SHARE = 0.25
# After this many times its lag and delay, a simulation has forgotten where it began.
_FORGOTTEN = 3.0
_DIGITS = 3


def readable(study: Study) -> Study:
    """Return the study with the sampling and the unwrapping that its signals need."""
    study = _whole_samples(study)
    study.check()
    return _unwrapped(study)


def remedied(study: Study) -> Study:
    """Return the study once no remedy has anything to add."""
    if not study.named.inputs:
        return study
    study = _rate(study)
    remedies: list[Callable[[Study], Study | None]] = [_without_stalls, _timeout, with_statics]
    for _ in progress(range(_ROUNDS), "fitting"):
        before = study
        for remedy in remedies:
            study = remedy(study) or study
        if study is before:
            break
    return study


def _whole_samples(study: Study) -> Study:
    """Leave the default clock and the default for pauses only if they lose many samples."""

    def whole(samples: SampleArrays) -> int:
        return int(samples.complete(2, [[1, 2]] * len(samples.u)).sum())

    changes: dict[str, Any] = {"clock": "publish", "hold_inputs": True}
    for name, value in changes.items():
        free = any(name not in each.feed.overrides for each in study.excerpts)
        if free and whole(study.plain) < _WHOLE_ENOUGH * len(study.plain.y):
            other = study.renamed(**{name: value})
            study = other if whole(other.plain) > _MANY_MORE * whole(study.plain) else study
    return study


def _unwrapped(study: Study) -> Study:
    signals = list(study.named.signals)
    free = [study.functions(index) <= {*ANGLES} for index in (*range(len(signals) - 1), -1)]
    span, wrapping = symptoms.wrapping(study.plain, free)
    for index in wrapping:
        name = signals[index]
        signals[index] = f"unwrap({name}{'' if span == math.tau else f', {span:.0f}'})"
        study = study.noting(name, f"{shown(name)} wraps around, so it became {signals[index]}.")
    return study.renamed(inputs=tuple(signals[:-1]), output=signals[-1]) if wrapping else study


def _rate(study: Study) -> Study:
    if "rate" in study.functions(-1) or not symptoms.integrates(study.model, study.groups):
        return study
    name = study.named.output
    sentence = f"{shown(name)} does not settle, like a position, so the output is its rate"
    study = study.renamed(output=f"rate({name})", design_position=True)
    return study.noting("rate", f"{sentence}: rate({name}).")


def _without_stalls(study: Study) -> Study | None:
    fit, y = study.fit, study.plain.y
    whole = runs(replace(study, stalled=None, standstill=0.0).samples)
    u = whole.u
    if (friction := study.settings.friction_input) is not None:
        u[friction] = np.sign(np.nan_to_num(y))
    band = outliers.standstill_band(study.plain, fit.errors)
    simulated, before = forced(u, fit.structure, fit.theta), 0
    # It runs on across gaps, and so from one recording into the next.
    simulated[(whole.age < _FORGOTTEN * fit.pace) & (whole.age < np.arange(len(y)))] = np.nan
    stalled = outliers.stalls(y, simulated, band, fit.pace, brief=study.stalled is not None)
    if study.stalled is not None:
        # A better fit tells anew where each began, so only the rests themselves are kept.
        stalled, before = stalled | (study.stalled & (np.abs(y) <= band)), study.stalled.sum()
    squares = np.nan_to_num(y - simulated) ** 2
    if not before and squares[stalled].sum() < _STALLS_SHARE * squares.sum():
        return None
    if stalled.sum() in (0, before) or stalled.sum() > _MOST_STALLED * len(y):
        return None
    other = replace(study, stalled=stalled)
    return other if usable(other.samples) >= LEAST_SAMPLES else None


def _timeout(study: Study) -> Study | None:
    """Find the age beyond which the plant takes its first input to be zero."""
    if (ages := _ages(study)) is None:
        return None
    # The fit must still have the old inputs, to tell anew where they begin.
    whole = study.renamed(max_input_age=0.0) if study.named.max_input_age else study
    base = whole.quick_fit(study.fit)
    shortest, oldest = max(_SHORTEST_TIMEOUT, float(np.quantile(ages, _LEAST_FRESH))), ages.max()
    if oldest <= shortest:
        return None

    def dropping(limit: float) -> Simulation:
        u = np.vstack([base.samples.u[0] * (ages <= limit), *base.samples.u[1:]])
        return study.fit.refitted(base.samples._replace(u=u), base.structure)

    fit, limit = scan(dropping, shortest, oldest, _TIMEOUT_STEP, 1 / oldest)
    period = study.plain.period
    # One sample less, since the plant's own timer may be early.
    age = float(rounded((math.floor(limit) - 0.5) * period, _DIGITS))
    if age == study.named.max_input_age or not is_decisive(fit, base):
        return None
    return study.renamed(max_input_age=age).noting(
        "timeout",
        f"The plant has a timeout: it drops {shown(study.named.inputs[0])} after about "
        f"{(limit + 0.5) * period:.2g} s, so older inputs are not used (sampling.max_input_age).",
    )


def _ages(study: Study) -> "Array | None":
    """Return how many samples old the first input is in each, if it comes by itself."""
    each, named = [], study.named
    for excerpt in study.excerpts:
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
    return ages if len(ages) == len(study.plain.y) else None
