"""The settings table. It drives the node's parameters, their validation and docs/parameters.md."""

from __future__ import annotations

import dataclasses
import functools
import re
from typing import Any, NamedTuple

from ..core.estimator import MAX_RESTART_AFTER, METHODS
from ..core.rounding import HUGE
from ..core.validation import MAX_HORIZON, MAX_PARAMETERS, MIN_FORGETTING_FACTOR
from .conditions import CONDITION
from .models import ARX, TYPES, names_of
from .value_types import FLAG, RANGE, TEXT, ValueType, choice, real, several, whole

MAX_DELAY = 10_000
EXPECT = "expect."

_LONGEST_DELAY = 60.0
# Far beyond any arm, and small enough for no product to overflow.
_ARM_LIMIT = 1e12
_TRIG = re.compile(r"(?:sin|cos)\s*\(\s*(.*?)\s*\)")
_REAL = real(-HUGE, HUGE)
_SIZE = real(0.0, HUGE)
_SECONDS = real(0.0, 86_400.0)
_TEXTS = several(TEXT, "a list, each {}")
_ARM_REAL, _ARM_SIZE = real(-_ARM_LIMIT, _ARM_LIMIT), real(0.0, _ARM_LIMIT)
_NUMBERS, _SIZES = several(_ARM_REAL, "a list, each {}"), several(_ARM_SIZE, "a list, each {}")
_WINDOW = real(0.02, 10.0)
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
        "The output signal y, such as /odom.twist.twist.linear.x. For an arm, it is the topic of "
        "its joint states.")
    inputs: tuple[str, ...] = _fixed(
        "inputs", _TEXTS, (),
        "The input signals u. Leave the key out for a model with none.")
    when: tuple[str, ...] = _fixed(
        "when", several(CONDITION, "a list of conditions, each {}"), (),
        "A sample counts only while all of these hold, such as /drive/enabled.data == 1.")
    model_type: str = _fixed(
        "model.type", choice(*TYPES), ARX,
        "The model's equation. A motor's inputs are its command and perhaps its angle, and its "
        "output is a speed. A servo's input is its target.")
    delay: tuple[float, ...] = _fixed(
        "model.delay", several(real(-_LONGEST_DELAY, _LONGEST_DELAY), "{}, or [least, most]"), 0.0,
        "For a motor or a servo: the seconds by which the command acts late. The intervals cover "
        "every delay in a range.")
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
    gravity: bool = _fixed(
        "model.gravity", FLAG, False,
        "Whether to derive kg, from inputs sin(ANGLE) and cos(ANGLE), or else from the offset "
        "beside an input sign(OUTPUT). It needs one pole and average.time.")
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
        "The largest error of the output's sensor, before any function is applied.")
    input_sensor: tuple[float, ...] = _live(
        "noise.input_sensor", several(_SIZE, _EACH_INPUT), 0.0,
        "The largest error of an input's sensor, before any function is applied.")
    standstill: float = _fixed(
        "noise.standstill", _SIZE, 0.0,
        "Within this of zero, and across a reversal, an input sign(OUTPUT) is not known. 0 takes "
        "it to be known always. A motor or a servo is at rest below this speed.")
    prior_friction: float = _fixed(
        "prior.friction", _SIZE, 0.0,
        "A limit on the size of the gain of sign(OUTPUT), which says how much its doubt can "
        "matter. 0 means none. For a motor or a servo, it is the most that friction holds at "
        "rest, if that is more than twice ks.")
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
    average_time: float = _live(
        "average.time", _SECONDS, 0.0,
        "The time over which the model's error is averaged, in seconds. 0 means no averaging.")
    average_bound: float = _live(
        "average.bound", _SIZE, 0.0,
        "The largest averaged error of the model, sensor noise included, in the output's units, "
        "or for a motor in the command's. average.time needs it.")
    average_longer: tuple[float, ...] = _live(
        "average.longer", several(real(1 / HUGE, HUGE), "a list, each {}"), (),
        "For a motor or a servo: the bounds for 3, 9, 27 and more times average.time.")
    average_drift: float = _live(
        "average.drift", real(0.0, 1.0), 0.0,
        "The most that each physical parameter changes in a second, as a share of its size.")
    average_adaptive: bool = _live(
        "average.adaptive", FLAG, False,
        "True widens the intervals as soon as the data comes near average.bound, and not only once "
        "it has contradicted it, and raises average.spike up to fourfold while spikes are many. "
        "For settings that were learned from a model's misfit.")
    average_spike: float = _live(
        "average.spike", _SIZE, 0.0,
        "An output further than this from the median of the five around it is left out. 0 keeps "
        "them all.")
    health_lower: tuple[float, ...] = _live(
        "health.lower", several(_REAL, _EACH_PARAMETER), (),
        "The least that each physical parameter is in a healthy machine, unless expect gives its "
        "range.")
    health_upper: tuple[float, ...] = _live(
        "health.upper", several(_REAL, _EACH_PARAMETER), (),
        "The most that it is.")
    health_time: float = _live(
        "health.time", _SECONDS, 0.0,
        "The time over which the test for faults averages, in seconds. 0 takes average.time.")
    health_bound: float = _live(
        "health.bound", _SIZE, 0.0,
        "The error, averaged over health.time, beyond which no healthy machine explains the data. "
        "health.time needs it. Without them, it is half as much again as average.bound.")
    health_lasting: float = _live(
        "health.lasting", _SIZE, 0.0,
        "A smaller bound, for an error that follows the first input's direction for 16 times "
        "health.time. 0 means none.")
    health_offset: float = _live(
        "health.offset", _SIZE, 0.0,
        "How far a steady load or a sensor's bias that the model lacks may move a healthy "
        "machine's output.")
    health_center: float = _live(
        "health.center", _REAL, 0.0,
        "The value of the first input from which its gain's range counts, for a position or a "
        "pulse width far from zero. The offset's range under health is then that of the output "
        "there. It needs model.offset. For a motor or a servo, it is the output at which the range "
        "of load under health holds.")
    health_reach: tuple[float, ...] = _live(
        "health.reach", several(_SIZE, _EACH_INPUT), 0.0,
        "The size of an input beyond which a healthy machine may be at a limit that the model "
        "lacks. 0 means that it has none.")
    health_weak_gain: float = _live(
        "health.weak_gain", _SIZE, 0.0,
        "The health is ok once the data shows that the first gain is larger in size than this. "
        "With 0 it waits until every check is inside.")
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
        "Which time of a message counts. auto takes a topic's stamps if they are on the output's "
        "clock, and otherwise its publish time.")
    period: float = _fixed(
        "sampling.period", _SECONDS, 0.0,
        "Take one output in this many seconds, rounded to whole messages. 0 takes every one.")
    max_input_age: float = _fixed(
        "sampling.max_input_age", _SECONDS, 0.0,
        "An input older than this many seconds is unknown. 0 means no limit. For an arm, it is the "
        "longest gap that is bridged, and 0 takes sampling.max_wait.")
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
    design_position: bool = _fixed(
        "design.position", FLAG, False,
        "True if the output is the rate of a position, on which `design` is to close the loop. The "
        "node does not use it.")
    arm_joints: tuple[str, ...] = _fixed(
        "arm.joints", _TEXTS, (),
        "The joints that carry the tool. The other lists for each joint are in this order.")
    arm_velocities: bool = _fixed(
        "arm.velocities", FLAG, False,
        "Whether the messages' velocities are used. Otherwise they come from the positions.")
    arm_effort_scale: tuple[float, ...] = _fixed(
        "arm.effort_scale", _NUMBERS, (),
        "For each joint, the newton metres or newtons in a unit of effort, as it was tuned.")
    arm_contact_time: float = _fixed(
        "arm.contact_time", _WINDOW, 0.14,
        "The seconds over which the efforts are averaged for the test for faults.")
    arm_contact_bounds: tuple[float, ...] = _fixed(
        "arm.contact_bounds", _SIZES, (),
        "For each joint, the largest such error of a healthy arm in motion. A joint with 0 is not "
        "judged.")
    arm_mass_time: float = _fixed(
        "arm.mass_time", _WINDOW, 0.5,
        "The seconds over which they are averaged for the payload's intervals.")
    arm_mass_bounds: tuple[float, ...] = _fixed(
        "arm.mass_bounds", _SIZES, (),
        "For each joint, the largest such error in motion. The intervals rest on it.")
    arm_standstill: tuple[float, ...] = _fixed(
        "arm.standstill", several(real(1 / _ARM_LIMIT, _ARM_LIMIT), "a list, each {}"), (),
        "For each joint, the speed below which it is at rest.")
    arm_holding: tuple[float, ...] = _fixed(
        "arm.holding", _SIZES, (),
        "For each joint, the most that friction holds at rest, which adds to both bounds.")
    arm_reach: float = _fixed(
        "arm.reach", _ARM_SIZE, 0.0,
        "How many metres a payload's centre may be from the tool, along each axis.")
    arm_gravity: tuple[float, ...] = _fixed(
        "arm.gravity", _NUMBERS, (),
        "Gravity's acceleration in the URDF's root frame.")
    arm_bodies: tuple[float, ...] = _fixed(
        "arm.bodies", _NUMBERS, (),
        "For each moving body: its parent's number, its joint's number, 1 if it slides, its gear "
        "to that joint, its pose as x, y, z, roll, pitch and yaw, and its axis.")
    arm_tool: tuple[float, ...] = _fixed(
        "arm.tool", _NUMBERS, (),
        "The number of the tool's body, and the tool's pose in it.")
    arm_columns: tuple[int, ...] = _fixed(
        "arm.columns", several(whole(0, MAX_DELAY), "a list, each {}"), (),
        "Which of the bodies' inertial parameters, ten for each, stand for the base parameters.")
    arm_parameters: tuple[float, ...] = _fixed(
        "arm.parameters", _NUMBERS, (),
        "The base parameters. Then for each joint: rotor inertia, viscous and dry friction, an "
        "offset, and the friction for each unit of load, of the root of the speed, and of the "
        "speeds of the joints before and after.")
    arm_covariance: tuple[float, ...] = _fixed(
        "arm.covariance", _NUMBERS, (),
        "The lower triangle of a square root of their covariance, row by row.")
    # fmt: on
    expect: tuple[tuple[str, tuple[float, float]], ...] = ()
    """For each key expect.NAME, the name and the range that the quantity should lie in."""
    sources: tuple[str, ...] = ()
    """What `signals.sources` gives, if a recording has already read those in its own way."""

    @property
    def signals(self) -> tuple[str, ...]:
        """The inputs, then the output."""
        return (*self.inputs, self.output)

    @functools.cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The user's names, or a1.., b1.. and offset. Several inputs get b1_u1.., b1_u2.. ."""
        if given := names_of(self.model_type, len(self.inputs)):
            return given.parameters
        if self.names:
            return self.names
        names = [f"a{lag + 1}" for lag in range(self.na)]
        for suffix, count in zip(self.input_suffixes, self.nb, strict=True):
            names += [f"b{lag + 1}{suffix}" for lag in range(count)]
        return (*names, "offset") if self.offset else tuple(names)

    @property
    def output_noise(self) -> float:
        """How far the output may read from where a machine at rest is."""
        return self.average_spike or self.noise_bound + self.output_sensor

    @property
    def derived_names(self) -> tuple[str, ...]:
        """The physical quantities that this model has; see model/derived.py."""
        if given := names_of(self.model_type, len(self.inputs)):
            return given.derived
        names = ["gain" + suffix for suffix in self.input_suffixes]
        if self.na == 1:
            names.append("time_constant")
        if self.average_time and self.na == 2:
            names += ["natural_frequency", "damping_ratio"]
        if self.average_time and self.na == 1 and self.inputs:
            names += ["kv", "ka", "ks"] if self.friction_input else ["kv", "ka"]
            names += ["kg"] * self.gravity
        return tuple(names)

    @property
    def quantity_names(self) -> tuple[str, ...]:
        """All that gets an interval, and so all that `expect` can name."""
        return (*self.parameter_names, *self.derived_names)

    @property
    def friction_input(self) -> int | None:
        """Which of the inputs after the first is sign(output), if any."""
        wanted, *others = ("".join(s.split()) for s in (f"sign({self.output})", *self.inputs[1:]))
        return others.index(wanted) + 1 if wanted in others else None

    @property
    def gravity_inputs(self) -> list[int]:
        """Which of the inputs after the first are the sine or the cosine of one angle, if any."""
        angles = {i: m[1] for i, s in enumerate(self.inputs) if i and (m := _TRIG.fullmatch(s))}
        return list(angles) if len(set(angles.values())) == 1 else []

    @property
    def shows_gravity(self) -> bool:
        """Whether the model has terms that kg can be read from."""
        return bool(self.gravity_inputs or (self.offset and self.friction_input))

    @property
    def input_suffixes(self) -> list[str]:
        """What tells the names that belong to each input apart."""
        count = len(self.inputs)
        return [f"_u{index + 1}" if count > 1 else "" for index in range(count)]


FIELDS = {f.metadata["row"].key: f for f in dataclasses.fields(Settings) if f.metadata}
TABLE: dict[str, Setting] = {key: field.metadata["row"] for key, field in FIELDS.items()}


def expectation(name: str) -> Setting:
    """Return the row for expect.NAME. The table has none, since the names depend on the model."""
    description = f"The range that {name} should lie in. Empty text means no check."
    return Setting(EXPECT + name, RANGE, (), description, True)
