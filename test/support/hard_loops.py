"""Machines that are unstable, that integrate, or that differ from one recording to the next."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from support.commands import command
from support.loops import KINDS, PERIOD, Plant, drawn_plant
from support.unknown_plants import write_table

SIGNALS = "--input=u", "--output=y"


class Case(NamedTuple):
    """The true plants, the words for `design`, and whether the loop is on the plants' integral."""

    plants: list
    words: list
    position: bool = False
    pace: float = 0.0
    """For a machine that does not settle, the time in which its recorded controller follows."""

    def is_of_use(self, gains):
        """The loop takes at most five times the machine's lag and delay, on every plant."""
        lags = (p.delay + np.sum(1 / np.abs(np.roots(p.below))) for p in self.plants)
        slowest = min(p.crossover(*gains, position=self.position) for p in self.plants)
        return slowest * (self.pace or max(lags)) >= 0.2


def _steps(rng, seconds):
    count = round(seconds / PERIOD)
    return np.repeat(rng.uniform(-1, 1, count), rng.integers(50, 200, count))[:count]


def _held(folder, rng, plant, gains, seconds, **case):
    """The setpoint steps, and a load of up to 2% of the command wanders."""
    steps = _steps(rng, seconds)
    noise = plant.noise * rng.standard_normal(len(steps))
    wandering = signal.lfilter([1], [1, -0.98], rng.standard_normal(len(steps)))
    size = rng.uniform(0, 0.02) * plant.held(gains, steps[:500], noise[:500])[0].std()
    u, y = plant.held(gains, steps, noise, size * wandering / wandering.std())
    return Case([plant], [write_table(folder / "a.csv", PERIOD, u=u, y=y), *SIGNALS], **case)


def unstable(folder, rng, seconds=30, kind=None):
    """One that runs away, one that falls like a pendulum, and one that swings itself up."""
    kind = kind or rng.choice(["runs away", "falls", "swings"])
    pole, push = (
        np.exp(rng.uniform(np.log(0.5), np.log(6))),
        rng.choice([-1, 1]) * rng.uniform(2, 20),
    )
    speed = rng.uniform(8, 12) + pole
    below, gains = {
        "runs away": ([1, -pole], [speed, speed * rng.uniform(0.3, 2), 0]),
        "falls": ([1, 0.2, -(pole**2)], [pole**2 + speed**2 / 3, rng.uniform(0, 30), speed]),
        "swings": ([1, -0.4 * pole, 4 * pole**2], [speed**2 / 3, rng.uniform(0, 30), speed]),
    }[kind]
    noise = rng.uniform(0.001, 0.005) / (1 if kind == "runs away" else 5)
    plant = Plant(kind, push, [1.0], below, rng.uniform(0.2, 2) * PERIOD, noise)
    return _held(folder, rng, plant, np.array(gains) / push, seconds)


def integrator(folder, rng, seconds=30, kind=None):
    """A torque with next to no friction, and the speed or the position that a controller holds."""
    kind = kind or rng.choice(["speed", "position"])
    inertia, speed = np.exp(rng.uniform(-3, 1)), rng.uniform(4, 10)
    below = [1, rng.choice([0, rng.uniform(0, 0.2)])]
    if rng.random() < 0.5:
        below = np.convolve(below, [rng.uniform(0.01, 0.03), 1])
    gains, noise = [speed, speed * rng.uniform(0, 1), 0], rng.uniform(0.002, 0.01)
    if kind == "position":
        below, gains = np.append(below, 0), [speed**2 / 3, speed * rng.uniform(0, 1), speed]
        noise = rng.uniform(1e-5, 2e-4)
    plant = Plant(kind, 1 / inertia, [1.0], below, rng.uniform(0.2, 2) * PERIOD, noise)
    return _held(folder, rng, plant, inertia * np.array(gains), seconds, pace=1 / speed)


def position(folder, rng, seconds=30):
    """A motor's position, through the file that `tune` writes."""
    plant, u = drawn_plant(rng, rng.choice(KINDS[:7])), _steps(rng, seconds)
    y = plant.responded(u, position=True) + rng.normal(0, rng.uniform(1e-5, 3e-4), len(u))
    table, file = write_table(folder / "a.csv", PERIOD, u=u, y=y), folder / "tuned.yaml"
    assert command("tune", table, *SIGNALS, "--write", file).code == 0
    return Case([plant], [table, "--config", file], position=True)


def several(folder, rng, seconds=20):
    """Two or three, with up to twice the gain, three times the lag or 0.1 s more delay."""
    plants = [drawn_plant(rng, rng.choice(KINDS))]
    for _ in range(rng.integers(1, 3)):
        first, slower = plants[0], rng.uniform(1, 3)
        changes = {
            "gain": first.gain * 2 ** rng.uniform(-1, 1),
            "below": np.poly([e * (1 if e.imag else 1 / slower) for e in np.roots(first.below)]),
            "delay": first.delay + rng.uniform(0, 0.1),
        }
        changes["below"] = changes["below"].real / changes["below"][-1].real
        plants.append(first._replace(**{str(k): changes[k] for k in rng.choice(list(changes), 2)}))
    runs = (dict(zip("uy", each.recorded(rng, seconds), strict=True)) for each in plants)
    tables = [write_table(folder / f"{n}.csv", PERIOD, **run) for n, run in enumerate(runs)]
    return Case(plants, [*tables, *SIGNALS])


CASES = unstable, integrator, position, several
