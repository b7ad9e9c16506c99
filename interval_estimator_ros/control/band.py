"""The band: at each frequency, a disc around a model's response, as wide as the data requires.

    G(z) = (b1 + b2 z^-1 + ...) z^-delay / A(z),    |true - G| <= share(angle) / |A|

The share comes from the model's simulation error. Around each frequency, that is regressed on what
the input gives through 1 / A. What the model lacks shows in the coefficient, and what the input did
not excite shows in its standard error. An `angle` is a frequency in radians for each sample.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array

# A window reaches this share of its frequency to either side, and has at least so many bins.
_REACH, _FEWEST_BINS = 0.08, 8
# A resonance can be sharper than that, and counts if it stands out of a narrow window. A loop is
# unsafe only by a trend, which shows in a broad one.
_NARROW_REACH, _BROAD_REACH = 0.015, 0.3
# In standard errors: what is added to the coefficient, which chance has already made larger in some
# windows; what is surely more than chance; and what stands out among the many narrow windows.
_ERRORS, _SURELY, _STANDS_OUT = 2.0, 3.0, 4.0
_NODE_STEP = 1.015  # from one window to the next
# A stretch fades in and out over this share of its length, or its ends would pass for steps.
_FADE = 0.03
# Errors are drawn across so many missing samples.
_BRIDGED = 3
# Where the data says nothing, the machine is taken to have no resonance that is damped by less than
# 2%. Such a one stands this many times above the model.
_HIGHEST_PEAK = 25.0


class Response(NamedTuple):
    """One model, and the radii around it. Those between two `angles` are the larger of theirs."""

    a: Array
    """1, a1, a2, ..."""
    b: Array
    delay: int
    angles: Array
    share: Array
    trend: Array
    """The same as `share`, for what is broader than a resonance."""
    misfit: Array
    """The part of `share` that more data would not take away."""
    noise: Array
    """The variance of white noise that is as strong as what the input does not explain."""
    motion: float = 0.0
    """For a machine that does not settle, the usual angle of its recorded moves."""
    lowest: float = 0.0
    """If its steady gain is not known, the angle below which the radii are a guess."""
    integral: tuple[float, ...] = ()
    """For a position, the weights with which that adds up the model's latest outputs."""
    velocity: "Response | None" = None
    """That of the sensor from which the derivative may be taken."""
    recording: int = 0
    later: float = 0.0
    """Delay that the loop has and the recording did not, in samples."""

    @property
    def gain(self) -> float:
        """In the steady state."""
        return float(self.b.sum() / self.a.sum())

    @property
    def lag(self) -> float:
        """The sum of the time constants, in samples."""
        poles = np.abs(np.roots(self.a))
        return float(np.sum(-1 / np.log(poles[poles > 0])))

    @property
    def pace(self) -> float:
        """The angle at which the machine works: that of its lag and delay, or else of its moves."""
        poles = np.roots(self.a).astype(complex)
        return self.motion or 1 / (self.delay + float(np.abs(1 / np.log(poles[poles != 0])).sum()))

    def scaled(self, factor: float) -> "Response":
        """Return it for a machine that responds this many times as strongly."""
        radii = {name: factor * getattr(self, name) for name in ("share", "trend", "misfit")}
        return self._replace(b=factor * self.b, **radii)

    def at(self, angles: Array) -> tuple[Array, Array]:
        """Return G and 1 / |A|, without the integral."""
        back = np.exp(-1j * angles)
        below = np.polyval(self.a[::-1], back)
        return np.polyval(self.b[::-1], back) * back**self.delay / below, 1 / np.abs(below)

    def summed(self, angles: Array) -> Array:
        """Return the response of the integral, or ones."""
        if not self.integral:
            return np.ones(len(angles))
        back = np.exp(-1j * angles)
        summed: Array = np.polyval(self.integral[::-1], back) / (1 - back)
        return summed

    def strength_beside(self, other: "Response") -> float:
        """Return how many times as strongly it responds at the other's pace, without integrals."""
        own, others = (each.at(np.array([other.pace]))[0][0] for each in (self, other))
        return float(abs(own / others))

    def most(self, values: Array, angles: Array) -> Array:
        """Return the larger of the two values on either side of each angle."""
        after = np.searchsorted(self.angles, angles)
        larger: Array = np.maximum(*(values.take(each, mode="clip") for each in (after - 1, after)))
        return larger


