"""Refuses signals that an equation of motion does not describe."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...runs.durations import needs_seconds
from ...settings.definitions import Settings
from ...settings.errors import InputError, shown
from ...settings.models import MOTOR
from ...signals.named import Quantity
from ..fit.output_error import POOR
from ..read.recorded import Recorded
from ..read.sample_arrays import LEAST_SAMPLES
from .search import search
from .weighted_fit import MotionFit

# The output is a position if its rate, taken as the speed, leaves at most this share of the error.
# That also helps where a torque follows its command slowly. So the rate must also show friction
# of this share of the command, or the fit without it explain less than this.
_AS_A_RATE, _FRICTION, _GOOD = 0.5, 0.02, 0.85
# A servo's c0 is within this, and its model's error within this share of its target's motion.
_STIFF, _FOLLOWS = 0.5, 0.25


def check_signals(recorded: Recorded, model_type: str) -> None:
    """Raise an InputError for what shows without a fit."""
    samples, output = recorded.plain, recorded.output
    if not all(each.feed.timed for each in recorded.excerpts):
        raise InputError(needs_seconds(model_type))
    if samples.usable < LEAST_SAMPLES or not samples.period:
        raise InputError("the recording has too few samples in a row with every signal known")
    if np.nanmin(samples.y) == np.nanmax(samples.y):
        raise InputError(f"{shown(output.text)} never changes, so there is nothing to model")
    if np.nanmin(samples.u[0]) == np.nanmax(samples.u[0]):
        raise InputError(
            f"{shown(recorded.inputs[0].text)} never changes, so there is nothing to model"
        )
    if model_type == MOTOR and output.quantity is Quantity.POSITION:
        raise _no_speed(recorded)


def check_fit(recorded: Recorded, settings: Settings, fits: Sequence[MotionFit]) -> None:
    """Raise an InputError if the fits show that the signals are others than the model's."""
    command, output = shown(recorded.inputs[0].text), shown(recorded.output.text)
    explained = min(each.explained for each in fits)
    if settings.model_type != MOTOR:
        if not all(map(_follows, fits)):
            raise InputError(
                f"{output} does not follow {command} one to one, as a servo follows its target; "
                "try --model motor, or no --model"
            )
        return
    if recorded.output.quantity is None and _is_a_position(recorded, settings, fits):
        raise _no_speed(recorded)
    if explained < POOR:
        raise InputError(
            f"a motor's equation explains only {explained:.0%} of {command}; check that it "
            f"drives the speed {output}, give --angle if gravity acts, or try no --model"
        )


def _follows(fit: MotionFit) -> bool:
    """The whole target is the left-hand side and the output.

    A servo that ramps to each target at its own pace fits only with a friction that drives it.
    """
    values = fit.levels[-1].rows.values
    target, error = values[:, -1] + values[:, 0], fit.deviations[-1]
    driving = -fit.theta[fit.equation.friction]
    return bool(abs(fit.theta[0]) < _STIFF and max(error, driving) < _FOLLOWS * target.std())


def _is_a_position(recorded: Recorded, settings: Settings, fits: Sequence[MotionFit]) -> bool:
    try:
        rate = recorded.with_signals([*recorded.inputs, recorded.output.within("rate")])
        others = search(replace(rate.named, model_type=settings.model_type), rate.plain)[1]
    except InputError:
        return False
    for fit, other in zip(fits, others, strict=True):
        friction = abs(other.theta[other.equation.friction]) > _FRICTION * other.sizes[-1]
        if other.cost < _AS_A_RATE * fit.cost and (friction or fit.explained < _GOOD):
            return True
    return False


def _no_speed(recorded: Recorded) -> InputError:
    text = recorded.output.text
    return InputError(
        f"{shown(text)} is a position, and a motor's output is a speed; give --output "
        f"'rate({text})', or --model servo if the input is its target"
    )
