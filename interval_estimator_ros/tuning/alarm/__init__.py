"""Step 6: states what a healthy machine may do in another run, for the node's alarm."""

from dataclasses import replace

from ...settings.definitions import Settings
from ..bound import Bounds
from ..search import Candidates
from ..validate import Validation
from ..validate.pipeline_trial import combined
from .expected_ranges import expected_ranges
from .healthy_set import with_health


def with_alarm(candidates: Candidates, bounds: Bounds, validation: Validation) -> Settings:
    """Return the settings with `expect` and `health`, unless the model is too poor for those."""
    settings = bounds.settings
    if validation.holds and not validation.poor:
        seen = combined(validation.runs, common=False)
        settings = replace(settings, expect=tuple(expected_ranges(settings, seen)))
    if not (settings.expect and bounds.model.denominator > 0):
        return settings
    load = max((each.load for each in candidates.effects), default=0.0)
    return with_health(settings, bounds.model, bounds.average, load)
