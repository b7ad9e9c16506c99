"""Step 4: states the bounds under which the model and every other candidate stay possible."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model import ranges
from ...model.interval import rounded_up
from ...settings.definitions import Settings
from .. import margins
from ..fit.model import Model
from ..preprocess import Preprocessed
from ..search import Candidates
from ..search.candidates import Candidate
from .agreement import Agreement, agreement
from .average_bound import Average, allowing, best_average
from .noise_bound import gain_uncertainty, least_bound, noise_bound
from .prior import friction_limit, prior_limits

# A model whose gain is known less well than to this share gives way to a substitute, if that is
# this many times narrower. The intervals still hold both gains.
_TOO_WIDE, _WORTH_IT = 0.15, 1.5


class Bounds(NamedTuple):
    """Settings that the node can run, so far without an alarm."""

    settings: Settings
    model: Model
    """On the samples that the node takes with them."""
    average: Average | None
    agreement: Agreement | None
    least: float
    """The smallest noise.bound that any parameters satisfy."""


def bound(preprocessed: Preprocessed, candidates: Candidates) -> Bounds:
    """Return the settings with the model, the prior, and the bounds on the errors."""
    data, model, average = preprocessed.data, candidates.model, None
    if preprocessed.hidden_by_feedback:
        # The error of the fit says nothing of the plant's, which may be all of the output.
        swing = rounded_up(np.nanmax(model.samples.y) - np.nanmin(model.samples.y))
        each_sample = max(swing, noise_bound(model))
    else:
        model = data.as_the_node_sees(model)
        average, each_sample = best_average(model, data.is_ramp), noise_bound(model)
    parts = agreement(average) if average else None
    if average and model.exact and gain_uncertainty(model, each_sample) <= average.gain_uncertainty:
        # Only the feedforward constants would need averaging.
        average = average if data.settings.friction_input else None
    elif average:
        others = [*candidates.others, *(parts.candidates if parts else ())]
        average = allowing(average, others)
        for each in candidates.substitutes if _width_alone(average) > _TOO_WIDE else ():
            other = best_average(data.as_the_node_sees(each), data.is_ramp)
            other = other and allowing(other, [*others, Candidate.of(model.output_error)])
            if other and _WORTH_IT * _width_alone(other) < _width_alone(average):
                average = other
        model = average.model
        each_sample = noise_bound(model, margins.BESIDE_AVERAGING)
    settings = _with_model(data.settings, model, each_sample)
    if preprocessed.condition:
        settings = replace(settings, when=(*settings.when, preprocessed.condition))
    if average:
        settings = _with_average(settings, model, average)
    return Bounds(settings, model, average, parts, least_bound(model))


def _width_alone(average: Average) -> float:
    """The node sees one recording at a time, so the most telling one counts."""
    parts = None if average.model.samples.recording is None else agreement(average)
    alone = min(map(ranges.uncertainty, parts.gains.values())) if parts else 0.0
    return max(average.gain_uncertainty, alone)


def _with_model(signals: Settings, model: Model, each_sample: float) -> Settings:
    limits, no_drift = prior_limits(model), (0.0,) * model.structure.size
    return replace(
        signals,
        **model.structure._asdict(),
        noise_bound=each_sample,
        prior_lower=tuple((-limits).tolist()),
        prior_upper=tuple(limits.tolist()),
        drift_bound=no_drift,
        drift_center=no_drift,
    )


def _with_average(settings: Settings, model: Model, average: Average) -> Settings:
    if settings.standstill and (friction := settings.friction_input):
        settings = replace(settings, prior_friction=friction_limit(model, friction))
    return replace(
        settings,
        gravity=settings.shows_gravity and settings.na == 1,
        average_time=rounded_up(average.time * model.samples.period),
        average_bound=average.bound,
        average_spike=average.spike,
        average_adaptive=average.misfit,
    )
