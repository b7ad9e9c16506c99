"""Tunes a whole arm: read, compare with the URDF, fit, bound, and say what the file will notice."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ...core.rounding import Array
from ...logs.recording import Recording
from ...logs.window import Window
from ...model.interval import Interval, rounded_down, rounded_up
from ...model.ranges import Range
from ...settings.arm import BODY_PARAMETERS, angles_of
from ...settings.checking import checked
from ...settings.definitions import Settings
from ...settings.errors import InputError
from ...settings.models import ARM
from .averages import Averages
from .bounds import JointBounds
from .efforts import Comparison, compared
from .fit import Fit, fitted, levelled, reach
from .friction import friction_intervals
from .joint_states import JointStates, Stretch, no_efforts, surveyed
from .learning import learned
from .sharpness import Sharpness, sharpness
from .urdf import Robot, Urdf

NO_EFFORT, STILL, IMPLAUSIBLE, UNEXPLAINED, ASIDE = range(5)
"""Why a joint is not judged."""
# The parameters' large terms cancel, so they need more digits than their doubts do.
_DIGITS, _DIGITS_OF_DOUBT = 7, 4


class ArmRequest(NamedTuple):
    """The user's options. What was not given is None or empty."""

    topic: str
    tool: str | None
    effort_scale: Sequence[float]
    payload: Range | None
    when: Sequence[str]
    window: Window


class ArmProposal(NamedTuple):
    """The settings, and all that is to be said about them."""

    settings: Settings
    robot: Robot
    averages: Averages
    fit: Fit
    comparison: Comparison
    explained: Array
    friction: dict[str, list[Interval]]
    unjudged: dict[str, int]
    sharpness: Sharpness
    cut: bool
    """Whether only the beginning of a recording was used."""


def tune_arm(recordings: Sequence[Recording], urdf: Urdf, request: ArmRequest) -> ArmProposal:
    """Return the proposal, or raise an InputError that says why no mass could be trusted."""
    survey = surveyed(recordings[0], request.topic, urdf)
    robot = urdf.reduced(survey.positions, request.tool)
    given = _scale(request.effort_scale, robot.joints, list(survey.positions))
    scale = np.array([given[name] for name in robot.joints])
    angles = angles_of(robot.chain.bodies)
    states = JointStates(request.topic, robot.joints, survey, request.when)
    stretches = [
        each._replace(effort=each.effort * scale)
        for number, recording in enumerate(recordings)
        for each in states.stretches(recording, number, request.window, angles)
    ]
    ways = _ways(stretches, ~np.isin(range(len(scale)), angles), states.interval)
    reasons = _unusable(ways, request.topic)
    usable = np.array([joint not in reasons for joint in range(len(robot.joints))])
    comparison = compared(robot, ways[0], usable, given)
    reasons |= dict.fromkeys(np.flatnonzero(comparison.implausible).tolist(), IMPLAUSIBLE)
    usable &= ~comparison.implausible
    robot = levelled(robot._replace(chain=robot.chain.under(comparison.gravity)), ways[0], usable)
    averages, fit, bounds, coupled = learned(robot, ways, usable)
    judged = bounds.contact > 0.0
    reasons |= dict.fromkeys(np.flatnonzero(usable & ~judged).tolist(), UNEXPLAINED)
    values = _values(robot, averages, fit, bounds, request)
    values |= {"arm.effort_scale": scale.tolist(), "sampling.max_input_age": states.max_gap}
    sharp = sharpness(fit, averages, checked(values))
    values["expect.payload_mass"] = request.payload or _held(fit, sharp)
    plain = fitted(robot, averages, judged, coupled, plain=True)
    friction = {
        robot.joints[joint]: friction_intervals(plain, bounds.holding[joint], joint)
        for joint in np.flatnonzero(judged).tolist()
    }
    unjudged = {robot.joints[joint]: reason for joint, reason in sorted(reasons.items())}
    unjudged |= {name: ASIDE for name in survey.positions if name not in robot.joints}
    found = comparison, bounds.explained, friction, unjudged, sharp, states.cut
    return ArmProposal(checked(values), robot, averages, fit, *found)


def _scale(given: Sequence[float], joints: list[str], measured: list[str]) -> dict[str, float]:
    """Return it in the messages' order. The user may have counted the arm's joints, or all."""
    arm = [each for each in measured if each in joints]
    if len(given) <= 1:
        return dict.fromkeys(arm, given[0] if given else 1.0)
    for names in (arm, measured):
        if len(given) == len(names):
            return {name: given[names.index(name)] for name in arm}
    raise InputError(
        f"--effort-scale has {len(given)} numbers, but needs one, or one for each of "
        + ", ".join(arm)
    )


def _ways(stretches: list[Stretch], slides: Array, interval: float) -> list[Averages]:
    """Return the motion by the positions alone, and by the velocities if there are any."""
    ways = [[each._replace(speed=None) for each in stretches]]
    ways += [stretches] * any(each.speed is not None for each in stretches)
    return [Averages(each, slides, interval) for each in ways]


def _unusable(ways: list[Averages], topic: str) -> dict[int, int]:
    constant = np.ptp(ways[0].all("effort"), axis=0) == 0.0
    if constant.all():
        raise no_efforts(topic)
    still = ~ways[0].moved
    if (constant | still).all():
        raise InputError("the arm does not move in this recording; record a minute of its work")
    reasons = dict.fromkeys(np.flatnonzero(still).tolist(), STILL)
    return reasons | dict.fromkeys(np.flatnonzero(constant).tolist(), NO_EFFORT)


def _held(fit: Fit, sharp: Sharpness) -> Range:
    """Return the range of what the arm held. A mass that may as well be zero counts as that."""
    masses = zip(fit.further[::BODY_PARAMETERS].tolist(), sharp.masses[1:], strict=True)
    ends = [0.0, *(end for best, each in masses if each.has_sign for end in (best, *each[1:3]))]
    return rounded_down(min(ends)), rounded_up(max(ends))


def _values(
    robot: Robot, averages: Averages, fit: Fit, bounds: JointBounds, request: ArmRequest
) -> dict[str, Any]:
    chain, count = robot.chain, len(fit.dynamics.parameters)
    factor = np.linalg.qr(fit.posterior.factor[:count].T)[1].T
    heaviest = rounded_up(max(robot.mass, *(2 * abs(e) for e in request.payload or [0.0])), 2)
    return {
        "output": request.topic,
        "when": list(request.when),
        "model.type": ARM,
        "prior.lower": -heaviest,
        "prior.upper": heaviest,
        "arm.joints": robot.joints,
        "arm.velocities": averages.velocities,
        "arm.bodies": [number for body in chain.bodies for number in body.numbers],
        "arm.tool": [chain.tool.body, *chain.tool.pose],
        "arm.gravity": chain.gravity.tolist(),
        "arm.reach": reach(chain),
        "arm.columns": list(fit.dynamics.columns),
        "arm.parameters": _shortened(fit.dynamics.parameters, _DIGITS),
        "arm.covariance": _shortened(factor[np.tril_indices(count)], _DIGITS_OF_DOUBT),
        "arm.standstill": averages.standstill.tolist(),
        "arm.holding": bounds.holding.tolist(),
        "arm.contact_time": averages.contact_time,
        "arm.contact_bounds": bounds.contact.tolist(),
        "arm.mass_time": averages.mass_time,
        "arm.mass_bounds": bounds.mass.tolist(),
    }


def _shortened(values: Array, digits: int) -> list[float]:
    return [float(f"{each:.{digits}g}") for each in values.tolist()]
