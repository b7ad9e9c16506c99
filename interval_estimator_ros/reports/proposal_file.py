"""Writes proposals as a commented parameter file."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..tuning.joints import Tuned
from ..tuning.proposal import Proposal
from . import finding_text
from . import proposal_text as words
from .yaml_text import comment, spelled


def parameter_file(tuned: Tuned, source: str, table: bool) -> str:
    """Return the YAML text, with a section for each proposal. `source` names the recording."""
    lines = comment(f"Proposed by 'interval-estimator tune' from {source}.", 0)
    for text in (words.EVIDENCE, *(f"Warning: {each}" for each in finding_text.left_out(tuned))):
        lines += ["#", *comment(text, 0)]
    for name, proposal in tuned.proposals.items():
        lines.append("")
        warnings = (f"Warning: {each}" for each in finding_text.warnings(proposal))
        for text in (*words.part(proposal), *finding_text.changes(proposal), *warnings):
            lines += comment(text, 0)
        lines += [
            f"/**/{name}:" if name else "/**:",
            "  ros__parameters:",
            *_settings(proposal, table),
        ]
    return "\n".join(lines) + "\n"


def _settings(proposal: Proposal, table: bool) -> list[str]:
    settings, lines = proposal.settings, []
    if table:
        lines += comment("These name columns. For the node, put topics and field paths here.", 4)
    lines.append(f"    output: {spelled(settings.output)}")
    if settings.inputs:
        lines.append(f"    inputs: {spelled(list(settings.inputs))}")
    if settings.when:
        lines.append(f"    when: {spelled(list(settings.when))}")

    def section(name: str, comments: Sequence[str], values: Mapping[str, Any]) -> None:
        if values:
            lines.extend(["", *comment(" ".join(comments), 4), f"    {name}:"])
            lines.extend(f"      {key}: {spelled(value)}" for key, value in values.items())

    lags = {"nb": settings.nb, "nk": settings.nk} if settings.inputs else {}
    model = {"na": settings.na, **lags, "offset": settings.offset}
    model |= {"gravity": True} if settings.gravity else {}
    section("model", [words.equation(proposal)], model)
    noise, about_noise = {"bound": settings.noise_bound}, words.about_noise(proposal)
    if settings.standstill:
        noise["standstill"] = settings.standstill
        about_noise.append("Within `standstill` of zero, the direction of friction is not known.")
    section("noise", about_noise, noise)
    if settings.average_time:
        average = {"time": settings.average_time, "bound": settings.average_bound}
        average |= {"spike": settings.average_spike} | (
            {"adaptive": True} if settings.average_adaptive else {}
        )
        section("average", words.about_average(proposal), average)
    section("expect", [words.ABOUT_EXPECT, *words.sharpness(proposal)], dict(settings.expect))
    if settings.health_lower:
        healthy: dict[str, Any] = {"lower": settings.health_lower, "upper": settings.health_upper}
        if settings.health_time:
            healthy |= {"time": settings.health_time, "bound": settings.health_bound}
            healthy |= {"lasting": settings.health_lasting}
        for key in ("offset", "center", "reach", "weak_gain"):
            if np.any(value := getattr(settings, f"health_{key}")):
                healthy[key] = value
        section("health", [words.ABOUT_HEALTH], healthy)
    limits = (
        f"Limits for {', '.join(settings.parameter_names)}. They come from the signals' ranges, "
        "and take in every stable plant's poles. Narrow them if you know better."
    )
    prior: dict[str, Any] = {"lower": settings.prior_lower, "upper": settings.prior_upper}
    section(
        "prior",
        [limits],
        prior | ({"friction": settings.prior_friction} if settings.prior_friction else {}),
    )
    section("design", [words.ABOUT_DESIGN], {"position": True} if settings.design_position else {})
    reasons = words.about_sampling(proposal)
    section("sampling", list(reasons.values()), {key: getattr(settings, key) for key in reasons})
    return lines
