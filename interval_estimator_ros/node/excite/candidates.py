"""Simulates many candidate models under the commands so far, and fits each to a signal.

Each is a mass with a damper, dry friction and perhaps a spring. A `push` is a command less the one
for rest, over the largest that is allowed:

    lag dv/dt = strength push(t - delay) - friction sign(v) - v - spring q,    dq/dt = v

A signal is a gain times v or q. That covers a speed, a slide's position, a servo and a pendulum.
Only the gain is fitted, by least squares. All else is on a grid, so nothing is searched for while
the machine moves, and what the commands have not yet shown stays open.
"""

import math
from collections import deque
from itertools import product
from typing import NamedTuple

import numpy as np

from ...core.rounding import Array

# The grid's lags are this factor apart, up to at least so many seconds.
_LAG_STEP, _LONGEST_LAG = 1.5, 10.0
_DELAYS = np.array([0, 1, 2, 3, 5, 7, 10, 15, 23, 35, 55, 85, 130])  # in steps
_FRICTIONS = (0.0, 0.05, 0.1, 0.15, 0.22, 0.3, 0.4, 0.5)
_REVERSES = (0.0, 0.4, 0.63, 1.0, 1.6, 2.5)  # the strength of a negative push
# Models with a spring have these damping ratios and these frictions.
_DAMPINGS, _SPRUNG_FRICTIONS = (0.9, 0.45, 0.2, 0.08), (0.0, 0.15)
# A model is plausible if its squared error exceeds the least by no more than this share of that,
# since the grid is coarse, plus the variance of so many steps, for chance.
_COARSE, _CHANCE = 0.5, 10.0
_NEGLIGIBLE = 1e-12  # a model's signal with less energy than this has not moved


class Held:
    """A value that stays in force until the next, and its mean over one step after another."""

    def __init__(self, value: float) -> None:
        self._value, self._changes = value, deque[tuple[float, float]]()

    def add(self, time: float, value: float) -> None:
        """Note a change. Times never go back."""
        self._changes.append((time, value))

    def mean(self, start: float, end: float) -> float:
        """Return it, and forget the changes before `end`."""
        mean = self._value
        while self._changes and self._changes[0][0] < end:
            time, value = self._changes.popleft()
            mean += (value - self._value) * (end - max(time, start)) / (end - start)
            self._value = value
        return mean


class Candidates:
    """`step` is in seconds. Signals are high-passed with the time constant `memory`, against drift.

    The arrays `lag`, `friction`, `reverse` and `spring` have an entry for each model. A model has
    two columns: its v is in the first half of `state`, and its q in the second. `slowest`, which is
    the longest time constant, and `integrates` have an entry for each column.
    """

    def __init__(self, step: float, longest: float, memory: float) -> None:
        count = math.ceil(math.log(2 * max(longest, _LONGEST_LAG) / step, _LAG_STEP))
        lags = step / 2 * _LAG_STEP ** np.arange(count + 1)
        models = [(*each, 0.0) for each in product(lags, _FRICTIONS, _REVERSES)]
        for lag, friction, damping in product(lags, _SPRUNG_FRICTIONS, _DAMPINGS):
            spring = 1 / (4 * damping**2 * lag)
            models += [(lag, friction, 1.0, spring)] * int(spring * step**2 < lag)  # or too quick
        self.lag, self.friction, self.reverse, self.spring = np.array(models).T.copy()
        free = self.spring == 0
        creep = 1 / np.where(free, math.inf, self.spring)
        self.slowest = np.tile(np.where(free, self.lag, np.maximum(2 * self.lag, creep)), 2)
        self.rise = np.tile(
            np.where(free, self.lag, np.maximum(np.sqrt(self.lag * creep), creep)), 2
        )
        self.integrates = np.append(np.zeros_like(free), free)
        self.step, self.steps, self.size = step, 0, len(models)
        self.delays, self.forgetting = _DELAYS * step, -math.expm1(-step / memory)
        self.state, self._slow = np.zeros((2, 2 * self.size))
        self._pole = np.exp(-step / self.lag)
        self._braking = (1 - self._pole) * self.friction
        self._states, self._signals, self._energies = np.zeros((3, _DELAYS[-1] + 2, 2 * self.size))

    def advance(self, push: float) -> Array:
        """Take one step. Return the high-passed signals, of shape (delays, columns)."""
        v, q = self.state[: self.size], self.state[self.size :]
        force = (push * self.reverse if push < 0 else push) - self.spring * q
        free = force + self._pole * (v - force)
        v[:] = free - free.clip(-self._braking, self._braking)
        q += self.step * v
        self._slow += self.forgetting * (self.state - self._slow)
        before, now = self._rows(0), self._rows(-1)
        self._states[now], self._signals[now] = self.state, self.state - self._slow
        self._energies[now] = self._energies[before] + self._signals[now] ** 2
        self.steps += 1
        signals: Array = self._signals[self._rows(_DELAYS)]
        return signals

    def energies(self) -> Array:
        """Return the sums of those signals' squares."""
        energies: Array = self._energies[self._rows(_DELAYS)]
        return energies

    def seen(self, delays: "Array | int", columns: "Array | int", ago: int = 0) -> Array:
        """Return the state as it has come through the delay, for these indices."""
        states: Array = self._states[self._rows(_DELAYS[delays] + ago), columns]
        return states

    def _rows(self, back: "Array | int") -> "Array | int":
        return (self.steps - back) % len(self._states)


