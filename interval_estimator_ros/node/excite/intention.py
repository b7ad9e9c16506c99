"""Says what is about to happen, for the user to agree to."""

from argparse import Namespace
from collections.abc import Mapping

from .commands import CommandMessage
from .positions import Start


def intention(options: Namespace, message: CommandMessage, start: Start, rate: float) -> list[str]:
    """Return the sentences. `rate` is that of the commands."""
    low, high, rest = options.limits
    stops = [f"{options.output} falls silent or does not follow", "another node publishes commands"]
    stops += [f"{each} is false" for each in options.when]
    if options.travel:
        stops.append("{} leaves {:g} to {:g}".format(*options.travel))
    resting = _listed({options.input: rest} | message.rests)
    jump = f"The largest jump of the command is {high - low:g}."
    if options.slew:
        jump = (
            f"The command changes by at most {options.slew:g} in a second. Unless it is a "
            f"position, a stop is a jump of up to {max(high - rest, rest - low):g}."
        )
    return [
        f"THE MACHINE WILL MOVE for {options.duration:g} s. {options.input} goes from {low:g} to "
        f"{high:g}, in a {message.kind} at {rate:.3g} Hz: a small step, larger ones in both "
        "directions, slow ramps, and last fast switching.",
        jump,
        *[f"It first goes from {start.command:.4g} to {rest:g}."] * (start.command != rest),
        *[f"If the command is where {options.output} shall be, it first jumps by {start.jump:.3g}."]
        * bool(start.jump),
        *[f"Each message also has {_listed(options.also)}."] * bool(options.also),
        f"It stops at Ctrl-C, or if {', or if '.join(stops)}.",
        f"The rest message, which it sends last, has {resting}"
        + ", and 0 for every other speed" * ("Twist" in message.kind)
        + ".",
        *[f"If {', '.join(message.kept)} may be a speed or an effort, give it --also-rest."]
        * bool(message.kept),
        *["If the command is a position, give --rest."]
        * (message.may_be_position and options.rest is None),
        *["Nothing limits how far it travels; --travel would."]
        * (not options.travel and not message.is_position),
        *["No command reverses it, so it cannot brake before an end."]
        * bool(options.travel and rest in (low, high)),
        *["Nothing is recorded, since --record is not given."] * (not options.record),
        "Keep the emergency stop within reach.",
    ]


def _listed(numbers: Mapping[str, float]) -> str:
    return ", ".join(f"{name} = {value:g}" for name, value in numbers.items())
