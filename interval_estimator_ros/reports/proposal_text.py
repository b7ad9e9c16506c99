"""Puts a proposal into words, for the summary and for the comments in its file."""

import math
import textwrap
from collections.abc import Iterable
from decimal import ROUND_CEILING

import numpy as np

from ..model.interval import Interval, rounded
from ..settings.definitions import Settings
from ..settings.models import MOTOR, SERVO
from ..tuning.margins import ROOM_FOR_GAIN, ROOM_FOR_OTHERS
from ..tuning.proposal import Proposal
from ..tuning.read.excerpt import STRETCHES
from ..tuning.validate.pipeline_trial import combined
from .finding_text import about_parts, changes
from .quantities import is_known, load_gains, not_known
from .summary import as_text, printed, with_limits

EVIDENCE = (
    "A bound learned from data is evidence, not proof. The intervals are guaranteed only while it "
    "holds, so tune on a recording with the hardest conditions that you expect."
)
ABOUT_EXPECT = (
    f"A health check: the best fit, with {ROOM_FOR_GAIN:.0%} of room for a gain to vary between "
    f"runs, and {ROOM_FOR_OTHERS:.0%} for a time constant. A vague fit has more."
)
ABOUT_HEALTH = (
    "The healthy range of each physical parameter, for those that `expect` does not name. Data "
    "that no machine within the ranges explains, to within the bound, is a fault. An error that "
    "lasts is one from the smaller bound `lasting` on. Room for a steady load is in `offset`, if "
    "the model has no such term. A command beyond `reach` may meet a limit, and the health is ok "
    "once the gain is shown to be above `weak_gain`."
)
ABOUT_DESIGN = "`design` closes the loop on the position that was named, and not on its rate."
WIDTH = 100
# A bound this many times the least one is there only for rounding errors.
_ONLY_ROUNDING = 100
_HINTS = {
    MOTOR: "If this is a motor, --model motor gives ks, kv and ka, and allows for a changing load.",
    SERVO: "The output follows its input one to one, so try --model servo, which gives its lag.",
}
_LEADING = {
    "time_constant": ("Time constant", " s"),
    "natural_frequency": ("Natural frequency", " rad/s"),
    "damping_ratio": ("Damping ratio", ""),
}
# The feedforward constant that stands for each kind of load, if the model has it.
_CONSTANTS = {"Friction": "ks", "Gravity": "kg"}


def summary(proposal: Proposal) -> list[str]:
    """Return the lines that tell what the plant is, what was chosen, and what that gives."""
    settings = proposal.settings
    orders = f"na {settings.na}"
    if settings.inputs:
        nb, nk = (" and ".join(map(str, each)) for each in (settings.nb, settings.nk))
        orders += f", nb {nb}, nk {nk}"
    texts = [
        *part(proposal.part),
        f"Model: {orders}, {'with an' if settings.offset else 'no'} offset",
        equation(proposal),
        *about_sampling(settings).values(),
        *([about_parts(proposal.agreement)] if proposal.agreement else []),
        " ".join([f"Noise bound: {settings.noise_bound:g}.", *about_noise(proposal)]),
        *[" ".join(about_average(proposal))] * bool(settings.average_time),
    ]
    if settings.expect:
        ranges = (f"{name} from {low:g} to {high:g}" for name, (low, high) in settings.expect)
        texts.append(f"Expected of a healthy machine: {', '.join(ranges)}.")
    lines = [*headline(proposal), "", *wrapped(*texts)]
    for number, run in enumerate(proposal.validation.runs, 1):
        lines += [
            "",
            *[f"Recording {number}:"] * (len(proposal.validation.runs) > 1),
            *as_text(run, settings),
        ]
    return lines


def headline(proposal: Proposal) -> list[str]:
    """Return the gains, the dynamics, the delay and the share explained, and then the changes."""
    settings, model, derived = proposal.settings, proposal.model, proposal.validation.derived
    loads, names = load_gains(settings), [each.name for each in derived]
    leading = [
        (each, "Gain", "", f" from {name}" * (len(settings.inputs) - len(loads) > 1))
        for name, each in zip(settings.inputs, derived, strict=False)
        if each.name not in loads
    ]
    leading += [(each, *_LEADING[each.name], "") for each in derived if each.name in _LEADING]
    for name, each in zip(settings.inputs, derived, strict=False):
        if kind := loads.get(each.name):
            if _CONSTANTS[kind] not in names:
                leading.append((each, kind, "", f", which is what {name} adds to the output"))
            elif kind not in (label for _, label, _, _ in leading):
                constant = derived[names.index(_CONSTANTS[kind])]
                leading.append((constant, kind, "", f", as the command {constant.name}"))
    rows = [
        (label, _interval(each, unit) + _best_fit(each) * (not proposal.loads) + meaning)
        for each, label, unit, meaning in leading
        if is_known(each)
    ]
    unknown = not_known(with_limits(each) for each, *_ in leading if not is_known(each))
    if model.fit:
        delay = settings.nk[0]
        samples = f"{delay} sample{'s' * (delay != 1)}"
        seconds = f"{delay * model.samples.period:.3g} s ({samples})"
        rows.append(("Delay", seconds if proposal.validation.runs[0].timed else samples))
        share = math.floor(100 * min(each.explained for each in proposal.fits))
        rows.append(("Explained", f"{share}% of the output, by the simulated model"))
    width = max((len(label) for label, _ in rows), default=0) + 2
    lines = [f"{label + ':':{width}}{text}" for label, text in rows]
    return lines + wrapped(
        *unknown, *about_loads(proposal), *changes(proposal), *sharpness(proposal)
    )


