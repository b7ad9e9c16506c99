"""Ordinary mechanisms that no linear model describes: a motor with one or two `EFFECTS`.

They are simulated in small steps from their physics, and share no code with the estimator.
"""

from typing import NamedTuple

import numpy as np

from support.unknown_plants import write_table

SUBSTEPS = 4
# Each effect's size, as a share of the largest command unless its line says otherwise.
EFFECTS = {
    "friction": (0.03, 0.15),
    "stiction": (0.03, 0.12),  # friction, and half as much again to break away
    "dead zone": (0.05, 0.25),
    "centre": (2.0, 4.0),  # the command that means rest
    "weak reverse": (0.5, 0.85),  # the share of the gain that reverse has
    "saturation": (0.5, 0.8),
    "force limit": (0.6, 1.0),
    "slow spin-down": (1.3, 2.2),  # times the time constant
    "backlash": (0.02, 0.1),  # seconds at full speed; the angle is logged
    "filtered": (3, 9),  # samples in the sensor's mean
    "delay": (0.5, 6.0),  # samples
    "logged late": (1, 3),  # samples
    "rounding": (0.005, 0.03),
    "load": (0.05, 0.3),
    "sag": (0.01, 0.04),  # the gain falls by twice this share over a run
    "stop": (2.0, 6.0),  # seconds with the drive off, in the first run
    "gravity": (0.05, 0.2),
    "one direction": (0.0, 0.3),  # the least command
    "spikes": (0.002, 0.01),  # share of the samples
}
# The first two are one effect, and a count has no spikes or rounding of a speed.
_CLASHES = [
    {"friction", "stiction"},
    *({"backlash", e} for e in ("rounding", "spikes", "filtered")),
]


class Mechanism(NamedTuple):
    gain: float
    lag: float
    period: float
    noise: float
    """As a share of the gain."""
    effects: dict

    @property
    def truth(self):
        """Forward, and in the range where the command acts. Some have no one time constant."""
        varies = self.effects.keys() & {"slow spin-down", "force limit"}
        return {"gain": self.gain} | ({} if varies else {"time_constant": self.lag})

    def commands(self, rng, seconds):
        """Steps, held for three to ten time constants."""
        count = round(seconds / self.period)
        holds = (rng.uniform(3, 10, count) * self.lag / self.period).astype(int) + 1
        holds = holds[: np.searchsorted(holds.cumsum(), count) + 1]
        levels = rng.uniform(self.effects.get("one direction", -1.0), 1.0, len(holds))
        return np.repeat(levels, holds)[:count]

    def run(self, rng, u, first=False, fault=None):
        """Return the columns of a log. `fault(t, force, speed)` gives both as they then are."""
        e, step, count = self.effects.get, self.period / SUBSTEPS, len(u)
        time = np.arange(count * SUBSTEPS) * step
        force = np.repeat(u, SUBSTEPS).clip(-e("saturation", 9), e("saturation", 9))
        force = np.pad(force, (round(e("delay", 0) * SUBSTEPS), 0))[: len(time)]
        force = force - force.clip(-e("dead zone", 0), e("dead zone", 0))
        force = np.where(force < 0, e("weak reverse", 1) * force, force)
        force = force * (1 + e("sag", 0) * (1 - 2 * time / time[-1])) - e("load", 0)
        off = rng.uniform(0.1, 0.6) * time[-1]
        force[first & (off < time) & (time < off + e("stop", 0))] = 0.0
        speed, angle = self._motion(force.tolist(), step, fault)
        y = self._sensed(rng, speed, angle)
        late = int(e("logged late", 0))
        logged = np.pad(u, (late, 0))[:count] + e("centre", 0)
        return {"u": logged, "y": y} | ({"angle": angle} if e("gravity") else {})

    def _motion(self, forces, step, fault):
        e = self.effects.get
        friction = e("friction", 0) + e("stiction", 0)
        breakaway, limit, load = (
            friction + e("stiction", 0) / 2,
            e("force limit", 9),
            e("gravity", 0),
        )
        up, down = (-np.expm1(-step / (self.lag * s)) for s in (1, e("slow spin-down", 1)))
        speed, angle, speeds, angles = 0.0, 0.0, [], []
        for index, force in enumerate(forces):
            if index % SUBSTEPS == 0:
                speeds.append(speed)
                angles.append(angle)
            if fault:
                force, speed = fault(index * step, force, speed)
            force -= load and load * np.sin(angle)
            if speed or abs(force) > breakaway:
                pull = force - speed - (friction if (speed or force) > 0 else -friction)
                new = speed + min(max(pull, -limit), limit) * (down if pull * speed < 0 else up)
                new = 0.0 if friction and new * speed < 0 and abs(force) <= breakaway else new
                angle += (speed + new) / 2 * self.gain * step
                speed = new
        return self.gain * np.array(speeds), np.array(angles)

    def _sensed(self, rng, speed, angle):
        e, count = self.effects.get, len(speed)
        noise = self.noise * self.gain * rng.standard_normal(count)
        if play := e("backlash", 0) * self.gain / 2:
            load = np.zeros(count)
            for k in range(1, count):
                load[k] = min(max(load[k - 1], angle[k] - play), angle[k] + play)
            return load + noise * self.period / 2
        window = int(e("filtered", 1))
        y = np.convolve(speed, np.ones(window) / window)[:count]
        if size := e("rounding", 0) * self.gain:
            y = size * np.round((y + noise / 20) / size)
        else:
            y = y + noise
        return y + (rng.random(count) < e("spikes", 0)) * rng.normal(0, 3 * self.gain, count)

    def recorded(self, path, rng, seconds=60, **how):
        return write_table(path, self.period, **self.run(rng, self.commands(rng, seconds), **how))


def mechanism(rng, *names):
    """Draw a motor with these effects."""
    effects = {name: rng.uniform(*EFFECTS[name]) for name in names}
    period, noise = rng.choice([0.01, 0.02]), rng.uniform(0.002, 0.015)
    return Mechanism(rng.uniform(0.5, 3.0), rng.uniform(0.08, 0.4), period, noise, effects)


def any_mechanism(rng):
    """Draw one with one effect or with two, as often."""
    while True:
        names = rng.choice(list(EFFECTS), rng.integers(1, 3), replace=False).tolist()
        if set(names) not in _CLASHES:
            return mechanism(rng, *names)
