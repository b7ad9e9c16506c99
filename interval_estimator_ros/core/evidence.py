"""Tells contradictions that persist from isolated bad samples.

A spike is far off, and the set that rejects it is still right. A near miss is different: the true
parameters are just outside the set, or the noise is just outside its bound, and either way the
intervals can be wrong while most samples pass. So near misses are remembered for much longer.
"""

# A rejection adds one to the evidence, and a used sample takes this much off it,
_FORGIVENESS = 0.05
# or this much off the evidence from near misses alone.
_NEAR_MISS_FORGIVENESS = 0.002
# One bad output also spoils the regressors that follow it, so a run of rejections counts for less.
_REPEATED_REJECTION = 0.25


def is_near_miss(y: float, lower: float, upper: float) -> bool:
    """Whether an output is outside its predicted interval by at most half of that's width."""
    margin = 0.5 * abs(upper - lower)
    return lower - margin <= y <= upper + margin


class Evidence:
    """Two leaky counts of the rejections in one epoch."""

    def __init__(self) -> None:
        self.level = 0.0
        """The larger of the two counts."""
        self._rejections = 0.0
        self._near_misses = 0.0
        self._just_rejected = False

    def reject(self, y: float, lower: float, upper: float) -> None:
        """Count the rejection of an output that was predicted to lie from `lower` to `upper`."""
        if self._just_rejected:
            self._rejections += _REPEATED_REJECTION
        else:
            self._rejections += 1.0
            self._near_misses += is_near_miss(y, lower, upper)
        self._just_rejected = True
        self.level = max(self._rejections, self._near_misses)

    def accept(self) -> None:
        """Count a sample that was used."""
        self._rejections = max(self._rejections - _FORGIVENESS, 0.0)
        self._near_misses = max(self._near_misses - _NEAR_MISS_FORGIVENESS, 0.0)
        self._just_rejected = False
        self.level = max(self._rejections, self._near_misses)

    def skip(self) -> None:
        """End a run of rejections: the next regressor is taken to be unspoiled."""
        self._just_rejected = False
