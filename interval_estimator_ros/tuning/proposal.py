"""From a study to settings: the model's bounds, a trial in the node's pipeline, and the verdict."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..model import ranges
from ..model.interval import Interval
from ..model.regressor import Structure
from ..runs.run import Run
from ..settings.definitions import Settings
from ..settings.errors import shown
from ..signals.functions import WITH_LIMITS
from ..signals.parsing import inside
from . import findings, symptoms
from .agreement import Agreement, agreement
from .average_bound import Average, allowing, best_average
from .bounds import gain_doubt, noise_bound, prior_limits, rounded_up
from .direction import tuned_direction
from .expectations import WELL_KNOWN, expectations
from .healthy import with_health
from .instability import growth_time
from .model import Model, best_model, predictor, simulator, with_simulation, without_needless_offset
from .outliers import spread
from .remedies import readable, remedied
from .review import POOR, HeldOut, doubt, held_out, is_poor, objections
from .search import with_another_lag
from .simulation import Simulation
from .statics import static_rivals
from .study import Rival, Study
from .suspects import Suspect, is_decisive, suspects, unshown_gain

# If the pipeline loses the fit or restarts, both bounds are tried at these multiples.
_RAISES = (1.0, 1.25, 1.6)
# A stand-in whose misfit leaves the gain less well known than to this share gives way to the model
# that fits better, if that is this many times narrower. The intervals still cover both gains.
_TOO_WIDE, _WORTH_IT = 0.15, 1.5
# Friction may grow to this many times what it is, and this share of the output's spread more.
_MOST_FRICTION, _ANY_FRICTION = 2.0, 0.02
_FAR_LESS = 0.5  # of the error
_DIGITS = 3
_SIDE = re.compile(r"deadzone\((.*),[^,]*,[^,]*\)")


class Proposal(NamedTuple):
    """The settings, and all that is known about them."""

    settings: Settings
    model: Model
    held_out: HeldOut
    agreement: Agreement | None
    runs: list[Run]
    """What the pipeline made of each recording with these settings."""
    derived: list[Interval]
    """What those have in common."""
    part: str
    """Which part of a recording was used, if not all of it."""
    spikes: int
    """How many isolated spikes were set aside."""
    remedies: list[str]
    warnings: list[str]
    poor: bool
    """Whether the model says too little of the plant to watch it."""
    feedback: bool
    """Whether the input is computed from the output alone."""
    believed: Sequence[Suspect]
    """The causes of misfit that the data shows."""
    named: Settings
    """The signals as the user gave them."""
    command: str
    """The first input as it is sent, without the functions that stand for a limit or dead zone."""
    largest_command: float
    differenced: bool
    """Whether the model's output is a rate."""
    growth: float
    """For a machine that is unstable by itself, the seconds in which an error grows e times."""
    without_drift: Simulation | None
    """For a machine that does not settle: the fit to its high-passed signals, if far better."""

    @property
    def other_directions(self) -> list[int]:
        """Which inputs are the first one again, on the other side of a dead zone."""
        first, *others = (_SIDE.fullmatch(each) for each in self.settings.inputs)
        return [i for i, each in enumerate(others, 1) if first and each and each[1] == first[1]]


class _Bounded(NamedTuple):
    model: Model
    noise_bound: float
    average: Average | None = None
    agreement: Agreement | None = None
    causes: Sequence[str] = ()
    believed: Sequence[Suspect] = ()


def propose(study: Study, start: float) -> Proposal:
    """Return the settings for the signals as they were named. `start` is that of --start."""
    named, study = study.named, readable(study)
    feedback = bool(study.named.inputs) and symptoms.is_feedback(study.plain)
    growth = growth_time(study.fit) * study.plain.period if named.inputs and not feedback else 0.0
    study = study if feedback or growth else remedied(study)
    bounded = _under_feedback(study) if feedback else _bounded(study)
    if growth:
        cause = (
            f"The machine is unstable by itself: without the controller that held it, an error "
            f"would double every {math.log(2) * growth:.2g} s. The model is of a machine that "
            "settles, so take that controller's setpoint as the input."
        )
        bounded = bounded._replace(causes=[cause], believed=())
    model, remedies = bounded.model, list(findings.remedies(study))
    settings = _settings(study.settings, bounded)
    if not feedback and (condition := tuned_direction(study)):
        settings = replace(settings, when=(*settings.when, condition))
        remedies.append(
            f"The machine was never driven the other way, so only {condition} is judged. To watch "
            "it in reverse too, record both directions."
        )
    settings, runs, holds = _verified(study, settings, model)
    check, derived = held_out(model), _combined(runs, common=True)
    warnings = [*bounded.causes, *findings.about_stalls(study, start), *_about_sensors(study)]
    if not (feedback or growth):
        warnings += objections(model, check, settings.inputs, derived)
    if not holds:
        warnings.append(
            "This recording contradicts its own file. The estimator takes in a sample that breaks "
            "this bound, probably a spike that comes while the intervals are still wide, so its "
            "intervals may be wrong. Remove the spikes at their source, or narrow the prior."
        )
    poor = feedback or bool(growth) or is_poor(model, derived)
    if holds and not poor:
        seen = _combined(runs, common=False)
        gains = [seen[i] for i in range(len(settings.inputs)) if i != settings.friction_input]
        lag = next((each for each in seen if each.name == "time_constant"), None)
        settings = replace(settings, expect=tuple(expectations(gains, lag)))
    if settings.expect and model.denominator > 0:
        load = max((each.load for each in bounded.believed), default=0.0)
        settings = with_health(settings, model, bounded.average, load)
    warnings += dict.fromkeys(each for run in runs for each in run.warnings)
    part = next((each.part for each in study.excerpts if each.part), "")
    kept = study.plain if study.stalled is None else study.plain.cut(study.stalled)
    lost = np.isnan(model.samples.y) > np.isnan(kept.y)
    spikes = int(lost[2:-2].sum())  # the ends only seem to be spikes
    return Proposal(
        settings,
        model,
        check,
        bounded.agreement,
        runs,
        derived,
        part,
        spikes,
        remedies,
        warnings,
        poor,
        feedback,
        bounded.believed,
        named,
        *_command(study),
        "rate" in study.functions(-1),
        growth,
        None if feedback or growth else _without_drift(study),
    )


