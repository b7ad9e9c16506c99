"""From a band to a controller: its gains, the verdict, its margins, and what holds it back."""

import decimal
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core import validation
from ..core.rounding import HUGE, Array
from ..model.interval import rounded
from ..model.ranges import Range
from .band import Band
from .cells import Cells, Plant, cells_of
from .loop import Gains, Laws, Loop
from .search import best_gains

SAFE, UNSAFE, UNDECIDED = "safe", "unsafe", "undecided"
CONTROLLERS = ("p", "pi", "pd", "pid")
LEAST_SENSITIVITY, MOST_SENSITIVITY = 1.05, 10.0
_DIGITS = 4
_FOR_ROUNDING = 0.998  # leaves room to write the gains with those digits
# The data holds the gains back if the model alone would allow this many times more.
_MUCH_MORE = 1.5
# A resonance stands this many times above the band, somewhere within an octave to either side. It
# is looked for within that factor of so many of the frequencies that hold the gains back.
_PEAK, _TRIED = 1.3, 20
# A cell holds the gains back if its distance from -1 is within this share of the least.
_BINDING = 0.03
# A step response lasts this many times as long as the loop takes to follow.
_SHOWN, _MOST_STEPS = 10, 100_000
_NOTHING = (math.nan, math.nan)


class Design(NamedTuple):
    """A controller and its loop. Each pair is a lower and an upper end, over the whole band."""

    kp: float
    ki: float
    kd: float
    """All three are NaN if none were found."""
    period: float
    verdict: str
    sensitivity: Range = _NOTHING
    gain_margin: Range = _NOTHING
    """A factor. This and the following are NaN unless the whole band is stable."""
    phase_margin: Range = _NOTHING
    """In degrees."""
    delay_margin: Range = _NOTHING
    bandwidth: Range = _NOTHING
    """In rad/s."""
    command_noise: float = math.nan
    reason: str = ""
    """What holds the gains back, or why there are none."""


def design(
    band: Band,
    controller: str = "pi",
    *,
    position: bool = False,
    sensitivity: float = 1.6,
    delay: float = 0.0,
    bandwidth: float | None = None,
    gains: Sequence[float] | None = None,
) -> Design:
    """Find the gains that keep the margin on the whole band, or judge the `gains` kp, ki and kd.

    The arguments are the options of `interval-estimator design`. A wrong one raises ValueError.
    """
    if controller not in CONTROLLERS:
        raise ValueError(f"controller must be one of {', '.join(CONTROLLERS)}, not {controller!r}")
    peak = validation.number("sensitivity", sensitivity, LEAST_SENSITIVITY, MOST_SENSITIVITY)
    period, first = band.period, band.responses[0]
    fastest = validation.number("bandwidth", HUGE if bandwidth is None else bandwidth, 1 / HUGE)
    plant = Plant(validation.number("delay", delay, 0.0) / period, integral(band) * position)
    laws, units = Laws(cells_of(band, plant), position), np.array([1.0, period, 1 / period])

    def search(among: Laws, fastest: float) -> Gains | None:
        slowest = 1 / (_lag(band) + first.delay + plant.delay + 1)
        return best_gains(among, controller, np.sign(first.gain), peak, fastest * period, slowest)

    if gains is not None:
        stated = validation.vector("gains", gains, 3)
    elif found := search(laws, fastest):
        stated = _written(_FOR_ROUNDING * np.array(found) / units)
    else:
        return no_gains(period, f"No gains keep the margin. {_advice(band, laws.cells)}")
    loop = laws.loop(Gains(*(stated * units).tolist()))
    lower, upper = loop.sensitivity()
    verdict = SAFE if upper <= peak else UNSAFE if lower > peak else UNDECIDED
    kp, ki, kd = stated.tolist()
    result = Design(kp, ki, kd, period, verdict, (lower, upper))
    if upper < math.inf:
        phase, lateness = loop.phase_and_delay_margins()
        result = result._replace(
            gain_margin=loop.gain_margin(),
            phase_margin=_times(phase, 180 / math.pi),
            delay_margin=_times(lateness, period),
            bandwidth=_times(loop.bandwidth(), 1 / period),
            command_noise=loop.command_noise(),
        )
    if gains is not None:
        doubt = verdict == UNDECIDED and upper > _MUCH_MORE * lower
        return (
            result
            if verdict == SAFE
            else result._replace(reason=_limit(band, laws.cells, loop, plant, doubt))
        )
    if upper < peak * (1 - _BINDING) and bandwidth:
        return result._replace(reason="The bandwidth that you asked for holds the gains back.")
    exact = search(Laws(laws.cells._replace(radius=laws.cells.misfit), position), fastest)
    assert found
    doubt = not exact or abs(exact.ki or exact.kp) > _MUCH_MORE * abs(found.ki or found.kp)
    return result._replace(reason=_limit(band, laws.cells, loop, plant, doubt))


