"""Step 1: takes the samples from the recordings as the node would, and chooses their clock."""

from collections.abc import Sequence
from typing import NamedTuple

from ...settings.definitions import Settings
from ...settings.errors import named_in_errors
from ...signals.named import NamedSignal
from ...signals.parsing import parse
from ...signals.sources import Product, as_product
from .clock_choice import with_best_clock
from .excerpt import Excerpt
from .recorded import Recorded
from .sample_arrays import joined


class Source(NamedTuple):
    """One estimator's messages from each recording, and settings with just its signals."""

    excerpts: Sequence[Excerpt]
    named: Settings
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
    return with_best_clock(Recorded(excerpts, named, known, joined(each), source.start))
