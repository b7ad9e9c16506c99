"""Step 4: states the bounds under which the model and every other candidate stay possible."""

from collections.abc import Sequence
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


class Bounded(NamedTuple):
    """One load's model, on the samples that the node takes, and what averaging gives on those."""

    model: Model
    average: Average | None


class Bounds(NamedTuple):
    """Settings that the node can run, so far without an alarm."""

    settings: Settings
    loads: Sequence[Bounded]
    agreement: Agreement | None
    least: float
    """The smallest noise.bound under which any parameters explain each load."""

    @property
    def model(self) -> Model:
        """That of the first load."""
        return self.loads[0].model


def bound(preprocessed: Preprocessed, candidates: Candidates) -> Bounds:
    """Return the settings with the model, the prior, and bounds that hold under every load.

    The slowest load chooses the averaging time.
    """
    first, *others = preprocessed.by_load
    (model, average), each_sample, parts = _for_first_load(first, candidates)
    loads = [Bounded(model, average)]
    for load, own in zip(others, candidates.further_loads, strict=True):
        model = load.data.as_the_node_sees(own.model)
        other = average and best_average(model, load.data.is_ramp, average.time)
        loads.append(
            Bounded(other.model, allowing(other, own.others)) if other else Bounded(model, None)
        )
        each_sample = max(each_sample, noise_bound(loads[-1].model, margins.BESIDE_AVERAGING))
    models = [each.model for each in loads]
    settings = _with_models(preprocessed.data.settings, models, each_sample)
    if preprocessed.condition:
        settings = replace(settings, when=(*settings.when, preprocessed.condition))
    if average:
        settings = _with_averages(settings, [each.average for each in loads if each.average])
    return Bounds(settings, loads, None if others else parts, max(map(least_bound, models)))


def _for_first_load(
    preprocessed: Preprocessed, candidates: Candidates
) -> tuple[Bounded, float, Agreement | None]:
    """Return it with its noise.bound."""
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
    return Bounded(model, average), each_sample, parts


def _width_alone(average: Average) -> float:
    """The node sees one recording at a time, so the most telling one counts."""
    parts = None if average.model.samples.recording is None else agreement(average)
    alone = min(map(ranges.uncertainty, parts.gains.values())) if parts else 0.0
    return max(average.gain_uncertainty, alone)


def _with_models(signals: Settings, models: Sequence[Model], each_sample: float) -> Settings:
    limits, structure = np.max(list(map(prior_limits, models)), axis=0), models[0].structure
    return replace(
        signals,
        **structure._asdict(),
        noise_bound=each_sample,
        prior_lower=tuple((-limits).tolist()),
        prior_upper=tuple(limits.tolist()),
        drift_bound=(0.0,) * structure.size,
        drift_center=(0.0,) * structure.size,
    )


def _with_averages(settings: Settings, averages: Sequence[Average]) -> Settings:
    if settings.standstill and (friction := settings.friction_input):
        limit = max(friction_limit(each.model, friction) for each in averages)
        settings = replace(settings, prior_friction=limit)
    return replace(
        settings,
        gravity=settings.shows_gravity and settings.na == 1,
        average_time=rounded_up(averages[0].time * averages[0].model.samples.period),
        average_bound=max(each.bound for each in averages),
        average_spike=max(each.spike for each in averages),
        average_adaptive=any(each.misfit for each in averages),
    )
