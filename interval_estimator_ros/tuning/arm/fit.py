"""Learns the arm as it is: weighted least squares, drawn towards the URDF where the data is silent.

The unknowns are the base parameters, each joint's friction, and any further columns, such as the
payload of each recording after the first.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...model.arm.chain import Chain
from ...model.arm.dynamics import (
    AFTER,
    AT_REST,
    BEFORE,
    BY_LOAD,
    BY_ROOT,
    DRY,
    EFFORT,
    OF_ARM,
    OF_PAYLOAD,
    ROTOR,
    VISCOUS,
    Dynamics,
    Motion,
)
from ...model.arm.payload import payload_box
from ...settings.arm import BODY_PARAMETERS, FRICTION, angles_of
from .averages import Averaged, Averages
from .urdf import GRAVITY, Robot

# A URDF's link is taken to be off by this share, and by as much of a mass at this share of the
# arm's length. That mass is at least this share of the arm's, for links that were left empty.
_LINK_DOUBT, _LINK_SIZE, _LIGHTEST_LINK = 0.3, 0.1, 0.02
# A gripper that the URDF lacks has about this share of the arm's mass.
_TOOL_DOUBT = 0.1
# Friction grows by about this share of the load, and a neighbour's speed causes about this share of
# the effort. The other terms may explain all of it.
_BY_LOAD_DOUBT, _COUPLING_DOUBT = 0.1, 0.1
# Friction takes that much only at so many times a creeping speed, however slow the recording is.
_BRISK = 25.0
# A rotor's inertia is about that of the arm's mass at this share of its length.
_ROTOR_RADIUS = 0.25
# A payload's centre is within this share of the arm's length from the tool, along each axis.
_REACH = 0.25
# An error at rest stays the same for about 25 rows, so those rows count that much less.
_AT_REST_DOUBT = 5.0
# No model is better than this share of the effort, whatever a simulation's recording suggests.
LEAST_ERROR = 0.002
# The weights and the friction's load come from the pass before.
_PASSES = 3
# A column that adds less than this share of the largest is a combination of the others.
_INDEPENDENT = 1e-7
_RANDOM_STATES = 120
# A base may lean by about this many radians. It is taken to, once that is so many standard errors.
_LEAN, _SURE_LEAN, _LEAN_PASSES = 0.3, 5.0, 3


class Design(NamedTuple):
    """The rows of one averaging time. `x` has shape (rows, joints, unknowns)."""

    x: Array
    y: Array
    at_rest: Array
    recording: Array


class Gaussian(NamedTuple):
    """The covariance is `factor` times its transpose."""

    mean: Array
    factor: Array

    def after(self, design: Design, weights: Array) -> "Gaussian":
        """Return the posterior. `weights` are the rows' inverse standard deviations."""
        x = (design.x * weights[..., None]).reshape(-1, len(self.mean))
        y, z = (design.y * weights).ravel() - x @ self.mean, x @ self.factor
        root = np.linalg.inv(np.linalg.cholesky(z.T @ z + np.eye(z.shape[1]))).T
        factor = self.factor @ root
        return Gaussian(self.mean + factor @ (root.T @ (z.T @ y)), factor)

    def beside(self, deviations: Array) -> "Gaussian":
        """Return it with further unknowns, which are about zero."""
        factor = np.diag(np.r_[0.0 * self.mean, deviations])
        factor[: len(self.mean), : len(self.mean)] = self.factor
        return Gaussian(np.r_[self.mean, 0.0 * deviations], factor)


class Fit(NamedTuple):
    """The arm, and what it was fitted from. `weights` go with the rows for contacts."""

    dynamics: Dynamics
    prior: Gaussian
    posterior: Gaussian
    weights: Array
    averaged: tuple[Averaged, Averaged]
    designs: tuple[Design, Design]
    """Like `averaged`, for contacts and for the mass."""

    @property
    def further(self) -> Array:
        """The unknowns after the arm's own."""
        return self.posterior.mean[len(self.dynamics.parameters) :]


