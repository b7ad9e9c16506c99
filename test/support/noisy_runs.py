"""A lag and a servo at 100 Hz behind a sensor with 2% noise, and settings that hold for them."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from .averaged_cases import steps
from .streams import Stream

PERIOD, NOISE = 0.01, 0.02


class NoisyPlant(NamedTuple):
    """`time` and `bound` are those of `average`; the bound is six standard deviations."""

    denominator: tuple
    truth: dict
    time: float
    bound: float

    @property
    def order(self):
        return len(self.denominator) - 1

    def run(self, seed, count=6000, gain=1.0, spikes=0.0):
        """Return u and y. `gain` may have an entry a sample, and `spikes` is their share."""
        rng = np.random.default_rng(seed)
        b, a, _ = signal.cont2discrete((self.denominator[-1:], self.denominator), PERIOD)
        u = steps(rng, 1, count, hold=100)[0]
        y = signal.lfilter(b[0], a, gain * u) + NOISE * rng.standard_normal(count)
        sizes = rng.choice([-1, 1], count) * 10 ** rng.uniform(-1, 2, count)
        return u, y + np.where(rng.random(count) < spikes, sizes, 0.0)

    def stream(self, **changes):
        settings = {
            "model.na": self.order,
            "model.nb": self.order,
            "noise.bound": 6 * NOISE * 2**self.order,
            "average.time": self.time,
            "average.bound": self.bound,
            "average.spike": 5 * NOISE,
        }
        return Stream(**settings | {key.replace("__", "."): v for key, v in changes.items()})


LAG = NoisyPlant((0.2, 1.0), {"gain": 1.0, "time_constant": 0.2, "kv": 1.0, "ka": 0.2}, 0.5, 0.0094)
SERVO = NoisyPlant(
    (1.0, 7.0, 36.0), {"gain": 1.0, "natural_frequency": 6.0, "damping_ratio": 7 / 12}, 0.2, 0.014
)


def play(stream, u, y, first=0):
    """Send u and y as the samples from number `first` on."""
    for k, values in enumerate(zip(u.tolist(), y.tolist(), strict=True), first):
        for topic, value in enumerate(values):
            stream.send(topic, k * 10_000_000, value)
    return stream


def misses(stream, truth):
    """Return the names of the physical quantities whose interval does not hold the truth."""
    found = {each.name: each for each in stream.channel.derived()}
    return [name for name, v in truth.items() if not found[name].lower <= v <= found[name].upper]
