"""Says what holds a loop's gains back, and what to record to get better ones."""

import math

import numpy as np

from ..core.rounding import Array
from ..model.interval import rounded
from .band import Band, Response
from .cells import Cells
from .loop import Loop

# A resonance stands this many times above the band, somewhere within an octave to either side. It
# is looked for within that factor of so many of the frequencies that hold the gains back.
_PEAK, _TRIED = 1.3, 20
# A cell holds the gains back if its distance from -1 is within this share of the least.
BINDING = 0.03


def limiting(loop: Loop) -> Response:
    """Return the response with which the loop is unstable, or else comes nearest to -1."""
    nearest = (loop.distance - loop.radius).min(axis=1)
    return loop.cells.responses[loop.sources[np.where(loop.stable_rows(), nearest, -1).argmin()]]


def limit(band: Band, loop: Loop, doubt: bool) -> str:
    """Say what is at the frequencies where it does. With `doubt`, more data would help."""
    cells, near = loop.cells, (loop.distance - loop.radius).min(axis=0)
    binding = np.flatnonzero(near <= near.min() + BINDING * abs(near.min()))
    recording = limiting(loop).recording
    row, first = next(e for e in enumerate(cells.responses) if e[1].recording == recording)
    if (top := _resonance(cells.rows([row]), binding)) is not None:
        return f"A resonance at {_named(band, top)} holds the gains back."
    if doubt:
        worst = binding[(loop.radius / loop.distance).max(axis=0)[binding].argmax()]
        return _too_little(band, first, cells.angles[worst])
    seconds = (first.delay + first.later) * band.period
    return f"The delay, of about {seconds:.2g} s, and the machine's own lag hold the gains back."


def why_none(band: Band, cells: Cells) -> str:
    """Blame the data if not even the direction of the steady response is known."""
    for response, radius, centre in zip(cells.responses, cells.radius, cells.centre, strict=True):
        if response.lowest or radius[0] >= abs(centre[0]):
            return _too_little(band, response, response.lowest or response.angles[0])
    return "Try another kind of controller, or allow a higher sensitivity."


def _resonance(cells: Cells, binding: Array) -> float | None:
    """Return the angle of a peak near these cells that stands out of the band on both its sides."""
    size, reach = np.abs(cells.centre[0]), np.abs(cells.centre[0]) + cells.radius[0]
    seen = size + cells.misfit[0]
    for cell in binding[np.argsort(-seen[binding])][:: max(len(binding) // _TRIED, 1)]:
        near = np.flatnonzero(np.abs(np.log(cells.angles / cells.angles[cell])) < math.log(_PEAK))
        top = near[seen[near].argmax()]
        octaves = np.log2(cells.angles / cells.angles[top])
        sides = (reach[np.abs(octaves - side) < 0.5].min(initial=math.inf) for side in (-0.5, 0.5))
        if seen[top] > _PEAK * max(sides):
            return float(cells.angles[top])
    return None


def _too_little(band: Band, response: Response, angle: float) -> str:
    what = "large steps that are held for longer, until the output settles if it does"
    if angle > response.pace:
        hold = max(math.pi / angle, 1.0) * band.period
        what = f"a stretch of large steps that switch at random, about every {hold:.2g} s"
    return f"Too little data near {_named(band, angle)} holds the gains back. Record {what}."


def _named(band: Band, angle: float) -> str:
    frequency = angle / band.period
    return f"{rounded(frequency, 3)} rad/s ({rounded(frequency / math.tau, 3)} Hz)"
