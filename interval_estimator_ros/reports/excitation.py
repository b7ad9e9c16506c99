"""The paper's analysis, of the regressors that a run used."""

import array
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.paper.analysis import Analysis, analyze
from ..core.result import Status
from ..core.rounding import HUGE
from ..model.interval import Interval
from ..runs.run import Run
from ..settings.definitions import Settings

_MEANINGS = {
    "window": "T, in samples: of those tried, the one with the least m*",
    "alpha": "least excitation of any window",
    "beta": "greatest excitation of any window",
    "gamma_1": "no eigenvalue of P(t)^-1 is smaller",
    "gamma_2": "no eigenvalue of P(t)^-1 is larger",
    "c": "with rho: |Phi(t,s)| <= c rho^(t-s)",
    "rho": "",
    "m_star": "any longer horizon keeps the truncated radius bounded",
    "error_bound": "on the norm of the least-squares error, at the last sample",
    "asymptotic_error": "the same, in the long run",
    "asymptotic_radius": "on the norm of the exact radius, in the long run",
    "radius_bound": "on the norm of the truncated radius at estimator.horizon, in the long run",
}


class KeptRegressors:
    """An `Observer` that keeps the regressors that were used."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._kept = array.array("d")
        self._worst_errors = [0.0] * (len(settings.prior_lower) + 1)

    def add(self, run: Run, intervals: Sequence[Interval]) -> None:
        """Take one step."""
        if run.last.result.status is Status.OK:
            self._kept.extend(run.last.regressor or ())
            if run.last.errors is not None:
                self._worst_errors = list(map(max, self._worst_errors, run.last.errors))

    def analysis(self, samples: int) -> dict[str, Any]:
        """Return the constants and bounds by name, for the last epoch's `samples`."""
        settings = self._settings
        lower, upper = np.array(settings.prior_lower), np.array(settings.prior_upper)
        x = np.array(self._kept[len(self._kept) - samples * len(lower) :]).reshape(-1, len(lower))
        noise = settings.noise_bound + self._worst_errors[-1]
        noise += float(np.maximum(-lower, upper).dot(self._worst_errors[:-1]))

        def for_window(window: int) -> Analysis:
            return analyze(
                x,
                window,
                noise_bound=min(noise, HUGE),
                forgetting_factor=settings.forgetting_factor,
                initial_covariance=settings.initial_covariance,
            )

        # A longer window is better excited, but more of it is forgotten.
        best = for_window(len(lower))
        while 2 * best.window <= samples:
            longer = for_window(2 * best.window)
            if best.alpha and not longer.m_star < best.m_star:
                break
            best = longer
        initial_error = min(math.hypot(*(upper - lower)) / 2, HUGE)
        values = best._asdict()
        values["error_bound"] = best.error_bound(samples, initial_error)
        values["radius_bound"] = best.radius_bound(settings.horizon)
        return {name: values[name] for name in _MEANINGS}


def analysis_text(values: dict[str, Any], settings: Settings) -> list[str]:
    """Return the analysis as lines, with what it means for the horizon."""
    lines = [f"The paper's analysis, at forgetting factor {settings.forgetting_factor:g}:"]
    for name, meaning in _MEANINGS.items():
        lines.append(f"  {name:<18}{values[name]:>11.5g}   {meaning}".rstrip())
    if math.isfinite(values["m_star"]):
        enough = math.floor(values["m_star"]) + 1
        lines.append(
            f"A horizon of {enough} or more is proven to be enough; estimator.horizon is "
            f"{settings.horizon}. Shorter ones often work, and a warning says when one does not."
        )
    elif values["alpha"]:
        lines.append("No horizon is proven to be enough at this forgetting factor.")
    else:
        lines.append("No horizon is proven to be enough: the data is not persistently exciting.")
    if any(settings.drift_bound) or any(settings.drift_center):
        lines.append("The bounds on the error and the radius leave out the drift.")
    return lines
