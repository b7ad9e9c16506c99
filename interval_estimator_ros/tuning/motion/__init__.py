"""The steps of `tune` for an equation of motion: read, fit, bound, state the ranges, validate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model.interval import Interval
from ...runs.run import Run
from ...settings.definitions import Settings
from ..read import Source, read
from ..validate.pipeline_trial import combined
from .bounds import with_bounds
from .healthy_ranges import with_healthy_ranges
from .open_constants import friction_with_load, open_constants
from .search import search
from .suitability import check_fit, check_signals
from .weighted_fit import MotionFit


class MotionProposal(NamedTuple):
    """Settings for a motor or a servo, and what they rest on."""

    settings: Settings
    fits: Sequence[MotionFit]
    """One for each recording, as are the runs."""
    runs: Sequence[Run]
    part: tuple[int, int] | None
    """As in `Excerpt`."""
    open: Sequence[str]
    """The constants that the motion has hardly shown."""
    friction_with_load: Interval | None
    """What ks and load come to together, if the machine moved only one way."""

    @property
    def intervals(self) -> list[Interval]:
        """The parameters and the derived quantities, over all recordings."""
        return combined(self.runs, common=False, parameters=True)


def propose_motion(source: Source, model_type: str) -> MotionProposal:
    """Raise an InputError if the signals do not suit the model."""
    recorded = read(source)
    check_signals(recorded, model_type)
    settings, fits = search(replace(recorded.named, model_type=model_type), recorded.plain)
    check_fit(recorded, settings, fits)
    settings = with_healthy_ranges(with_bounds(settings, fits), fits)
    runs = [each.run(replace(settings, expect=())) for each in recorded.excerpts]
    part = next((each.part for each in recorded.excerpts if each.part), None)
    unknown = open_constants(runs, fits)
    return MotionProposal(settings, fits, runs, part, unknown, friction_with_load(settings, fits))
