"""Step 5: tries the settings, and gathers what the user should be warned of. It changes nothing."""

from collections.abc import Sequence
from typing import NamedTuple

from ...model.interval import Interval
from ...runs.run import Run
from ..bound import Bounds
from ..findings import Concern, Finding, Kind
from ..fit.output_error import POOR
from ..preprocess import Preprocessed
from ..search import Candidates
from .held_out import HeldOut, held_out
from .model_warnings import about_model, is_poor
from .pipeline_trial import combined, keeps_the_models, trial_runs
from .recording_warnings import about_recordings


class Validation(NamedTuple):
    """How the settings fared."""

    runs: Sequence[Run]
    """What the pipeline made of each recording."""
    derived: Sequence[Interval]
    """What those have in common, or else all that they show under their loads."""
    held_out: HeldOut
    concerns: Sequence[Concern]
    poor: bool
    """Whether the model says too little of the plant's gain."""
    can_watch: bool
    """Whether it holds, and explains enough of the output for an alarm."""


def validate(preprocessed: Preprocessed, candidates: Candidates, bounds: Bounds) -> Validation:
    """Return the verdict on the settings."""
    data, obstacle, model = preprocessed.data, preprocessed.obstacle, bounds.model
    runs, check = trial_runs(data, bounds), held_out(model)
    derived = combined(runs, common=not preprocessed.loads)
    holds = keeps_the_models(runs, preprocessed.loads, bounds)
    concerns: list[Concern] = [obstacle] if obstacle else [*candidates.findings]
    if not obstacle and bounds.agreement and not bounds.agreement.holds:
        concerns.append(Finding(Kind.DISAGREEMENT))
    concerns += about_recordings(data)
    if not obstacle:
        concerns += about_model(data, model, check, derived)
    if not holds:
        concerns.append(Finding(Kind.CONTRADICTED))
    poor = bool(obstacle) or is_poor(model, derived)
    explains = not obstacle and (not poor or model.output_error.explained >= POOR)
    return Validation(runs, derived, check, concerns, poor, holds and explains)
