"""Turns the values that a user gave into `Settings`, or says which rule they break."""

import dataclasses
import operator
from collections.abc import Mapping, Sequence
from typing import Any

from ..core.validation import MAX_PARAMETERS
from .arm import arm_inputs, check_arm
from .definitions import EXPECT, FIELDS, TABLE, Settings
from .errors import InputError, nearest, shown
from .models import ARM, ARX, NAMES, UNUSED, names_of
from .value_types import RANGE

# Each pole adds a difference to the averaged model, and higher ones drown in rounding error.
MAX_AVERAGED_POLES = 10
# Each one triples the samples that are kept.
MAX_LONGER = 6
# Parameters that rclpy itself gives every node.
_OF_ROS = ("use_sim_time", "start_type_description_service")


def belongs_to_ros(key: str) -> bool:
    """Whether this is a parameter of every node, and not a setting."""
    return key in _OF_ROS or key.startswith("qos_overrides.")


def converted(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a value of the right type for every key, from values under keys like "model.na"."""
    values = {}
    for key, value in given.items():
        if key.startswith(EXPECT):
            values[key] = RANGE.checked(key, value)
        elif key not in TABLE and not belongs_to_ros(key):
            raise InputError(
                f"{shown(key)} (set to {shown(value)}) is not a setting; "
                f"the nearest is {nearest(key, [*TABLE, EXPECT + 'gain'])}"
            )
    for key, row in TABLE.items():
        if key in given or row.default is not None:
            values[key] = row.kind.checked(key, given.get(key, row.default))
    if (
        values["noise.output_sensor"]
        or any(values["noise.input_sensor"])
        or values["model.type"] != ARX
    ):
        values.setdefault("noise.bound", 0.0)
    for key, row in TABLE.items():
        if key not in values:
            raise InputError(f"{key} is missing: it has no default, and must be {row.kind.rule}")
    return values


def plain(value: Any) -> Any:
    """Return a converted value as ROS can store it. ROS's parser has no empty list."""
    if not isinstance(value, tuple):
        return value
    if len(value) == 1 and not isinstance(value[0], str):
        return value[0]
    return list(value) or ""


def checked(given: Mapping[str, Any]) -> Settings:
    """Return the settings, or raise an InputError that gives the key, the value and the rule."""
    values = converted(given)
    _check_type(values)
    if values["model.type"] == ARM:
        check_arm(values)
        values["inputs"] = arm_inputs(values)
    for key in ("model.nb", "model.nk", "noise.input_sensor", "health.reach"):
        values[key] = _one_each(key, values[key], len(values["inputs"]), "input")
    n = values["model.na"] + sum(values["model.nb"]) + values["model.offset"]
    if names := names_of(values["model.type"], len(values["inputs"])):
        n = len(names.parameters)
    if not 1 <= n <= MAX_PARAMETERS:
        raise InputError(
            f"model.na ({values['model.na']}), model.nb ({shown(list(values['model.nb']))}) and "
            f"model.offset give {n} parameters, but must give 1 to {MAX_PARAMETERS}"
        )
    for key in ("prior.lower", "prior.upper", "drift.bound", "drift.center"):
        values[key] = _one_each(key, values[key], n, "parameter")
    if values["health.lower"] or values["health.upper"]:
        for key in ("health.lower", "health.upper"):
            values[key] = _one_each(key, values[key], n, "parameter")
        if any(map(operator.gt, values["health.lower"], values["health.upper"])):
            raise InputError("health.lower must not exceed health.upper")
    if values["health.time"] and not values["health.bound"]:
        raise InputError("health.bound is missing or 0, but must be above 0 with health.time")
    if values["health.center"] and not (names or (values["model.offset"] and values["inputs"])):
        raise InputError("health.center needs an input and model.offset")
    own = values["model.names"]
    if own and not len(own) == len(set(own)) == n:
        raise InputError(f"model.names is {shown(list(own))}, but must list {n} different names")
    expect = tuple((k.removeprefix(EXPECT), v) for k, v in values.items() if k not in TABLE and v)
    settings = Settings(**{f.name: values[key] for key, f in FIELDS.items()}, expect=expect)
    _check_average(settings, given)
    if settings.gravity and not settings.shows_gravity:
        raise InputError(
            "model.gravity needs inputs sin(ANGLE) and cos(ANGLE), or model.offset and an input "
            "sign(OUTPUT)"
        )
    _check_expect(settings)
    ends = zip(settings.parameter_names, settings.prior_lower, settings.prior_upper, strict=True)
    for name, lower, upper in ends:
        if lower > upper:
            raise InputError(
                f"prior.lower is {lower} for {name}, but must not exceed prior.upper ({upper})"
            )
    return settings


def signals_only(inputs: Sequence[str], output: str, when: Sequence[str] = ()) -> Settings:
    """Return checked settings that have these signals, and placeholders for their bounds."""
    bounds = dict.fromkeys(("noise.bound", "prior.lower", "prior.upper"), 0.0)
    return checked({"inputs": list(inputs), "output": output, "when": list(when), **bounds})


def _check_type(values: dict[str, Any]) -> None:
    kind, count, delay = values["model.type"], len(values["inputs"]), values["model.delay"]
    for key, row in TABLE.items():
        unused = key.startswith(UNUSED[kind])
        if unused and values[key] != row.kind.convert(0 if row.default is None else row.default):
            raise InputError(f"{key} is set, but has no meaning while model.type is {kind}")
    if kind in (ARX, ARM):
        return
    if (kind, count) not in NAMES:
        counts = " or ".join(str(number) for each, number in NAMES if each == kind)
        raise InputError(f"inputs has {count} signals, but a {kind} takes {counts}")
    if not values["average.time"]:
        raise InputError(f"average.time is missing or 0, but a {kind} needs it")
    if len(values["average.longer"]) > MAX_LONGER:
        raise InputError(f"average.longer must not have more than {MAX_LONGER} bounds")
    if not (1 <= len(delay) <= 2 and delay[0] <= delay[-1]):
        raise InputError(
            f"model.delay is {shown(list(delay))}, but must be one number or [least, most]"
        )


def _check_average(settings: Settings, given: Mapping[str, Any]) -> None:
    if settings.average_bound and "average.time" not in given:
        raise InputError("average.time is missing, and average.bound means nothing without it")
    if not (settings.average_time or settings.health_time):
        return
    if settings.average_time and not settings.average_bound:
        raise InputError("average.bound is missing or 0, but must be above 0 with average.time")
    if settings.na > MAX_AVERAGED_POLES:
        raise InputError(
            f"model.na is {settings.na}, but must be at most {MAX_AVERAGED_POLES} with average.time"
        )
    drifts = any(settings.drift_bound + settings.drift_center)
    if settings.average_time and drifts and not settings.average_drift:
        raise InputError(
            "drift.bound or drift.center lets the parameters change, but average.drift is 0 and "
            "says that they do not; set average.drift too"
        )


def _check_expect(settings: Settings) -> None:
    known = settings.quantity_names
    for name, _ in settings.expect:
        if name not in known:
            averaged = dataclasses.replace(settings, average_time=1.0).derived_names
            hint = "it needs average.time"
            if name == "kg" and settings.model_type == ARX:
                hint = "it needs model.gravity, average.time and one pole"
            elif name not in averaged:
                hint = f"the nearest is {nearest(name, known)}"
            raise InputError(f"{shown(EXPECT + name)} names nothing that this model has; {hint}")


def _one_each(key: str, values: tuple[Any, ...], count: int, what: str) -> tuple[Any, ...]:
    if len(values) == 1:
        return values * count
    if len(values) != count:
        raise InputError(
            f"{key} is {shown(list(values))}, but must be one value, or one for each {what} "
            f"({count})"
        )
    return values
