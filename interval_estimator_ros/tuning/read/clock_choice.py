"""Chooses sampling.clock and sampling.hold_inputs."""

from typing import Any

from .recorded import Recorded
from .sample_arrays import SampleArrays

# Another clock, or held inputs, are tried if less than this share of the samples is whole, and
# taken if they give this many times more.
_WHOLE_ENOUGH, _MANY_MORE = 0.7, 1.5


def with_best_clock(recorded: Recorded) -> Recorded:
    """Keep each default unless it loses many samples."""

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