def _without_drift(study: Study) -> Simulation | None:
    """The simulation of an integrator adds up every load that it lacks."""
    own = study.model.simulation
    if not own or own.leaves_noise or (own.settles and own.explained >= POOR):
        return None
    model = best_model(study.model.samples.high_passed(), study.groups)
    fit = model.fuller_fit() or model.simulation
    return fit if fit and 1 - fit.explained < _FAR_LESS * (1 - own.explained) else None


def _command(study: Study) -> tuple[str, float]:
    if not study.named.inputs:
        return "", 0.0
    first, *others = study.named.inputs
    if (sent := inside(first, study.functions(0) & WITH_LIMITS.keys())) != first:
        study = study.renamed(inputs=(sent, *others))
    return sent, float(np.nanmax(np.abs(study.plain.u[0])))


def _bounded(study: Study) -> _Bounded:
    model = study.as_the_node_sees(without_needless_offset(study.model))
    if not model.simulation:
        return _Bounded(model, noise_bound(model))
    rivals, causes, believed = ([], [], []) if model.exact else _doubts(study)
    average = best_average(model)
    parts = agreement(average) if average else None
    if parts and parts.objection:
        causes.append(parts.objection)
        rivals += parts.rivals
    if not average or model.exact:
        bound = noise_bound(model)
        if not (average and average.gain_doubt < gain_doubt(model, bound)):
            # The feedforward constants come only with averaging.
            wanted = average if study.settings.friction_input else None
            return _Bounded(model, bound, wanted, parts, causes, believed)
    average = allowing(average, rivals)
    for fit in _other_forms(study) if _doubt_alone(average) > _TOO_WIDE else ():
        other = best_average(study.as_the_node_sees(simulator(study.samples, fit)))
        other = other and allowing(other, [*rivals, Rival.of(study.fit)])
        if other and _WORTH_IT * _doubt_alone(other) < _doubt_alone(average):
            average = other
    bound = noise_bound(average.model, generous=True)
    return _Bounded(average.model, bound, average, parts, causes, believed)


def _doubt_alone(average: Average) -> float:
    """The node sees one run at a time, so of several recordings the most telling one counts."""
    if average.model.samples.recording is None or not (parts := agreement(average)):
        return average.gain_doubt
    return max(average.gain_doubt, min(map(ranges.doubt, parts.gains.values())))