class Band(NamedTuple):
    """A machine has several `responses` if it acts otherwise in parts of its range."""

    period: float
    responses: tuple[Response, ...]
    differenced: bool = False
    """Whether the model's output is a rate, taken from one sample of a position to the next."""

    def at(self, frequencies: "Array | list[float]") -> tuple[Array, Array]:
        """Return the discs' centres and radii, of shape (responses, frequencies). In rad/s."""
        angles, centres, radii = np.asarray(frequencies, dtype=float) * self.period, [], []
        for each in self.responses:
            (centre, weight), summed = each.at(angles), each.summed(angles)
            centres.append(centre * summed)
            radii.append(each.most(each.share, angles) * weight * np.abs(summed))
        return np.array(centres), np.array(radii)

    @property
    def is_position(self) -> bool:
        """Whether the controlled signal is the integral of a model's output."""
        return any(each.integral for each in self.responses)

    def integrated(self) -> "Band":
        """Return the band of the position. One that is that already stays as it is."""
        if self.is_position:
            return self
        weights = (self.period,) if self.differenced else (self.period / 2,) * 2
        return self._replace(responses=tuple(e._replace(integral=weights) for e in self.responses))

    def delayed(self, seconds: float) -> "Band":
        """Return the band that holds the machine both with this further delay and without."""
        later = (each._replace(later=seconds / self.period) for each in self.responses)
        return self._replace(responses=(*later, *self.responses)) if seconds else self

    def with_velocity(self, velocity: "Band") -> "Band":
        """Return one recording's band with that of its velocity signal beside each response."""
        sensor, first = velocity.responses[0]._replace(integral=()), self.responses[0]
        responses = (
            each._replace(velocity=sensor.scaled(each.strength_beside(first)))
            for each in self.responses
        )
        return self._replace(responses=tuple(responses))


def united(bands: Sequence[Band]) -> Band:
    """Return the band that holds those of several recordings. They must have about one period."""
    numbered = enumerate(bands)
    responses = (e._replace(recording=n) for n, band in numbered for e in band.responses)
    return bands[0]._replace(responses=tuple(responses))


def measured(a: Array, b: Array, delay: int, u: Array, errors: Array) -> Response:
    """Return a model with its radii, from its input and its errors. NaN is not known."""
    weights, changes = _changes(errors)
    inputs, outputs = np.fft.rfft([weights * np.diff(u), weights * changes])[:, 1:]
    bins = math.tau * np.arange(1, len(inputs) + 1) / len(changes)
    back = np.exp(-1j * bins)
    inputs *= back**delay / np.polyval(a[::-1], back)
    steps = math.ceil(math.log(len(bins), _NODE_STEP))
    nodes = np.unique(np.geomspace(1, len(bins), steps + 1).round().astype(int))
    found, error, left = _regressed(inputs, outputs, nodes, _REACH)
    sharp, its_error, _ = _regressed(inputs, outputs, nodes, _NARROW_REACH)
    broad, broad_error, _ = _regressed(inputs, outputs, nodes, _BROAD_REACH)
    misfit = np.maximum(
        sharp * (sharp > _STANDS_OUT * its_error), found * (found > _SURELY * error)
    )
    angles, back = bins[nodes - 1], back[nodes - 1]
    below = np.abs(np.polyval(a[::-1], back))
    envelope = np.maximum.accumulate((np.abs(np.polyval(b[::-1], back)) / below)[::-1])[::-1]
    share = np.maximum(found, misfit) + _ERRORS * error
    share = np.minimum(share, misfit + _HIGHEST_PEAK * envelope * below)
    trend = np.maximum(np.minimum(broad + _SURELY * broad_error, share), misfit)
    noise = left / (weights @ weights) / (2 * np.sin(angles / 2)) ** 2
    return Response(a, b, delay, angles, share, trend, misfit, noise)


def _changes(errors: Array) -> tuple[Array, Array]:
    """Return a weight for each step from one error to the next, and the steps."""
    places, known = np.arange(len(errors)), np.flatnonzero(np.isfinite(errors))
    weights = np.zeros(len(errors) - 1)
    for stretch in np.split(known, np.flatnonzero(np.diff(known) > _BRIDGED + 1) + 1):
        length = stretch[-1] - stretch[0]
        inward = np.minimum(np.arange(length), np.arange(length)[::-1]) + 1
        fading = np.minimum(inward / (_FADE * length + 1), 1.0)
        weights[stretch[0] : stretch[-1]] = np.sin(math.pi / 2 * fading) ** 2
    return weights, np.diff(np.interp(places, known, errors[known]))


def _regressed(x: Array, y: Array, nodes: Array, reach: float) -> tuple[Array, Array, Array]:
    """Return for each node the coefficient's size, its standard error and the residual's power."""
    counts = np.maximum((2 * reach * nodes).astype(int), _FEWEST_BINS).clip(max=len(x))
    starts = (nodes - 1 - counts // 2).clip(0, len(x) - counts)
    found = []
    for start, count in zip(starts.tolist(), counts.tolist(), strict=True):
        inputs, outputs = x[start : start + count], y[start : start + count]
        power = np.vdot(inputs, inputs).real + np.finfo(float).tiny ** 0.5
        coefficient = np.vdot(inputs, outputs) / power
        residuals = outputs - coefficient * inputs
        left = np.vdot(residuals, residuals).real / (count - 1)
        found.append((abs(coefficient), math.sqrt(left / power), left))
    size, error, left = np.transpose(found)
    return size, error, left