def arm_length(chain: Chain) -> float:
    """Return the sum of the distances from joint to joint, and a guess if all are in one place."""
    poses = [chain.tool.pose, *(each.pose for each in chain.bodies if each.parent >= 0)]
    return float(np.linalg.norm(np.array(poses)[:, :3], axis=1).sum()) or 1.0


def reach(chain: Chain) -> float:
    """Return how far a payload's centre may be from the tool."""
    return round(_REACH * arm_length(chain), 3)


def sliding(dynamics: Dynamics, speed: Array) -> Array:
    """Return the size of each joint's friction at a speed, without a load."""
    own = dynamics.friction.T
    return np.asarray(np.abs(own[DRY] + own[VISCOUS] * speed + own[BY_ROOT] * np.sqrt(speed)))


def fitted(
    robot: Robot,
    averages: Averages,
    judged: Array,
    coupled: Array,
    plain: bool = False,
    further: tuple[Callable[[Motion], Array], Array] | None = None,
) -> Fit:
    """Fit the `judged` joints. Those that are `coupled` feel their neighbours' speeds.

    `plain` friction does not grow with the load or the speed's root.
    `further` gives the samples of more columns, and the deviations of their unknowns.
    """
    columns, prior = _prior(robot, averages, coupled, plain)
    dynamics, count = Dynamics(robot.chain, columns, prior.mean), len(prior.mean)
    extra = averages.of(further[0]) if further else (None, None)
    payload = payload_box((0.0, robot.mass), reach(robot.chain))[1]
    prior = prior.beside(
        np.r_[np.tile(payload, averages.recordings - 1), further[1] if further else []]
    )
    weights = np.zeros(0)
    for _ in range(_PASSES):
        averaged = averages.of(dynamics.terms)
        contact, mass = (_design(dynamics, *e) for e in zip(averaged, extra, strict=True))
        if not weights.size:
            weights = judged / (contact.y.std(axis=0) + ~judged) * (1.0 - contact.at_rest)
        posterior = prior.after(contact, weights)
        dynamics = replace(dynamics, parameters=posterior.mean[:count])
        errors = contact.y - contact.x @ posterior.mean
        weights = _weights(errors, contact, sliding(dynamics, averages.standstill), judged)
    posterior = prior.after(contact, weights)
    dynamics = replace(dynamics, parameters=posterior.mean[:count])
    return Fit(dynamics, prior, posterior, weights, averaged, (contact, mass))


def levelled(robot: Robot, averages: Averages, judged: Array) -> Robot:
    """Return it with gravity turned to where the efforts clearly put it, by Gauss-Newton steps."""
    for _ in range(_LEAN_PASSES):
        chain = robot.chain
        sideways = GRAVITY * np.linalg.svd(chain.gravity[None])[2][1:]
        chains = [chain.under(each) for each in sideways]

        def leaning(
            motion: Motion, chains: list[Chain] = chains, theta: Array = robot.theta
        ) -> Array:
            still = 0.0 * motion.position
            return np.dstack([e.regressor(motion.position, still, still) @ theta for e in chains])

        found = fitted(
            robot, averages, judged, judged, further=(leaning, np.full(2, _LEAN))
        ).posterior
        lean = found.mean[-2:]
        covariance = found.factor[-2:] @ found.factor[-2:].T
        if lean @ np.linalg.solve(covariance, lean) < _SURE_LEAN**2:
            break
        gravity = chain.gravity + lean @ sideways
        robot = robot._replace(
            chain=chain.under((GRAVITY * gravity / np.linalg.norm(gravity)).round(4))
        )
    return robot


