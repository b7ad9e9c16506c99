"""Recordings of a `Machine` that mislead a linear model, each in its own way.

Each function writes one into a folder, and returns its path, its output and its input.
"""

import numpy as np
from scipy import signal

from support.unknown_plants import unknown_machine, write_table

COUNT = 1500


def trapped_machine(rng):
    """One or two poles at 50 Hz, behind noise of 0.2 to 2%."""
    return unknown_machine(rng, rng.integers(1, 3), level=rng.uniform(0.002, 0.02), period=0.02)


def _table(folder, machine, u, y):
    return write_table(folder / "data.csv", machine.period, u=u, y=y), "y", "u"


def _acting(folder, machine, rng, u, acting):
    return _table(folder, machine, u, machine.measured(rng, machine.response(acting)))


def clean(folder, machine, rng):
    return _table(folder, machine, *machine.record(rng, COUNT))


def saturation(folder, machine, rng):
    u, high = machine.steps(rng, COUNT), rng.uniform(0.3, 0.8)
    low = rng.choice([-high, -rng.uniform(0.3, 0.8), -np.inf])
    return _acting(folder, machine, rng, u, u.clip(low * -u.min(), high * u.max()))


def timeout(folder, machine, rng):
    """Commands are sent only when they change, and the plant drops them after 0.4 to 1 s."""
    from support.bags import START, Messages

    u = machine.steps(rng, COUNT)
    position, sent = np.arange(COUNT), np.diff(u, prepend=np.nan) != 0
    age = (position - np.maximum.accumulate(position * sent)) * machine.period
    y = machine.measured(rng, machine.response(u * (age < rng.uniform(0.4, 1.0))))
    messages, entries, step = Messages(), [], round(machine.period * 1e9)
    for k in range(COUNT):
        entries.append(("/y", START + k * step, messages.number(y[k])))
        if sent[k]:
            entries.append(("/u", START + k * step + step // 20, messages.number(u[k])))
    return messages.write(folder / "bag", entries), "/y", "/u"


def wrapping(folder, machine, rng):
    """An angle in radians or degrees, or a signed speed that is logged without its sign."""
    u, y = machine.record(rng, COUNT)
    kind = rng.integers(3)
    if kind == 2:
        return _table(folder, machine, 1000 * u, np.round(1000 * y) % 65536)
    span = (2 * np.pi, 360.0)[kind]
    swing, middle = span / 4 / machine.gain, span / 2
    y = (swing * y + middle + span / 2) % span - span / 2
    return _table(folder, machine, swing * u + middle / machine.gain, y)


def position(folder, machine, rng):
    """The speed's integral, in an encoder's whole counts."""
    u, count = machine.steps(rng, COUNT), machine.level * machine.gain * machine.period
    travelled = np.cumsum(machine.response(u)) * machine.period
    return _table(folder, machine, u, count * np.floor(travelled / count + rng.uniform(0, 1e4)))


def feedback(folder, machine, rng):
    """A proportional or PI controller holds a fixed setpoint against a disturbance."""
    b, a = machine.polynomials()
    gain, integral = rng.uniform(0.3, 1.5) / machine.gain, rng.choice([0.0, 0.01])
    law = gain * np.array([1 + integral, -1.0]), np.array([1.0, -1.0])
    closed = np.convolve(a, law[1]) + np.convolve(b, law[0])
    pushed = machine.measured(rng, machine.response(rng.standard_normal(COUNT)))
    y = signal.lfilter(np.convolve(a, law[1]), closed, pushed)
    return _table(folder, machine, np.round(-signal.lfilter(*law, y), 4), y)


def friction(folder, machine, rng):
    u, (b, a) = machine.steps(rng, COUNT), machine.polynomials()
    drag, state, y = rng.uniform(0.05, 0.2), np.zeros(machine.poles), np.zeros(COUNT)
    for k in range(COUNT):
        y[k] = state[0]
        _, state = signal.lfilter(b, a, [u[k] - drag * np.sign(y[k])], zi=state)
    return _table(folder, machine, u, machine.measured(rng, y))


def rate_limit(folder, machine, rng):
    u, step = machine.steps(rng, COUNT), rng.uniform(0.7, 1.5) * machine.period
    acting = np.zeros(COUNT)
    for k in range(1, COUNT):
        acting[k] = np.clip(u[k], acting[k - 1] - step, acting[k - 1] + step)
    return _acting(folder, machine, rng, u, acting)


def stale(folder, machine, rng):
    u, y = machine.record(rng, COUNT)
    every = rng.uniform(1.5, 4.0)
    return _table(folder, machine, u, y[(np.arange(COUNT) // every * every).astype(int)])


# Each trap, and words of which `tune` must say one if it has noticed.
TRAPS = {
    saturation: "saturates",
    timeout: "has a timeout",
    wrapping: "wraps around",
    position: "does not settle",
    feedback: "Feedback hides",
    friction: "Friction holds",
    rate_limit: "limit on the rate",
    stale: "stale values",
}
