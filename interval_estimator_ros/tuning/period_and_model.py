"""Chooses how to sample, and which model to propose."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..logs.playback import Message
from ..logs.progress import progress
from ..logs.recording import Feed
from ..settings.definitions import Settings
from ..settings.errors import InputError, shown
from ..settings.units import SECOND
from .candidate import Candidate
from .sample_arrays import SampleArrays, paired
from .spikes import spikes, without
from .structure_search import structures

_LEAST_SAMPLES = 20
_MULTIPLES = (2, 5, 10, 20, 50, 100, 200)
_LEAST_SAMPLES_AT_A_MULTIPLE = 40
_MAX_PERIOD = 86_400
_SPIKE_ROUNDS = 3
# A gain that is known this well is not worth a longer period, for any model and for an exact one.
_GOOD_DOUBT, _GOOD_DOUBT_IF_EXACT = 0.25, 0.5
# A longer period at which more than this is unexplained has lost the dynamics.
_MOST_UNEXPLAINED = 0.35


class Choice(NamedTuple):
    """Of `sampling`, only the signals and the sampling settings count."""

    sampling: Settings
    model: Candidate
    multiple: int
    """One output in this many is a sample."""


def choose(feed: Feed, readings: Sequence[Message], signals: Settings) -> Choice:
    """Take every output, unless a longer period tells much more about the gains."""
    sampling, pairs = _timing(feed, readings, signals)
    if pairs.usable < _LEAST_SAMPLES + 2 * len(pairs.u):
        raise InputError(
            f"only {pairs.usable} of the {len(pairs.y)} outputs follow another at a steady rate "
            f"with every signal known, and tuning needs {_LEAST_SAMPLES + 2 * len(pairs.u)}"
        )
    if np.nanmin(pairs.y) == np.nanmax(pairs.y):
        raise InputError(f"{shown(signals.output)} never changes, so there is nothing to model")
    best = Choice(sampling, _model(pairs), 1)
    for multiple in progress(list(_multiples(pairs)), "trying periods"):
        model = best.model
        good = _GOOD_DOUBT_IF_EXACT if model.exact else _GOOD_DOUBT
        if model.knows_all_signs and model.doubt <= good:
            break
        period = multiple * (feed.native or pairs.period) / SECOND
        slower = replace(sampling, period=float(f"{period:.4g}") if feed.timed else period)
        fewer = paired(feed, readings, slower)
        if fewer.usable >= _LEAST_SAMPLES_AT_A_MULTIPLE and _tells_more(
            other := _model(fewer), model
        ):
            best = Choice(slower, other, multiple)
    return best


def _timing(
    feed: Feed, readings: Sequence[Message], signals: Settings
) -> tuple[Settings, SampleArrays]:
    """Leave the default clock and the default for pauses only if they lose many samples."""
    sampling, pairs = signals, paired(feed, readings, signals)
    for change in ("clock", "hold_inputs"):
        if change in feed.overrides or _unbroken(pairs) >= 0.7 * len(pairs.y):
            continue
        if change == "clock":
            other = replace(sampling, clock="publish")
        else:
            other = replace(sampling, hold_inputs=True)
        other_pairs = paired(feed, readings, other)
        if _unbroken(other_pairs) > 1.5 * _unbroken(pairs):
            sampling, pairs = other, other_pairs
    return sampling, pairs


def _unbroken(pairs: SampleArrays) -> int:
    """Count the samples that a second-order model could use."""
    return int(np.count_nonzero(pairs.complete(2, [[1, 2]] * len(pairs.u))))


def _multiples(pairs: SampleArrays) -> Iterator[int]:
    multiples = set(_MULTIPLES)
    if len(pairs.u):
        # A slow controller's own period suits the model best.
        changes = np.flatnonzero(np.abs(np.diff(pairs.u[0])) > 0)
        if len(changes) > _LEAST_SAMPLES:
            held = int(np.median(np.diff(changes)))
            multiples.add(held if np.mean(np.diff(changes) % held == 0) > 0.8 else 2)
    for multiple in sorted(multiples - {1}):
        enough = pairs.usable >= multiple * _LEAST_SAMPLES_AT_A_MULTIPLE
        if enough and multiple * pairs.period <= _MAX_PERIOD * SECOND:
            yield multiple


def _tells_more(model: Candidate, than: Candidate) -> bool:
    if than.exact and not model.exact:
        return False  # narrower intervals around the wrong model tell nothing
    if model.unexplained > max(_MOST_UNEXPLAINED, min(1.5 * than.unexplained, 0.7)):
        return False
    if model.signs == than.signs:
        return model.doubt < than.doubt / 2
    return model.signs > than.signs


def _model(pairs: SampleArrays) -> Candidate:
    """Return the best model at one period, or a simpler one that does about as well."""
    fitted, set_aside = ~pairs.held_out, 0
    ranking = structures(pairs, fitted)
    for _ in range(_SPIKE_ROUNDS):
        found = spikes(pairs, ranking[0])
        if not found or without(pairs, found).usable < _LEAST_SAMPLES:
            break
        pairs, set_aside = without(pairs, found), set_aside + len(found)
        ranking = structures(pairs, fitted)
    best = Candidate(pairs, ranking[0], set_aside)
    if best.exact:
        return best
    others = (Candidate(pairs, each, set_aside) for each in ranking[1:])
    fair = [best, *(m for m in others if m.rms <= 2 * best.rms and m.bound <= 1.25 * best.bound)]
    close = sorted((m for m in fair if m.rms <= 1.1 * best.rms), key=lambda m: m.structure.size)
    # The simplest of the close ones, unless only another shows the sign of an input's effect.
    chosen = close[0]
    for other in [*close, *fair]:
        if not chosen.knows_all_signs and other.signs > chosen.signs:
            chosen = other
    return chosen
