"""The structure search: for each number of poles, the delays and lags with the least output error.

    cost = ln(variance) + penalty * parameters

The penalty is BIC's, for the number of independent values among the errors. A real machine's misfit
changes slowly, so it takes a large improvement to buy a parameter there. Every structure has an
offset and a free start, and all are judged on the same samples, so that no delay can win by
skipping a start that fits badly.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from ...core.rounding import Array
from ...model.regressor import Structure
from ..read.sample_arrays import SampleArrays
from .arx import MAX_DELAY, MAX_ORDER, MAX_SWEEPS, PENALTY_OF_NO_DELAY, most_parameters
from .filters import all_pole
from .output_error import FEW_STEPS, MANY_STEPS, Fit, fitted
from .statistics import spectrum
from .variable_projection import compared, depth

# The first guess tries this many time constants, from this many samples to this share of them all.
_POLES_TRIED, _FASTEST, _SLOWEST = 8, 0.3, 0.2
# A delay may cost this share of the samples.
_SAMPLES_TO_SPARE = 0.25
# Beyond this many poles, the search goes on only while each explains this much more.
_USUAL_POLES, _WORTH_MORE = 3, 0.005
# Changes of an input's (nk, nb): move its lags, or add or drop one at either end.
_MOVES = ((1, 0), (-1, 0), (0, 1), (-1, 1), (0, -1), (1, -1))


Groups = Sequence[Sequence[int]]
"""The inputs whose lags are searched. Those of one group have the same lags."""


def fits_by_order(
    samples: SampleArrays, groups: Groups, guess: Structure, guessed: Array
) -> list[Fit]:
    """Return the best fit with no pole, with one, and so on while more poles help.

    `guess` and its parameters come from the equation error, which finds resonances more surely.
    """
    delays = [1] * len(samples.u)
    for group in groups:
        for index in group:
            delays[index] = guess.nk[group[0]]
    guess, search = guess._replace(nk=tuple(delays)), _Search(samples, groups, 1)
    prompt, *delayed = _first_order_starts(samples, groups, guess)
    first = search.descend([prompt])
    # A periodic input fits as well half a period later, so a long delay must earn its place.
    if delayed := [
        each for each in delayed if each[0].nk not in (prompt[0].nk, first.structure.nk)
    ]:
        other = search.descend(delayed)
        margin = other.penalty * (sum(other.structure.nk) > sum(first.structure.nk))
        first = (
            other if _cost(other, other.penalty) + margin < _cost(first, other.penalty) else first
        )
    for _ in range(MAX_SWEEPS):
        # The inputs before a run are only guessed, so leave out the outputs that they drove.
        if depth(first.structure) <= search.skip:
            break
        search = _Search(samples, groups, depth(first.structure))
        first = search.descend([(first.structure, first.a)])
    fits = [search.descend([(first.structure._replace(na=0), np.zeros(0))]), first]
    for na in range(2, MAX_ORDER + 1 if groups else 2):
        starts = list(_with_another_pole(fits[-1], groups, guess, guessed[: guess.na]))
        if not any(search.allows(structure) for structure, _ in starts):
            break
        fits.append(search.descend(starts))
        slight = fits[-1].explained < fits[-2].explained + _WORTH_MORE
        if best_of(fits).structure.na < na or (slight and na >= _USUAL_POLES):
            break
    return fits


def best_of(fits: Sequence[Fit]) -> Fit:
    """Return the fit of least cost. Of two, the one with more poles sets the penalty."""
    best = fits[0]
    for fit in fits[1:]:
        if _cost(fit, fit.penalty) < _cost(best, fit.penalty):
            best = fit
    return best


def _cost(fit: Fit, penalty: float) -> float:
    structure = fit.structure
    # The lags that come with each pole are not a choice, so only those beyond them are penalized.
    size = structure.size - max(structure.na - 1, 0)
    return math.log(fit.variance) + penalty * size + PENALTY_OF_NO_DELAY * structure.nk.count(0)


class _Search:
    """Walks from structure to neighbouring structure while the cost falls."""

    def __init__(self, samples: SampleArrays, groups: Groups, skip: int) -> None:
        self._samples, self._groups, self.skip = samples, groups, skip
        self._known = int(np.count_nonzero(np.isfinite(samples.y) & (samples.age > 0)))
        self._tried: dict[Structure, Fit] = {}

    def allows(self, structure: Structure) -> bool:
        """Sampling a plant with na poles gives na lags of its input, or one more with a delay."""
        return (
            min(structure.nk) >= 0
            and min(structure.nb) >= 1
            and structure.nb[0] >= structure.na
            and max(structure.nb) <= max(structure.na, 2) + 1
            and structure.size <= most_parameters(self._known, len(structure.nb))
            and len(compared(self._samples, depth(structure)))
            >= (1 - _SAMPLES_TO_SPARE) * self._known
        )

    def descend(self, starts: Sequence[tuple[Structure, Array]]) -> Fit:
        """Return the best fit that is reached from the best of these structures and their a."""
        allowed = [each for each in starts if self.allows(each[0])] or starts[:1]
        fits = [fitted(self._samples, *each, MANY_STEPS, self.skip) for each in allowed]
        best = min(fits, key=lambda fit: _cost(fit, fit.penalty))
        for _ in range(MAX_SWEEPS):
            before, penalty = best, best.penalty
            for group in self._groups:
                for move in _MOVES:
                    best = self._along(best, group, move, penalty)
            if best is before:
                break
        return fitted(self._samples, best.structure, best.a, MANY_STEPS, self.skip)

    def _along(self, best: Fit, group: Sequence[int], move: tuple[int, int], penalty: float) -> Fit:
        """Repeat one move while it helps. A delay's stride doubles, and then halves again."""
        stride = 1
        while stride:
            nk, nb = list(best.structure.nk), list(best.structure.nb)
            for index in group:
                nk[index] += stride * move[0]
                nb[index] += move[1]
            found = self._better(best, best.structure._replace(nk=tuple(nk), nb=tuple(nb)), penalty)
            if found is best:
                stride //= 2
            elif not move[1]:
                stride *= 2
            best = found
        return best

    def _better(self, best: Fit, structure: Structure, penalty: float) -> Fit:
        if not self.allows(structure):
            return best
        if structure not in self._tried:
            # Its errors would take most of tuning's memory, and are quickly found again.
            to_beat = best.variance * math.exp(2 * penalty)
            fit = fitted(self._samples, structure, best.a, FEW_STEPS, self.skip, to_beat)
            self._tried[structure] = replace(fit, errors=np.zeros(0))
        other = self._tried[structure]
        # Among equal fits, a longer delay only hides that an input is weak.
        longer = sum(structure.nk) > sum(best.structure.nk) and structure.nb == best.structure.nb
        margin = longer / best.effective_count
        if _cost(other, penalty) + margin >= _cost(best, penalty):
            return best
        return fitted(self._samples, structure, other.a, 0, other.skip)


