"""Finds the ARX structure with the least equation error, from which the output-error search starts.

cost = ln(residual sum of squares) + penalty * parameters
"""

import math
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np

from ...core.rounding import Array
from ...core.validation import MAX_PARAMETERS
from ...model.regressor import Structure
from ..read.sample_arrays import SampleArrays
from .least_squares import least_squares, triangular
from .statistics import penalty, spectrum

MAX_ORDER = 6
MAX_DELAY = 2000
# Under feedback, u(k) follows y(k), and a model without delay would fit the controller.
PENALTY_OF_NO_DELAY = math.log(2.0)
# Every delay up to this many samples is tried, or up to this share of a short recording.
_NEAR_LAGS, _NEAR_SHARE, _FEWEST_LAGS = 40, 1 / 15, 5
# A longer delay is tried where the cross-correlation is this many times its median.
_CLEAR_PEAK = 8
# The second search looks this many lags around the first one's result.
_AROUND = 3
# Long lags may cost this share of the rows, where gaps are frequent.
_ROWS_TO_SPARE = 0.4
_MAX_ROWS = 20_000
MAX_SWEEPS = 6
_SAMPLES_PER_PARAMETER = 5
# Keeps collinear columns from fitting rounding errors, and exact data from an infinite gain.
_RIDGE = 1e-9
_LEAST_SQUARES_SUM = 1e4 * _RIDGE**2


def best_predictor(samples: SampleArrays) -> Structure:
    """Return the structure with the least cost."""
    best = _Search(samples, MAX_ORDER, [_plausible_lags(samples, u) for u in samples.u]).best()
    # Long lags cost samples, so look again with only those near the best.
    lags = [list(range(max(each[0] - _AROUND, 0), each[-1] + _AROUND + 1)) for each in best.lags]
    return _Search(samples, min(best.na + _AROUND - 1, MAX_ORDER), lags).best()


