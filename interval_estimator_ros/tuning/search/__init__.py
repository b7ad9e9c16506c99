"""Step 3: settles on the model, and gathers the other candidates that the data allows.

It begins with the best fit of each order, from `fit/structure_search.py`. No later step tries
another structure.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ..findings import Finding, Kind
from ..fit.model import Model, simulator
from ..fit.output_error import Fit
from ..preprocess import Preprocessed
from ..preprocess.dataset import Dataset
from .candidates import Candidate, other_candidates, unshown_gains
from .dynamics import Dynamics, ranked_dynamics
from .unmodelled_effects import Effect, tried_effects

# The data tells the offset from the gain if having both costs less than this factor in precision.
_TOLD_APART = 3.0


class Candidates(NamedTuple):
    """The model for the node, and what else may be true."""

    model: Model
    others: Sequence[Candidate] = ()
    """The intervals must hold these too."""
    effects: Sequence[Effect] = ()
    """What the data shows the model to lack."""
    findings: Sequence[Finding] = ()
    dynamics: Dynamics | None = None
    """If they were asked for, and the data can show them."""
    substitutes: Sequence[Model] = ()
    """Other structures that the node could run, if the model's bound proves too wide."""
    further_loads: Sequence["Candidates"] = ()
    """Those of each load after the first."""


def search(preprocessed: Preprocessed, for_design: bool) -> Candidates:
    """Return the candidates for the first load, with those for any others."""
    loads = preprocessed.by_load
    found = [_for_one_load(each, for_design) for each in loads]
    if len(found) == 1:
        return found[0]
    # One file has one structure.
    if any(each.model.structure.offset for each in found):
        found = [e._replace(model=load.model) for e, load in zip(found, loads, strict=True)]
    findings = {finding.kind: finding for each in found for finding in each.findings}
    return found[0]._replace(
        effects=[effect for each in found for effect in each.effects],
        findings=list(findings.values()),
        substitutes=(),
        further_loads=found[1:],
    )


def _for_one_load(preprocessed: Preprocessed, for_design: bool) -> Candidates:
    data, model, obstacle = preprocessed.data, preprocessed.model, preprocessed.obstacle
    if preprocessed.hidden_by_feedback or not (fit := model.fit):
        return Candidates(model)
    others: list[Candidate] = []
    effects: list[Effect] = []
    unshown: list[Candidate] = []
    if not model.exact:
        tried = list(tried_effects(data, model, for_design))
        others, unshown = list(other_candidates(preprocessed, tried)), unshown_gains(fit)
        effects = [each for each in tried if each.is_shown_beside(fit) and not obstacle]
    findings = [each.finding for each in effects]
    if unshown and not obstacle:
        findings.append(Finding(Kind.GAIN_NOT_SHOWN, data.inputs[0].text))
    dynamics = ranked_dynamics(data, model, effects) if for_design and not obstacle else None
    substitutes = [simulator(model.samples, each) for each in _substitutes(data, model)]
    model = _without_needless_offset(model)
    return Candidates(model, others + unshown, effects, findings, dynamics, substitutes)


def _substitutes(data: Dataset, model: Model) -> Iterator[Fit]:
    """Yield the far better fit that the model stands in for, if there is one.

    Several recordings may also pay for lags that none shows alone, so yield the fits without those.
    """
    fits = [each for each in (model.fit, model.far_better_fit()) if each]
    yield from fits[1:]
    for fit in fits if len(data.excerpts) > 1 else ():
        _, nb, nk, _ = structure = fit.structure
        if nb[0] > 1:
            middles = tuple(k + (b - 1) // 2 for b, k in zip(nb, nk, strict=True))
            yield fit.refitted(fit.samples, structure._replace(nb=(1,) * len(nb), nk=middles))


def _without_needless_offset(model: Model) -> Model:
    """Leave the offset out only if the data shows it to be too small to move the gain.

    A machine that no model describes exactly keeps it: its misfit would hide one.
    """
    fit = model.fit
    if model.exact or not (fit and fit.leaves_noise and fit.structure.offset):
        return model
    other = fit.refitted(fit.samples, fit.structure._replace(offset=False))
    unseen = fit.improvement(other) < fit.bic_penalty
    if unseen and fit.gain_sensitivity() < _TOLD_APART * other.gain_sensitivity():
        return simulator(model.samples, other)
    return model
