"""Tunes one estimator, or one for each entry that a `[*]` in the signals stands for."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from ..logs.progress import progress
from ..logs.recording import Recording
from ..settings.errors import InputError, shown
from ..signals.listing import WILDCARD, with_entry
from .excerpt import excerpts
from .proposal import Proposal, propose
from .remedies import signal_settings


class Tuned(NamedTuple):
    """The proposals by their nodes' names. A single estimator has no name."""

    proposals: dict[str, Proposal]
    left_out: list[str]
    """Which joints could not be modelled, and why."""


def tune_all(recording: Recording, inputs: Sequence[str], output: str) -> Tuned:
    """Read the recording once, and propose settings."""
    signals = [*inputs, output]
    if len(set(signals)) < len(signals):
        raise InputError("a signal is given twice; the output's own past is always considered")
    if WILDCARD not in output:
        if any(WILDCARD in each for each in inputs):
            raise InputError(f"an input has {WILDCARD}, so the output must have it too")
        settings = signal_settings(signals)
        (excerpt,) = excerpts(recording.feeds([settings.signals]))
        return Tuned({"": propose(excerpt, settings)}, [])
    joints = _joints(recording, signals)
    each_settings = [signal_settings([with_entry(s, joint) for s in signals]) for joint in joints]
    parts = excerpts(recording.feeds([each.signals for each in each_settings]))
    tuned = Tuned({}, [])
    for joint in recording.entries(output):
        if joint not in joints:
            tuned.left_out.append(f"{shown(joint)} could not be modelled: it lacks an input.")
    work = list(zip(joints, parts, each_settings, strict=True))
    for joint, excerpt, settings in progress(work, "tuning joints"):
        try:
            proposal = propose(excerpt, settings)
            reason = " ".join(proposal.warnings) if proposal.poor else ""
        except InputError as error:
            reason = f"{error}."
        if reason:
            tuned.left_out.append(f"{shown(joint)} could not be modelled: {reason}")
        else:
            tuned.proposals[_node_name(joint, list(tuned.proposals))] = proposal
    if not tuned.proposals:
        raise InputError(f"no joint could be modelled. {tuned.left_out[0]}")
    return tuned


def _joints(recording: Recording, signals: Sequence[str]) -> list[str]:
    """Return the entries that every signal with a `[*]` has, in the output's order."""
    *others, joints = (recording.entries(each) for each in signals if WILDCARD in each)
    common = [joint for joint in joints if all(joint in each for each in others)]
    if not common:
        raise InputError(f"the signals have no entry in common that {WILDCARD} could stand for")
    return common


def _node_name(joint: str, taken: Sequence[str]) -> str:
    """ROS allows only letters, digits and single underscores, and no digit first."""
    name = re.sub("[^A-Za-z0-9]+", "_", joint).strip("_")
    if not name[:1].isalpha():
        name = f"joint_{name}".rstrip("_")
    names = (name, *(f"{name}_{number + 2}" for number in range(len(taken))))
    return next(each for each in names if each not in taken)