def most_parameters(rows: int, inputs: int) -> int:
    """Return the size of the largest model that this many rows can support."""
    return min(max(rows // _SAMPLES_PER_PARAMETER, inputs + 1), MAX_PARAMETERS)


class _Search:
    """Compares structures on the same rows, all from one QR factorization."""

    def __init__(self, samples: SampleArrays, na: int, lags: list[list[int]]) -> None:
        self._na, self._lags, rows = _affordable(samples, na, lags)
        self._max_size = most_parameters(len(rows), len(lags))
        each_size = np.arange(1, 2 * MAX_PARAMETERS)
        self._penalties = np.where(
            each_size > self._max_size, np.inf, penalty(len(rows)) * each_size
        )
        rows = rows[:: -(-len(rows) // _MAX_ROWS)]
        columns = [np.ones(len(rows)), *(samples.y[rows - lag - 1] for lag in range(self._na))]
        self._positions: list[dict[int, int]] = []
        for u, each in zip(samples.u, self._lags, strict=True):
            self._positions.append({lag: len(columns) + index for index, lag in enumerate(each)})
            columns += [u[rows - lag] for lag in each]
        matrix = np.array([*columns, samples.y[rows]]).T
        matrix /= np.maximum(np.linalg.norm(matrix, axis=0), 1e-100)
        self._factor = triangular(np.vstack([matrix, _RIDGE * np.eye(len(columns) + 1)]))

    def best(self) -> Structure:
        """Improve one input at a time, until none can be."""
        delays = tuple(next((lag for lag in each if lag), 0) for each in self._lags)
        best, least = Structure(min(self._na, 1), (1,) * len(delays), delays, False), math.inf
        if not delays:
            tried = [Structure(n, (), (), o) for n in range(self._na + 1) for o in (True, False)]
            tried = [each for each in tried if 0 < each.size <= self._max_size]
            return min(tried, key=lambda e: self._costs([*range(not e.offset, e.na + 1)])[-1])
        for _ in range(MAX_SWEEPS if len(delays) > 1 else 1):
            before = best
            for index in range(len(delays)):
                found = [(least, best), *self._varied(best, index)]
                least, best = min(found, key=lambda each: each[0])
            if best == before:
                break
        return best

    def _varied(self, base: Structure, index: int) -> Iterator[tuple[float, Structure]]:
        """Keep the lags of the other inputs, and yield the best structure for each delay."""
        others = [
            self._positions[other][lag]
            for other, lags in enumerate(base.lags)
            for lag in lags
            if other != index
        ]
        positions, forms = self._positions[index], list(product(range(self._na + 1), (False, True)))
        for delay in positions:
            own = [positions[delay]]
            while len(own) < MAX_ORDER and delay + len(own) in positions:
                own.append(positions[delay + len(own)])
            columns = ([*range(not offset, na + 1), *others, *own] for na, offset in forms)
            costs = np.array([self._costs(each)[-len(own) :] for each in columns])
            form, more = divmod(int(costs.argmin()), len(own))
            nb = (*base.nb[:index], more + 1, *base.nb[index + 1 :])
            nk = (*base.nk[:index], delay, *base.nk[index + 1 :])
            # Of equal fits, as with an input that never changes, take the shortest delay.
            waiting = sum(1e-9 * each if each else PENALTY_OF_NO_DELAY for each in nk)
            yield costs.min() + waiting, Structure(forms[form][0], nb, nk, forms[form][1])

    def _costs(self, columns: Sequence[int]) -> Array:
        """Return the cost with the first column, the first two, and so on."""
        from scipy.linalg.lapack import dgeqrf

        size = len(columns)
        explained = dgeqrf(self._factor[:, [*columns, -1]])[0][size:0:-1, -1] ** 2
        costs: Array = (
            np.log(explained.cumsum()[::-1] + _LEAST_SQUARES_SUM) + self._penalties[:size]
        )
        return costs


def _affordable(
    samples: SampleArrays, na: int, lags: list[list[int]]
) -> tuple[int, list[list[int]], Array]:
    """Give up the longest lags, until the gaps and the missing values leave enough rows."""
    at_best = np.count_nonzero(samples.complete(1, [[1]] * len(lags)))
    while True:
        rows = np.flatnonzero(samples.complete(na, lags))
        depth = max([na, *(each[-1] for each in lags)])
        if len(rows) >= (1 - _ROWS_TO_SPARE) * at_best:
            return na, lags, rows
        if depth <= 1:
            return _affordable(samples, min(na, 1), [[1]] * len(lags))
        depth = depth * 3 // 4
        na = min(na, depth)
        lags = [[lag for lag in each if lag <= depth] or [1] for each in lags]


def _plausible_lags(samples: SampleArrays, u: Array) -> list[int]:
    """Return all short lags, and those around a clear peak of the cross-correlation."""
    count = len(u)
    lags = set(range(min(_NEAR_LAGS, max(int(count * _NEAR_SHARE), _FEWEST_LAGS)) + 1))
    spectra = [spectrum(_innovation(samples, each)) for each in (samples.y, u)]
    correlation = np.abs(np.fft.irfft(spectra[0] * spectra[1].conj()))[: min(count // 4, MAX_DELAY)]
    if len(correlation) > len(lags) and correlation.max() > _CLEAR_PEAK * np.median(correlation):
        peak = int(correlation.argmax())
        lags.update(range(max(peak - MAX_ORDER, 0), peak + MAX_ORDER))
    return sorted(lags)


def _innovation(samples: SampleArrays, values: Array) -> Array:
    """Return what the signal's own past does not explain, or 0 where that is not known."""
    past = np.array([np.ones(len(values)), *(samples.lagged(values, lag) for lag in (1, 2, 3))]).T
    known = np.isfinite(past.sum(axis=1) + values)
    innovation = np.zeros(len(values))
    if known.any():
        weights = least_squares(past[known], values[known])
        innovation[known] = values[known] - past[known] @ weights
    return innovation
