"""Says in plain words what the timing of the messages costs, and what to do about it."""

from collections import Counter
from collections.abc import Iterator

from ..signals.sources import condition_sources, sources
from .channel import Channel

# Irregularities on fewer than this share of the samples are counted, but are no warning.
_NOTABLE = 0.02


def timing_advice(channel: Channel, seen: Counter[str]) -> Iterator[str]:
    """Yield the warnings, given what was counted in some period."""
    settings, clocks = channel.settings, channel.sampler.clocks
    notable = _NOTABLE * seen["sample"]
    if clocks.skew:
        yield (
            f"The header stamps are {clocks.skew:.3g} s apart, so they are not on one clock, and "
            f"the inputs are paired by {clocks.name} times. Mend the stamps, or if they are right "
            "and only published late, set sampling.clock to header."
        )
    if seen["no time"]:
        yield (
            f"Messages with a zero stamp, left out: {seen['no time']}. "
            "Fill in header.stamp, or set sampling.clock to publish."
            if clocks.stamped
            else f"Messages from before /clock began, left out: {seen['no time']}. "
            "Publish /clock, or set use_sim_time to false."
        )
    if seen["out of order"] + seen["duplicate"] > notable:
        yield (
            f"Outputs with a repeated or earlier time: {seen['out of order'] + seen['duplicate']}. "
            "Look for a second publisher."
        )
    if seen["lost"] > notable:
        yield (
            f"Losses of messages on the way: {seen['lost']}. Samples around them are skipped. "
            "Use reliable publishers, or lower their rate."
        )
    if seen["gap"] > notable:
        yield (
            f"Gaps or uneven steps in {settings.output}: {seen['gap']}. Samples around them are "
            f"skipped. Publish it at a steady rate{'' if clocks.stamped else ', with stamps'}."
        )
    if seen["long gap"] > notable:
        yield (
            f"Gaps in {settings.output} that are longer than sampling.max_input_age: "
            f"{seen['long gap']}. The arm is not judged around them. Tune on a recording at this "
            "rate."
        )
    if seen["no output"] > notable:
        yield (
            f"Samples in which {settings.output} is NaN or missing: {seen['no output']}. "
            "Check that its source fills it in."
        )
    if seen["flicker"] > notable:
        yield (
            f"Samples in which an input changed and changed back within one period: "
            f"{seen['flicker']}. The model needs one value for each period, so these samples say "
            "little. Look for a second publisher of the input, such as an idle joystick."
        )
    if settings.max_input_age:
        cause = "It was older than sampling.max_input_age, or late or NaN."
    elif settings.hold_inputs:
        cause = "It was lost, late or NaN."
    else:
        cause = "It was silent, late or NaN. If it is published only on change, set "
        cause += "sampling.hold_inputs."
    for index, signal in enumerate(sources(settings)[: condition_sources(settings).start]):
        if (count := seen[f"no input {index}"]) > notable:
            yield f"Samples for which {signal} was not known: {count}. {cause}"
