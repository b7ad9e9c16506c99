"""Effects that the model lacks: a late log, or a loop's rate limit.

Each is a hypothesis that changes the inputs as the effect would. The intervals allow for them all,
and one is named if its fit is far better.
"""

from collections.abc import Iterator
from typing import NamedTuple

from ..findings import Finding, Kind
from ..fit.model import Model
from ..fit.output_error import Fit
from ..preprocess.dataset import Dataset
from ..preprocess.rate_limit import rough_rate_limit


class Effect(NamedTuple):
    """The fit that allows for it, and what it then says."""

    fit: Fit
    finding: Finding
    has_time_constant: bool = True
    lead: int = 0
    """By how many samples the output moves too early. Then the machine's delay is not known."""

    def is_shown_beside(self, base: Fit) -> bool:
        """Whether the data speaks for it."""
        return self.fit.beats(base)


def tried_effects(data: Dataset, model: Model, for_design: bool) -> Iterator[Effect]:
    """Yield each that could be tried."""
    base = model.output_error
    if data.groups:
        yield from _late_log(data, base)
    if for_design and not model.leaves_noise:
        yield from _rate_limit(data, base)


def _late_log(data: Dataset, base: Fit) -> Iterator[Effect]:
    """The output moves before the input that drives it."""
    fit, lead = base.advanced(data.groups[0])
    if lead:
        early = lead + 1 - base.structure.nk[0]
        finding = Finding(Kind.LATE_LOG, data.inputs[0].text, (early * data.plain.period,))
        yield Effect(fit, finding, lead=early)


def _rate_limit(data: Dataset, base: Fit) -> Iterator[Effect]:
    if found := rough_rate_limit(data, base):
        finding = Finding(Kind.RATE_LIMIT, data.inputs[0].text, (found.rate,))
        yield Effect(found.fit, finding, has_time_constant=False)