def step_response(band: Band, controller: Design, position: bool, delay: float = 0.0) -> Array:
    """Return how each of the band's centres follows a unit step of the setpoint, sample by sample.

    The sum includes the present error, and `delay` is rounded up to whole periods.
    """
    from scipy.signal import lfilter

    kp, ki, kd, period = controller[:4]
    law = kp * np.array([1, -1, 0]) + [ki * period, 0, 0] + kd / period * np.array([1, -2, 1])
    speed = controller.bandwidth[0] * period
    pace = max(1 / speed, abs(kp / ki / period) if ki else 0.0) if speed > 0 else _lag(band)
    outputs, waits = [], math.ceil(delay / period)
    count = min(round(_SHOWN * (pace + band.responses[0].delay + waits)), _MOST_STEPS)
    for each in band.responses:
        above = np.convolve(np.append(np.zeros(each.delay + waits), each.b), law)
        below = np.convolve(each.a, [1, -1])
        if position:
            above, below = np.convolve(above, integral(band)), np.convolve(below, [1, -1])
        closed = np.polynomial.polynomial.polyadd(above, below)
        outputs.append(lfilter(above, closed, np.ones(count)))
    return np.array(outputs)


def no_gains(period: float, reason: str) -> Design:
    """Return the result for a recording that supports none."""
    return Design(math.nan, math.nan, math.nan, period, UNDECIDED, reason=reason)


def integral(band: Band) -> tuple[float, ...]:
    """Return the weights with which a position adds up the latest outputs."""
    return (band.period,) if band.differenced else (band.period / 2, band.period / 2)


def _lag(band: Band) -> float:
    """Return the sum of the first response's time constants, in samples."""
    poles = np.abs(np.roots(band.responses[0].a))
    return float(np.sum(-1 / np.log(poles[poles > 0])))


def _written(values: Array) -> Array:
    return np.array([float(rounded(each, _DIGITS, decimal.ROUND_DOWN)) for each in values.tolist()])


def _times(ends: Range, factor: float) -> Range:
    return float(ends[0] * factor), float(ends[1] * factor)


def _limit(band: Band, cells: Cells, loop: Loop, plant: Plant, doubt: bool) -> str:
    """Say what is at the frequencies where the loop comes nearest to -1."""
    near = (loop.distance - loop.radius).min(axis=0)
    binding = np.flatnonzero(near <= near.min() + _BINDING * abs(near.min()))
    if (top := _resonance(cells, binding)) is not None:
        return f"A resonance at {_named(band, top)} holds the gains back."
    if doubt:
        worst = binding[(loop.radius / loop.distance).max(axis=0)[binding].argmax()]
        return _too_little(band, cells.angles[worst])
    seconds = (band.responses[0].delay + plant.delay) * band.period
    return f"The delay, of about {seconds:.2g} s, and the machine's own lag hold the gains back."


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


def _advice(band: Band, cells: Cells) -> str:
    """Blame the data if not even the direction of the steady response is known."""
    vague = (cells.radius >= np.abs(cells.centre))[:, 0].any()
    lowest = band.responses[0].angles[0]
    if vague:
        return _too_little(band, lowest)
    return "Try another kind of controller, or allow a higher sensitivity."


def _too_little(band: Band, angle: float) -> str:
    what = "steps that are held until the output settles, and for longer"
    if angle * (_lag(band) + band.responses[0].delay) > 1:
        hold = max(math.pi / angle, 1.0) * band.period
        what = f"a stretch of large steps that switch at random, about every {hold:.2g} s"
    return f"Too little data near {_named(band, angle)} holds the gains back. Record {what}."


def _named(band: Band, angle: float) -> str:
    frequency = angle / band.period
    return f"{rounded(frequency, 3)} rad/s ({rounded(frequency / math.tau, 3)} Hz)"