def hints(proposals: Iterable[Proposal]) -> list[str]:
    """Return a line for each equation of motion that would suit any of them."""
    suited = {each.suited_model for each in proposals}
    return [text for kind, text in _HINTS.items() if kind in suited]


def sharpness(proposal: Proposal) -> list[str]:
    """Return a sentence on the smallest loss that the alarm finds, if that is known."""
    loss = proposal.smallest_loss
    if math.isnan(loss):
        return []
    if loss < 1:
        found = f"finds a loss of {math.ceil(100 * loss - 1e-9)}% of the gain, or more"
    else:
        found = "finds only a dead machine" if loss == 1 else "may miss even a dead machine"
    return [f"Under commands like those recorded, the alarm {found}."]


def about_loads(proposal: Proposal) -> list[str]:
    """Return sentences on what differs between the recordings, if they are of several loads."""
    if not proposal.loads:
        return []
    runs, sentences = proposal.validation.runs, []
    loads = sorted(list(numbers) for numbers, _ in proposal.loads)
    labels = (f"recording{'s' * (len(e) > 1)} {', '.join(str(n + 1) for n in e)}" for e in loads)
    found = zip(*(combined([runs[n] for n in each], common=True) for each in loads), strict=True)
    names, alike = list(labels), []
    for each in found:
        name = each[0].name
        if name not in _LEADING and not name.startswith("gain"):
            continue
        if max(e.lower for e in each) <= min(e.upper for e in each):
            alike.append(name)
            continue
        unit = _LEADING.get(name, ("", ""))[1]
        values = (f"{_interval(e, unit)} in {label}" for e, label in zip(each, names, strict=True))
        sentences.append(f"{name} differs: it is {', and '.join(values)}.")
    shared = f" They agree on {', '.join(alike)}." * bool(alike)
    return [
        "The recordings differ, as under other loads, so each has its own parameters, and the "
        f"healthy ranges cover them all.{shared}",
        *sentences,
    ]


def _interval(interval: Interval, unit: str) -> str:
    if not is_known(interval):
        return "not known"
    lower, _, upper = printed(interval)
    share = f" (+-{rounded(100 * interval.uncertainty, 2, ROUND_CEILING)}%)"
    return f"{lower} to {upper}{unit}{share * (interval.uncertainty < 1)}"


def _best_fit(interval: Interval) -> str:
    return f", best fit {printed(interval)[1]}"


def wrapped(*texts: str) -> list[str]:
    """Return lines that fit a terminal."""
    return [line for text in texts for line in textwrap.wrap(text, WIDTH, break_long_words=False)]


def part(counts: tuple[int, int] | None) -> list[str]:
    """Return a sentence if only a part of the recording was used."""
    if not counts:
        return []
    used, total = counts
    return [
        f"Only a part of this long recording was used: {used} of the {total} outputs, in "
        f"{STRETCHES} equal stretches spread evenly from the start to the end. Run "
        "'interval-estimator analyze' to try the result on all of it."
    ]


def equation(proposal: Proposal) -> str:
    """Return the model, with the parameters' names."""
    settings = proposal.settings
    signals = [f"y(k-{lag + 1})" for lag in range(settings.na)]
    for suffix, lags in zip(settings.input_suffixes, proposal.model.structure.lags, strict=True):
        signals += [f"{suffix[1:] or 'u'}(k{f'-{lag}' if lag else ''})" for lag in lags]
    terms = [f"{n} {signal}" for n, signal in zip(settings.parameter_names, signals, strict=False)]
    left, right = ["y(k)", *terms[: settings.na]], terms[settings.na :]
    return f"{' + '.join(left)} = {' + '.join([*right, *['offset'] * settings.offset, 'v(k)'])}"


def about_noise(proposal: Proposal) -> list[str]:
    """Return sentences on what speaks for noise.bound."""
    model, check, bound = (
        proposal.model,
        proposal.validation.held_out,
        proposal.settings.noise_bound,
    )
    least, count = proposal.least_bound, np.count_nonzero(model.rows)
    margin = f"The model explains all {count} samples; the margin covers only rounding."
    if bound < _ONLY_ROUNDING * least:
        margin = (
            f"The bound has a margin of {bound / least - 1:.0%} over {least:.4g}, the least that "
            f"explains all {count} samples."
        )
    sentences = [
        margin,
        f"Of {check.samples} samples held out from the fit, {check.beyond or 'none'} exceeded the "
        "bound learned from the rest.",
    ]
    if proposal.spikes:
        fate = "leave out" if proposal.settings.average_spike else "reject"
        sentences.append(
            f"Isolated spikes set aside, for the estimator to {fate}: {proposal.spikes}."
        )
    return sentences


def about_average(proposal: Proposal) -> list[str]:
    """Return sentences on what the settings under `average` state."""
    settings, unit = proposal.settings, " s" * proposal.validation.runs[0].timed
    sentences = [
        f"Averaged over {settings.average_time:g}{unit}, the model explains the output to within "
        f"{settings.average_bound:g}, a bound that is meant to hold for hours.",
        f"An output over {settings.average_spike:g} from the median of its neighbours is left out.",
    ]
    if settings.average_adaptive:
        sentences.append("The model leaves more than noise, so the intervals widen if that grows.")
    if not unit:
        sentences.append("That time is not known to be in seconds, as the node needs it to be.")
    return sentences


def about_sampling(settings: Settings) -> dict[str, str]:
    """Return the reason for each sampling setting that is not the default."""
    reasons = {}
    if settings.clock != "auto":
        reasons["clock"] = "The header stamps are too uneven to use."
    if settings.hold_inputs:
        reasons["hold_inputs"] = "An input is taken to last until its next message."
    if settings.max_input_age:
        reasons["max_input_age"] = "An input that the plant may have dropped is not used."
    return reasons
