"""The faults that the alarm is to find on a `Mechanism`, and the burdens that it is to allow."""

import numpy as np

from support.unknown_plants import write_table


def _sensor(change):
    def log(machine, rng, u, onset):
        columns = machine.run(rng, u)
        columns["y"][onset:] = change(columns["y"][onset:], machine)
        return columns

    return log


def _drive(change):
    def log(machine, rng, u, onset):
        start, length = onset * machine.period, (len(u) - onset) * machine.period

        def fault(t, force, speed):
            return change(t - start, force, speed, length) if t >= start else (force, speed)

        return machine.run(rng, u, fault=fault)

    return log


# `force` and `speed` are shares of the largest command, and of the speed that it gives.
BREAKDOWNS = {
    "dead": _drive(lambda t, force, speed, _: (0.0, speed)),
    "stuck": _sensor(lambda y, _: y[0]),
    "offset": _sensor(lambda y, machine: y + 0.2 * machine.gain),
    "stall": _drive(lambda t, force, speed, _: (0.0, 0.0) if t < 1 else (force, speed)),
    "no reverse": _drive(lambda t, force, speed, _: (max(force, 0.0), speed)),
    "lower limit": _drive(lambda t, force, speed, _: (min(max(force, -0.5), 0.5), speed)),
    "more friction": _drive(
        lambda t, force, speed, _: (
            (force - np.clip(0.2 * np.sign(speed or force), -1, 1), speed)
            if abs(force) > 0.2 or speed * force > 0.01
            else (0.0, speed)
        )
    ),
    "weaker": _drive(lambda t, force, speed, _: (0.75 * force, speed)),
    "wear": _drive(lambda t, force, speed, length: ((1 - 0.4 * t / length) * force, speed)),
}
# A fault can show where it moves the noiseless output by this share of the healthy one, which is
# the room of `expect` and a third, and by this share of the top speed.
_SHOWS, _OF_TOP_SPEED = 0.2, 0.08


def broken(path, machine, rng, name, seconds=60):
    """Write a run that breaks near its middle. Return when, and when a command first shows it."""
    u = machine.commands(rng, seconds)
    onset = int(rng.uniform(1 / 3, 1 / 2) * len(u))
    if name == "stall":  # a machine at rest cannot stall
        moving = np.lib.stride_tricks.sliding_window_view(
            np.abs(u[onset:]), round(1 / machine.period)
        )
        onset += int(np.argmax(moving.min(axis=1) > 0.3))
    write_table(path, machine.period, **BREAKDOWNS[name](machine, rng, u, onset))
    # Long holds would settle at once, so a quick twin without noise tells which commands show it.
    twin = machine._replace(noise=0.0, lag=machine.period / 4)
    healthy, faulty = twin.run(rng, u)["y"], BREAKDOWNS[name](twin, rng, u, onset)["y"]
    shows = np.abs(faulty - healthy) > np.maximum(
        _SHOWS * np.abs(healthy), _OF_TOP_SPEED * machine.gain
    )
    shows[:onset] = False
    return onset * machine.period, int(shows.argmax()) * machine.period


def weakened(path, machine, rng, loss, seconds=60):
    """Write a run whose drive lacks this share of its force throughout."""
    weak = _drive(lambda t, force, speed, _: ((1 - loss) * force, speed))
    return write_table(
        path, machine.period, **weak(machine, rng, machine.commands(rng, seconds), 0)
    )


BURDENS = ("load", "bias")


def burdened(path, machine, rng, name, size):
    """Write a minute of a healthy machine, with a steady load or a sensor's bias.

    `size` is a share of the largest command, or of the speed that it gives. Between its steps the
    machine rests and crawls, where that is most of the output.
    """
    still = np.zeros(round(10 / machine.period))
    crawl = still + rng.uniform(-0.15, 0.15)
    u = np.r_[machine.commands(rng, 20), still, crawl, machine.commands(rng, 20)]
    load = machine.effects.get("load", 0.0) + size * (name == "load")
    columns = machine._replace(effects=machine.effects | {"load": load}).run(rng, u)
    columns["y"] += size * machine.gain * (name == "bias")
    return write_table(path, machine.period, **columns)
