"""Simulated plants, for the tests and the benchmarks."""

from typing import NamedTuple

import numpy as np
from scipy import signal

PAPER_THETA = np.array([-1.40, 0.75, 0.60, -0.10])
PAPER_DRIFT = np.array([0.10, 0.05, 0.04, 0.01])
PAPER_NOISE = 0.2
PRIOR = (np.full(4, -4.0), np.full(4, 4.0))


class Run(NamedTuple):
    """Row k of `x` and `theta` belongs to y[k]; u[k] acts from sample k to k + 1."""

    x: np.ndarray
    y: np.ndarray
    theta: np.ndarray
    u: np.ndarray


def simulate(theta, na, u, v):
    """Run y(k) = -a' (past y) + b' (past u) + v(k) from rest. `theta` may have a row per sample."""
    count = len(u)
    theta = np.broadcast_to(theta, (count, np.shape(theta)[-1]))
    nb = theta.shape[1] - na
    x, y = np.zeros(theta.shape), np.zeros(count)
    for k in range(count):
        if k:
            x[k, 1:] = x[k - 1, :-1]
            if na:
                x[k, 0] = -y[k - 1]
            if nb:
                x[k, na] = u[k - 1]
        y[k] = x[k] @ theta[k] + v[k]
    return Run(x, y, theta, u)


def paper_example(seed, count=200, theta=PAPER_THETA):
    rng = np.random.default_rng(seed)
    u = rng.standard_normal(count)
    return simulate(theta, 2, u, rng.uniform(-PAPER_NOISE, PAPER_NOISE, count))


def drifting_example(seed, count=200, drift=PAPER_DRIFT, period=30):
    """The paper's time-varying example, or a slower one."""
    steps = np.sin(2 * np.pi * np.arange(1, count + 1) / period)[:, None] * drift
    return paper_example(seed, count, PAPER_THETA + np.cumsum(steps, axis=0))


def servo(seed, count=3000, noise=1e-4):
    """36 / (s^2 + 7 s + 36) at 100 Hz, with a new step every second."""
    rng = np.random.default_rng(seed)
    b, a, _ = signal.cont2discrete(([36.0], [1.0, 7.0, 36.0]), 0.01)
    u = np.repeat(rng.uniform(-1, 1, count // 100 + 1), 100)[:count]
    return simulate(np.r_[a[1:], b[0, 1:]], 2, u, rng.uniform(-noise, noise, count))


def stable_plant(seed, n, count):
    """A random stable plant with n parameters, driven like the paper's example."""
    rng = np.random.default_rng(seed)
    na = n // 2
    a = np.atleast_1d(np.poly(rng.uniform(-0.6, 0.6, na)))[1:]
    theta = np.r_[a, rng.uniform(-1, 1, n - na)]
    u = rng.standard_normal(count)
    return simulate(theta, na, u, rng.uniform(-PAPER_NOISE, PAPER_NOISE, count))
