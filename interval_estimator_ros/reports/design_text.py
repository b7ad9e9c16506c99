"""Puts a controller into words, and into JSON."""

import decimal
import math
import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ..control.band import Band
from ..control.controller import SAFE, UNDECIDED, UNSAFE, Design
from ..model import ranges
from ..model.interval import rounded
from ..model.ranges import Range
from ..settings.errors import shown
from ..tuning.proposal import Proposal
from .proposal_text import wrapped

LAW = "u = kp e + ki sum(e) period + kd (e - previous e) / period"
EVIDENCE = (
    "The band is evidence from this recording, and not proof. Try new gains with care, and with a "
    "way to stop the machine."
)
_VERDICTS = {
    SAFE: "every response in the band keeps the margin",
    UNSAFE: "no response in the band keeps the margin",
    UNDECIDED: "the band is too wide to tell whether the margin is kept",
}
# Each pair of a `Design`, with its label and its unit.
_PAIRS = {
    "sensitivity": ("Peak sensitivity", ""),
    "gain_margin": ("Gain margin", " times"),
    "phase_margin": ("Phase margin", " degrees"),
    "delay_margin": ("Delay margin", " s"),
    "bandwidth": ("Bandwidth", " rad/s"),
}
_FEEDFORWARD = {
    "ks": "against friction, in the direction of motion",
    "kg": "against gravity",
    "kv": "for each unit of {}",
    "ka": "for each unit of its rate of change",
}
_SHAPED = re.compile(r"(?:deadzone|clip)\((.*),[^,]*,[^,]*\)")
_DIGITS = 3


class Designed(NamedTuple):
    """One machine's model and controller. Without a `band` there are no gains."""

    proposal: Proposal
    band: Band | None
    design: Design
    position: bool
    """Whether the loop is closed on the integral of the model's output."""
    delay: float

    @property
    def has_gains(self) -> bool:
        """Whether any were found or given."""
        return not math.isnan(self.design.kp)

    @property
    def command(self) -> str:
        """The first input, as it is sent."""
        text = self.proposal.settings.inputs[0]
        while shaped := _SHAPED.fullmatch(text):
            text = shaped[1]
        return text

    @property
    def controlled(self) -> str:
        """The signal whose error the law takes."""
        output = self.proposal.settings.output
        if not self.position:
            return output
        return (
            output[len("rate(") : -1] if output.startswith("rate(") else f"the integral of {output}"
        )

    @property
    def feedforward(self) -> dict[str, Range]:
        """The constants that are known."""
        derived = {each.name: (each.lower, each.upper) for each in self.proposal.derived}
        derived.setdefault("kv", ranges.inverse(self.proposal.derived[0][1:3]))
        return {
            k: derived[k]
            for k in _FEEDFORWARD
            if math.isfinite(sum(derived.get(k, ranges.ANYTHING)))
        }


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
    lines = [f"{label + ':':{width}}{text}" for label, text in rows]
    return [*lines, "", *wrapped(law, design.reason, *designed.proposal.remedies)]


def _rows(designed: Designed) -> Iterator[tuple[str, str]]:
    design = designed.design
    yield "Verdict", f"{design.verdict}: {_VERDICTS[design.verdict]}"
    for name, unit in (("kp", "u / e"), ("ki", "u / (e s)"), ("kd", "u s / e")):
        yield name, f"{getattr(design, name):g}, in the units of {unit}"
    for name, (label, unit) in _PAIRS.items():
        low, high = getattr(design, name)
        if name == "sensitivity" and low == math.inf:
            yield label, "none, since the loop is unstable"
        elif not math.isnan(low):
            yield label, _span(low, high, unit)
    if not math.isnan(design.command_noise):
        yield "Noise in u", f"about {rounded(design.command_noise, 2)} RMS, from the sensor's"
    for name, ends in designed.feedforward.items():
        meaning = _FEEDFORWARD[name].format(designed.proposal.settings.output)
        yield f"Feedforward {name}", f"{_span(*ends, '')} {meaning}"


def _span(low: float, high: float, unit: str) -> str:
    lower = rounded(low, _DIGITS, decimal.ROUND_FLOOR)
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
        "feedforward": {name: pair(ends) for name, ends in designed.feedforward.items()},
        "input": designed.command,
        "controlled": designed.controlled,
        "reason": design.reason,
        "warnings": designed.proposal.warnings,
    }
