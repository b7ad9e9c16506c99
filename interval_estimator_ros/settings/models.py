"""The types of model, and the names that each equation of motion gives its quantities."""

from typing import NamedTuple

ARX, MOTOR, SERVO = "arx", "motor", "servo"
TYPES = (ARX, MOTOR, SERVO)


class Names(NamedTuple):
    """In the message's order."""

    parameters: tuple[str, ...]
    derived: tuple[str, ...]


# By the type and the number of inputs. A motor's second input is its angle.
NAMES = {
    (MOTOR, 1): Names(("ka", "kv", "ks", "load"), ("gain", "time_constant")),
    (MOTOR, 2): Names(
        ("ka", "kv", "ks", "load", "kg_sin", "kg_cos"), ("gain", "time_constant", "kg")
    ),
    (SERVO, 1): Names(
        ("c0", "c1", "c2", "ks", "load"), ("gain", "lag", "natural_frequency", "damping_ratio")
    ),
}

# The beginnings of the keys that only ARX uses, and of those that it does not.
ONLY_FOR_ARX = (
    *("model.n", "model.offset", "model.gravity", "noise.bound", "noise.center", "drift."),
    *("average.drift", "estimator.", "health.time", "health.bound", "health.lasting"),
    *("health.offset", "health.reach", "health.weak_gain"),
)
NOT_FOR_ARX = ("model.delay", "average.longer")
