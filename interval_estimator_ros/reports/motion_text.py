"""What `tune` says and writes for a motor or a servo."""

import math
from collections.abc import Iterator

from ..model.interval import rounded
from ..model.motion.row_stream import LONGER
from ..settings.models import MOTOR, SERVO
from ..tuning.motion import MotionProposal
from .finding_text import changes
from .proposal_text import about_sampling, part, wrapped
from .quantities import is_known, prior
from .summary import as_text, printed
from .yaml_text import Section

_EQUATIONS = {
    MOTOR: "input(t - delay) = ka a + kv v + ks sign(v) + load",
    SERVO: "input(t - delay) - y = c0 y + c1 y' + c2 y'' + ks sign(y') + load",
}
_GRAVITY = " + kg_sin sin(q) + kg_cos cos(q)"
# The quantities that lead the summary, and what each is for.
_MEANINGS = {
    "ks": "against friction",
    "kv": "for each unit of speed",
    "ka": "for each unit of acceleration",
    "kg": "against gravity, at its strongest",
    "gain": "of the target, at rest",
    "lag": "s behind a ramp, with the delay",
    "natural_frequency": "rad/s",
    "damping_ratio": "",
}
_LEADING = {
    MOTOR: ("ks", "kv", "ka", "kg"),
    SERVO: ("gain", "lag", "natural_frequency", "damping_ratio"),
}
_MOTIONS = {
    "ka": "speed up and slow down briskly",
    "kv": "hold several speeds",
    "lag": "make quicker moves",
    "c2": "make moves that start and stop abruptly",
    "ks": "move both ways, at several speeds",
    **dict.fromkeys(("kg_sin", "kg_cos"), "swing through a wider angle"),
}
_SHOWN_AS = {"c2": "natural_frequency"}
_ROUGH = (
    "In places the equation is far off, as when a wheel slips, scrubs in a turn or is hit. The "
    "constants and the delay may then be wrong, and the alarm is blunt. Leave those stretches out "
    "with --when, --start or --end."
)
_STALLS = (
    "The machine stands still under commands that move it elsewhere, as with its drive off. The "
    "file takes that for friction, so it will miss a stall. Leave those stretches out with "
    "--when, --start or --end."
)


def headline(proposal: MotionProposal) -> list[str]:
    """Return the constants that users need, and what the motion has left open."""
    settings, known = proposal.settings, {each.name: each for each in proposal.intervals}
    rows = []
    for name in (each for each in _LEADING[settings.model_type] if each in known):
        lower, estimate, upper = printed(known[name])
        if is_known(known[name], prior(settings, settings.quantity_names.index(name))):
            rows.append((name, f"{estimate} ({lower} to {upper}) {_MEANINGS[name]}".rstrip()))
    least, most = (rounded(each, 3) for each in settings.delay)
    rows.append(("delay", f"{least} to {most} s"))
    left = "the command" if settings.model_type == MOTOR else "the tracking error"
    share = math.floor(100 * min(each.explained for each in proposal.fits))
    rows.append(("explained", f"{share}% of {left}"))
    width = max(len(label) for label, _ in rows) + 2
    return [f"{label + ':':{width}}{text}" for label, text in rows] + wrapped(*_advice(proposal))


def _advice(proposal: MotionProposal) -> Iterator[str]:
    yield from changes(proposal)
    if together := proposal.friction_with_load:
        lower, estimate, upper = printed(together)
        yield (
            "The machine moved only one way, so ks and load cannot be told apart. "
            f"{together.name} is {estimate} ({lower} to {upper})."
        )
    if proposal.open:
        names = ", ".join(_SHOWN_AS.get(name, name) for name in proposal.open)
        motions = "; ".join(dict.fromkeys(_MOTIONS[name] for name in proposal.open))
        yield f"This motion leaves {names} open. To close that, {motions}."
    if proposal.settings.model_type == MOTOR:
        name, loss = proposal.smallest_loss
        yield (
            f"A weak motor shows in {name}. Under motion like this, the alarm misses a loss of "
            f"less than about {loss:.0%}."
        )


def summary(proposal: MotionProposal) -> list[str]:
    """Return the headline, the model and each recording's intervals."""
    settings = proposal.settings
    ranges = (f"{name} from {low:g} to {high:g}" for name, (low, high) in settings.expect)
    texts = [
        *part(proposal.part),
        f"Model: {_equation(proposal)}",
        *about_sampling(settings).values(),
    ]
    if settings.model_type == MOTOR:
        texts.append(
            "ks, kv, ka and kg are the feedforward constants. If the input is a torque, a "
            "simulator calls ks the friction loss and kv the damping, and its armature is ka less "
            "the inertia that its links already have."
        )
    texts.append(f"Expected of a healthy machine: {', '.join(ranges)}.")
    lines = [*headline(proposal), "", *wrapped(*texts)]
    for number, run in enumerate(proposal.runs, 1):
        lines += ["", *[f"Recording {number}:"] * (len(proposal.runs) > 1), *as_text(run, settings)]
    return lines


def warnings(proposal: MotionProposal) -> list[str]:
    """Return tuning's own, and then those of the pipeline."""
    own = [_ROUGH] if proposal.is_rough else [_STALLS] * any(each.stalls for each in proposal.fits)
    return own + list(dict.fromkeys(each for run in proposal.runs for each in run.warnings))


def sections(proposal: MotionProposal) -> Iterator[Section]:
    """Yield the groups of the parameter file."""
    settings = proposal.settings
    yield Section(
        "model", [_equation(proposal)], {"type": settings.model_type, "delay": list(settings.delay)}
    )
    still = "Below this speed the machine is at rest, and the direction of friction is not known."
    yield Section("noise", [still], {"standstill": settings.standstill})
    average = {"time": settings.average_time, "bound": settings.average_bound}
    longer = {"longer": list(settings.average_longer)} if settings.average_longer else {}
    about = (
        "Averaged over `time`, the equation holds to within `bound`. Each of `longer` is for a "
        f"time that is {LONGER} times the one before. An output over `spike` from the median of "
        "its neighbours is left out."
    )
    yield Section(
        "average", [about], average | longer | {"spike": settings.average_spike, "adaptive": True}
    )
    about = "A change within these ranges is no fault. Narrow them if the job varies less."
    yield Section("expect", [about], dict(settings.expect))
    if settings.health_lower:
        about = (
            f"The healthy ranges of {', '.join(settings.parameter_names)}. That of load is for the "
            "output `center`. Tune on a recording of each payload to widen them."
        )
        ends = {"lower": settings.health_lower, "upper": settings.health_upper}
        yield Section("health", [about], ends | {"center": settings.health_center})
    about = (
        f"Limits for {', '.join(settings.parameter_names)}, and the most that friction holds at "
        "rest. The intervals rest on them, so widen any that the machine may pass."
    )
    prior = {"lower": settings.prior_lower, "upper": settings.prior_upper}
    yield Section("prior", [about], prior | {"friction": settings.prior_friction})


def _equation(proposal: MotionProposal) -> str:
    settings = proposal.settings
    return _EQUATIONS[settings.model_type] + _GRAVITY * ("kg" in settings.derived_names)