def _other_forms(study: Study) -> Iterator[Simulation]:
    """Yield the fit with more poles. Several recordings may also buy lags that none shows alone."""
    fits = [each for each in (study.fit, study.model.fuller_fit()) if each]
    yield from fits[1:]
    for fit in fits if len(study.excerpts) > 1 else ():
        structure = fit.structure
        if structure.nb[0] > 1:
            nk = tuple(k + (b - 1) // 2 for b, k in zip(structure.nb, structure.nk, strict=True))
            yield fit.refitted(fit.samples, structure._replace(nb=(1,) * len(nk), nk=nk))


def _doubts(study: Study) -> tuple[list[Rival], list[str], list[Suspect]]:
    """Return the other accounts that the data allows, and the causes that it shows."""
    own, found = study.fit, list(suspects(study, study.fit))
    # Many poles can follow any misfit, so those count only if they leave none.
    fuller = (e for e in study.model.fuller if e.structure.na == 2 or e.leaves_noise)
    rivals = [Rival(each.gains[0], 0.0) for each in fuller if each.is_plausible_beside(own)]
    statics = static_rivals(study, [each.fit for each in found])
    rivals += map(Rival.of, (*statics, *with_another_lag(own, study.groups)))
    rivals += (Rival.of(e.fit) if e.has_lag else Rival(e.fit.gains[0], 0.0) for e in found)
    believed = [
        e for e in found if is_decisive(e.fit, own, max(len(e.fit.gains) - len(own.gains), 1))
    ]
    causes = [each.cause for each in believed]
    if unshown := list(unshown_gain(study.fit)):
        causes.append(
            f"The gain is not known: {shown(study.named.inputs[0])} changes far faster than the "
            "machine can follow. Record steps that are held until the output has settled."
        )
    return rivals + unshown, causes, believed


def _under_feedback(study: Study) -> _Bounded:
    samples, ones = study.plain, (1,) * len(study.named.inputs)
    model = with_simulation(predictor(samples, Structure(1, ones, ones, offset=True)))
    # The error of the fit says nothing of the plant's, which may be all of the output.
    swing = rounded_up(float(np.nanmax(samples.y) - np.nanmin(samples.y)), _DIGITS)
    cause = (
        f"Feedback hides the plant: {shown(study.named.inputs[0])} is computed from the output, "
        "with no outside excitation, so a fit would describe the controller. These settings can "
        "tell nothing. Record while the setpoint steps, or while steps are added to the input."
    )
    return _Bounded(model, max(swing, noise_bound(model)), causes=[cause])


def _settings(signals: Settings, bounded: _Bounded) -> Settings:
    model, average = bounded.model, bounded.average
    limits, no_drift = prior_limits(model), (0.0,) * model.structure.size
    settings = replace(
        signals,
        **model.structure._asdict(),
        noise_bound=bounded.noise_bound,
        prior_lower=tuple((-limits).tolist()),
        prior_upper=tuple(limits.tolist()),
        drift_bound=no_drift,
        drift_center=no_drift,
    )
    if not (average and model.simulation):
        return settings
    if settings.standstill and (friction := settings.friction_input):
        limit = _MOST_FRICTION * abs(model.simulation.gains[friction])
        limit += _ANY_FRICTION * spread(model.samples.y)
        settings = replace(settings, prior_friction=rounded_up(limit, 2))
    return replace(
        settings,
        gravity=settings.shows_gravity and settings.na == 1,
        average_time=rounded_up(average.time * model.samples.period, _DIGITS),
        average_bound=average.bound,
        average_spike=average.spike,
        average_adaptive=average.misfit,
    )


def _verified(study: Study, settings: Settings, model: Model) -> tuple[Settings, list[Run], bool]:
    """Return the first settings that keep the fit, or else those given; and whether they do."""
    attempts: list[tuple[Settings, list[Run], bool]] = []
    # Each recording has an offset of its own.
    shared = slice(len(model.theta) - (settings.offset and len(study.excerpts) > 1))
    for factor in _RAISES:
        tried = settings
        if attempts:
            tried = replace(
                settings,
                noise_bound=rounded_up(factor * settings.noise_bound, _DIGITS),
                average_bound=rounded_up(factor * settings.average_bound, _DIGITS),
            )
        pairs = zip(study.excerpts, findings.stalled_times(study), strict=True)
        runs = [excerpt.run(tried, stalls) for excerpt, stalls in pairs]
        results = [run.last.result for run in runs]
        contradicted = any("contradict" in each.reason for run in runs for each in run.restarts)
        inside = all(
            ((e.lower <= model.theta) & (model.theta <= e.upper))[shared].all() for e in results
        )
        if inside and not contradicted:
            return tried, runs, True
        attempts.append((tried, runs, False))
    return attempts[0]


def _combined(runs: Sequence[Run], common: bool) -> list[Interval]:
    """Return what all runs allow, or else all that any of those which know it well allows."""
    found = []
    for each in zip(*(run.derived() for run in runs), strict=True):
        best = min(each, key=doubt)
        lower, upper = max(e.lower for e in each), min(e.upper for e in each)
        if not (common and lower <= upper):
            known = [e for e in each if doubt(e) <= max(WELL_KNOWN, doubt(best))]
            lower, upper = min(e.lower for e in known), max(e.upper for e in known)
        found.append(Interval(best.name, lower, upper, min(max(best.estimate, lower), upper)))
    return found


def _about_sensors(study: Study) -> list[str]:
    warnings = []
    if repeats := symptoms.stale_for(study.plain):
        warnings.append(
            f"The sensor repeats stale values: it gives a new one about every {repeats:.2g} "
            "samples, which the model takes for noise and delay. Record each reading once, or "
            "set sampling.period to a multiple of the sensor's own."
        )
    if study.named.hold_inputs:
        warnings.append(
            "The inputs pause often, so sampling.hold_inputs is set. That is right only if an "
            "input stays in force until its next message, and none is lost."
        )
    return warnings
