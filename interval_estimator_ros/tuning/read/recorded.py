"""The result of reading: the named signals' samples, which can be taken again in other ways."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from ...settings.definitions import Settings
from ...signals.named import NamedSignal
from .excerpt import Excerpt
from .sample_arrays import SampleArrays, joined

_Self = TypeVar("_Self", bound="Recorded")


@dataclass(frozen=True, eq=False)
class Recorded:
    """`plain` are the samples under the settings `named`, whose inputs and output are `signals`."""

    excerpts: Sequence[Excerpt]
    named: Settings
    signals: Sequence[NamedSignal]
    plain: SampleArrays
    start: float
    """That of --start."""

    @property
    def inputs(self) -> Sequence[NamedSignal]:
        """In the order in which they were named."""
        return self.signals[:-1]

    @property
    def output(self) -> NamedSignal:
        """The last of the signals."""
        return self.signals[-1]

    def sampled(self, settings: Settings) -> SampleArrays:
        """Return the samples that the node would take from all the recordings."""
        return joined([each.samples(settings) for each in self.excerpts])

    def with_settings(self: _Self, **changes: Any) -> _Self:
        """Return it with another sampling."""
        named = replace(self.named, **changes)
        return replace(self, named=named, plain=self.sampled(named))

    def with_signals(self: _Self, signals: Sequence[NamedSignal], **changes: Any) -> _Self:
        """Return it with other functions around the same sources."""
        *inputs, output = (each.text for each in signals)
        other = replace(self, signals=signals)
        return other.with_settings(inputs=tuple(inputs), output=output, **changes)
