"""Turns the chosen model into settings, and tries them in the node's own pipeline."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..logs.run import Run
from ..settings.definitions import Settings
from .bounds import prior_limits, rounded_up
from .choice import Choice
from .excerpt import Excerpt
from .expectations import expectations
from .model_choice import Model
from .remedies import Investigation
from .review import HeldOut, held_out, is_poor, objections

# If the pipeline loses the fit or restarts, both bounds are tried at these multiples.
_RAISES = (1.0, 1.25, 1.6)
_DIGITS = 3


class Proposal(NamedTuple):
    """The settings, and all that is known about them."""

    settings: Settings
    model: Model
    held_out: HeldOut
    run: Run
    """What the pipeline made of the recording with these settings."""
    part: str
    """Which part of the recording was used, if not all of it."""
    spikes: int
    """How many isolated spikes were set aside."""
    remedies: list[str]
    warnings: list[str]
    poor: bool
    """Whether the model says too little of the plant to watch it."""


def propose(excerpt: Excerpt, signals: Settings) -> Proposal:
    """Return the settings for the excerpt of `signals`."""
    found = Investigation(excerpt, signals)
    model = found.choice.model
    settings, run, holds = _verified(found.excerpt, _settings(found.settings, found.choice), model)
    check, derived = held_out(model), run.derived()
    warnings = list(found.causes)
    if not found.feedback:
        warnings += objections(model, check, settings.inputs, derived)
    if not holds:
        warnings.append(
            "The estimator takes in a sample that breaks this bound, probably a spike that comes "
            "while the intervals are still wide, so its intervals may be wrong on this recording. "
            "Remove the spikes at their source, or narrow the prior."
        )
    if settings.hold_inputs:
        warnings.append(
            "The inputs pause often, so sampling.hold_inputs is set. That is right only if an "
            "input stays in force until its next message, and none is lost."
        )
    poor = found.feedback or is_poor(model, derived)
    if holds and not poor:
        gains = [derived[i] for i in range(len(settings.inputs)) if i != settings.friction_input]
        lag = next((each for each in derived if each.name == "time_constant"), None)
        settings = replace(settings, expect=tuple(expectations(gains, lag)))
    warnings += run.warnings
    return Proposal(
        settings, model, check, run, excerpt.part, found.spikes, found.remedies, warnings, poor
    )


def _settings(signals: Settings, choice: Choice) -> Settings:
    model, average = choice.model, choice.average
    limits, no_drift = prior_limits(model), (0.0,) * model.structure.size
    settings = replace(
        signals,
        **model.structure._asdict(),
        noise_bound=choice.noise_bound,
        prior_lower=tuple((-limits).tolist()),
        prior_upper=tuple(limits.tolist()),
        drift_bound=no_drift,
        drift_center=no_drift,
    )
    if not average:
        return settings
    time = rounded_up(average.time * model.samples.period, _DIGITS)
    return replace(
        settings, average_time=time, average_bound=average.bound, average_spike=average.spike
    )


def _verified(excerpt: Excerpt, settings: Settings, model: Model) -> tuple[Settings, Run, bool]:
    """Return the first settings that keep the fit, or else those given; and whether they do."""
    attempts: list[tuple[Settings, Run, bool]] = []
    for factor in _RAISES:
        tried = settings
        if attempts:
            tried = replace(
                settings,
                noise_bound=rounded_up(factor * settings.noise_bound, _DIGITS),
                average_bound=rounded_up(factor * settings.average_bound, _DIGITS),
            )
        run = excerpt.run(tried)
        result = run.last.result
        contradicted = any("contradict" in restart.reason for restart in run.restarts)
        inside = np.all((result.lower <= model.theta) & (model.theta <= result.upper))
        if inside and not contradicted:
            return tried, run, True
        attempts.append((tried, run, False))
    return attempts[0]
