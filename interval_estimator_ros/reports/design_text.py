"""Puts a controller into words, and into JSON."""

import decimal
import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from ..control.band import Band
from ..control.controller import SAFE, UNDECIDED, UNSAFE, Design
from ..model import ranges
from ..model.interval import Interval, as_shown, rounded
from ..model.ranges import Range
from ..settings.errors import shown
from ..tuning.motion import MotionProposal
from ..tuning.proposal import Proposal
from .finding_text import changes, warnings
from .proposal_text import wrapped
from .quantities import is_known, prior
from .summary import printed, with_limits

LAW = "u = kp e + ki sum(e) period + kd (e - previous e) / period"
EVIDENCE = (
    "The band is evidence from this recording, and not proof. Try new gains with care, and with a "
    "way to stop the machine."
)
_VERDICTS = {
    SAFE: "every response in the band keeps the margin",
    UNSAFE: "no response in the band of one recording keeps the margin",
    UNDECIDED: "the band is too wide to tell whether the margin is kept",
}
# Each pair of a `Design`, with its label and its unit.
_PAIRS = {
    "sensitivity": ("Peak sensitivity", ""),
    "gain_margin": ("Gain margin", " times"),
    "phase_margin": ("Phase margin", " degrees"),
    "delay_margin": ("Delay margin", " s"),
    "bandwidth": ("Bandwidth", " rad/s"),
    "overshoot": ("Overshoot", "%"),
    "settling_time": ("Settling time", " s"),
}
_FEEDFORWARD = {
    "ks": "against friction, in the direction of motion",
    "kg": "against gravity",
    "kv": "for each unit of {}",
    "ka": "for each unit of its rate of change",
}
_ONE_POSE = (
    "One recording covers one pose and one load. Give a recording of each that the machine will "
    "meet, and the gains hold on them all."
)
_TAKES_VELOCITY = (
    "joint_trajectory_controller takes it from the measured velocity, and so does pid_controller "
    "with two interfaces."
)
_DIGITS = 3


class Designed(NamedTuple):
    """One machine's controller, and its model from each recording. No `band` means no gains."""

    proposals: Sequence[Proposal]
    names: Sequence[str]
    """Of the recordings."""
    band: Band | None
    design: Design
    position: bool
    """Whether the loop is closed on the integral of the model's output."""
    velocity: str | None = None
    """For a controller that may take its derivative from a velocity: that signal, if recorded."""
    motors: Sequence[MotionProposal] = ()
    """For a motor's file, its equation's fit to each recording, which gives the feedforward."""

    @property
    def has_gains(self) -> bool:
        """Whether any were found or given."""
        return not math.isnan(self.design.kp)

    @property
    def command(self) -> str:
        """The first input, as it is sent."""
        return self.proposals[0].command

    @property
    def controlled(self) -> str:
        """The signal whose error the law takes."""
        output = self.proposals[0].signals[-1]
        if not self.position:
            return output.text
        return output.layers[1] if output.outermost == "rate" else f"the integral of {output.text}"

    @property
    def constants(self) -> list[dict[str, Interval]]:
        """Each recording's quantities, by name."""
        known = [{e.name: e for e in each.intervals} for each in self.motors]
        return known or [_constants(each) for each in self.proposals]

    @property
    def feedforward(self) -> dict[str, Interval]:
        """The constants that every recording shows: a range that holds all, and their mean fit."""
        found, constants = {}, self.constants
        for name in (name for name in _FEEDFORWARD if all(name in each for each in constants)):
            _, lowers, uppers, fits = zip(*(each[name] for each in constants), strict=True)
            if math.isfinite(min(lowers) + max(uppers)):
                found[name] = Interval(name, min(lowers), max(uppers), sum(fits) / len(fits))
        return found

    def knows(self, constant: Interval) -> bool:
        """Whether the best fit of a constant of the feedforward means something."""
        settings = self.motors[0].settings if self.motors else None
        place = settings.quantity_names.index(constant.name) if settings else 0
        return is_known(constant, prior(settings, place))

    @property
    def limited_by(self) -> str | None:
        """The recording on which the gains have the least margin."""
        number = self.design.limited_by
        return None if number is None else self.names[number]

    @property
    def caveats(self) -> list[str]:
        """What the user must know before all else."""
        if self.velocity != "" or not abs(self.design.kd) > 0:
            return []
        return [
            "The derivative was not judged on a measured velocity, since the recording has none "
            f"that follows {shown(self.controlled)}. {_TAKES_VELOCITY} If that signal is filtered, "
            "these gains may oscillate. Record it too, or use --controller pi."
        ]

    @property
    def warnings(self) -> list[str]:
        """The caveats, and what `tune` holds against each recording."""
        several, pairs = len(self.names) > 1, zip(self.names, self.proposals, strict=True)
        found = (f"{name}: " * several + text for name, each in pairs for text in warnings(each))
        return [*self.caveats, *found]


