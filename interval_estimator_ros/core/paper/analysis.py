"""The paper's stability analysis (sections 3.2 and 4.2), for a given regressor sequence.

    Definition 3    alpha I <= sum of x(k) x(k)' over any T samples in a row <= beta I
    Lemma 2         gamma_1 I <= P(t)^-1 <= gamma_2 I
    Theorem 1       |theta(t) - theta|^2 <= (lambda^t |theta(0) - theta|^2 / p0
                                             + sum_k lambda^(t-k) v(k)^2) / gamma_1
    Lemma 3         |Phi(t,s)|_F <= c rho^(t-s)
    Theorem 2       limsup |r_m(t)| <= c eta_q eta_v (1 - rho^m) / ((1 - rho) (1 - c rho^m))

Here P(0) = p0 I, eta_q bounds |q(t)|, eta_v is the noise bound, and r_m is the truncated radius.
Vector norms are Euclidean, and the parameters are constant. The bounds hold over the given samples,
and beyond them while the data keeps within the same alpha, beta and range of |x|.
"""

from __future__ import annotations

import math
import sys
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .. import validation
from ..rounding import EPS, HUGE, Array

if TYPE_CHECKING:
    from numpy.typing import ArrayLike

# Stacks of n-by-n matrices are worked through in pieces of about this many numbers.
_PIECE = 2**18


class Analysis(NamedTuple):
    """The paper's constants for one sequence. Where the data gives no bound, it is infinite."""

    window: int
    """T."""
    forgetting_factor: float
    initial_covariance: float
    noise_bound: float
    alpha: float
    """The least excitation of any window. Zero if the sequence is not persistently exciting."""
    beta: float
    """The greatest excitation of any window."""
    gamma_1: float
    """No eigenvalue of P(t)^-1 is smaller."""
    gamma_2: float
    """No eigenvalue of P(t)^-1 is larger."""
    c: float
    rho: float
    """With c: the Frobenius norm of Phi(t,s) is at most c rho^(t-s)."""
    m_star: float
    """Any longer horizon keeps the truncated radius bounded. Much shorter ones often do too."""
    gain_bound: float
    """eta_q: no gain q(t) has a larger norm."""
    asymptotic_error: float
    """What `error_bound` tends to."""
    asymptotic_radius: float
    """Bounds the norm of the exact radius in the long run. `radius_bound` tends to it."""

    def error_bound(self, samples: int, initial_error: float) -> float:
        """Bound the norm of the least-squares error after `samples` samples (Theorem 1).

        `initial_error` bounds that norm at the start. The norm of the prior's radius will do.
        """
        samples = validation.whole_number("samples", samples, 0, sys.maxsize)
        initial_error = validation.number("initial_error", initial_error, 0.0)
        if self.gamma_1 == 0.0:
            return math.inf
        forgetting = self.forgetting_factor
        exponent = samples * math.log(forgetting)
        memory = samples if forgetting == 1.0 else -math.expm1(exponent) / (1.0 - forgetting)
        start = math.exp(exponent / 2) * initial_error / math.sqrt(self.initial_covariance)
        return math.hypot(start, math.sqrt(memory) * self.noise_bound) / math.sqrt(self.gamma_1)

    def radius_bound(self, horizon: int) -> float:
        """Bound the norm of the truncated radius in the long run. Infinite up to `m_star`."""
        horizon = validation.whole_number("horizon", horizon, 1, sys.maxsize)
        if horizon <= self.m_star:
            return math.inf
        log_rho = math.log(self.forgetting_factor) / 2
        # c rho^m = rho^(m - m*), which stays below one here even after rounding.
        inflation = math.expm1(horizon * log_rho) / math.expm1((horizon - self.m_star) * log_rho)
        return self.asymptotic_radius * inflation


def excitation_levels(regressors: ArrayLike, window: int) -> tuple[float, float]:
    """Return the tightest (alpha, beta) for `regressors`, of shape (samples, n), and T = `window`.

    alpha is zero if rounding cannot tell it from zero, or if there is less than one window of data.
    """
    return _excitation_levels(_regressors(regressors), _window(window))


