"""Puts what tuning has found into sentences."""

from collections.abc import Iterator
from typing import Any

from ..model.interval import rounded
from ..settings.errors import InputError, shown
from ..tuning.bound.agreement import Agreement
from ..tuning.findings import Finding, Kind, Stalls
from ..tuning.joints import Tuned
from ..tuning.motion import MotionProposal
from ..tuning.proposal import Proposal

_LISTED_STALLS = 8
_FEW_CHANGES = ("never changes", "changes only once", "changes only twice")
_HIDES_THE_SIGN = ", which hides even the sign of the gain"
_WEAKER = (
    "is the weaker direction, with {0:.0%} of the other's gain. Each has its own: gain_u1 is "
    "forward, and gain_u{1} is reverse."
)
# {name} is the finding's text in quotes. {0} is its first number, and {short[0]} that in five
# digits.
_SENTENCES = {
    Kind.WRAPS: "{name} wraps around, so it became {result}.",
    Kind.INTEGRATES: "{name} does not settle, like a position, so the output is its rate: "
    "{result}.",
    Kind.TIMEOUT: "The plant has a timeout: it drops {name} after about {0:.2g} s, so older inputs "
    "are not used (sampling.max_input_age).",
    Kind.LOWER_LIMIT: "The plant has a dead zone or a limit: {name} has no further effect below "
    "{short[0]}.",
    Kind.UPPER_LIMIT: "The plant has a dead zone or a limit: {name} has no further effect above "
    "{short[0]}.",
    Kind.SATURATION: "The plant saturates: {name} acts only from {short[0]} to {short[1]}.",
    Kind.DEAD_ZONE: "The plant has a dead zone: {name} does nothing from {short[0]} to {short[1]}, "
    "around its centre of {short[2]}. The gain counts from there.",
    Kind.CENTRE: "The machine rests where {name} is {short[0]}, so the gain counts from that "
    "centre.",
    Kind.WEAK_FORWARD: f"Forward {_WEAKER}",
    Kind.WEAK_REVERSE: f"Reverse {_WEAKER}",
    Kind.SLEW: "There is a limit on the rate: the plant follows {name} by at most {short[0]} a "
    "second. The time constant and the delay are those behind that limit.",
    Kind.FRICTION: "Friction holds the output back, so sign({text}) is an input.",
    Kind.ONE_DIRECTION: "The machine was never driven the other way, so only {text} is judged. To "
    "watch it in reverse too, record both directions.",
    Kind.FEEDBACK: "Feedback hides the plant: {name} is computed from the output, under a "
    "setpoint that rests or moves smoothly, so an ARX fit would describe the controller. Record "
    "while the setpoint steps. For the constants and an alarm, --model motor needs no steps.",
    Kind.UNSTABLE: "The machine is unstable by itself: without the controller that held it, an "
    "error would double every {0:.2g} s. The model is of a machine that settles, so take that "
    "controller's setpoint as the input.",
    Kind.LATE_LOG: "The output leads {name} by about {0:.2g} s, so the input is logged late, or "
    "its clock is off. That widens the intervals. Record the command where it is sent, or stamp it "
    "with the time at which it acts.",
    Kind.RATE_LIMIT: "There is a limit on the rate: the plant follows {name} by at most about "
    "{0:.2g} a second, so its time constant and delay depend on the size of the steps. Record "
    "smaller steps or ramps, or take the command after the limiter as the input.",
    Kind.GAIN_NOT_SHOWN: "The gain is not known: {name} changes far faster than the machine can "
    "follow. Record steps that are held until the output has settled.",
    Kind.DISAGREEMENT: "The parts of the data disagree. {parts} The machine has changed, or is not "
    "linear over this range, so the bound was widened to cover all parts.",
    Kind.STALE_SENSOR: "The sensor repeats stale values: it gives a new one about every {0:.2g} "
    "samples, which the model takes for noise and delay. Record each reading once, or set "
    "sampling.period to a multiple of the sensor's own.",
    Kind.HELD_INPUTS: "The inputs pause often, so sampling.hold_inputs is set. That is right only "
    "if an input stays in force until its next message, and none is lost.",
    Kind.NOT_EXCITED: "The input {name} is not excited: it {how}. Record it with steps of several "
    "sizes.",
    Kind.EXPLAINS_NOTHING: "The input {name} explains nothing: the fit is as good without it. "
    "Check that it drives this output, and that it varies enough, and not only together with "
    "another input.",
    Kind.SIGN_NOT_SHOWN: "The input {name} has a steady-state gain whose sign this data does not "
    "show. Record larger steps between several levels, and hold each until the output has settled.",
    Kind.NO_DELAY: "The input {name} acts with no delay. If it is computed from the output, by "
    "feedback, then the model describes the controller and not the plant: set model.nk to 1 or "
    "more.",
    Kind.RAMP: "The input is one ramp, and a ramp shows no dynamics: a delay and a lag look the "
    "same as an offset. Record steps too, for the time constant and the delay.",
    Kind.DYNAMICS_NOT_SHOWN: "This recording says little of how fast the machine is. Record sudden "
    "steps, each held until the output settles, and small enough not to meet a limit.",
    Kind.POOR_FIT: "The model is poor: its error is {0:.0%} of the output's own spread{hidden}. An "
    "input may be missing, such as the sine of an angle for gravity; the plant may be nonlinear; "
    "or the signal is mostly noise.",
    Kind.POOR_WHEN_HELD_OUT: "New data may exceed the bound: on {0} samples that the model was not "
    "fitted to, its error is {2:.2g} times as large. Beyond the bound of the others: {1}. "
    "The proposed bound covers them. Record for longer, or allow for drift.",
    Kind.NEVER_SETTLES: "The fit is undamped, unstable, or slower than the recording is long, so "
    "the output may have no steady state.",
    Kind.FEW_SAMPLES: "The bound rests on only {0} samples. Record for longer.",
    Kind.CONTRADICTED: "This recording contradicts its own file. The estimator takes in a sample "
    "that breaks this bound, probably a spike that comes while the intervals are still wide, so "
    "its intervals may be wrong. Remove the spikes at their source, or narrow the prior.",
}


