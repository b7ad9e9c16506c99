"""The types of model, and the names that each equation of motion gives its quantities."""

from typing import NamedTuple

ARX, MOTOR, SERVO, ARM = "arx", "motor", "servo", "arm"
TYPES = (ARX, MOTOR, SERVO, ARM)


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

_OF_AN_ARM = Names(("payload_mass",), ("payload_x", "payload_y", "payload_z"))

_ONLY_FOR_ARX = (
    *("model.n", "model.offset", "model.gravity", "noise.bound", "noise.center", "drift."),
    *("average.drift", "estimator.", "health.time", "health.bound", "health.lasting"),
    *("health.offset", "health.reach", "health.weak_gain"),
)
# For each type, the beginnings of the keys that it does not use.
UNUSED = {
    ARX: ("model.delay", "average.longer", "arm."),
    MOTOR: (*_ONLY_FOR_ARX, "arm."),
    SERVO: (*_ONLY_FOR_ARX, "arm."),
    ARM: (
        *(*_ONLY_FOR_ARX, "inputs", "model.delay", "noise.", "prior.friction", "average."),
        *("health.", "sampling.period", "sampling.hold_inputs", "design."),
    ),
}


def names_of(model_type: str, inputs: int) -> Names | None:
    """Return None for ARX, and for a number of inputs that the type does not take."""
    return _OF_AN_ARM if model_type == ARM else NAMES.get((model_type, inputs))
