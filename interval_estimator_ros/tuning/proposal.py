"""Turns the chosen model into settings, and tries them in the node's own pipeline."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..logs.pipeline_run import estimate
from ..logs.playback import Message
from ..logs.progress import progress
from ..logs.recording import Feed
from ..logs.run import Run
from ..settings.definitions import Settings, checked
from .candidate import rounded_up
from .excerpt import excerpt
from .period_and_model import Choice, choose
from .review import Check, check, objections

_RAISES = (1.25, 1.6)


class Proposal(NamedTuple):
    """The settings, and all that is known about them."""

    settings: Settings
    choice: Choice
    check: Check
    run: Run
    """What the pipeline made of the recording with these settings."""
    part: str
    """Which part of the recording was used, if not all of it."""
    warnings: list[str]


def signal_settings(inputs: Sequence[str], output: str) -> Settings:
    """Return settings with these signals, checked as the node checks them."""
    placeholders = {"noise.bound": 0.0, "prior.lower": 0.0, "prior.upper": 0.0}
    return checked({"output": output, "inputs": list(inputs), **placeholders})


def propose(feed: Feed, signals: Settings) -> Proposal:
    """Return the settings for the feed of `signals`."""
    readings, part = excerpt(feed)
    choice = choose(feed, readings, signals)
    settings, run, holds = _verified(feed, readings, choice)
    held_out = check(choice.model)
    warnings = list(objections(choice.model, held_out, signals.inputs, run.derived()))
    if not holds:
        warnings.insert(
            0,
            "The estimator takes in a sample that breaks this bound, probably a spike that comes "
            "while the intervals are still wide, so its intervals may be wrong on this recording. "
            "Remove the spikes at their source, or narrow the prior.",
        )
    if settings.hold_inputs:
        warnings.append(
            "The inputs pause often, so sampling.hold_inputs is set. That is right only if an "
            "input stays in force until its next message, and none is lost."
        )
    return Proposal(settings, choice, held_out, run, part, warnings + run.warnings)


def _verified(
    feed: Feed, readings: Sequence[Message], choice: Choice
) -> tuple[Settings, Run, bool]:
    """Raise the bound a little, if the pipeline loses the fit or keeps restarting with it."""
    model = choice.model
    settings = replace(
        choice.sampling,
        **model.structure._asdict(),
        prior_lower=tuple((-model.limits).tolist()),
        prior_upper=tuple(model.limits.tolist()),
        drift_bound=(0.0,) * model.structure.size,
        drift_center=(0.0,) * model.structure.size,
    )
    attempts = []
    first = model.proposed_bound
    for bound in (first, *(rounded_up(factor * first, 3) for factor in _RAISES)):
        tried = replace(settings, noise_bound=bound)
        run = estimate(feed, progress(readings, "verifying"), tried)
        result = run.last.result
        contradicted = any("contradict" in restart.reason for restart in run.restarts)
        inside = np.all((result.lower <= model.theta) & (model.theta <= result.upper))
        if inside and not contradicted:
            return tried, run, True
        attempts.append((tried, run, False))
    return attempts[0]
