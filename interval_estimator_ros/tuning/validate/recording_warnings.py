"""What is amiss in the recordings themselves: stalls, stale readings and inputs that pause."""

from collections.abc import Iterator

import numpy as np

from ...settings.units import SECOND
from ..findings import Concern, Finding, Kind, Stalls
from ..preprocess.dataset import Dataset
from ..preprocess.stalls import stalled_times
from ..read.sample_arrays import SampleArrays

# A value is stale if it stands still between two moves, the same way, of this many of the
# sensor's steps. It takes this share of such values, and this many, to say so.
_CLEAR_MOVE, _STALE_SHARE, _STALE_COUNT = 3.0, 0.1, 20


def about_recordings(data: Dataset) -> Iterator[Concern]:
    """Yield each that was found."""
    times, numbers = data.plain.times, data.plain.recording
    for number, spans in enumerate(stalled_times(data)):
        if spans and times is not None:
            first = times[0 if numbers is None else np.argmax(numbers == number)]
            first -= round(data.start * SECOND)
            seconds = [((start - first) / SECOND, (end - first) / SECOND) for start, end in spans]
            which = None if numbers is None else number + 1
            yield Stalls(which, seconds, data.excerpts[number].feed.timed)
    if repeats := _stale_for(data.plain):
        yield Finding(Kind.STALE_SENSOR, "", (repeats,))
    if data.named.hold_inputs:
        yield Finding(Kind.HELD_INPUTS)


def _stale_for(samples: SampleArrays) -> float:
    """Return for how many samples the sensor repeats each value, or 0 if it does not."""
    y = samples.y[np.isfinite(samples.y)]
    changes = np.flatnonzero(np.diff(y))
    moves, repeats = np.diff(y)[changes] / samples.resolution, np.diff(changes) - 1
    clear = np.minimum(np.abs(moves[:-1]), np.abs(moves[1:])) > _CLEAR_MOVE
    # Friction may hold a plant at zero.
    clear &= (moves[:-1] * moves[1:] > 0) & (y[changes[1:]] != 0)
    # A sensor has a pace of its own. A machine that has settled waits for the next command.
    paced = clear[:-1] & clear[1:] & (np.abs(np.diff(repeats)) <= 1)
    repeats = repeats[1:][paced]
    if np.count_nonzero(repeats) < max(_STALE_SHARE * len(repeats), _STALE_COUNT):
        return 0.0
    return 1 + float(np.mean(repeats[np.abs(repeats - np.median(repeats)) <= 1]))
