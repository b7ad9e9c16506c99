"""What a file will notice, on motion like that of its recording."""

from typing import NamedTuple

import numpy as np

from ...core.rounding import TINY, Array
from ...model.arm.dynamics import AT_REST, OF_PAYLOAD
from ...model.arm.payload import Payload
from ...model.arm.rows import Bounds, Row
from ...model.interval import Interval
from ...settings.definitions import Settings
from .averages import Averaged, Averages
from .fit import Fit

# Pushes in random directions are tried at so many moments, and this share of them must be found.
_PUSHES, _FOUND = 400, 0.9
# The payload has changed if a mass for each stretch of so many rows explains this share of the
# squared errors.
_STRETCH, _BY_PICKS = 50, 0.4


class Sharpness(NamedTuple):
    """The pushes are in newtons at the tool, on an arm that holds nothing more."""

    masses: list[Interval]
    """The payload in each recording."""
    push: float
    push_at_rest: float
    picked: float
    """By how many kg the payload seems to have changed within a recording, or 0."""


def sharpness(fit: Fit, averages: Averages, settings: Settings) -> Sharpness:
    """Return it by the node's own rows and bounds."""
    bounds, chain = Bounds(fit.dynamics, settings), fit.dynamics.chain
    contact, mass = fit.averaged
    masses = [
        _weighed(bounds.for_mass(mass.terms[mass.recording == each]), settings)
        for each in range(averages.recordings)
    ]
    # A force at the tool acts as the weight of a point mass there would, under such a gravity.
    chains = [chain.under(each) for each in np.eye(3)]

    def jacobian(position: Array) -> Array:
        still = 0.0 * position
        return np.dstack(
            [e.regressor(position, still, still) @ chain.to_tool[:, 0] for e in chains]
        )

    rng = np.random.default_rng(0)
    chosen = rng.choice(np.flatnonzero(contact.recording == 0), _PUSHES)
    poses: Averaged = averages.of(lambda motion: motion.position[..., None])[0]
    forces = rng.normal(size=(_PUSHES, 3, 1))
    forces /= np.linalg.norm(forces, axis=1, keepdims=True)
    torques = np.abs(jacobian(poses.terms[chosen, :, 0]) @ forces)[:, bounds.judged, 0]
    terms = contact.terms[chosen]
    pushes = []
    for at_rest in (0.0, 1.0):
        terms[..., AT_REST] = at_rest
        needed = (bounds.for_contacts(terms).bound / (torques + TINY**0.5)).min(axis=1)
        pushes.append(float(np.quantile(needed, _FOUND)))
    return Sharpness(masses, pushes[0], pushes[1], _picked(fit))


def _picked(fit: Fit) -> float:
    """Return the range of the masses that explain most of the errors, stretch by stretch."""
    design, terms = fit.designs[0], fit.averaged[0].terms
    whole = len(terms) // _STRETCH * _STRETCH
    errors, unit = (
        (each * fit.weights)[:whole].reshape(-1, _STRETCH * each.shape[1])
        for each in (design.y - design.x @ fit.posterior.mean, terms[..., OF_PAYLOAD.start])
    )
    sizes = (unit * unit).sum(axis=1) + TINY
    masses = (errors * unit).sum(axis=1) / sizes
    explained = masses**2 @ sizes > _BY_PICKS * (errors * errors).sum()
    return float(np.ptp(masses[sizes >= np.median(sizes)])) * bool(explained)


def _weighed(rows: Row, settings: Settings) -> Interval:
    payload = Payload(settings)
    for row in zip(*rows, strict=True):
        if not payload.take(Row(*row)):
            payload = Payload(settings, payload)
    return payload.intervals()[0]