def changes(proposal: Proposal | MotionProposal) -> list[str]:
    """Return what preprocessing changed, and why."""
    return [_sentence(each) for each in proposal.changes]


def warnings(proposal: Proposal) -> list[str]:
    """Return tuning's own, and then those of the pipeline."""
    own = (
        _about_stalls(each) if isinstance(each, Stalls) else _sentence(each, proposal.agreement)
        for each in proposal.concerns
    )
    runs = () if proposal.has(Kind.FEEDBACK) else proposal.validation.runs  # they follow from it
    return [*own, *dict.fromkeys(each for run in runs for each in run.warnings)]


def left_out(tuned: Tuned[Any]) -> list[str]:
    """Return why each joint has no model. Raise an InputError if that leaves none."""
    texts = []
    for joint, cause in tuned.left_out.items():
        why = f"{cause}." if isinstance(cause, InputError) else " ".join(warnings(cause))
        texts.append(f"{shown(joint)} could not be modelled: {why}")
    if not tuned.proposals:
        raise InputError(f"no joint could be modelled. {texts[0]}")
    return texts


def about_parts(agreement: Agreement) -> str:
    """Return the gain in each part of the data, and whether they agree."""
    verdict = "These agree." if agreement.holds else "These do not overlap."
    if sum(low * high > 0 for low, high in agreement.gains.values()) < 2:
        verdict = "So the parts cannot check each other."
    parts = " and ".join(_gains(agreement))
    return f"With a fit and a bound for each part alone, the gain is {parts}. {verdict}"


def _gains(agreement: Agreement) -> Iterator[str]:
    for number, (low, high) in agreement.gains.items():
        span = f"{rounded(low, 4)} to {rounded(high, 4)}" if low * high > 0 else "not known"
        half = "the first half" if number == 1 else "the second"
        yield f"{span} in {half if agreement.halves else f'recording {number}'}"


def _sentence(finding: Finding, agreement: Agreement | None = None) -> str:
    kind, text, numbers, result = finding
    return _SENTENCES[kind].format(
        *numbers,
        text=text,
        name=shown(text),
        result=result,
        short=[rounded(each, 5) for each in numbers],
        parts=agreement and about_parts(agreement),
        how=kind is Kind.NOT_EXCITED and _FEW_CHANGES[int(numbers[0])],
        hidden=kind is Kind.POOR_FIT and ("" if numbers[1] else _HIDES_THE_SIGN),
    )


def _about_stalls(stalls: Stalls) -> str:
    listed = [f"{start:.1f} to {end:.1f}" for start, end in stalls.spans]
    more = f" and {len(listed) - _LISTED_STALLS} more" * (len(listed) > _LISTED_STALLS)
    return (
        f"{f'In recording {stalls.recording}, the' if stalls.recording else 'The'} machine stands "
        "still under commands that move it elsewhere, as at the end of its travel or with its "
        f"drive off. These stretches were left out: {', '.join(listed[:_LISTED_STALLS])}"
        f"{' s' * stalls.timed}{more}. They contradict the file, so the node and analyze will take "
        "them for faults. If a signal shows when that happens, give it with --when, as in --when "
        "'enabled == 1'."
    )