class Fit:
    """Of every candidate to one signal, which rests at `level`. `sprung` admits those with springs.

    After `renew`, `delays`, `columns` and `gains` list the plausible ones, with the best first.
    """

    def __init__(self, candidates: Candidates, level: float, sprung: bool = True) -> None:
        self._candidates, self._slow = candidates, level
        self._admitted = np.tile(sprung | (candidates.spring == 0), 2)
        self._products = np.zeros((len(_DELAYS), 2 * candidates.size))
        self.readings, self.steps = Held(level), 0
        self.energy = self.explained = self.contrary = 0.0
        """Sums of squares: of the high-passed signal, and of what the best model explains, with
        a gain of the right sign and of the wrong one."""
        self.delays, self.columns = np.zeros((2, 1), dtype=int)
        self.gains: Array = np.zeros(1)

    def take(self, signals: Array, reading: float) -> None:
        """Take one step's mean reading, with what `Candidates.advance` gave for it."""
        self._slow += self._candidates.forgetting * (reading - self._slow)
        self._products += signals * (reading - self._slow)
        self.energy += (reading - self._slow) ** 2
        self.steps += 1

    def renew(self, sign: float = 0.0, spare: float = 0.0) -> None:
        """Find the plausible models, among those whose gain has this sign if it is not 0.

        If the best comes to rest by itself, those that run on may explain the share `spare` less.
        """
        gains = self._products * self._admitted / (self._candidates.energies() + _NEGLIGIBLE)
        explained = (gains * self._products).ravel()
        if sign:
            wrong = gains.ravel() * sign < 0
            self.contrary, explained[wrong] = float(explained[wrong].max(initial=0.0)), 0.0
        self.explained = most = float(explained.max())
        if most > 0:
            slack = max(self.energy - most, 0.0) * (_COARSE + _CHANCE / self.steps)
            integrates = np.tile(self._candidates.integrates, len(_DELAYS))
            slack += spare * most * (integrates > integrates[explained.argmax()])
            chosen = np.flatnonzero(explained >= np.maximum(most - slack, most / 2))
            chosen = np.roll(chosen, -explained[chosen].argmax())
            self.delays, self.columns = np.divmod(chosen, gains.shape[1])
            self.gains = gains.ravel()[chosen]

    @property
    def slowest(self) -> float:
        """The longest `Model.pace` among the plausible ones."""
        models = self._candidates
        return float((models.rise[self.columns] + models.delays[self.delays]).max())

    @property
    def best(self) -> "Model":
        """The one that explains most."""
        return Model(self._candidates, self.delays[0], self.columns[0], float(self.gains[0]))


class Model(NamedTuple):
    """One of the candidates, with its gain."""

    candidates: Candidates
    delay: int
    column: int
    gain: float

    @property
    def change(self) -> float:
        """By how much it has the signal change in the latest step."""
        now, before = (self.candidates.seen(self.delay, self.column, ago) for ago in (0, 1))
        return self.gain * float(now - before)

    @property
    def integrates(self) -> bool:
        """Whether it runs on under a steady push, as a slide's position does."""
        return bool(self.candidates.integrates[self.column])

    @property
    def lag(self) -> float:
        """The time constant of its slowest part, in seconds."""
        return float(self.candidates.slowest[self.column])

    @property
    def pace(self) -> float:
        """Its delay and the time that it takes to rise."""
        return float(self.candidates.rise[self.column] + self.candidates.delays[self.delay])

    @property
    def steps_late(self) -> int:
        """Its delay."""
        return int(_DELAYS[self.delay])
