"""The settings table. It drives the node's parameters, their validation and docs/parameters.md."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

from ..core.estimator import MAX_RESTART_AFTER, METHODS
from ..core.rounding import HUGE
from ..core.validation import MAX_HORIZON, MAX_PARAMETERS, MIN_FORGETTING_FACTOR
from .errors import InputError, nearest, shown
from .value_types import FLAG, TEXT, ValueType, choice, real, several, whole

MAX_DELAY = 10_000
# Parameters that rclpy itself gives every node.
_OF_ROS = ("use_sim_time", "start_type_description_service")

_REAL = real(-HUGE, HUGE)
_SIZE = real(0.0, HUGE)
_SECONDS = real(0.0, 86_400.0)
_TEXTS = several(TEXT, "a list, each {}")
_EACH_INPUT = "{}, or a list with one for each input"
_EACH_PARAMETER = "{}, or a list with one for each parameter"


class Setting(NamedTuple):
    """One row of the table. A default of None means that the setting is required."""

    key: str
    kind: ValueType
    default: Any
    description: str
    live: bool


def _fixed(key: str, kind: ValueType, default: Any, description: str) -> Any:
    return dataclasses.field(metadata={"row": Setting(key, kind, default, description, False)})


def _live(key: str, kind: ValueType, default: Any, description: str) -> Any:
    return dataclasses.field(metadata={"row": Setting(key, kind, default, description, True)})


@dataclasses.dataclass(frozen=True)
class Settings:
    """Checked values. A setting for each input or each parameter has that many entries."""

    # fmt: off
    output: str = _fixed(
        "output", TEXT, None,
        "The output signal y, such as /odom.twist.twist.linear.x.")
    inputs: tuple[str, ...] = _fixed(
        "inputs", _TEXTS, (),
        "The input signals u. Leave the key out for a model with none.")
    na: int = _fixed(
        "model.na", whole(0, MAX_PARAMETERS), 1,
        "How many past outputs the model has.")
    nb: tuple[int, ...] = _fixed(
        "model.nb", several(whole(1, MAX_PARAMETERS), _EACH_INPUT), 1,
        "How many values of an input the model has.")
    nk: tuple[int, ...] = _fixed(
        "model.nk", several(whole(0, MAX_DELAY), _EACH_INPUT), 1,
        "An input's delay in samples. With 0, each result comes one sample later.")
    offset: bool = _fixed(
        "model.offset", FLAG, False,
        "Whether the model has a constant term.")
    names: tuple[str, ...] = _fixed(
        "model.names", _TEXTS, (),
        "Your own names for the parameters, one for each, in the message's order.")
    noise_bound: float = _live(
        "noise.bound", _SIZE, None,
        "The largest equation error |v - noise.center|, in the output's units. Sensor accuracies "
        "add to it, and with one of them it may be left out.")
    noise_center: float = _live(
        "noise.center", _REAL, 0.0,
        "The middle of the equation error's range.")
    output_sensor: float = _live(
        "noise.output_sensor", _SIZE, 0.0,
        "The largest error of the output's sensor.")
    input_sensor: tuple[float, ...] = _live(
        "noise.input_sensor", several(_SIZE, _EACH_INPUT), 0.0,
        "The largest error of an input's sensor, before any function is applied.")
    prior_lower: tuple[float, ...] = _live(
        "prior.lower", several(_REAL, _EACH_PARAMETER), None,
        "A limit that the parameters never go below.")
    prior_upper: tuple[float, ...] = _live(
        "prior.upper", several(_REAL, _EACH_PARAMETER), None,
        "A limit that the parameters never go above.")
    drift_bound: tuple[float, ...] = _live(
        "drift.bound", several(_SIZE, _EACH_PARAMETER), 0.0,
        "The most that a parameter changes in one sample, around drift.center.")
    drift_center: tuple[float, ...] = _live(
        "drift.center", several(_REAL, _EACH_PARAMETER), 0.0,
        "The middle of the range of that change.")
    method: str = _live(
        "estimator.method", choice(*METHODS), "polytope",
        "polytope is as narrow as the data allows. The other two are the paper's.")
    forgetting_factor: float = _live(
        "estimator.forgetting_factor", real(MIN_FORGETTING_FACTOR, 1.0), 0.99,
        "Lambda of the least-squares estimate. It shapes the paper's intervals, not polytope's.")
    initial_covariance: float = _live(
        "estimator.initial_covariance", real(1 / HUGE, HUGE), 1000.0,
        "P(0) of the least-squares estimate, times the identity.")
    horizon: int = _live(
        "estimator.horizon", whole(1, MAX_HORIZON), 50,
        "The window m of the truncated method, in samples.")
    monotonic: bool = _live(
        "estimator.monotonic", FLAG, True,
        "False shows the raw centre and radius of the paper's methods, without their intersection.")
    restart_after: int = _live(
        "estimator.restart_after", whole(0, MAX_RESTART_AFTER), 10,
        "About how many rejections close together start a new epoch. 0 means never.")
    clock: str = _fixed(
        "sampling.clock", choice("auto", "header", "publish", "receive"), "auto",
        "Which time of a message counts. auto takes header stamps if all signals have them on one "
        "clock, and otherwise the publish time.")
    period: float = _fixed(
        "sampling.period", _SECONDS, 0.0,
        "Take one output in this many seconds, rounded to whole messages. 0 takes every one.")
    max_input_age: float = _fixed(
        "sampling.max_input_age", _SECONDS, 0.0,
        "An input older than this many seconds is unknown. 0 means no limit.")
    hold_inputs: bool = _fixed(
        "sampling.hold_inputs", FLAG, False,
        "True if inputs are published only when they change, so that a pause is never a loss.")
    max_wait: float = _fixed(
        "sampling.max_wait", real(0.1, 60.0), 1.0,
        "How many seconds a sample waits for inputs that may still be on their way.")
    publish_period: float = _live(
        "publish.period", _SECONDS, 0.0,
        "Publish once in this many seconds, and at every rejection and restart. 0 publishes every "
        "sample. All samples are used either way.")
    enabled: bool = _live(
        "enabled", FLAG, True,
        "False leaves samples unused, as when the robot is lifted. The drift goes on counting.")
    # fmt: on

    @property
    def signals(self) -> tuple[str, ...]:
        """The inputs, then the output."""
        return (*self.inputs, self.output)

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The user's names, or a1.., b1.. and offset. Several inputs get b1_u1.., b1_u2.. ."""
        if self.names:
            return self.names
        names = [f"a{lag + 1}" for lag in range(self.na)]
        for suffix, count in zip(self.input_suffixes, self.nb, strict=True):
            names += [f"b{lag + 1}{suffix}" for lag in range(count)]
        return (*names, "offset") if self.offset else tuple(names)

    @property
    def input_suffixes(self) -> list[str]:
        """What tells the names that belong to each input apart."""
        count = len(self.inputs)
        return [f"_u{index + 1}" if count > 1 else "" for index in range(count)]


