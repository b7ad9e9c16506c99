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
