"""Bounds from the newest samples alone, for drift so fast that older ones say little."""

from __future__ import annotations

import numpy as np

from ..rounding import EPS, TINY, Array, Box
from .halfspaces import HalfSpaces

# Each of this many oldest samples is left out in turn. The work grows in proportion.
_CHOICES = 4


def newest_bounds(pool: HalfSpaces, directions: Array, box: Box) -> Array:
    """Return a proven upper bound on d' theta for each direction, from n + 1 samples, or NaN.

    Any n samples fix theta, and so give weights for every direction. Which n are best changes from
    one sample to the next, so several choices are tried at once. They come from one inverse: the
    regressors have a combination that is zero, and adding a multiple of it to the weights removes
    any one sample from them.
    """
    count, n = directions.shape
    normals = pool.normals[-(n + 1) :]
    try:
        inverse = np.linalg.inv(normals[1:])
    except np.linalg.LinAlgError:  # too few samples, or they are collinear
        return np.full(count, np.nan)
    weights, zero = np.zeros((count, n + 1)), np.full(n + 1, -1.0)
    weights[:, 1:], zero[1:] = directions.dot(inverse), normals[0].dot(inverse)
    choices = min(n, _CHOICES)
    multiples = weights[:, :choices] / zero[:choices]
    weights = weights.repeat(choices, axis=0) - multiples.reshape(-1, 1).dot(zero[None, :])
    bounds = pool.certify_newest(directions.repeat(choices, axis=0), weights, box)
    return np.fmin.reduce(bounds.reshape(count, choices), axis=1)  # type: ignore[no-any-return]


def strip_bounds(x: Array, target: float, radius: float, box: Box) -> Array | None:
    """Return upper bounds on theta and then on -theta, or None if they are no better than `box`.

    They come from solving |x' theta - target| <= radius for each parameter, with the others in the
    box. That follows one parameter that drifts fast among others that are well known.
    """
    sizes = np.abs(x)
    spreads = sizes * box.radius
    gap, spread = target - float(x.dot(box.center)), spreads.tolist()
    room = radius + sum(spread)
    if room - abs(gap) >= 2.0 * max(spread):
        return None
    magnitude = float(sizes.dot(box.magnitude)) + abs(target) + room
    rooms = (room + 2 * (len(x) + 4) * EPS * magnitude + TINY) - spreads
    gaps = gap * np.sign(x)
    return np.concatenate(
        [(rooms + gaps) / sizes + box.center, (rooms - gaps) / sizes - box.center]
    )
