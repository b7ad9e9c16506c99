"""The steps of `tune` for an equation of motion: read, fit, bound, state the ranges, validate."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from ...model.interval import Interval
from ...model.motion.healthy_box import narrowest
from ...runs.run import Run
from ...settings.definitions import Settings
from ...settings.models import MOTOR
from ..findings import Finding
from ..preprocess.dataset import Dataset
from ..preprocess.wrapping import unwrapped
from ..read import Source, read
from ..validate.pipeline_trial import combined
from .bounds import with_bounds
from .healthy_ranges import with_healthy_ranges
from .open_constants import friction_with_load, open_constants
from .search import search
from .suitability import check_fit, check_signals
from .weighted_fit import MotionFit

# An equation is far off if its second bound is over this share of the largest command.
_ROUGH = 0.35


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
    changes: Sequence[Finding]
    """What was done to the named signals."""

    @property
    def intervals(self) -> list[Interval]:
        """The parameters and the derived quantities, over all recordings."""
        return combined(self.runs, common=False, parameters=True)

    @property
    def smallest_loss(self) -> tuple[str, float]:
        """The constant that shows a weak motor, and the share that takes it out of its range."""
        expected = dict(self.settings.expect)
        name = narrowest({each: expected[each] for each in ("kv", "ka")})
        _, lower, upper, best = next(each for each in self.intervals if each.name == name)
        needed = max(map(abs, expected[name])) + abs(best - (lower if best > 0 else upper))
        return name, 1 - abs(best) / needed

    @property
    def is_rough(self) -> bool:
        """Whether a motor's equation is far off in places, by more than noise can cause."""
        command = max(each.sizes[-1] for each in self.fits)
        bounds = self.settings.average_longer[:1] * (self.settings.model_type == MOTOR)
        return any(each > _ROUGH * command for each in bounds)


def propose_motion(source: Source, model_type: str) -> MotionProposal:
    """Raise an InputError if the signals do not suit the model."""
    recorded = Dataset(**vars(read(source)))
    check_signals(recorded, model_type)
    recorded = recorded if model_type == MOTOR else unwrapped(recorded)
    settings, fits = search(replace(recorded.named, model_type=model_type), recorded.plain)
    check_fit(recorded, settings, fits)
    settings = with_healthy_ranges(with_bounds(settings, fits), fits)
    runs = [each.run(replace(settings, expect=())) for each in recorded.excerpts]
    part = next((each.part for each in recorded.excerpts if each.part), None)
    unknown, together = open_constants(runs, fits), friction_with_load(settings, fits)
    return MotionProposal(settings, fits, runs, part, unknown, together, recorded.changes)
