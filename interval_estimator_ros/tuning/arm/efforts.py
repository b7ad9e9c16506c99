"""Compares the efforts with the URDF's, to find which way is down and whether they are torques.

Each joint's effort is fitted as a multiple of the URDF's torque, beside its own friction. The
joints that carry the most decide, since a URDF is often far off for the light ones.
"""

import itertools
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from ...core.rounding import TINY, Array
from ...model.arm.dynamics import Motion
from ...model.interval import rounded
from ...settings.errors import InputError
from .averages import Averages
from .urdf import GRAVITY, Robot

# The multiples that a URDF's wrong masses can account for, at a heavy joint and at a light one.
_PLAUSIBLE, _LEAST_FOR_LIGHT = (0.7, 1.4), 0.25
# A joint is heavy if its torque shows at least this share as much as the heaviest one's.
_HEAVY = 0.3
# Neighbouring rows share their errors, so a multiple is known to this many standard errors.
_SURE = 8.0
# Another mounting must leave less than this share of the squared error. So must the opposite one,
# unless friction takes this share of the power, and so shows the efforts' sign.
_BETTER, _BETTER_OPPOSITE, _DISSIPATED = 0.5, 0.8, 0.1
# A gripper that the URDF lacks weighs up to this share of the arm.
_HEAVIEST_TOOL = 0.3
# Efforts lack gravity if it makes up less than this share of them.
_LEAST_GRAVITY = 0.3
# The joints that move show too little if they have less than this share of all the torque. At rest,
# friction can make an effort this many times larger or smaller.
_LITTLE, _HELD_BY_FRICTION = 0.05, 1.6
_CUBE = [each for each in itertools.product((0, 1, -1), repeat=3) if any(each)]
_DIRECTIONS = GRAVITY * np.array(_CUBE) / np.linalg.norm(_CUBE, axis=1, keepdims=True)


class _Slopes(NamedTuple):
    """For each joint: the multiple, its uncertainty, and the size of the torque that shows it."""

    values: Array
    doubts: Array
    sizes: Array
    cost: float

    @property
    def heavy(self) -> Array:
        return np.asarray((self.sizes >= _HEAVY * self.sizes.max()) & (self.sizes > TINY))

    @property
    def off(self) -> Array:
        """Whether each joint is heavy, and its multiple is not plausible."""
        # The heaviest joint sets the mass, so it gets no benefit of the doubt.
        doubts = self.doubts * (self.sizes < self.sizes.max())
        low, high = self.values + doubts < _PLAUSIBLE[0], self.values - doubts > _PLAUSIBLE[1]
        return np.asarray(self.heavy & (low | high))


class Comparison(NamedTuple):
    """What the efforts are, if they can be used."""

    gravity: Array
    multiple: float
    """The heaviest joint's effort over the URDF's torque."""
    implausible: Array
    """Whether each joint's effort has the other sign or is far too small."""


class _Efforts:
    """The rows of the `usable` joints, in motion or also `at_rest`."""

    def __init__(self, robot: Robot, averages: Averages, usable: Array, at_rest: bool) -> None:
        chains = [robot.chain.under(each) for each in np.vstack([np.zeros(3), np.eye(3)])]
        bodies = np.column_stack([robot.theta, robot.chain.to_tool[:, 0]])

        def terms(motion: Motion) -> Array:
            moving, *with_gravity = (motion.through(each) @ bodies for each in chains)
            own = motion.acceleration, motion.speed, motion.direction, motion.effort
            return np.dstack(
                [moving, *(each - moving for each in with_gravity), *own, motion.at_rest]
            )

        rows = averages.of(terms)[1].terms
        rows = rows[..., :-1] * ((1.0 - rows[..., -1] * (not at_rest)) * usable)[..., None]
        rigid, own, effort = np.split(rows.transpose(1, 0, 2), [8, 11], axis=-1)
        self._own, self._inverse = own, np.linalg.pinv(own)
        self._rigid, self._effort = rigid, effort[..., 0]
        self._mass = robot.mass

    def torques(self, gravity: Array, tool: float = 0.0) -> Array:
        """Return the URDF's, with shape (joints, rows). `tool` is a mass that it lacks."""
        return np.asarray(self._rigid @ np.kron(np.r_[1.0, gravity], [1.0, tool]))

    def slopes(self, gravity: Array, tool: float = 0.0) -> _Slopes:
        x, y = (
            self._beyond_friction(self.torques(gravity, tool)),
            self._beyond_friction(self._effort),
        )
        sizes = np.linalg.norm(x, axis=1) + TINY
        values = (x / sizes[:, None] * y).sum(axis=1) / sizes
        left = np.linalg.norm(y - values[:, None] * x, axis=1)
        return _Slopes(values, _SURE * left / sizes / x.shape[1] ** 0.5, sizes, float(left @ left))

    def dissipation(self, gravity: Array) -> Array:
        """Return the share of each joint's power that goes into friction, if that is clear.

        An effort that is stamped too early passes for viscous friction below zero. So the dry
        friction must have the same sign as the whole.
        """
        left = self._effort - self.slopes(gravity).values[:, None] * self.torques(gravity)
        constants = (self._inverse @ left[..., None])[:, 1:]
        friction = self._own[..., 1:] @ constants
        speed = self._own[..., 1]
        power = np.abs(self._effort * speed).sum(axis=1) + TINY
        share = (friction[..., 0] * speed).sum(axis=1) / power
        return np.asarray(share * (share * constants[:, -1, 0] > 0.0))

    def tool_mass(self, gravity: Array) -> float:
        """Return the one that fits best, if all efforts are in one unit."""
        arm = self.torques(gravity)
        x = [self._beyond_friction(e).ravel() for e in (arm, self.torques(gravity, 1.0) - arm)]
        unit, tool = np.linalg.lstsq(np.transpose(x), self._effort.ravel(), rcond=None)[0]
        return float(np.clip(tool / unit, 0.0, _HEAVIEST_TOOL * self._mass)) if unit else 0.0

    def gravity_share(self, gravity: Array, joint: int) -> tuple[float, float]:
        """Return gravity's share of the URDF's torque, and of the effort."""
        torque = self.torques(gravity)[joint]
        weight = np.linalg.norm(torque - self.torques(0.0 * gravity)[joint]).item()
        fitted = abs(self.slopes(gravity).values[joint]) * weight
        of_urdf, of_effort = np.linalg.norm([torque, self._effort[joint]], axis=1) + TINY
        return weight / of_urdf, fitted / of_effort

    def _beyond_friction(self, values: Array) -> Array:
        return np.asarray(values - (self._own @ (self._inverse @ values[..., None]))[..., 0])