def analyze(
    regressors: ArrayLike,
    window: int,
    *,
    noise_bound: float,
    forgetting_factor: float = 0.99,
    initial_covariance: float = 1e3,
) -> Analysis:
    """Return all of the paper's constants for `regressors`, of shape (samples, n).

    `window` is the paper's T, and the other arguments are those of `IntervalEstimator`. Data that
    is not persistently exciting gives infinite bounds, and so does a forgetting factor of one.
    A wrong shape or a non-finite value raises ValueError.
    """
    x, window = _regressors(regressors), _window(window)
    noise = validation.number("noise_bound", noise_bound, 0.0)
    forgetting = validation.number(
        "forgetting_factor", forgetting_factor, validation.MIN_FORGETTING_FACTOR, 1.0
    )
    covariance = validation.number("initial_covariance", initial_covariance, 1 / HUGE)

    alpha, beta = _excitation_levels(x, window)
    delta_1, delta_2 = _information_range(x[: window - 1], forgetting, covariance)
    gamma_1 = min(delta_1, alpha * forgetting ** (2 * window - 1))
    gamma_2 = math.inf
    if forgetting < 1.0:
        settled = forgetting**window / covariance + beta * (2.0 - forgetting) / (1.0 - forgetting)
        gamma_2 = max(delta_2, settled)

    rho = math.sqrt(forgetting)
    c = m_star = gain = error = radius = math.inf
    if gamma_1 > 0.0 and forgetting < 1.0:
        n = x.shape[1]
        c = math.sqrt(n * gamma_2) / math.sqrt(gamma_1)
        m_star = (math.log(n * gamma_2) - math.log(gamma_1)) / -math.log(forgetting)
        squares = np.einsum("ki,ki->k", x, x)
        gain = math.sqrt(squares.max()) / gamma_1 / (forgetting + float(squares.min()) / gamma_2)
        error = noise / math.sqrt(1.0 - forgetting) / math.sqrt(gamma_1)
        radius = c * gain * noise * (1.0 + rho) / (1.0 - forgetting) if noise else 0.0
    return Analysis(
        window=window,
        forgetting_factor=forgetting,
        initial_covariance=covariance,
        noise_bound=noise,
        alpha=alpha,
        beta=beta,
        gamma_1=gamma_1,
        gamma_2=gamma_2,
        c=c,
        rho=rho,
        m_star=m_star,
        gain_bound=gain,
        asymptotic_error=error,
        asymptotic_radius=radius,
    )


def _regressors(value: Any) -> Array:
    x = validation.real_array("regressors", value)
    if x.ndim != 2 or not 1 <= x.shape[1] <= validation.MAX_PARAMETERS:
        raise ValueError(
            f"regressors must have shape (samples, n), with n from 1 to "
            f"{validation.MAX_PARAMETERS}, but has shape {x.shape}"
        )
    usable = (np.abs(x) <= HUGE).all(axis=1)
    if not usable.all():
        row = int(np.argmin(usable))
        raise ValueError(
            f"regressors must be finite, from {-HUGE:g} to {HUGE:g}, but row {row} is {x[row]}"
        )
    return x


def _window(value: Any) -> int:
    return validation.whole_number("window", value, 1, sys.maxsize)


def _excitation_levels(x: Array, window: int) -> tuple[float, float]:
    if len(x) < window:
        return 0.0, float(np.linalg.eigvalsh(x.T @ x)[-1])
    alpha, beta = math.inf, 0.0
    step = max(window, _PIECE // x.shape[1] ** 2)
    for first in range(0, len(x) - window + 1, step):
        sums = _window_sums(_outer_products(x[first : first + step + window - 1]), window)
        least, greatest = _extreme_eigenvalues(sums)
        alpha, beta = min(alpha, float(least.min())), max(beta, float(greatest.max()))
    return alpha, beta


def _window_sums(terms: Array, window: int) -> Array:
    """Sum every run of `window` terms, from runs whose lengths are powers of two.

    Differences of one running sum would lose a quiet stretch that follows a loud one.
    """
    sums = np.zeros_like(terms[window - 1 :])
    covered, length = 0, 1
    while True:
        if window & length:
            sums += terms[covered : covered + len(sums)]
            covered += length
        if covered == window:
            return sums
        terms = terms[:-length] + terms[length:]
        length *= 2


def _information_range(x: Array, forgetting: float, covariance: float) -> tuple[float, float]:
    """Return the extreme eigenvalues of P(t)^-1 over t = 0 .. len(x).

    P(t)^-1 = lambda^t I / p0 + sum_k lambda^(t-k) x(k) x(k)'. The first term only shifts the
    eigenvalues, so it is added last, where the second cannot round it away.
    """
    smallest = largest = 1.0 / covariance
    n = x.shape[1]
    carried = np.zeros((n, n))
    step = _PIECE // n**2
    for first in range(0, len(x), step):
        sums = _outer_products(x[first : first + step])
        sums[0] += forgetting * carried
        length = 1
        while length < len(sums):
            sums[length:] += forgetting**length * sums[:-length]
            length *= 2
        carried = sums[-1]
        least, greatest = _extreme_eigenvalues(sums)
        shift = forgetting ** (first + 1.0 + np.arange(len(sums))) / covariance
        smallest = min(smallest, float((least + shift).min()))
        largest = max(largest, float((greatest + shift).max()))
    return smallest, largest


def _outer_products(x: Array) -> Array:
    return x[:, :, None] * x[:, None, :]


def _extreme_eigenvalues(matrices: Array) -> tuple[Array, Array]:
    """Return each semidefinite matrix's least eigenvalue, less its rounding, and its greatest."""
    values = np.linalg.eigvalsh(matrices)
    rounding = 16 * values.shape[1] * EPS * values[:, -1]
    return np.maximum(values[:, 0] - rounding, 0.0), values[:, -1]
