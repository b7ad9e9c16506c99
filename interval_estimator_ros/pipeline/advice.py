"""Says in plain words what is wrong with an estimation, and what to do about it."""

from collections import Counter
from collections.abc import Iterator

from ..settings.definitions import Settings
from ..settings.models import ARX
from ..settings.units import SECOND
from .channel import Channel
from .checks import OUTSIDE
from .health import RowHealth
from .timing_advice import timing_advice

# Too few samples to judge the excitation by.
_SETTLING = 50
# More spikes than this share of the samples are more likely to be the signal itself.
_MANY_SPIKES = 0.05
# An interval is hardly narrowed if it keeps this share of the prior's width. Far less is enough
# if one end still lies on the prior, because the data has then said nothing about that end.
_WIDE, _WIDE_ON_PRIOR = 0.5, 0.1


def counts(channel: Channel) -> Counter[str]:
    """Return all that has been counted so far. Subtract an earlier one to judge a period."""
    result = channel.epoch.result
    return channel.events + Counter(rejected=result.rejected, restart=result.epoch)


def findings(channel: Channel, seen: Counter[str]) -> list[str]:
    """Return the warnings, the gravest first, given what was counted in some period."""
    found = [*_contradictions(channel, seen), *timing_advice(channel, seen), *_widths(channel)]
    return [*found, *_clashes(channel.settings)]


def alarms(channel: Channel) -> list[str]:
    """Return a sentence for each check that is outside, and one for a fault that lasts."""
    health = channel.health
    in_reason = health.outside if isinstance(health, RowHealth) else {}
    sentences = [
        f"{check}."
        for check in channel.checks
        if check.verdict == OUTSIDE and check.name not in in_reason
    ]
    if channel.checks and (fault := health.fault):
        since = f"The fault began {fault.start / SECOND:.1f} s after the first sample"
        if sentences and not health.shown_by_rows:
            sentences[-1] += f" {since}."  # as one, or the log might have the time alone
        else:
            sentences.append(f"{since}: {fault.reason}.")
    return sentences


def unjudged(channel: Channel) -> str:
    """Return why the health is not known, if that is for want of samples to judge."""
    settings = channel.settings
    if not channel.sampler.fresh:
        return f"No usable value of {settings.output} has come lately, so the health is not known."
    if not channel.health.coverage.lapsed:
        return ""
    needs = " and ".join([*settings.when, "every signal is known"])
    return (
        "The machine has lately moved without being judged, so the health is not known. It is "
        f"judged only while {needs if settings.enabled else 'enabled is true'}."
    )


def _clashes(settings: Settings) -> Iterator[str]:
    for name, _ in settings.expect:
        if name in settings.names and name in settings.derived_names:
            yield (
                f"model.names calls a parameter {name}, but expect.{name} judges the physical "
                "quantity of that name. Give the parameter another name."
            )


def _contradictions(channel: Channel, seen: Counter[str]) -> Iterator[str]:
    if seen["restart"]:
        yield (
            f"Restarts from the prior: {seen['restart']}, the last because "
            f"{channel.epoch.reason}. Earlier intervals no longer apply."
        )
    if seen["rejected"]:
        last = channel.last_rejection
        by_average = last and "average.bound" in last.bounds
        bounds = "average.bound or average.drift" if by_average else "noise.bound or drift.bound"
        yield (
            f"Rejected samples: {seen['rejected']}. They contradict the bounds, so the intervals "
            f"may be wrong. Look for a fault; if there is none, raise {bounds}, "
            "or check the model's delay."
        )
        if channel.settings.average_time and not channel.settings.average_spike:
            yield "If the sensor has spikes, set average.spike to about five times its usual noise."
    if seen["too slow"]:
        yield (
            f"The samples are too far apart for average.time ({channel.settings.average_time:g} "
            "s), so they are not used. Tune on a recording at this rate."
        )
    if seen["spike"] > _MANY_SPIKES * max(seen["sample"], _SETTLING):
        yield (
            f"Outputs left out as spikes: {seen['spike']}. That is too many to bridge safely. "
            "Look at the sensor; if it is sound, raise average.spike."
        )


def _widths(channel: Channel) -> Iterator[str]:
    settings, result = channel.settings, channel.epoch.result
    if channel.horizon_too_short:
        yield (
            f"estimator.horizon ({settings.horizon}) is too short for this data: the truncated "
            "radius diverges. Raise it, or use the polytope method."
        )
    # A robot's ordinary work leaves some of an equation's constants open, and that is no flaw.
    if result.samples < _SETTLING or channel.health.fault or settings.model_type != ARX:
        return
    ends = zip(result.lower, result.upper, settings.prior_lower, settings.prior_upper, strict=True)
    lacking = [
        name
        for name, (lower, upper, least, most) in zip(settings.parameter_names, ends, strict=True)
        if upper - lower
        > (most - least) * (_WIDE if least < lower <= upper < most else _WIDE_ON_PRIOR)
    ]
    if lacking:
        yield (
            f"Too little excitation for {', '.join(lacking)}: the data has hardly narrowed the "
            "prior. Vary the inputs more, or use a lower order or a longer sampling.period."
        )
