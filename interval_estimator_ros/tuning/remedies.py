"""From the signals as they were named to a model, with an engineer's remedies."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..core.rounding import Array
from ..logs.recording import Message
from ..model.interval import rounded
from ..model.regressor import Structure
from ..settings.definitions import Settings, checked
from ..settings.errors import InputError, shown
from ..settings.units import SECOND
from ..signals.parsing import parse
from . import distortions, symptoms
from .bounds import noise_bound, rounded_up
from .choice import Choice, choose
from .distortions import Distortion
from .excerpt import Excerpt
from .model_choice import LEAST_SAMPLES, Model, candidates, predictor, usable, with_simulation
from .sample_arrays import SampleArrays
from .simulation import Simulation

# Another clock, or held inputs, are tried if less than this share of the samples is whole, and
# taken if they give this many times more.
_WHOLE_ENOUGH, _MANY_MORE = 0.7, 1.5
_MAX_DISTORTIONS = 3
# Friction's sign mostly moves with the input. It is added if that costs the gain less
# than this factor in width.
_COST_OF_FRICTION = 2.0
_DIGITS, _LIMIT_DIGITS = 3, 4
_ANGLES_AND_RATES = {"yaw", "pitch", "roll", "unwrap", "rate"}
_PLACEHOLDERS = {"noise.bound": 0.0, "prior.lower": 0.0, "prior.upper": 0.0}

_Remedy = Callable[[Distortion, list[Model]], list[Model]]


def signal_settings(signals: Sequence[str], **sampling: Any) -> Settings:
    """Return settings with these inputs and then this output, checked as the node checks them."""
    *inputs, output = signals
    return replace(checked({"output": output, "inputs": inputs, **_PLACEHOLDERS}), **sampling)


class Investigation:
    """Works out `choice`, and the signals and sampling in `settings` that it needs."""

    def __init__(self, excerpt: Excerpt, signals: Settings) -> None:
        self.excerpt, self.settings = excerpt, signals
        self.remedies: list[str] = []
        """What was changed, and why."""
        self.causes: list[str] = []
        """What is wrong that no setting mends."""
        self.feedback = False
        self.spikes = 0
        """How many isolated spikes the output has."""
        self._choices: dict[int, tuple[list[Model], Choice]] = {}
        self._sampling: dict[str, Any] = {}
        self._samples = self._whole_samples()
        self._check_samples()
        self._unwrap()
        self.choice = self._under_feedback() or self._modelled()
        if repeats := symptoms.stale_for(self._samples):
            self.causes.append(
                f"The sensor repeats stale values: it gives a new one about every {repeats:.2g} "
                "samples, which the model takes for noise and delay. Record each reading once, or "
                "set sampling.period to a multiple of the sensor's own."
            )

    def _change(self, signals: list[str] | None = None, **sampling: Any) -> None:
        self._sampling.update(sampling)
        self.settings = signal_settings(signals or self.settings.signals, **self._sampling)
        self._samples = self.excerpt.samples(self.settings)

    def _wrap(self, index: int, function: str, *numbers: str) -> str:
        signals = list(self.settings.signals)
        signals[index] = f"{function}({', '.join([signals[index], *numbers])})"
        self._change(signals)
        return signals[index]

    def _functions(self, index: int) -> set[str]:
        signal = self.excerpt.feed.adapted(self.settings).signals[index]
        return {call.name for call in parse(signal).calls}

    def _whole_samples(self) -> SampleArrays:
        """Leave the default clock and the default for pauses only if they lose many samples."""

        def whole(samples: SampleArrays) -> int:
            return int(samples.complete(2, [[1, 2]] * len(samples.u)).sum())

        best = self.excerpt.samples(self.settings)
        changes: dict[str, Any] = {"clock": "publish", "hold_inputs": True}
        for name, value in changes.items():
            if name not in self.excerpt.feed.overrides and whole(best) < _WHOLE_ENOUGH * len(
                best.y
            ):
                settings = replace(self.settings, **{name: value})
                other = self.excerpt.samples(settings)
                if whole(other) > _MANY_MORE * whole(best):
                    self.settings, best, self._sampling[name] = settings, other, value
        return best

    def _check_samples(self) -> None:
        samples = self._samples
        count, needed = usable(samples), LEAST_SAMPLES + 2 * len(samples.u)
        if count < needed:
            raise InputError(
                f"only {count} of the {len(samples.y)} outputs follow another at a steady rate "
                f"with every signal known, and tuning needs {needed}"
            )
        if np.nanmin(samples.y) == np.nanmax(samples.y):
            output = shown(self.settings.output)
            raise InputError(f"{output} never changes, so there is nothing to model")

    def _unwrap(self) -> None:
        count = len(self.settings.signals)
        free = [self._functions(index) <= {"yaw", "pitch", "roll"} for index in range(count)]
        span, wrapping = symptoms.wrapping(self._samples, free)
        numbers = [] if span == math.tau else [f"{span:.0f}"]
        for index in wrapping:
            name = shown(self.settings.signals[index])
            signal = self._wrap(index, "unwrap", *numbers)
            self.remedies.append(f"{name} wraps around, so it became {signal}.")

    def _under_feedback(self) -> Choice | None:
        samples, inputs = self._samples, self.settings.inputs
        if not (inputs and symptoms.is_feedback(samples)):
            return None
        self.feedback = True
        self.causes.append(
            f"Feedback hides the plant: {shown(inputs[0])} is computed from the output, with no "
            "outside excitation, so a fit would describe the controller. These settings can "
            "tell nothing. Record while the setpoint steps, or while steps are added to the input."
        )
        ones = (1,) * len(inputs)
        model = with_simulation(predictor(samples, Structure(1, ones, ones, offset=True)))
        # The error of the fit says nothing of the plant's, which may be all of the output.
        swing = rounded_up(float(np.nanmax(samples.y) - np.nanmin(samples.y)), _DIGITS)
        return Choice(model, max(swing, noise_bound(model)))

    def _modelled(self) -> Choice:
        models = self._candidates()
        if "rate" not in self._functions(-1) and symptoms.integrates(models):
            name = shown(self.settings.output)
            signal = self._wrap(-1, "rate")
            self.remedies.append(
                f"{name} does not settle, like a position, so the output is its rate: {signal}."
            )
            models = self._candidates()
        for _ in range(_MAX_DISTORTIONS):
            if not (mended := self._mended(models)):
                break
            models = mended
        self.spikes = int((np.isnan(models[0].samples.y) > np.isnan(self._samples.y)).sum())
        return self._choose(models)

    def _mended(self, models: list[Model]) -> list[Model]:
        """Deal with the likeliest distortion. Return the new candidates, if anything changed."""
        # A pole that hardly settles has stood in for the distortion, and is a bad place to start.
        model = next((each for each in models if not each.is_slow), models[0])
        base = model.simulation
        if not base:
            return []
        suspects = self._suspects(models[0], base)
        found = [(each, cure) for each, cure in suspects if each and each.is_decisive(base)]
        if not found:
            return []
        distortion, remedy = min(found, key=lambda each: each[0].fit.variance)
        return remedy(distortion, models)

    def _candidates(self) -> list[Model]:
        self._check_samples()
        return candidates(self._samples)

    def _choose(self, models: list[Model]) -> Choice:
        if id(models) not in self._choices:
            friction = self.settings.friction_input is not None
            self._choices[id(models)] = models, choose(models, friction=friction)
        return self._choices[id(models)][1]

    def _suspects(
        self, model: Model, base: Simulation
    ) -> Iterator[tuple[Distortion | None, _Remedy]]:
        for index in range(len(self.settings.inputs)):
            if self._functions(index) <= _ANGLES_AND_RATES:
                yield distortions.saturation(base, index), self._clip
        if not self.settings.max_input_age and (ages := self._ages()) is not None:
            yield distortions.timeout(base, 0, ages), partial(self._limit_age, ages=ages)
        if self.settings.friction_input is None:
            yield distortions.friction(base), self._add_friction
        if not model.leaves_noise:
            yield distortions.rate_limit(base, model.structure), self._name_rate_limit

    def _ages(self) -> "Array | None":
        """Return how many samples old the first input is in each, if it comes by itself."""
        feed, messages, part = self.excerpt
        if 0 in feed.routes[feed.output_topic] and not feed.empty_inputs:
            return None
        # Pair the messages' own times in place of their values.
        timed: list[Message] = [
            (topic, time, [v if v is None else (time - messages[0][1]) / SECOND for v in values], s)
            for topic, time, values, s in messages
        ]
        *inputs, output = (parse(each).source for each in feed.adapted(self.settings).signals)
        settings = replace(self.settings, inputs=tuple(inputs), output=output)
        times = Excerpt(feed, timed, part).samples(settings)
        ages: Array = np.nan_to_num((times.y - times.u[0]) / times.period)
        return ages

    def _clip(self, found: Distortion, models: list[Model]) -> list[Model]:
        if better := _restructured(found, models):
            found = distortions.saturation(better, found.input, found.values) or found
        name = shown(self.settings.inputs[found.input])
        signal = self._wrap(found.input, "clip", *(rounded(v, _LIMIT_DIGITS) for v in found.values))
        self.remedies.append(f"The plant saturates: {name} acts only within a limit, as {signal}.")
        return self._candidates()

    def _limit_age(self, found: Distortion, models: list[Model], ages: Array) -> list[Model]:
        if better := _restructured(found, models):
            found = distortions.timeout(better, found.input, ages) or found
        # One sample less, since the plant's own timer may be early.
        age = float(rounded((math.floor(found.values[0]) - 0.5) * self._samples.period, _DIGITS))
        self._change(max_input_age=age)
        self.remedies.append(
            f"The plant has a timeout: it drops {shown(self.settings.inputs[0])} after about "
            f"{(found.values[0] + 0.5) * self._samples.period:.2g} s, so older inputs are not used "
            "(sampling.max_input_age)."
        )
        return self._candidates()

    def _add_friction(self, found: Distortion, models: list[Model]) -> list[Model]:
        before = self.excerpt, self.settings, self._samples
        without = self._choose(models)
        *inputs, output = self.settings.signals
        self.excerpt = self.excerpt.with_output_as_input()
        self._change([*inputs, f"sign({output})", output])
        models = self._candidates()
        doubt = self._choose(models).gain_doubt
        if doubt <= _COST_OF_FRICTION * without.gain_doubt:
            self.remedies.append(f"Friction holds the output back, so sign({output}) is an input.")
            return models
        self.excerpt, self.settings, self._samples = before
        self.causes.append(
            "Friction holds the output back, so this gain is true only of motions like these. "
            f"With --input 'sign({output})' too, the model explains {found.fit.explained:.0%} and "
            f"the gain is about {found.fit.pushes[0] / (1 + found.fit.a.sum()):.3g}, but this "
            "recording shows that less well. Record steady motion at slow and fast speeds."
        )
        return []

    def _name_rate_limit(self, found: Distortion, _: list[Model]) -> list[Model]:
        self.causes.append(
            f"There is a limit on the rate: the plant follows {shown(self.settings.inputs[0])} by "
            f"at most about {found.values[0] / self._samples.period:.2g} a second, so its time "
            "constant and delay depend on the size of the steps. Record smaller steps or ramps, or "
            "take the command after the limiter as the input."
        )
        return []


def _restructured(found: Distortion, models: list[Model]) -> Simulation | None:
    """Return a start for finding a distortion again, if the structure has stood in for it."""
    better, base = candidates(found.fit.samples)[0].simulation, models[0].simulation
    if better and base and better.structure != found.fit.structure:
        return replace(better, samples=base.samples)
    return None
