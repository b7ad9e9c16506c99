"""Writes proposals as a commented parameter file."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..settings.definitions import Settings
from ..tuning.motion import MotionProposal
from ..tuning.proposal import Proposal
from . import finding_text, motion_text
from . import proposal_text as words
from .yaml_text import Section, comment, spelled


def parameter_file(
    proposals: Mapping[str, Proposal | MotionProposal],
    left_out: Sequence[str],
    source: str,
    table: bool,
) -> str:
    """Return the YAML text, with a section for each proposal. `source` names the recording."""
    lines = comment(f"Proposed by 'interval-estimator tune' from {source}.", 0)
    for text in (words.EVIDENCE, *(f"Warning: {each}" for each in left_out)):
        lines += ["#", *comment(text, 0)]
    for name, proposal in proposals.items():
        lines.append("")
        if isinstance(proposal, Proposal):
            sections = _sections(proposal)
        else:
            sections = motion_text.sections(proposal)
        warned = (f"Warning: {each}" for each in warnings(proposal))
        for text in (*words.part(proposal.part), *finding_text.changes(proposal), *warned):
            lines += comment(text, 0)
        lines += [f"/**/{name}:" if name else "/**:", "  ros__parameters:"]
        lines += _signals(proposal.settings, table)
        reasons = words.about_sampling(proposal.settings)
        sampling = {key: getattr(proposal.settings, key) for key in reasons}
        for section in (*sections, Section("sampling", list(reasons.values()), sampling)):
            lines += section.lines()
    return "\n".join(lines) + "\n"


def warnings(proposal: Proposal | MotionProposal) -> list[str]:
    """Return what speaks against its file."""
    if isinstance(proposal, Proposal):
        return finding_text.warnings(proposal)
    return motion_text.warnings(proposal)


def _signals(settings: Settings, table: bool) -> list[str]:
    lines = comment("These name columns. For the node, put topics and field paths here.", 4) * table
    lines.append(f"    output: {spelled(settings.output)}")
    if settings.inputs:
        lines.append(f"    inputs: {spelled(list(settings.inputs))}")
    if settings.when:
        lines.append(f"    when: {spelled(list(settings.when))}")
    return lines


def _sections(proposal: Proposal) -> Iterator[Section]:
    settings = proposal.settings
    lags = {"nb": settings.nb, "nk": settings.nk} if settings.inputs else {}
    model = {"na": settings.na, **lags, "offset": settings.offset}
    model |= {"gravity": True} if settings.gravity else {}
    yield Section("model", [words.equation(proposal)], model)
    noise, about_noise = {"bound": settings.noise_bound}, words.about_noise(proposal)
    if settings.standstill:
        noise["standstill"] = settings.standstill
        about_noise.append("Within `standstill` of zero, the direction of friction is not known.")
    yield Section("noise", about_noise, noise)
    if settings.average_time:
        average = {"time": settings.average_time, "bound": settings.average_bound}
        average |= {"spike": settings.average_spike} | (
            {"adaptive": True} if settings.average_adaptive else {}
        )
        yield Section("average", words.about_average(proposal), average)
    yield Section("expect", [words.ABOUT_EXPECT, *words.sharpness(proposal)], dict(settings.expect))
    if settings.health_lower:
        healthy: dict[str, Any] = {"lower": settings.health_lower, "upper": settings.health_upper}
        if settings.health_time:
            healthy |= {"time": settings.health_time, "bound": settings.health_bound}
            healthy |= {"lasting": settings.health_lasting}
        for key in ("offset", "center", "reach", "weak_gain"):
            if np.any(value := getattr(settings, f"health_{key}")):
                healthy[key] = value
        yield Section("health", [words.ABOUT_HEALTH], healthy)
    limits = (
        f"Limits for {', '.join(settings.parameter_names)}. They come from the signals' ranges, "
        "and take in every stable plant's poles. Narrow them if you know better."
    )
    prior: dict[str, Any] = {"lower": settings.prior_lower, "upper": settings.prior_upper}
    yield Section(
        "prior",
        [limits],
        prior | ({"friction": settings.prior_friction} if settings.prior_friction else {}),
    )
    yield Section(
        "design", [words.ABOUT_DESIGN], {"position": True} if settings.design_position else {}
    )
