"""What `tune` says and writes for a whole arm."""

import math
from collections.abc import Iterator

import numpy as np

from ..model.arm.dynamics import STEP
from ..model.interval import Interval, rounded, rounded_down, rounded_up
from ..settings.arm import BODY_NUMBERS, slides_of
from ..settings.definitions import FIELDS
from ..tuning import arm
from ..tuning.arm import ArmProposal
from ..tuning.arm.joint_states import LONGEST
from ..tuning.arm.urdf import GRAVITY
from .proposal_text import EVIDENCE, wrapped
from .yaml_text import Section, comment, spelled

NO_SAFETY = "This is monitoring, and no safety function: it stops nothing, and can miss a contact."
_WHY_NOT = {
    arm.NO_EFFORT: "It has no effort, or a constant one",
    arm.STILL: "It never moved, so its friction is not known",
    arm.IMPLAUSIBLE: "Its effort has the other sign or is far too small",
    arm.UNEXPLAINED: "The model explains less than half of its effort",
    arm.ASIDE: "It does not carry the tool",
}
# The recording is advised to be this many seconds long, and to turn each joint by so many radians.
_ADVISED_SECONDS, _ADVISED_TURN = 50.0, 1.0
# A multiple of the URDF's torque that is further than this from 1 is worth a look.
_NOTABLE = 0.25
# A constant is below zero if less than about this share of its interval is above.
_CLEARLY = 0.1
_ON_A_LINE = 8


