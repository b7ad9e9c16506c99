"""Draws each joint's measured effort beside the tuned arm's."""

from typing import Any

import numpy as np

from ..model.arm.dynamics import AT_REST, EFFORT, STEP
from ..model.arm.rows import CONTACT_HOP, Bounds
from ..settings.arm import slides_of
from ..tuning.arm import ArmProposal
from .drawing import BAND, LINE, legend, literal

_MODELLED = "#222222"
# Friction is not known at rest, so the model is not drawn where this share of a row is.
_AT_REST = 0.5
_WIDTH_INCHES, _PANEL_INCHES = 11, 1.5


def draw(proposal: ArmProposal) -> Any:
    """Return the figure, with a panel for each joint that has been modelled."""
    from matplotlib.figure import Figure

    fit, joints = proposal.fit, proposal.robot.joints
    terms, bounds = fit.averaged[0].terms, Bounds(fit.dynamics, proposal.settings)
    modelled = fit.designs[0].x @ fit.posterior.mean
    widths = dict(zip(bounds.judged.tolist(), bounds.for_contacts(terms).bound.T, strict=True))
    slides = slides_of(fit.dynamics.chain.bodies)
    time = np.arange(len(terms)) * CONTACT_HOP * STEP
    figure = Figure(figsize=(_WIDTH_INCHES, _PANEL_INCHES * len(joints) + 0.6))
    panels = figure.subplots(len(joints), sharex=True, squeeze=False)[:, 0]
    for joint, (name, panel) in enumerate(zip(joints, panels, strict=True)):
        panel.plot(time, terms[:, joint, EFFORT], color=LINE, linewidth=0.8, label="measured")
        about = "not judged"
        if joint in widths:
            middle, width = modelled[:, joint], widths[joint]
            moving = np.where(terms[:, joint, AT_REST] < _AT_REST, middle, np.nan)
            panel.plot(
                time, moving, color=_MODELLED, linestyle="--", linewidth=0.8, label="modelled"
            )
            style = {"color": BAND, "linewidth": 0}
            panel.fill_between(time, middle - width, middle + width, label="healthy", **style)
            about = f"{int(100 * proposal.explained[joint])}% explained"
        panel.set_title(f"{literal(name)}: {about}", loc="left", fontsize=10)
        panel.set_ylabel("N" if joint in slides else "Nm")
    legend(panels[min(widths)])
    panels[-1].set_xlabel("seconds used; the band is wide at rest, where friction is not known")
    figure.tight_layout()
    return figure
