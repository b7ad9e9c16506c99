"""Random plants whose orders, delay and noise bound `tune` is to find."""

from typing import NamedTuple

import numpy as np
from scipy import signal


class Plant(NamedTuple):
    """`noise` and `drive` name the kinds of equation error and of input."""

    a: np.ndarray
    b: np.ndarray
    nk: int
    offset: float
    noise: str = "uniform"
    drive: str = "white"
    level: float = 0.1

    @property
    def orders(self):
        return len(self.a), len(self.b), self.nk, bool(self.offset)

    @property
    def theta(self):
        return np.r_[self.a, self.b, [self.offset] * bool(self.offset)]

    def record(self, rng, count):
        """Return u, y and the equation error."""
        if self.drive == "white":
            u = rng.standard_normal(count)
        else:
            u = np.repeat(rng.uniform(-2, 2, count), rng.integers(3, 20, count))[:count]
        if self.noise == "uniform":
            v = rng.uniform(-self.level, self.level, count)
        else:
            v = rng.normal(0.0, self.level / 2, count)
        forced = signal.lfilter(np.r_[np.zeros(self.nk), self.b], [1.0], u)
        return u, signal.lfilter([1.0], np.r_[1.0, self.a], forced + self.offset + v), v


def unknown_plant(rng, noise="uniform", drive="white"):
    """One to three poles and input terms, a delay of 1 to 8, and an offset in a third of cases."""
    na, nb = rng.integers(1, 4, 2)
    poles = list(rng.uniform(0.3, 0.9, na) * rng.choice([1, 1, -1], na))
    if na > 1 and rng.random() < 0.5:
        pole = rng.uniform(0.5, 0.9) * np.exp(1j * rng.uniform(0.3, 1.5))
        poles[:2] = pole, pole.conjugate()
    b = rng.uniform(0.2, 1.0, nb) * rng.choice([1, -1], nb)
    offset = rng.uniform(0.2, 1.0) * (rng.random() < 1 / 3)
    return Plant(np.poly(poles).real[1:], b, int(rng.integers(1, 9)), offset, noise, drive)


def write_table(path, period=None, **columns):
    """Write columns as a clean CSV file, behind a time column if there is a period."""
    if period:
        columns = {"time (s)": np.arange(len(next(iter(columns.values())))) * period, **columns}
    rows = np.column_stack(list(columns.values()))
    np.savetxt(path, rows, "%.17g", ",", header=",".join(columns), comments="")
    return path


class Machine(NamedTuple):
    """A sampled lag, or with a damping ratio a servo, behind a sensor."""

    gain: float
    pace: float
    """The time constant, or one over the natural frequency, in seconds."""
    damping: float | None = None
    sensor: str = "normal"
    level: float = 0.02
    """The standard deviation of the sensor's error, as a share of the gain."""
    period: float = 0.01

    @property
    def poles(self):
        return 1 if self.damping is None else 2

    @property
    def truth(self):
        """The gain, and the time constant or natural frequency, by their published names."""
        if self.damping is None:
            return {"gain": self.gain, "time_constant": self.pace}
        return {"gain": self.gain, "natural_frequency": 1 / self.pace}

    def steps(self, rng, count):
        """Return an input that steps within +-1, every 0.8 to 2.5 s."""
        holds = rng.uniform(0.8, 2.5, int(count * self.period / 0.8) + 2) / self.period
        return np.repeat(rng.uniform(-1, 1, len(holds)), holds.astype(int) + 1)[:count]

    def polynomials(self):
        lag = [self.pace, 1]
        if self.damping is not None:
            lag = [self.pace**2, 2 * self.damping * self.pace, 1]
        b, a, _ = signal.cont2discrete(([self.gain], lag), self.period)
        return b[0], a

    def response(self, u):
        return signal.lfilter(*self.polynomials(), u)

    def measured(self, rng, y):
        size = self.level * self.gain
        if self.sensor == "encoder":  # the difference of a position in whole counts
            count = size * np.sqrt(6)
            return count * np.diff(np.floor(np.cumsum(y) / count), prepend=0)
        if self.sensor == "rounding":  # in steps of that size, with next to no noise
            return size * np.round(y / size + 0.02 * rng.standard_normal(len(y)))
        if self.sensor == "heavy":
            return y + size * rng.standard_t(3, len(y)) / np.sqrt(3)
        if self.sensor == "wandering":  # also a disturbance of half the size, lasting about 1 s
            pole = np.exp(-self.period)
            pushes = size / 2 * np.sqrt(1 - pole**2) * rng.standard_normal(len(y))
            y = y + signal.lfilter([1.0], [1.0, -pole], pushes)
        return y + size * rng.standard_normal(len(y))

    def record(self, rng, count):
        """Return u and y."""
        u = self.steps(rng, count)
        return u, self.measured(rng, self.response(u))


def unknown_machine(rng, poles, sensor="normal", **fields):
    """A gain of 0.5 to 2, and a time constant of 0.1 to 0.3 s or a frequency of 5 to 10 rad/s."""
    gain = rng.uniform(0.5, 2.0)
    if poles == 1:
        return Machine(gain, rng.uniform(0.1, 0.3), None, sensor, **fields)
    return Machine(gain, 1 / rng.uniform(5, 10), rng.uniform(0.4, 0.8), sensor, **fields)


def recorded(path, machine, rng, count):
    """Write a new run of a `Machine` as a table with the columns u and y."""
    u, y = machine.record(rng, count)
    return write_table(path, machine.period, u=u, y=y)
