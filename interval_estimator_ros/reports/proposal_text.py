"""Puts a proposal into words: a commented parameter file, and a summary."""

import json
import textwrap
from collections.abc import Callable, Sequence
from typing import Any

from ..settings.errors import printable
from ..tuning.proposal import Proposal
from .summary import as_text

EVIDENCE = (
    "A bound learned from data is evidence, not proof. The intervals are guaranteed only while it "
    "holds, so tune on a recording with the hardest conditions that you expect."
)
_WIDTH = 100


def parameter_file(proposal: Proposal, source: str, table: bool) -> str:
    """Return the YAML text. `source` names the recording."""
    settings = proposal.settings
    lines = _comment(f"Proposed by 'interval-estimator tune' from {source}.", 0)
    for text in (*_part(proposal), EVIDENCE, *(f"Warning: {each}" for each in proposal.warnings)):
        lines += ["#", *_comment(text, 0)]
    lines += ["/**:", "  ros__parameters:"]
    if table:
        lines += _comment("These name columns. For the node, put topics and field paths here.", 4)
    lines.append(f"    output: {_text(settings.output)}")
    if settings.inputs:
        lines.append(f"    inputs: [{', '.join(map(_text, settings.inputs))}]")

    def section(name: str, comment: str, **values: str) -> None:
        lines.extend(["", *_comment(comment, 4), f"    {name}:"])
        lines.extend(f"      {key}: {value}" for key, value in values.items())

    orders = {"nb": _each(settings.nb, str), "nk": _each(settings.nk, str)}
    section(
        "model",
        _equation(proposal),
        na=str(settings.na),
        **(orders if settings.inputs else {}),
        offset=str(settings.offset).lower(),
    )
    section("noise", " ".join(_about_bound(proposal)), bound=_real(settings.noise_bound))
    section(
        "prior",
        f"Limits for {', '.join(settings.parameter_names)}. They come from the signals' ranges, "
        "and take in every stable plant's poles. Narrow them if you know better.",
        lower=_each(settings.prior_lower, _real),
        upper=_each(settings.prior_upper, _real),
    )
    if sampling := _sampling(proposal):
        comments = " ".join(comment for _, comment in sampling.values())
        section("sampling", comments, **{key: value for key, (value, _) in sampling.items()})
    return "\n".join(lines) + "\n"


def summary(proposal: Proposal) -> list[str]:
    """Return the lines that tell what was chosen, and what it gives on the recording."""
    settings = proposal.settings
    orders = f", nb {_each(settings.nb, str)}, nk {_each(settings.nk, str)}" * bool(settings.inputs)
    texts = [
        *_part(proposal),
        f"Model: na {settings.na}{orders}, {'with an' if settings.offset else 'no'} offset",
        _equation(proposal),
        *(comment for _, comment in _sampling(proposal).values()),
        f"Noise bound: {settings.noise_bound:g}",
        *_about_bound(proposal),
    ]
    lines = [line for text in texts for line in textwrap.wrap(text, _WIDTH)]
    return [*lines, "", *as_text(proposal.run), "", *textwrap.wrap(EVIDENCE, _WIDTH)]


def _part(proposal: Proposal) -> list[str]:
    if not proposal.part:
        return []
    return [
        f"Only a part of this long recording was used: {proposal.part}. Run "
        "'interval-estimator analyze' to try the result on all of it."
    ]


def _equation(proposal: Proposal) -> str:
    settings, structure = proposal.settings, proposal.choice.model.structure
    signals = [f"y(k-{lag + 1})" for lag in range(settings.na)]
    for suffix, lags in zip(settings.input_suffixes, structure.lags, strict=True):
        signals += [f"{suffix[1:] or 'u'}(k{f'-{lag}' if lag else ''})" for lag in lags]
    terms = [f"{n} {signal}" for n, signal in zip(settings.parameter_names, signals, strict=False)]
    left, right = ["y(k)", *terms[: settings.na]], terms[settings.na :]
    return f"{' + '.join(left)} = {' + '.join([*right, *['offset'] * settings.offset, 'v(k)'])}"


def _about_bound(proposal: Proposal) -> list[str]:
    model, check, bound = proposal.choice.model, proposal.check, proposal.settings.noise_bound
    if bound < 100 * model.least_bound:
        margin = (
            f"The bound has a margin of {bound / model.least_bound - 1:.0%} over "
            f"{model.least_bound:.4g}, the least that explains all {len(model.y)} samples."
        )
    else:
        margin = f"The model explains all {len(model.y)} samples; the margin covers only rounding."
    sentences = [
        margin,
        f"Of {check.samples} samples held out from the fit, {check.beyond or 'none'} exceeded the "
        "bound learned from the rest.",
    ]
    if model.spikes:
        sentences.append(f"Isolated spikes set aside, for the estimator to reject: {model.spikes}.")
    return sentences


def _sampling(proposal: Proposal) -> dict[str, tuple[str, str]]:
    """Return the value and the reason for each sampling setting that is not the default."""
    settings, values = proposal.settings, {}
    if settings.period:
        reason = f"One output in {proposal.choice.multiple} is a sample: that tells much more here."
        if not proposal.run.timed:
            reason += " The period is not in seconds; to have it so, tune with --row-period."
        values["period"] = (_real(settings.period), reason)
    if settings.clock != "auto":
        values["clock"] = (_text(settings.clock), "The header stamps are too uneven to use.")
    if settings.hold_inputs:
        values["hold_inputs"] = ("true", "An input is taken to last until its next message.")
    return values


def _comment(text: str, indent: int) -> list[str]:
    prefix = " " * indent + "# "
    return [prefix + line for line in textwrap.wrap(printable(text), _WIDTH - len(prefix))]


def _each(values: Sequence[Any], spelling: Callable[[Any], str]) -> str:
    return spelling(values[0]) if len(values) == 1 else f"[{', '.join(map(spelling, values))}]"


def _text(value: str) -> str:
    return json.dumps(value, ensure_ascii=False)


def _real(value: float) -> str:
    """PyYAML reads an exponent as a part of a number only after a decimal point."""
    digits, e, exponent = repr(float(value)).partition("e")
    return f"{digits}{'' if '.' in digits else '.0'}{e}{exponent}"
