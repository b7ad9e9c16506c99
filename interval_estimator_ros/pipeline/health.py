"""Says in plain words what is wrong with an estimation, and what to do about it."""

from collections import Counter
from collections.abc import Iterator

from .channel import Channel

# Too few samples to judge the excitation by.
_SETTLING = 50
# Irregularities on fewer than this share of the samples are counted, but are no warning.
_NOTABLE = 0.02


def counts(channel: Channel) -> Counter[str]:
    """Return all that has been counted so far. Subtract an earlier one to judge a period."""
    result = channel.epoch.result
    return channel.events + Counter(rejected=result.rejected, restart=result.epoch)


def findings(channel: Channel, seen: Counter[str]) -> list[str]:
    """Return the warnings, the gravest first, given what was counted in some period."""
    return [*_contradictions(channel, seen), *_timing(channel, seen), *_widths(channel)]


def _contradictions(channel: Channel, seen: Counter[str]) -> Iterator[str]:
    if seen["restart"]:
        yield (
            f"Restarts from the prior: {seen['restart']}, the last because "
            f"{channel.epoch.reason}. Earlier intervals no longer apply."
        )
    if seen["rejected"]:
        yield (
            f"Rejected samples: {seen['rejected']}. They contradict the bounds, so the intervals "
            "may be wrong. Look for a fault; if there is none, raise noise.bound or drift.bound, "
            "or check the model's delay."
        )


def _timing(channel: Channel, seen: Counter[str]) -> Iterator[str]:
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


def _widths(channel: Channel) -> Iterator[str]:
    settings, result = channel.settings, channel.epoch.result
    if channel.epoch.estimator.horizon_too_short:
        yield (
            f"estimator.horizon ({settings.horizon}) is too short for this data: the truncated "
            "radius diverges. Raise it, or use the polytope method."
        )
    if result.samples < _SETTLING:
        return
    ends = zip(result.lower, result.upper, settings.prior_lower, settings.prior_upper, strict=True)
    lacking = [
        name
        for name, (lower, upper, least, most) in zip(settings.parameter_names, ends, strict=True)
        # An end that still lies on the prior is one that the data has said nothing about.
        if upper - lower > (0.1 if lower <= least or upper >= most else 0.5) * (most - least)
    ]
    if lacking:
        yield (
            f"Too little excitation for {', '.join(lacking)}: the data has hardly narrowed the "
            "prior. Vary the inputs more, or use a lower order or a longer sampling.period."
        )
