"""A motor with friction, its settings as an equation of motion, and what can happen to it."""

import numpy as np

from support.mechanisms import Mechanism

MOTOR = Mechanism(2.0, 0.15, 0.01, 0.002, {"friction": 0.08})
TRUTH = {"ka": 0.075, "kv": 0.5, "ks": 0.08}
SETTINGS = {
    "model": {"type": "motor", "delay": [-0.002, 0.005]},
    "noise": {"standstill": 0.02},
    "average": {"time": 0.04, "bound": 0.02, "longer": [0.006, 0.004], "spike": 0.3},
    "expect": {"ka": [0.03, 0.2], "kv": [0.42, 0.58], "ks": [0.0, 0.25], "load": [-0.3, 0.3]},
    "prior": {"lower": [0.0, 0.0, 0.0, -2.0], "upper": [1.0, 3.0, 0.5, 2.0]},
}


def at_work(seconds, load=(0, 0), weak=(0, 0), stalled=(0, 0), seed=0):
    """Return u and y. Each pair gives the times between which that lasts."""

    def change(t, force, speed):
        if stalled[0] <= t < stalled[1]:
            return 0.0, 0.0
        return force * (1 - 0.4 * (weak[0] <= t < weak[1])) - 0.15 * (load[0] <= t < load[1]), speed

    rng, time = np.random.default_rng(seed), np.arange(round(seconds / MOTOR.period)) * MOTOR.period
    return MOTOR.run(rng, 0.3 + 0.45 * np.sin(1.9 * time) + 0.25 * np.sin(5 * time), fault=change)
