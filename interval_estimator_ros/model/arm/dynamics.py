"""The terms of an arm's equation of motion, sample by sample.

    effort = Y(q, v, a) theta + rotor a + viscous v + offset + before v' + after v"
             + (dry + by_load |Y theta| + by_root sqrt|v|) sign(v) + Y_tool(q, v, a) payload

v' and v" are the speeds of the joints before and after, since one drive often turns two joints.
Only the base parameters' columns of Y are kept, since the others are combinations of them.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...core.rounding import Array
from ...settings.arm import BODY_PARAMETERS, FRICTION, Tool, bodies_of
from ...settings.definitions import Settings
from ...settings.units import SECOND
from ...timing.joint_sampler import PERIOD
from .chain import Chain

STEP = PERIOD / SECOND
# The last axis of an array of terms. Before these come the base parameters' columns.
EFFORT, AT_REST = -2, -1
OF_PAYLOAD = slice(EFFORT - BODY_PARAMETERS, EFFORT)
OF_ARM = slice(OF_PAYLOAD.start)
OF_FRICTION = slice(OF_ARM.stop - len(FRICTION), OF_ARM.stop)
ROTOR, VISCOUS, DRY, OFFSET, BY_LOAD, BY_ROOT, BEFORE, AFTER = range(len(FRICTION))


@dataclass(frozen=True)
class Motion:
    """Each has shape (samples, joints). `direction` is 0 at rest and beside a reversal.

    Friction reaches its sliding value gradually. So `at_rest` is 1 there, and then falls with the
    square of the speed.
    """

    position: Array
    speed: Array
    acceleration: Array
    direction: Array
    at_rest: Array
    effort: Array

    @classmethod
    def of(cls, q: Array, v: "Array | None", effort: Array, standstill: Array) -> "Motion":
        """Return that of all but the first and the last sample. Without `v`, differentiate q.

        A centred difference smooths a little, so the efforts are smoothed as much.
        """
        if v is None:
            steps = (q[1:] - q[:-1]) / STEP
            before, after, span, side = steps[:-1], steps[1:], STEP, 1 / 12
            speed = (before + after) / 2
        else:
            before, speed, after, span, side = v[:-2], v[1:-1], v[2:], 2 * STEP, 1 / 6
        slowest = np.minimum(np.abs(before), np.abs(after)) * (before * after > 0.0)
        direction = np.sign(before) * (slowest > standstill)
        at_rest = (standstill / np.maximum(slowest, standstill)) ** 2
        smooth = side * (effort[:-2] + effort[2:]) + (1 - 2 * side) * effort[1:-1]
        return cls(q[1:-1], speed, (after - before) / span, direction, at_rest, smooth)

    def through(self, chain: Chain) -> Array:
        """Return the chain's regressor."""
        return chain.regressor(self.position, self.speed, self.acceleration)


@dataclass(frozen=True)
class Dynamics:
    """`parameters` has those of the `columns`, and then each joint's `FRICTION`."""

    chain: Chain
    columns: tuple[int, ...]
    parameters: Array

    @classmethod
    def of(cls, settings: Settings) -> "Dynamics":
        """Return the arm that `tune` learned."""
        bodies, tool = bodies_of(settings.arm_bodies), Tool.of(settings.arm_tool)
        chain = Chain(bodies, tool, settings.arm_gravity)
        return cls(chain, settings.arm_columns, np.array(settings.arm_parameters))

    @cached_property
    def places(self) -> Array:
        """For each joint, the positions in `parameters` that go with its terms `OF_ARM`."""
        shared, joints = len(self.columns), self.chain.joints
        own = shared + np.arange(joints * len(FRICTION)).reshape(joints, -1)
        return np.hstack([np.tile(np.arange(shared), (joints, 1)), own])

    @cached_property
    def by_joint(self) -> Array:
        """The parameters at those `places`."""
        return np.asarray(self.parameters[self.places])

    @cached_property
    def friction(self) -> Array:
        """With shape (joints, `FRICTION`)."""
        return self.by_joint[:, len(self.columns) :]

    @cached_property
    def _selection(self) -> Array:
        return np.hstack([np.eye(len(self.chain.to_tool))[:, self.columns], self.chain.to_tool])

    def terms(self, motion: Motion) -> Array:
        """Return them with shape (samples, joints, terms)."""
        shared, direction = len(self.columns), motion.direction
        rigid = motion.through(self.chain) @ self._selection
        load = rigid[..., :shared] @ self.parameters[:shared]
        terms = np.empty((*direction.shape, shared - OF_FRICTION.start))
        terms[..., :shared] = rigid[..., :shared]
        own = terms[..., OF_FRICTION]
        own[..., ROTOR], own[..., VISCOUS] = motion.acceleration, motion.speed
        own[..., DRY], own[..., OFFSET] = direction, 1.0
        own[..., BY_LOAD] = np.abs(load) * direction
        own[..., BY_ROOT] = np.sqrt(np.abs(motion.speed)) * direction
        own[:, 0, BEFORE] = own[:, -1, AFTER] = 0.0
        own[:, 1:, BEFORE], own[:, :-1, AFTER] = motion.speed[:, :-1], motion.speed[:, 1:]
        # A payload adds to the load, and so to the friction.
        more = 1.0 + self.friction[:, BY_LOAD] * np.sign(load) * direction
        terms[..., OF_PAYLOAD] = rigid[..., shared:] * more[..., None]
        terms[..., EFFORT], terms[..., AT_REST] = motion.effort, motion.at_rest
        return terms

    def residuals(self, terms: Array) -> Array:
        """Return what the arm without a payload leaves of the efforts."""
        return np.asarray(terms[..., EFFORT] - (terms[..., OF_ARM] * self.by_joint).sum(axis=-1))


def window(seconds: float) -> Array:
    """Return the weights of a Hann window, which is smooth enough to average two derivatives."""
    count = max(round(seconds / STEP), 1)
    weights = np.sin(np.pi * np.arange(1, count + 1) / (count + 1)) ** 2
    return np.asarray(weights / weights.sum())
