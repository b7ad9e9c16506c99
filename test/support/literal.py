"""The paper's equations, one by one and with no thought for speed, rounding or overflow.

Bako, Ndiaye and Blanco, sections 3.1, 4 and 5. Lists are indexed by the paper's time t = 0 .. N,
and entry 0 of a signal is unused. Nothing here comes from the package.
"""

from functools import cache

import numpy as np


class Literal:
    """Noise and drift are (centre, radius), for all samples or with a row for each."""

    def __init__(self, x, y, prior, noise, drift=(0.0, 0.0), forgetting=0.99, covariance=1e3):
        self.count, n = x.shape
        self.times = range(1, self.count + 1)
        self.prior = prior
        self.x, self.y = [None, *x], [None, *y]
        self.c_v, self.r_v = ([None, *np.broadcast_to(part, self.count)] for part in noise)
        self.c_delta, self.r_delta = ([None, *np.broadcast_to(part, x.shape)] for part in drift)
        self.c_0, self.r_0 = (prior[1] + prior[0]) / 2, (prior[1] - prior[0]) / 2

        self.theta, self.q, self.a = [self.c_0], [None], [None]
        p = covariance * np.eye(n)
        for t in self.times:
            x_t = self.x[t]
            q = p @ x_t / (forgetting + x_t @ p @ x_t)
            p = (p - np.outer(q, x_t) @ p) / forgetting
            self.theta.append(self.theta[-1] + q * (self.y[t] - x_t @ self.theta[-1]))
            self.q.append(q)
            self.a.append(np.eye(n) - np.outer(q, x_t))

        @cache
        def phi(t, t_0):
            return np.eye(n) if t == t_0 else self.a[t] @ phi(t - 1, t_0)

        @cache
        def term(t, k):
            """|Phi(t,k) B(k)| r_vbar(k), with B = [q, -A] and vbar = [v, delta]."""
            b = np.column_stack([self.q[k], -self.a[k]])
            return np.abs(phi(t, k) @ b) @ np.append(self.r_v[k], self.r_delta[k])

        self.phi, self.term = phi, term

    def centers(self):
        """The recursive centre."""
        c = [self.c_0]
        for t in self.times:
            a = self.a[t]
            c.append(a @ c[-1] + self.q[t] * (self.y[t] - self.c_v[t]) + a @ self.c_delta[t])
        return np.array(c)

    def convolved_center(self, t):
        """The estimate less the centre of its error, for constant parameters."""
        error = self.phi(t, 0) @ (self.theta[0] - self.c_0)
        error = error + sum(self.phi(t, j) @ self.q[j] * self.c_v[j] for j in range(1, t + 1))
        return self.theta[t] - error

    def radii(self, m=None):
        """The truncated radius for the horizon m, or the exact one."""
        r = [self.r_0]
        for t in self.times:
            start = 0 if m is None or t <= m else t - m
            terms = sum(self.term(t, k) for k in range(start + 1, t + 1))
            r.append(np.abs(self.phi(t, start)) @ r[start] + terms)
        return np.array(r)

    def raw(self, m=None):
        """Return the lower and upper ends for t = 1 .. N, with shape (N, 2, n)."""
        c, r = self.centers()[1:], self.radii(m)[1:]
        return np.stack([c - r, c + r], axis=1)

    def intersected(self, m=None, *, within_prior=False):
        """The same after the intersection. The paper takes the prior to hold at t = 0 only."""
        lower, upper = self.prior
        ends = []
        for t, (xi_lower, xi_upper) in zip(self.times, self.raw(m), strict=True):
            lower = np.maximum(lower + self.c_delta[t] - self.r_delta[t], xi_lower)
            upper = np.minimum(upper + self.c_delta[t] + self.r_delta[t], xi_upper)
            if within_prior:
                lower, upper = np.maximum(lower, self.prior[0]), np.minimum(upper, self.prior[1])
            ends.append((lower, upper))
        return np.array(ends)