def _first_order_starts(
    samples: SampleArrays, groups: Groups, guess: Structure
) -> list[tuple[Structure, Array]]:
    """Start with no extra delay, with the guess's, and with the best by cross-correlation."""
    count, inputs = len(samples.y), len(samples.u)
    output = spectrum(np.nan_to_num(samples.y - np.nanmean(samples.y)))
    longest = min(int(_SAMPLES_TO_SPARE * count), MAX_DELAY)
    poles = np.exp(-1 / np.geomspace(_FASTEST, _SLOWEST * count, _POLES_TRIED))
    matches = np.zeros((len(poles), inputs, longest))
    for index, pole in enumerate(poles):
        lagging = all_pole(np.array([-pole]), samples.u - samples.u.mean(axis=1, keepdims=True))
        lagging -= lagging.mean(axis=1, keepdims=True)
        sizes = np.linalg.norm(lagging, axis=1, keepdims=True)
        spectra = spectrum(lagging / np.where(sizes > 0, sizes, 1.0)).conj()
        matches[index] = np.abs(np.fft.irfft(output * spectra)[:, 1 : longest + 1])
    pole, strongest, delay = np.unravel_index(matches.argmax(), matches.shape)
    plain = Structure(1, (1,) * inputs, (1,) * inputs, offset=True)
    delayed = next((group for group in groups if strongest in group), ())
    delays = tuple(1 + int(delay) * (index in delayed) for index in range(inputs))
    prompt = -poles[[matches[:, :, 0].max(axis=1).argmax()]]
    return [
        (plain, prompt),
        (plain._replace(nk=guess.nk), prompt),
        (plain._replace(nk=delays), -poles[[pole]]),
    ]


def _with_another_pole(
    fit: Fit, groups: Groups, guess: Structure, guessed: Array
) -> Iterator[tuple[Structure, Array]]:
    """Let the new pole stand in for none, half or all of the delay; or take the guess's poles."""
    structure, na, delay = fit.structure, fit.structure.na + 1, fit.structure.nk[0]

    def for_first(values: tuple[int, ...], value: int) -> tuple[int, ...]:
        first = groups[0] if groups else [0]
        return tuple(value if index in first else each for index, each in enumerate(values))

    structure = structure._replace(na=na, nb=for_first(structure.nb, na))
    for left in {delay, -(-delay // 2), min(delay, 1)}:
        pole = math.exp(-1 / max(delay - left, _FASTEST))
        nk = for_first(structure.nk, left)
        yield structure._replace(nk=nk), np.convolve([1, *fit.a], [1, -pole])[1:]
    if guess.na >= na:
        poles = sorted(np.roots([1, *guessed]), key=lambda pole: -abs(pole))
        yield structure._replace(nk=guess.nk), np.poly(poles[:na]).real[1:]
