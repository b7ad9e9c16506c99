"""Says in the machine's terms what a study has found."""

import math
from collections.abc import Iterator

import numpy as np

from ..model.interval import rounded
from ..settings.errors import shown
from ..settings.units import SECOND
from .outliers import stretches
from .study import Study

_LISTED_STALLS = 8


def remedies(study: Study) -> Iterator[str]:
    """Yield what was changed, and why."""
    yield from study.notes.values()
    for index in sorted(study.shapes):
        yield from _about_shape(study, index)
    if study.adds_friction:
        yield f"Friction holds the output back, so sign({study.named.output}) is an input."


def stalled_times(study: Study) -> list[list[tuple[int, int]]]:
    """Return for each recording the first and the last time of each stall."""
    times, numbers = study.plain.times, _recordings(study)
    found: list[list[tuple[int, int]]] = [[] for _ in study.excerpts]
    for number, each in enumerate(found if study.stalled is not None else ()):
        assert times is not None
        marked = study.stalled & (numbers == number)
        each += [(int(times[start]), int(times[end - 1])) for start, end in stretches(marked)]
    return found


def about_stalls(study: Study, start: float) -> Iterator[str]:
    """Yield a warning for each recording with stalls. `start` is that of --start."""
    for number, spans in enumerate(stalled_times(study)):
        if not spans:
            continue
        assert study.plain.times is not None
        first = study.plain.times[_recordings(study) == number][0] - round(start * SECOND)
        listed = [f"{(a - first) / SECOND:.1f} to {(b - first) / SECOND:.1f}" for a, b in spans]
        more = f" and {len(listed) - _LISTED_STALLS} more" * (len(listed) > _LISTED_STALLS)
        yield (
            f"{f'In recording {number + 1}, the' if len(study.excerpts) > 1 else 'The'} machine "
            "stands still under commands that move it elsewhere, as at the end of its travel or "
            f"with its drive off. These stretches were left out: "
            f"{', '.join(listed[:_LISTED_STALLS])}"
            f"{' s' * study.excerpts[number].feed.timed}{more}. They contradict the file, so the "
            "node and analyze will take them for faults. If a signal shows when that happens, give "
            "it with --when, as in --when 'enabled == 1'."
        )


def _recordings(study: Study) -> "np.ndarray[tuple[int], np.dtype[np.int_]]":
    numbers = study.plain.recording
    return np.zeros(len(study.plain.y), dtype=int) if numbers is None else numbers


def _about_shape(study: Study, index: int) -> Iterator[str]:
    name, shape = shown(study.named.inputs[index]), study.shapes[index]
    (low, high), (start, end) = ([rounded(e, 5) for e in each] for each in shape[:2])
    if shape.limits[0] >= 0 or shape.limits[1] <= 0:
        side = f"below {low}" if shape.limits[0] >= 0 else f"above {high}"
        yield f"The plant has a dead zone or a limit: {name} has no further effect {side}."
    if -math.inf < shape.limits[0] < 0 or 0 < shape.limits[1] < math.inf:
        yield f"The plant saturates: {name} acts only from {low} to {high}."
    centre = sum(shape.zone) / 2
    if start != end:
        yield (
            f"The plant has a dead zone: {name} does nothing from {start} to {end}, around its "
            f"centre of {rounded(centre, 4)}. The gain counts from there."
        )
    elif centre:
        yield f"The machine rests where {name} is {start}, so the gain counts from that centre."
    if shape.sided:
        forward, reverse = study.fit.gains[0], study.fit.gains[len(study.named.inputs)]
        weak = "Reverse" if abs(reverse) < abs(forward) else "Forward"
        share = min(abs(forward), abs(reverse)) / max(abs(forward), abs(reverse))
        yield (
            f"{weak} is the weaker direction, with {share:.0%} of the other's gain. Each has its "
            f"own: gain_u1 is forward, and gain_u{len(study.named.inputs) + 1} is reverse."
        )