_FIELDS = {field.metadata["row"].key: field for field in dataclasses.fields(Settings)}
TABLE: dict[str, Setting] = {key: field.metadata["row"] for key, field in _FIELDS.items()}


def belongs_to_ros(key: str) -> bool:
    """Whether this is a parameter of every node, and not a setting."""
    return key in _OF_ROS or key.startswith("qos_overrides.")


def converted(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return a value of the right type for every key, from values under keys like "model.na"."""
    for key, value in given.items():
        if key not in TABLE and not belongs_to_ros(key):
            raise InputError(
                f"{shown(key)} (set to {shown(value)}) is not a setting; "
                f"the nearest is {nearest(key, TABLE)}"
            )
    values = {}
    for key, row in TABLE.items():
        if key in given or row.default is not None:
            values[key] = row.kind.checked(key, given.get(key, row.default))
    if values["noise.output_sensor"] or any(values["noise.input_sensor"]):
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
    for key in ("model.nb", "model.nk", "noise.input_sensor"):
        values[key] = _one_each(key, values[key], len(values["inputs"]), "input")
    n = values["model.na"] + sum(values["model.nb"]) + values["model.offset"]
    if not 1 <= n <= MAX_PARAMETERS:
        raise InputError(
            f"model.na ({values['model.na']}), model.nb ({shown(list(values['model.nb']))}) and "
            f"model.offset give {n} parameters, but must give 1 to {MAX_PARAMETERS}"
        )
    for key in ("prior.lower", "prior.upper", "drift.bound", "drift.center"):
        values[key] = _one_each(key, values[key], n, "parameter")
    names = values["model.names"]
    if names and not len(names) == len(set(names)) == n:
        raise InputError(f"model.names is {shown(list(names))}, but must list {n} different names")
    settings = Settings(**{_FIELDS[key].name: value for key, value in values.items()})
    ends = zip(settings.parameter_names, settings.prior_lower, settings.prior_upper, strict=True)
    for name, lower, upper in ends:
        if lower > upper:
            raise InputError(
                f"prior.lower is {lower} for {name}, but must not exceed prior.upper ({upper})"
            )
    return settings


def _one_each(key: str, values: tuple[Any, ...], count: int, what: str) -> tuple[Any, ...]:
    if len(values) == 1:
        return values * count
    if len(values) != count:
        raise InputError(
            f"{key} is {shown(list(values))}, but must be one value, or one for each {what} "
            f"({count})"
        )
    return values
