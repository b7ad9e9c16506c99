"""States each joint's bounds, from its errors on the fifths of the recording that were held out."""

from typing import NamedTuple

import numpy as np

from ...core.rounding import TINY, Array
from ...model.arm.rows import STANDARD_ERRORS
from ...model.interval import rounded_up
from ...model.standstill import STICKING
from .fit import LEAST_ERROR, Design, Fit, sliding

_FOLDS = 5
# A bound is this many times the largest error.
MARGIN = 1.5
# A minute does not show what noise does in a day. That stays within so many standard deviations.
_DEVIATIONS = 6.5
# A row with less than this share at rest counts as moving.
_MOVING = 0.1


class JointBounds(NamedTuple):
    """Each has an entry for each joint."""

    contact: Array
    mass: Array
    holding: Array
    explained: Array
    """The share of the effort's variation that the model explains while the joint moves."""


def joint_bounds(fit: Fit, standstill: Array, judged: Array) -> JointBounds:
    """Return them, with zeros for the joints that are not judged."""
    folds = [_folds(each) for each in fit.designs]
    fitted = [each.y - each.x @ fit.posterior.mean for each in fit.designs]
    needs = [np.abs(each) for each in fitted]
    for fold in range(_FOLDS):
        others = fit.prior.after(fit.designs[0], fit.weights * (folds[0] != fold)[:, None])
        for design, held_out, need in zip(fit.designs, folds, needs, strict=True):
            x, y = design.x[held_out == fold], design.y[held_out == fold]
            # The node allows for the doubt about a pose by itself.
            doubt = STANDARD_ERRORS * np.linalg.norm(x @ others.factor, axis=-1)
            beyond = np.abs(y - x @ others.mean) - doubt / MARGIN
            need[held_out == fold] = np.maximum(need[held_out == fold], beyond)
    holding, bounds = STICKING * sliding(fit.dynamics, standstill), []
    for design, errors, need in zip(fit.designs, fitted, needs, strict=True):
        moving = design.at_rest < _MOVING
        bound = ((MARGIN * need - design.at_rest * holding) * moving).max(axis=0)
        bound = np.maximum(bound, _DEVIATIONS * LEAST_ERROR * _size(design.y, moving))
        if design is fit.designs[0]:
            bound = np.maximum(bound, _DEVIATIONS * _size(errors, moving))
        at_rest = (MARGIN * need - bound) / np.maximum(design.at_rest, _MOVING) * ~moving
        holding = np.maximum(holding, at_rest.max(axis=0))
        bounds.append(bound)
    moving = fit.designs[0].at_rest < _MOVING
    efforts = fit.designs[0].y
    centred = efforts - (efforts * moving).sum(axis=0) / np.maximum(moving.sum(axis=0), 1)
    explained = 1.0 - _size(fitted[0], moving) / (_size(centred, moving) + TINY)
    contact, mass, holding = (
        np.array([rounded_up(e) for e in each * judged]) for each in (*bounds, holding)
    )
    return JointBounds(contact, mass, holding, explained.clip(0.0) * moving.any(axis=0))


def _size(values: Array, counted: Array) -> Array:
    """Return each joint's root mean square."""
    return np.asarray(
        np.sqrt((values**2 * counted).sum(axis=0) / np.maximum(counted.sum(axis=0), 1))
    )


def _folds(design: Design) -> Array:
    """Return which fifth of its recording each row is in."""
    counts = np.bincount(design.recording)
    return np.concatenate([np.arange(count) * _FOLDS // count for count in counts])