def summary(proposal: ArmProposal) -> list[str]:
    """Return a row for each joint, what the file will notice, and how to do better."""
    robot, sharp = proposal.robot, proposal.sharpness
    rows: list[tuple[str, ...]]
    rows = [("Joint", "Explained", "Dry friction", "Viscous friction", "Rotor inertia")]
    for name, intervals in proposal.friction.items():
        share = math.floor(100 * proposal.explained[robot.joints.index(name)])
        rows.append((name, f"{share}%", *map(_constant, intervals)))
    widths = [max(map(len, column)) + 2 for column in zip(*rows, strict=True)]
    table = ["".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    mass = sharp.masses[0]
    low, high = dict(proposal.settings.expect)[mass.name]
    texts = [
        f"Lightest payload that it will notice: about {rounded_up(_size(mass), 2):g} kg, at "
        f"{robot.tool}, after motion like this.",
        f"Weakest push that it will notice: about {rounded_up(sharp.push, 2):g} N at the tool in "
        f"motion, and {rounded_up(sharp.push_at_rest, 2):g} N at rest, in nine directions out of "
        "ten." + " A push that a healthy payload explains is missed." * bool(low or high),
        *(
            f"Recording {number} holds {_ends(each)} kg more than the first."
            for number, each in enumerate(sharp.masses[1:], 2)
        ),
        f"Healthy payloads: {low:g} to {high:g} kg more than the arm held here."
        if low or high
        else "Any other payload than the arm held here is a fault. --payload LOW HIGH allows some.",
        *_remarks(proposal),
        *_advice(proposal),
    ]
    return [*table, *wrapped(*_unjudged(proposal)), "", *wrapped(*texts), "", *wrapped(NO_SAFETY)]


def warnings(proposal: ArmProposal) -> list[str]:
    """Return what speaks against its file."""
    found = []
    if unmeasured := proposal.robot.unmeasured:
        found.append(
            f"The recording lacks {', '.join(unmeasured)}, on the way to the tool. The model holds "
            "only while that stays at zero."
        )
    if abs((multiple := proposal.comparison.multiple) - 1) > _NOTABLE:
        found.append(
            f"The efforts are {rounded(multiple, 2)} times the URDF's. That is harmless if its "
            "masses are off or it lacks a gripper. If the efforts' unit is off, so is each mass."
        )
    if picked := proposal.sharpness.picked:
        found.append(
            f"The payload seems to change by {rounded(picked, 2)} kg within a recording. That "
            "widens the bounds, and masses then count from its mean. Tune on a part without a "
            "pick, by --start and --end, or by --when."
        )
    return found


def parameter_file(proposal: ArmProposal, source: str) -> str:
    """Return the YAML text. `source` names the recording."""
    settings = proposal.settings
    lines = comment(f"Proposed by 'interval-estimator tune' from {source}.", 0)
    warned = (f"Warning: {each}" for each in warnings(proposal))
    for text in (EVIDENCE, NO_SAFETY, *_unjudged(proposal), *warned):
        lines += ["#", *comment(text, 0)]
    lines += ["", "/**:", "  ros__parameters:", f"    output: {spelled(settings.output)}"]
    lines += [f"    when: {spelled(list(settings.when))}"] * bool(settings.when)
    about_expect = f"The healthy payloads at {proposal.robot.tool}, in kg beyond the tuned arm."
    prior = {"lower": settings.prior_lower, "upper": settings.prior_upper}
    gap = {"max_input_age": settings.max_input_age}
    for section in (
        Section("model", ["effort = Y(q, v, a) theta + friction"], {"type": settings.model_type}),
        Section("expect", [about_expect], dict(settings.expect)),
        Section("prior", ["Limits for the payload's mass. The intervals rest on them."], prior),
        Section("sampling", ["A longer gap between two messages is not bridged."], gap),
    ):
        lines += section.lines()
    lines += ["", "    arm:"]
    for key, field in FIELDS.items():
        if key.startswith("arm."):
            lines += comment(field.metadata["row"].description, 6)
            lines += _entry(key.removeprefix("arm."), getattr(settings, field.name))
    return "\n".join(lines) + "\n"


def _entry(key: str, value: object) -> list[str]:
    """Return its lines. A long list of numbers has several."""
    each = BODY_NUMBERS if key == "bodies" else _ON_A_LINE
    if not isinstance(value, tuple) or len(value) <= each or key == "joints":
        return [f"      {key}: {spelled(list(value) if isinstance(value, tuple) else value)}"]
    parts = (spelled(list(value[at : at + each]))[1:-1] for at in range(0, len(value), each))
    return [f"      {key}: [", ",\n".join(f"        {part}" for part in parts) + "]"]


def _size(interval: Interval) -> float:
    return max(-interval.lower, interval.upper)


def _ends(interval: Interval) -> str:
    _, lower, upper, best = interval
    return f"{rounded(best, 3)} ({rounded_down(lower):g} to {rounded_up(upper):g})"


def _constant(interval: Interval) -> str:
    """No friction or inertia is below zero, unless the data says so."""
    _, lower, upper, best = interval
    if not math.isfinite(upper - lower):
        return "not known"
    if upper <= -_CLEARLY * lower:
        return _ends(interval)
    return (
        _ends(interval._replace(lower=max(lower, 0.0)))
        if best > 0
        else f"under {rounded_up(upper):g}"
    )


def _unjudged(proposal: ArmProposal) -> Iterator[str]:
    for reason, words in _WHY_NOT.items():
        if names := [name for name, each in proposal.unjudged.items() if each == reason]:
            yield f"Not judged: {', '.join(names)}. {words}."


def _remarks(proposal: ArmProposal) -> Iterator[str]:
    gravity = proposal.robot.chain.gravity
    if lean := round(math.degrees(math.acos(np.clip(-gravity[2] / GRAVITY, -1.0, 1.0)))):
        parts = ", ".join(f"{each:.2f}" for each in gravity.round(2) + 0.0)
        yield f"The base is {lean}° from upright: gravity is ({parts}) in the URDF's root frame."
    if backwards := [name for name, each in proposal.friction.items() if each[1].upper < 0.0]:
        yield (
            f"The viscous friction of {', '.join(backwards)} is below zero. That happens when the "
            "effort is a controller's command, read at another moment than the position."
        )
    if proposal.cut:
        yield f"Only the first {LONGEST:g} s of a recording were used. --start chooses others."


def _advice(proposal: ArmProposal) -> Iterator[str]:
    robot, averages = proposal.robot, proposal.averages
    position, direction = averages.all("position"), averages.all("direction")
    slides = slides_of(robot.chain.bodies)
    narrow = [
        name
        for joint, name in enumerate(robot.joints)
        if proposal.unjudged.get(name) == arm.STILL
        or (name in proposal.friction and np.ptp(direction[:, joint]) < 2)
        or (joint not in slides and np.ptp(position[:, joint]) < _ADVISED_TURN)
    ]
    wishes = [f"move {', '.join(narrow)} both ways and further"] * bool(narrow)
    wishes += ["record a minute or more"] * (STEP * len(position) < _ADVISED_SECONDS)
    wishes = wishes or ["add a recording of the arm stretched out, and of its quickest moves"]
    yield f"To do better, {', and '.join(wishes)}."
