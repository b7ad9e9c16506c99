"""Cuts the frequencies into cells, each with one disc that holds the plant throughout the cell.

So what holds at the cells' middles holds between them too. Moving by h along the unit circle moves
each factor z - root by at most h, which bounds how far a product of such factors can move.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..core.rounding import Array
from .band import Response

# Far below any machine's dynamics, where only the integrators still change the loop.
_LOWEST_ANGLE = 1e-8
_FIRST_CELLS, _MOST_CELLS = 1500, 12_000
# A cell is halved while the plant moves within it by more than this share of its disc's reach.
_COARSE, _HALVINGS = 0.01, 10


class Cells(NamedTuple):
    """All but `angles` and `half` have a row for each of the `responses`."""

    responses: Sequence[Response]
    angles: Array
    half: Array
    centre: Array
    radius: Array
    trend: Array
    """A radius for the cell's middle alone, and without what only a sharp resonance could add."""
    misfit: Array
    noise: Array

    def rows(self, chosen: Sequence[int]) -> "Cells":
        """Return those of some of the responses."""
        responses = [self.responses[each] for each in chosen]
        return Cells(responses, self.angles, self.half, *(each[chosen] for each in self[3:]))


def cells_of(responses: Sequence[Response]) -> Cells:
    """Return cells that are fine where any response changes quickly."""
    edges = np.geomspace(_LOWEST_ANGLE, math.pi, _FIRST_CELLS + 1)
    for _ in range(_HALVINGS):
        angles, half = (edges[1:] + edges[:-1]) / 2, np.diff(edges) / 2
        rows = [_discs(each, angles, half) for each in responses]
        centre, moved, radius, *rest = (np.array(each) for each in zip(*rows, strict=True))
        coarse = ~(moved <= _COARSE * (np.abs(centre) + np.minimum(radius, rest[0]))).all(axis=0)
        if not coarse.any() or len(angles) + coarse.sum() > _MOST_CELLS:
            break
        edges = np.sort(np.append(edges, angles[coarse]))
    return Cells(responses, angles, half, centre, radius + moved, *rest)


def _discs(response: Response, angles: Array, half: Array) -> tuple[Array, ...]:
    """Return the centres, how far they move within their cells, and the other fields of `Cells`."""
    z, integral, delay = np.exp(1j * angles), response.integral, response.later
    centre, weight = response.at(angles)
    centre = centre * np.exp(-1j * delay * angles)
    summed, most_summed = response.summed(angles), np.ones(len(z))
    if integral:
        most_summed = _most(np.array(integral), z, half) / _least(np.array([1, -1]), z, half)
    most_weight = most_summed / _least(response.a, z, half)
    most = _most(response.b, z, half) * most_weight
    # The roots stand for polynomials in z. Those in 1 / z turn by this many further angles.
    turns = response.delay + delay + len(response.b) - len(response.a)
    turns = abs(turns + (len(integral) - 2) * bool(integral))
    moved = most - np.abs(centre * summed) + most * np.minimum(turns * half, 2.0)
    trend, misfit = (response.most(e, angles) * weight * np.abs(summed) for e in response[5:7])
    noise = response.most(response.noise, angles) * np.abs(summed) ** 2
    radius = response.most(response.share, angles) * most_weight
    return centre * summed, moved, radius, trend, misfit, noise


def _most(polynomial: Array, z: Array, half: Array) -> Array:
    first = np.abs(polynomial[np.flatnonzero(polynomial)[0]])
    most: Array = first * np.prod(np.abs(z - np.roots(polynomial)[:, None]) + half, axis=0)
    return most


def _least(polynomial: Array, z: Array, half: Array) -> Array:
    distances = np.abs(z - np.roots(polynomial)[:, None]) - half
    # A pole within the cell leaves nothing known of it.
    least: Array = np.prod(np.maximum(distances, np.finfo(float).eps * half), axis=0)
    return least
