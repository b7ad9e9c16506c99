"""Says in plain words what the timing of the messages costs, and what to do about it."""

from collections import Counter
from collections.abc import Iterator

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
            f"{clocks.name} times are used. Mend the stamps, or set sampling.clock."
        )
    if seen["no time"]:
        yield (
            f"Messages with a zero stamp, left out: {seen['no time']}. "
            "Fill in header.stamp, or set sampling.clock to publish."
            if clocks.name == "header"
            else f"Messages from before /clock began, left out: {seen['no time']}. "
            "Publish /clock, or set use_sim_time to false."
        )
    if seen["out of order"] + seen["duplicate"] > notable:
        yield (
            f"Outputs with a repeated or earlier time: {seen['out of order'] + seen['duplicate']}. "
            "Look for a second publisher, or for a clock that is coarser than the topic."
        )
    if seen["lost"] > notable:
        yield (
            f"Losses of messages on the way: {seen['lost']}. Samples around them are skipped. "
            "Use reliable publishers, or lower their rate."
        )
    if seen["gap"] > notable:
        yield (
            f"Gaps or uneven steps in {settings.output}: {seen['gap']}. Samples around them are "
            "skipped. Publish it at a steady rate, with header stamps."
        )
    if seen["no output"] > notable:
        yield (
            f"Samples in which {settings.output} is NaN or missing: {seen['no output']}. "
            "Check that its source fills it in."
        )
    for index, signal in enumerate(settings.inputs):
        if (count := seen[f"no input {index}"]) > notable:
            yield (
                f"Samples for which {signal} was not known: {count}. It had not begun, or was "
                "silent, late or NaN. If it is published only on change, set sampling.hold_inputs."
            )