def _design(dynamics: Dynamics, rows: Averaged, extra: Averaged | None) -> Design:
    terms, recording = rows
    x = np.zeros((*terms.shape[:2], len(dynamics.parameters)))
    np.put_along_axis(x, dynamics.places[None], terms[..., OF_ARM], axis=-1)
    others = range(1, int(recording.max()) + 1)
    payloads = (terms[..., OF_PAYLOAD] * (recording == each)[:, None, None] for each in others)
    x = np.dstack([x, *payloads, *([extra.terms] if extra else [])])
    return Design(x, terms[..., EFFORT], terms[..., AT_REST], recording)


def _weights(errors: Array, design: Design, friction: Array, judged: Array) -> Array:
    """A row counts for less by as many rows as its error stays alike."""
    moving = 1.0 - design.at_rest
    errors = errors * moving
    variance = (errors**2).sum(axis=0) / np.maximum((moving**2).sum(axis=0), 1.0)
    variance += LEAST_ERROR**2 * (design.y**2).mean(axis=0) + ~judged
    spectrum = np.abs(np.fft.rfft(errors, 2 * len(errors), axis=0)) ** 2
    correlation = np.fft.irfft(spectrum, axis=0)[: len(errors)]
    correlation /= np.maximum(correlation[0], variance)
    alike = np.maximum(2 * (correlation * np.cumprod(correlation > 0.0, axis=0)).sum(axis=0) - 1, 1)
    variances = variance + (_AT_REST_DOUBT * design.at_rest * friction) ** 2
    return np.asarray(judged / np.sqrt(variances * alike))


def _prior(
    robot: Robot, averages: Averages, coupled: Array, plain: bool
) -> tuple[tuple[int, ...], Gaussian]:
    """Return the base parameters' columns, and the prior of those and of the friction."""
    from scipy.linalg import block_diag, qr

    chain, links = robot.chain, robot.theta.reshape(-1, BODY_PARAMETERS)
    states = np.random.default_rng(0).uniform(-np.pi, np.pi, (3, _RANDOM_STATES, chain.joints))
    random = chain.regressor(*states).reshape(-1, links.size)
    triangle, order = qr(random, mode="r", pivoting=True)
    sizes = np.abs(np.diag(triangle))
    columns = np.sort(order[: np.count_nonzero(sizes > _INDEPENDENT * sizes[0])])
    regrouped = np.linalg.lstsq(random[:, columns], random, rcond=None)[0]

    mass, size = robot.mass, _LINK_SIZE * arm_length(chain)
    shape = size ** np.repeat([0, 1, 2], [1, 3, 6])
    # Each link may be scaled as a whole, and have its mass in another place.
    masses = np.maximum(links[:, :1], _LIGHTEST_LINK * mass)
    of_links = [block_diag(*links[..., None]), np.diag((masses * shape).ravel())]
    doubts = np.hstack(
        [_LINK_DOUBT * np.hstack(of_links), chain.to_tool * _TOOL_DOUBT * mass * shape]
    )
    factor = qr((regrouped @ doubts).T, mode="r")[0][: len(columns)].T

    effort = np.sqrt((averages.all("effort") ** 2).mean(axis=0))
    speed = np.maximum(np.abs(averages.all("speed")).max(axis=0), _BRISK * averages.creeping)
    own = np.tile(effort[:, None] + LEAST_ERROR * effort.max(), len(FRICTION))
    turns = np.isin(range(chain.joints), angles_of(chain.bodies))
    own[:, ROTOR] = mass * np.where(turns, (_ROTOR_RADIUS * arm_length(chain)) ** 2, 1.0)
    own[:, VISCOUS] /= speed
    own[:, BY_ROOT] /= np.sqrt(speed)
    own[:, BY_LOAD] = _BY_LOAD_DOUBT
    own[:, BEFORE] *= coupled * _COUPLING_DOUBT / np.roll(speed, 1)
    own[:, AFTER] *= coupled * _COUPLING_DOUBT / np.roll(speed, -1)
    own[:, [BY_LOAD, BY_ROOT]] *= not plain
    return tuple(columns.tolist()), Gaussian(regrouped @ robot.theta, factor).beside(own.ravel())