def compared(
    robot: Robot, averages: Averages, usable: Array, scale: Mapping[str, float]
) -> Comparison:
    """Raise an InputError if the efforts, which have been given this `scale`, are no torques."""
    efforts = _Efforts(robot, averages, usable, at_rest=False)
    gravity = _mounting(efforts, robot.chain.gravity)
    slopes = as_stated = efforts.slopes(gravity)
    # If only joints move that gravity does not act on, the others still show roughly what it is.
    resting = _Efforts(robot, averages, np.ptp(averages.all("effort"), axis=0) > 0.0, at_rest=True)
    standing = resting.slopes(robot.chain.gravity)
    if slopes.sizes.max() < _LITTLE * standing.sizes.max():
        efforts, gravity, as_stated = resting, robot.chain.gravity, standing
        size = np.abs(standing.values)
        nearest = np.clip(1.0, size / _HELD_BY_FRICTION, size * _HELD_BY_FRICTION)
        slopes = standing._replace(values=np.sign(standing.values) * nearest)
    elif slopes.off.any():
        slopes = efforts.slopes(gravity, efforts.tool_mass(gravity))
    heaviest = int(as_stated.sizes.argmax())
    dissipation = efforts.dissipation(gravity)
    backwards = dissipation < -_HEAVY
    if not slopes.off.any():
        small = slopes.values + slopes.doubts < _LEAST_FOR_LIGHT
        return Comparison(gravity, float(as_stated.values[heaviest]), usable & (small | backwards))
    of_urdf, of_effort = efforts.gravity_share(gravity, heaviest)
    if of_effort < _LEAST_GRAVITY * of_urdf:
        raise InputError(
            f"the effort of {robot.joints[heaviest]} does not follow the URDF's gravity. Either "
            "the driver takes gravity out, or the URDF is for another robot; no mass can be weighed"
        )
    raise InputError(
        _about_scale(robot.joints, as_stated, _multiples(as_stated, dissipation), scale)
    )


def _mounting(efforts: _Efforts, stated: Array) -> Array:
    """Return gravity in the base's frame. Efforts of the other sign pass for a ceiling."""
    best = min(_DIRECTIONS, key=lambda each: efforts.slopes(each).cost)
    if efforts.slopes(best).cost >= _BETTER * efforts.slopes(stated).cost:
        best = stated
    slopes = efforts.slopes(best)
    heaviest = slopes.sizes.argmax()
    friction = efforts.dissipation(best)[heaviest]
    if abs(friction) > _DISSIPATED:
        opposite = friction * slopes.values[heaviest] < 0.0
    else:
        opposite = efforts.slopes(-best).cost < _BETTER_OPPOSITE * slopes.cost
    # Where gravity does not show, as in a level plane, turning it over changes nothing.
    changes = efforts.slopes(-best).values[heaviest] * slopes.values[heaviest] < 0.0
    return np.asarray(-best + 0.0 if opposite and changes else best)


def _multiples(slopes: _Slopes, dissipation: Array) -> Array:
    """Where a joint does not show its own, it has the heaviest one's, and its friction's sign."""
    usual, sizes = slopes.values[slopes.sizes.argmax()], np.abs(slopes.values)
    signs = np.where(np.abs(dissipation) > _DISSIPATED, np.sign(dissipation), np.sign(usual))
    signs = np.where(sizes > slopes.doubts, np.sign(slopes.values), signs)
    shown = slopes.heavy | (slopes.doubts < _HEAVY * sizes)
    return np.asarray(signs * np.where(shown, sizes, abs(usual)))


def _about_scale(
    joints: list[str], slopes: _Slopes, multiples: Array, scale: Mapping[str, float]
) -> str:
    heaviest, sizes = int(slopes.sizes.argmax()), np.abs(slopes.values)
    if slopes._replace(values=sizes).off.any():
        cause = (
            f"are no torques: {joints[heaviest]} has {rounded(slopes.values[heaviest], 2)} times "
            "the URDF's, as from a current. The mass is only as right as the scale, so prefer the "
            "maker's torque constants. A joint that gravity hardly loads can only be guessed"
        )
    else:
        multiples, cause = np.sign(multiples), "have the other sign than the URDF's joints"
    found = (given / (multiples[joints.index(name)] or 1.0) for name, given in scale.items())
    suggested = " ".join(rounded(each, 3) for each in found)
    return f"the efforts {cause}. The data suggests --effort-scale {suggested}"