def _constants(proposal: Proposal) -> dict[str, Interval]:
    _, *ends, gain = proposal.validation.derived[0]
    kv = Interval("kv", *ranges.inverse((ends[0], ends[1])), 1 / gain if gain else 0.0)
    return {each.name: each for each in (kv, *proposal.validation.derived)}


def as_lines(designed: Designed) -> list[str]:
    """Return the summary."""
    design = designed.design
    if not designed.has_gains:
        return [f"Verdict: {design.verdict}, with no gains.", *wrapped(design.reason)]
    rows = list(_rows(designed))
    width = max(len(label) for label, _ in rows) + 2
    law = (
        f"The law is {LAW}, once in a period of {design.period:.4g} s. The command u is "
        f"{shown(designed.command)}, and the error e is the setpoint less {designed.controlled}."
    )
    if designed.velocity and design.kd:
        law += f" The margin also holds with the derivative taken from {shown(designed.velocity)}."
    covers = _ONE_POSE
    if len(designed.names) > 1:
        covers = f"Of the {len(designed.names)} recordings, {designed.limited_by} limits the gains."
    changed = dict.fromkeys(text for each in designed.proposals for text in changes(each))
    lines = [*wrapped(*designed.caveats), *(f"{label + ':':{width}}{text}" for label, text in rows)]
    return [*lines, "", *wrapped(law, *changed, covers, design.reason)]


def _rows(designed: Designed) -> Iterator[tuple[str, str]]:
    design = designed.design
    yield "Verdict", f"{design.verdict}: {_VERDICTS[design.verdict]}"
    for name, unit in (("kp", "u / e"), ("ki", "u / (e s)"), ("kd", "u s / e")):
        yield name, f"{getattr(design, name):g}, in the units of {unit}"
    for name, (label, unit) in _PAIRS.items():
        low, high = getattr(design, name)
        if name == "sensitivity" and low == math.inf:
            yield label, "none, since the loop is unstable"
        elif name == "overshoot" and not math.isnan(low):
            yield label, f"{math.floor(low)} to {math.ceil(round(high, 1))}{unit}"
        elif not math.isnan(low):
            yield label, _span(low, high, unit)
    if not math.isnan(design.command_noise):
        yield "Noise in u", f"about {rounded(design.command_noise, 2)} RMS, from the sensor's"
    for name, each in designed.feedforward.items():
        if designed.knows(each):
            meaning = _FEEDFORWARD[name].format(designed.proposals[0].settings.output)
            yield f"Feedforward {name}", "{1} ({0} to {2}) ".format(*printed(each)) + meaning
    if vague := [with_limits(e) for e in designed.feedforward.values() if not designed.knows(e)]:
        yield "Not known", ", ".join(vague)


def _span(low: float, high: float, unit: str) -> str:
    lower = rounded(as_shown(low), _DIGITS, decimal.ROUND_FLOOR)
    if high == math.inf:
        return "no limit" if low == math.inf else f"at least {lower}{unit}"
    return f"{lower} to {rounded(high, _DIGITS, decimal.ROUND_CEILING)}{unit}"


def as_object(designed: Designed) -> dict[str, Any]:
    """Return what the JSON holds. What is unbounded or not known is None."""

    def number(value: float) -> float | None:
        return float(value) if math.isfinite(value) else None

    def pair(ends: Range) -> dict[str, float | None]:
        return {"lower": number(ends[0]), "upper": number(ends[1])}

    design = designed.design
    return {
        **{name: number(getattr(design, name)) for name in ("kp", "ki", "kd", "period")},
        "verdict": design.verdict,
        **{name: pair(getattr(design, name)) for name in _PAIRS},
        "command_noise": number(design.command_noise),
        "feedforward": {
            name: pair(each[1:3]) | {"estimate": each.estimate if designed.knows(each) else None}
            for name, each in designed.feedforward.items()
        },
        "input": designed.command,
        "controlled": designed.controlled,
        "reason": design.reason,
        "limited_by": designed.limited_by,
        "warnings": designed.warnings,
    }
