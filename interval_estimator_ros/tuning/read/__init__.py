"""Step 1: takes the samples from the recordings as the node would, and chooses their clock."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ...settings.definitions import Settings
from ...settings.errors import named_in_errors
from ...signals.named import NamedSignal
from ...signals.parsing import parse
from ...signals.sources import Product, as_product
from .excerpt import Excerpt
from .recorded import Neighbours, Recorded
from .sample_arrays import SampleArrays, joined

# Another clock, or held inputs, are tried if less than this share of the samples is whole, and
# taken if they give this many times more.
_WHOLE_ENOUGH, _MANY_MORE = 0.7, 1.5


class Source(NamedTuple):
    """One estimator's messages from each recording, and settings with just its signals."""

    excerpts: Sequence[Excerpt]
    named: Settings
    neighbours: Neighbours | None = None
    start: float = 0.0


def read(source: Source) -> Recorded:
    """Return the samples, and the signals as the first recording has read them."""
    excerpts, named, each = source.excerpts, source.named, []
    for number, excerpt in enumerate(excerpts, 1):
        with named_in_errors(f"recording {number}" * (len(excerpts) > 1)):
            each.append(excerpt.samples(named))
    signals, parsed = [], excerpts[0].feed.parsed
    for text in named.inputs:
        is_product = isinstance(as_product(text), Product)
        signals.append(text if is_product else parsed([text, named.output])[0])
    signals.append(parsed([named.output])[0])
    known = [NamedSignal.of(parse(signal)) for signal in signals]
    return _with_whole_samples(
        Recorded(excerpts, named, known, joined(each), source.neighbours, source.start)
    )


def _with_whole_samples(recorded: Recorded) -> Recorded:
    """Leave the default clock and the default for pauses only if they lose many samples."""

    def whole(samples: SampleArrays) -> int:
        return int(samples.complete(2, [[1, 2]] * len(samples.u)).sum())

    changes: dict[str, Any] = {"clock": "publish", "hold_inputs": True}
    for name, value in changes.items():
        free = any(name not in each.feed.overrides for each in recorded.excerpts)
        if free and whole(recorded.plain) < _WHOLE_ENOUGH * len(recorded.plain.y):
            other = recorded.with_settings(**{name: value})
            if whole(other.plain) > _MANY_MORE * whole(recorded.plain):
                recorded = other
    return recorded
