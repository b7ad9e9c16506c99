"""The band: at each frequency, a disc around a model's response, as wide as the data requires.

    G(z) = (b1 + b2 z^-1 + ...) z^-delay / A(z),    |true - G| <= share(angle) / |A|

The share comes from `tuning/fit/frequency_errors.py`. An `angle` is a frequency in radians for each
sample.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array


class Response(NamedTuple):
    """One model, and the radii around it. Those between two `angles` are the larger of theirs."""

    a: Array
    """1, a1, a2, ..."""
    b: Array
    delay: int
    angles: Array
    share: Array
    trend: Array
    misfit: Array
    noise: Array
    """These five are those of `FrequencyErrors`."""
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
