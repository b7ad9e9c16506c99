"""Averages an arm's terms into rows for the payload, and gives each row its bound.

    |residual - regressor' payload - friction change| <= bound, for each joint that is judged

`change` is the share by which the joint's friction differs from that in tuning.
 The bound is the joint's stated one, plus the doubt about the tuned arm in this pose and motion,
plus what friction may hold while the joint is at rest.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array
from ...settings.definitions import Settings
from ..standstill import STICKING
from .dynamics import (
    AT_REST,
    BY_LOAD,
    EFFORT,
    OF_ARM,
    OF_FRICTION,
    OF_PAYLOAD,
    OFFSET,
    ROTOR,
    STEP,
    Dynamics,
    Motion,
    window,
)

# A row allows for this many standard errors of the tuned arm's own prediction.
STANDARD_ERRORS = 3.0
# The efforts' scale may be off by this share, which acts on a payload as an error.
_SCALE_ERROR = 0.03
# As a drive warms up, its friction and its torque constant change by up to these shares. That is
# no fault.
FRICTION_CHANGE, _OF_EFFORT = 0.2, 0.05
# So many samples lie between two rows for contacts, and between two for the mass.
CONTACT_HOP, MASS_HOP = 2, 10


class Row(NamedTuple):
    """Each has an axis for the judged joints, which is the last but for the regressor's."""

    residual: Array
    regressor: Array
    bound: Array
    friction: Array
    at_rest: Array
    """The share of the window in which the joint was."""


class Bounds:
    """Turns averaged terms into rows. They may have leading axes."""

    def __init__(self, dynamics: Dynamics, settings: Settings) -> None:
        self._dynamics = dynamics
        self.judged = np.flatnonzero(settings.arm_contact_bounds)
        size = len(dynamics.parameters)
        factor = np.zeros((size, size))
        factor[np.tril_indices(size)] = settings.arm_covariance
        self._factors = factor[dynamics.places]
        self._holding = np.array(settings.arm_holding)
        self._by_load = STICKING * np.abs(dynamics.friction[:, BY_LOAD])
        self._friction = dynamics.friction.copy()
        self._friction[:, [ROTOR, OFFSET]] = 0.0
        self._contact = np.array(settings.arm_contact_bounds)
        self._mass = np.array(settings.arm_mass_bounds)

    def for_contacts(self, terms: Array) -> Row:
        """Return the row that a healthy arm must satisfy. Its bound allows for any `change`."""
        row = self._row(terms, self._contact)
        modelled = terms[..., self.judged, EFFORT] - row.residual
        drift = FRICTION_CHANGE * np.abs(row.friction) + _OF_EFFORT * np.abs(modelled)
        return row._replace(bound=row.bound + drift)

    def for_mass(self, terms: Array) -> Row:
        """Return the row that the payload's intervals rest on."""
        return self._row(terms, self._mass)

    def _row(self, terms: Array, stated: Array) -> Row:
        residual, at_rest, judged = (
            self._dynamics.residuals(terms),
            terms[..., AT_REST],
            self.judged,
        )
        friction = (terms[..., OF_FRICTION] * self._friction).sum(axis=-1)
        holding = self._holding + self._by_load * np.abs(terms[..., EFFORT])
        doubt = STANDARD_ERRORS * standard_errors(terms, self._factors)
        bound = stated + doubt + at_rest * holding + _SCALE_ERROR * np.abs(residual)
        others = (each[..., judged] for each in (bound, friction, at_rest))
        return Row(residual[..., judged], terms[..., judged, OF_PAYLOAD], *others)


def standard_errors(terms: Array, factors: Array) -> Array:
    """`factors` has for each joint the rows of the covariance's factor that go with its terms."""
    spread = (terms[..., None, OF_ARM] @ factors)[..., 0, :]
    return np.asarray(np.sqrt((spread * spread).sum(axis=-1)))


class RowStream:
    """Takes the samples of `settings.inputs` one by one."""

    def __init__(self, settings: Settings) -> None:
        self._dynamics = Dynamics.of(settings)
        self._bounds, self._settings = Bounds(self._dynamics, settings), settings
        self._scale = np.array(settings.arm_effort_scale)[self._bounds.judged]
        self._standstill = np.array(settings.arm_standstill)
        self._short, self._long = window(settings.arm_contact_time), window(settings.arm_mass_time)
        self.mass_span = STEP * (len(self._long) + 2)
        """The seconds that a row for the mass reaches back."""
        joints = self._dynamics.chain.joints
        self._shape = joints, len(settings.arm_columns) - OF_FRICTION.start
        self._terms = np.zeros((max(len(self._short), len(self._long), CONTACT_HOP), *self._shape))
        self.interrupt()

    def interrupt(self) -> None:
        """Let no row reach back to the samples so far."""
        self._samples: list[Sequence[float]] = []
        self._count = 0

    def add(self, inputs: Sequence[float]) -> tuple[Row | None, Row | None]:
        """Return the row for contacts and the one for the mass, where they are due."""
        samples, joints = self._samples, self._shape[0]
        samples.append(inputs)
        if len(samples) < CONTACT_HOP + 2:
            return None, None
        values = np.array(samples)
        del samples[:CONTACT_HOP]
        effort = np.zeros((len(values), joints))
        effort[:, self._bounds.judged] = values[:, -len(self._scale) :] * self._scale
        speed = values[:, joints : 2 * joints] if self._settings.arm_velocities else None
        motion = Motion.of(values[:, :joints], speed, effort, self._standstill)
        self._terms[:-CONTACT_HOP] = self._terms[CONTACT_HOP:]
        self._terms[-CONTACT_HOP:] = self._dynamics.terms(motion)
        self._count += CONTACT_HOP
        contact = mass = None
        if self._count >= len(self._short):
            contact = self._bounds.for_contacts(self._averaged(self._short))
        if self._count >= len(self._long) and not self._count % MASS_HOP:
            mass = self._bounds.for_mass(self._averaged(self._long))
        return contact, mass

    def _averaged(self, weights: Array) -> Array:
        newest = self._terms[-len(weights) :].reshape(len(weights), -1)
        return np.asarray(weights @ newest).reshape(self._shape)
