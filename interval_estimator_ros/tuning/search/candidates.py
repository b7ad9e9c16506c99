"""The other models that fit about as well as the chosen one."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from ..fit.output_error import Fit
from ..fit.structure_search import Groups
from ..preprocess import Preprocessed
from ..preprocess.nonlinearity_selection import Form, is_alike
from .unmodelled_effects import Effect

# The gain is shown if this share of the response is slow enough to pass the machine's poles again.
# Below that, a pole that the model lacks may hide this factor, and more in proportion.
_SLOW_ENOUGH, _POLE_LEFT_OUT = 0.12, 2.0


class Candidate(NamedTuple):
    """What one model says of the first input."""

    gain: float
    time_constant: float = 0.0
    """The slowest, in samples, or 0 if it says nothing of that."""

    @classmethod
    def of(cls, fit: Fit) -> "Candidate":
        """Return both from a fit."""
        times = fit.time_constants
        return cls(fit.gains[0], times[0].real if len(times) and not times[0].imag else 0.0)


def other_candidates(preprocessed: Preprocessed, effects: Sequence[Effect]) -> Iterator[Candidate]:
    """Yield those with more poles, another nonlinearity, one more lag or an unmodelled effect."""
    own = preprocessed.model.output_error
    for fit in preprocessed.model.higher_orders:
        # Many poles can follow any misfit, so those count only if they leave none.
        if (fit.structure.na == 2 or fit.leaves_noise) and fit.is_plausible_beside(own):
            yield Candidate(fit.gains[0])
    yield from map(Candidate.of, _other_forms(preprocessed, effects))
    yield from map(Candidate.of, _with_another_lag(own, preprocessed.data.groups))
    for each in effects:
        yield Candidate.of(each.fit) if each.has_time_constant else Candidate(each.fit.gains[0])


def unshown_gains(fit: Fit) -> list[Candidate]:
    """Return gains that are possible if the input never holds for as long as the machine needs.

    The gain is then the model's guess from fast motion, which any pole that it lacks has weakened.
    """
    u, slowness = fit.samples.u[0], np.abs(fit.time_constants).sum()
    power = np.abs(np.fft.rfft((u - u.mean()) * np.hanning(len(u)))) ** 2
    passed = 1 / (1 + (math.tau * np.fft.rfftfreq(len(u)) * slowness) ** 2)
    slow = math.sqrt(float(power @ passed**2) / float(power @ passed)) if power.any() else 1.0
    if slow >= _SLOW_ENOUGH:
        return []
    most = fit.gains[0] * _SLOW_ENOUGH / slow * _POLE_LEFT_OUT
    return [Candidate(-most), Candidate(most)]


def _other_forms(preprocessed: Preprocessed, effects: Sequence[Effect]) -> list[Fit]:
    """Return the static nonlinearities that fit as well as the one that was adopted, or better."""
    forms = sorted(preprocessed.forms, key=lambda each: each.fit.variance)
    if len(forms) < 2:
        return []
    own = next((e for e in preprocessed.forms if is_alike(e.data, preprocessed.data)), forms[0]).fit

    def is_sound(form: Form) -> bool:
        """A map can follow misfit of another cause, and a limit can follow any that is large."""
        if form.fit.leaves_noise or not form.data.maps:
            return True
        limited = any(np.isfinite(each.limits).any() for each in form.data.maps.values())
        return not limited and all(form.fit.variance < each.fit.variance for each in effects)

    fits = (each.fit for each in forms if each.fit.settles and is_sound(each))
    return [fit for fit in fits if own.improvement(fit) < own.bic_penalty]


def _with_another_lag(fit: Fit, groups: Groups) -> Iterator[Fit]:
    """Yield the fits with one more value of the first input.

    A delay is seldom a whole number of samples, and the rest of it passes for time constant.
    """
    structure = fit.structure
    for earlier in (0, 1) if groups else ():
        nk = tuple(e - earlier * (i in groups[0]) for i, e in enumerate(structure.nk))
        nb = tuple(e + (i in groups[0]) for i, e in enumerate(structure.nb))
        if min(nk) >= min(*structure.nk, 1):
            other = fit.refitted(fit.samples, structure._replace(nb=nb, nk=nk))
            if other.settles:
                yield other
