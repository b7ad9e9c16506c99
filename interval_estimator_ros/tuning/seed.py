"""Seeds the search with the structure of least equation error: the best predictor of the output.

    cost = ln(residual sum of squares) + price * parameters

The price is half as much again as that of the Bayesian information criterion, so that chance seldom
buys a parameter. It has a floor, so that a long recording does not buy ones that hardly matter.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ..core.rounding import Array
from ..core.validation import MAX_PARAMETERS
from ..model.regressor import Structure
from .regression import triangular
from .sample_arrays import SampleArrays

MAX_ORDER = 6
MAX_DELAY = 2000
# Under feedback, u(k) follows y(k), and a model without delay would fit the controller.
PRICE_OF_NO_DELAY = math.log(2.0)
_LEAST_PRICE = 0.02
# Every delay up to this many samples is tried, or up to this share of a short recording.
_NEAR_LAGS, _NEAR_SHARE, _FEWEST_LAGS = 40, 1 / 15, 5
# A longer delay is tried where the cross-correlation is this many times its median.
_CLEAR_PEAK = 8
# The second search looks this many lags around the first one's result.
_AROUND = 3
# Long lags may cost this share of the rows, where gaps are frequent.
_ROWS_TO_SPARE = 0.4
_MAX_ROWS = 20_000
_MAX_SWEEPS = 4
_SAMPLES_PER_PARAMETER = 5
# Keeps collinear columns from fitting rounding errors, and exact data from an infinite gain.
_RIDGE = 1e-9
_LEAST_SQUARES_SUM = 1e4 * _RIDGE**2


def best_predictor(samples: SampleArrays) -> Structure:
    """Return the structure with the least cost."""
    lags = [_plausible_lags(samples, u) for u in samples.u]
    best = _Search(samples, MAX_ORDER, lags).best()
    # Long lags cost samples, so look again with only those near the best.
    lags = [list(range(max(each[0] - _AROUND, 0), each[-1] + _AROUND + 1)) for each in best.lags]
    return _Search(samples, min(best.na + _AROUND - 1, MAX_ORDER), lags).best()


def price(samples: float) -> float:
    """Return what one parameter must take off the logarithm of the residual's variance."""
    return max(chance(samples), _LEAST_PRICE)


def chance(samples: float) -> float:
    """Return what a needless parameter seldom takes off."""
    return 1.5 * math.log(samples) / samples


def spectrum(values: Array) -> Array:
    """Return the FFT for correlations. An awkward length costs far more time and memory."""
    from scipy.fft import next_fast_len

    return np.fft.rfft(values, 2 * next_fast_len(values.shape[-1], real=True))


def most_parameters(rows: int, inputs: int) -> int:
    """Return the size of the largest model that this many rows can support."""
    return min(max(rows // _SAMPLES_PER_PARAMETER, inputs + 1), MAX_PARAMETERS)


class _Search:
    """Compares structures on the same rows, all from one QR factorization."""

    def __init__(self, samples: SampleArrays, na: int, lags: list[list[int]]) -> None:
        self._na, self._lags, rows = _affordable(samples, na, lags)
        self._max_size = most_parameters(len(rows), len(lags))
        self._price = price(len(rows))
        rows = rows[:: -(-len(rows) // _MAX_ROWS)]
        columns = [np.ones(len(rows)), *(samples.y[rows - lag - 1] for lag in range(self._na))]
        self._positions: list[dict[int, int]] = []
        for u, each in zip(samples.u, self._lags, strict=True):
            self._positions.append({lag: len(columns) + index for index, lag in enumerate(each)})
            columns += [u[rows - lag] for lag in each]
        matrix = np.array([*columns, samples.y[rows]]).T
        matrix /= np.maximum(np.linalg.norm(matrix, axis=0), 1e-100)
        self._factor = triangular(np.vstack([matrix, _RIDGE * np.eye(len(columns) + 1)]))
        self._costs: dict[Structure, float] = {}

    def best(self) -> Structure:
        """Improve one input at a time, until none can be."""
        delays = tuple(next((lag for lag in each if lag), 0) for each in self._lags)
        best = Structure(min(self._na, 1), (1,) * len(delays), delays, False)
        if not delays:
            for na in range(self._na + 1):
                self._costs[Structure(na, (), (), True)] = self._nested([0, *range(1, na + 1)])[-1]
                if na:
                    self._costs[Structure(na, (), (), False)] = self._nested(range(1, na + 1))[-1]
        for _ in range(_MAX_SWEEPS if len(delays) > 1 else 1):
            before = best
            for index in range(len(delays)):
                self._costs.update(self._varied(best, index))
                best = min(self._costs, key=self._total)
            if best == before:
                break
        return min(self._costs, key=self._total)

    def _total(self, structure: Structure) -> float:
        if structure.size > self._max_size:
            return math.inf
        # Of equal fits, as with an input that never changes, take the shortest delay.
        delays = sum(1e-9 * delay if delay else PRICE_OF_NO_DELAY for delay in structure.nk)
        return self._costs[structure] + self._price * structure.size + delays

    def _varied(self, base: Structure, index: int) -> Iterator[tuple[Structure, float]]:
        """Yield every structure that keeps the lags of the other inputs, and its fit."""
        others = [
            self._positions[other][lag]
            for other, lags in enumerate(base.lags)
            for lag in lags
            if other != index
        ]
        positions = self._positions[index]
        for delay in positions:
            own = [positions[delay]]
            while len(own) < MAX_ORDER and delay + len(own) in positions:
                own.append(positions[delay + len(own)])
            nk = (*base.nk[:index], delay, *base.nk[index + 1 :])
            for na in range(self._na + 1):
                for offset in (False, True):
                    fits = self._nested([*range(not offset, na + 1), *others, *own])
                    for count, fit in enumerate(fits[-len(own) :], 1):
                        nb = (*base.nb[:index], count, *base.nb[index + 1 :])
                        yield Structure(na, nb, nk, offset), fit

    def _nested(self, columns: Sequence[int]) -> list[float]:
        """Return ln(residual sum of squares) with the first column, the first two, and so on."""
        explained = triangular(self._factor[:, [*columns, -1]])[:, -1] ** 2
        left = np.cumsum(explained[::-1])[::-1][1:]
        return [math.log(each + _LEAST_SQUARES_SUM) for each in left.tolist()]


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
    spectra = [spectrum(_whitened(samples, each)) for each in (samples.y, u)]
    correlation = np.abs(np.fft.irfft(spectra[0] * spectra[1].conj()))[: min(count // 4, MAX_DELAY)]
    if len(correlation) > len(lags) and correlation.max() > _CLEAR_PEAK * np.median(correlation):
        peak = int(correlation.argmax())
        lags.update(range(max(peak - MAX_ORDER, 0), peak + MAX_ORDER))
    return sorted(lags)


def _whitened(samples: SampleArrays, values: Array) -> Array:
    """Return what the signal's own past does not explain, or 0 where that is not known."""
    past = np.array([np.ones(len(values)), *(samples.lagged(values, lag) for lag in (1, 2, 3))]).T
    known = np.isfinite(past.sum(axis=1) + values)
    news = np.zeros(len(values))
    if known.any():
        weights = np.linalg.lstsq(past[known], values[known], rcond=None)[0]
        news[known] = values[known] - past[known] @ weights
    return news
