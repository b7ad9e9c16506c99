"""Chooses the Hammerstein model's nonlinearity: friction, a dead zone, a limit or a weak direction.

They all change the line from a held input to the settled output, so each can pass for another. They
are therefore fitted on the same samples, alone and together, and compared at once.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...model.interval import rounded_up
from ...signals.quaternions import ANGLES
from ..findings import Finding, Kind
from ..fit.model import Model
from ..fit.output_error import Fit
from ..fit.variable_projection import compared
from ..read.sample_arrays import LEAST_SAMPLES
from .dataset import Dataset
from .stalls import standstill_band
from .static_map import best_map

# Friction can be told only from at least this share of the outputs, which are clearly not zero.
_LEAST_MOVING = 0.3
# An input is centred if it is further from zero than from its centre, by this share of its range.
_OFF_CENTRE = 0.5


class Form(NamedTuple):
    """The data under one static nonlinearity, and its fit."""

    data: Dataset
    fit: Fit

    @property
    def effects(self) -> int:
        """How many of friction, limits, dead zones and weak directions it has."""
        maps = self.data.maps.values()
        each = (np.isfinite(e.limits).any() + (e.zone[0] < e.zone[1]) * 1 + e.sided for e in maps)
        return int(sum(each) + self.data.adds_friction)

    @property
    def cost(self) -> float:
        """As in the structure search."""
        return math.log(self.fit.variance) + self.fit.penalty * self.data.nonlinearity_size


def compared_forms(data: Dataset, pilot: Model) -> list[Form]:
    """Return the fits of the plain inputs, with maps, with friction, and with both.

    All are on the same samples: those where the machine clearly moves, if there are enough. A
    linear model that leaves only noise is the only one, since nothing could fit far better.
    """
    like = pilot.output_error
    if pilot.leaves_noise and not (data.maps or data.settings.friction_input):
        return [Form(data, like)]
    band = rounded_up(standstill_band(data.plain, like), 2)
    plain = replace(data, maps={}, adds_friction=False, standstill=band)
    count = min(len(compared(plain.samples, like.skip + like.structure.na)), plain.samples.fittable)
    moving = count >= max(_LEAST_MOVING * data.plain.fittable, 2 * LEAST_SAMPLES)
    if not moving:
        plain = replace(plain, standstill=0.0)
    y, found = plain.samples.y, []
    both_ways = moving and (y > 0).any() and (y < 0).any()
    for friction in (False, True)[: 1 + (both_ways and not data.named.friction_input)]:
        start = replace(plain, adds_friction=friction)
        form = Form(start, start.fit_like(like))
        found += [e for e in (form, _with_best_maps(form)) if not friction or e.fit.gains[-1] < 0]
    return found


def with_best_form(data: Dataset, pilot: Model, forms: Sequence[Form]) -> Dataset | None:
    """Return the data under the simplest form that no other clearly beats, if that is a change."""
    like, top = pilot.output_error, min(forms, key=lambda each: each.cost)
    standing = (e for e in forms if not top.fit.beats(e.fit, top.effects - e.effects or 1))
    best = min(standing, key=lambda each: (each.effects, each.cost))
    if best.data is not data and not best.data.settings.friction_input:
        # Without friction the standstills count too, and they show where a dead zone ends.
        whole = replace(data, maps={}, adds_friction=False, standstill=0.0)
        plain, moving = Form(whole, whole.fit_like(like)), replace(best.data, standstill=0.0)
        anew, kept = _with_best_maps(plain), Form(moving, moving.fit_like(best.fit))
        best = kept if kept.fit.beats(anew.fit) else anew
        best = best if best.fit.beats(plain.fit, best.effects) else plain
    other = _centred(best.data, like)
    same = (bool(other.standstill), bool(other.maps)) == (bool(data.standstill), bool(data.maps))
    if same and is_alike(other, data) and other.fit_like(like).improvement(like) < best.fit.penalty:
        return None
    return other


def is_alike(one: Dataset, other: Dataset) -> bool:
    """Whether both have the same effects, whatever their sizes."""

    def effects(data: Dataset) -> object:
        return {i: (e.size, e.sided) for i, e in data.maps.items() if e.size}, data.adds_friction

    return effects(one) == effects(other)


def findings(data: Dataset, model: Model) -> Iterator[Finding]:
    """Yield what the data's static nonlinearity says of the machine."""
    for index, ((low, high), (start, end), sided) in sorted(data.maps.items()):
        name = data.inputs[index].text
        if low >= 0:
            yield Finding(Kind.LOWER_LIMIT, name, (low,))
        elif high <= 0:
            yield Finding(Kind.UPPER_LIMIT, name, (high,))
        if -math.inf < low < 0 or 0 < high < math.inf:
            yield Finding(Kind.SATURATION, name, (low, high))
        if start != end:
            yield Finding(Kind.DEAD_ZONE, name, (start, end, (start + end) / 2))
        elif start:
            yield Finding(Kind.CENTRE, name, (start,))
        if sided:
            forward, reverse = (abs(model.output_error.gains[i]) for i in (0, len(data.inputs)))
            kind = Kind.WEAK_REVERSE if reverse < forward else Kind.WEAK_FORWARD
            share = min(forward, reverse) / max(forward, reverse)
            yield Finding(kind, name, (share, len(data.inputs) + 1))
    if data.slew:
        yield Finding(Kind.SLEW, data.inputs[0].text, (data.slew,))
    if data.adds_friction:
        yield Finding(Kind.FRICTION, data.output.text)


def _with_best_maps(form: Form) -> Form:
    """The form has no maps yet."""
    for index, signal in reversed(list(enumerate(form.data.inputs))):
        if {*signal.functions} <= {*ANGLES, "unwrap", "rate", "slew"}:
            u = form.fit.samples.u[index]
            # The map is found around the fit's poles, which the first map corrects.
            for _ in range(2):
                if not (static := best_map(form.fit, index, u, sided=not index)).size:
                    break
                other = form.data.with_map(index, static)
                if (better := other.fit_like(form.fit)).variance >= form.fit.variance:
                    break
                form = Form(other, better)
                if static.sided:  # the fit then has another input
                    break
    return form


def _centred(data: Dataset, like: Fit) -> Dataset:
    """Take the first input from where it leaves the machine at rest, if that is far from zero."""
    static, u = data.map_of(0), data.plain.u[0]
    low, high = float(np.nanmin(u)), float(np.nanmax(u))
    if any(static.zone) or static.sided or low <= 0.0 <= high or data.inputs[0].functions:
        return data
    fit = data.fit_like(like)
    centre = -fit.theta[-1] / fit.numerator_sums[0] if fit.numerator_sums[0] else 0.0
    distance, span = max(low - centre, centre - high, 0.0), high - low
    if not span or distance + _OFF_CENTRE * span > min(abs(low), abs(high)) or distance > span:
        return data
    return data.with_map(0, static._replace(zone=(centre, centre)))
