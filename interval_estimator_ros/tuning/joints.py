"""Tunes one estimator, or one for each entry that a `[*]` in the signals stands for."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from typing import Generic, NamedTuple, TypeVar

import numpy as np

from ..core.rounding import Array
from ..logs.recording import Feed, Feeds, Message, Recording
from ..logs.window import Window
from ..settings.checking import signals_only
from ..settings.definitions import Settings
from ..settings.errors import InputError
from ..settings.models import MOTOR
from ..settings.units import nanoseconds
from ..signals.listing import WILDCARD, with_entry
from ..signals.named import NamedSignal, Quantity
from ..signals.sources import sources
from .motion import MotionProposal, propose_motion
from .parallel import in_parallel
from .proposal import Proposal
from .read import Source
from .read.excerpt import SAMPLING, Excerpt, excerpts
from .steps import propose


class Request(NamedTuple):
    """What the user asks for. `open` gives the recordings anew, for a stack to close."""

    open: Callable[[ExitStack], list[Recording]]
    inputs: Sequence[str]
    output: str
    when: Sequence[str]
    window: Window
    for_design: bool = False
    """Then a joint is kept although its model is too poor to watch it with."""

    def settings(self, joint: str | None = None) -> Settings:
        """Return settings with just the signals, checked as the node checks them."""
        texts = self.inputs, [self.output], self.when
        inputs, (output,), when = (
            [s if joint is None else with_entry(s, joint) for s in e] for e in texts
        )
        return signals_only(inputs, output, when)


_Proposal = TypeVar("_Proposal", Proposal, MotionProposal)


@dataclass
class Tuned(Generic[_Proposal]):
    """The proposals by their nodes' names. A single estimator has no name."""

    proposals: dict[str, _Proposal]
    left_out: dict[str, Proposal | InputError]
    """The joints that could not be modelled, each with its poor model or with the error."""


def tune_all(recordings: Sequence[Recording], request: Request) -> Tuned[Proposal]:
    """Read each recording once, and propose settings. With a `[*]`, there may be none."""
    return _for_each_joint(recordings, request, partial(_proposed, request))


def tune_motion(
    recordings: Sequence[Recording], request: Request, model_type: str
) -> Tuned[MotionProposal]:
    """The same for an equation of motion."""
    return _for_each_joint(recordings, request, partial(_proposed_motion, model_type))


def _for_each_joint(
    recordings: Sequence[Recording],
    request: Request,
    proposed: Callable[[Settings, Sequence[Excerpt]], _Proposal],
) -> Tuned[_Proposal]:
    signals = [*request.inputs, request.output]
    if len(set(signals)) < len(signals):
        raise InputError("a signal is given twice; the output's own past is always considered")
    if WILDCARD not in request.output:
        if any(WILDCARD in each for each in (*request.inputs, *request.when)):
            raise InputError(
                f"an input or a condition has {WILDCARD}, so the output must have it too"
            )
        settings = request.settings()
        (parts,) = _read(recordings, [sources(settings)], request.window)
        return Tuned({"": proposed(settings, parts)}, {})
    joints = _joints(recordings, sources(request.settings()))
    each_settings = [request.settings(joint) for joint in joints]
    each_parts = _read(recordings, [sources(each) for each in each_settings], request.window)
    tuned: Tuned[_Proposal] = Tuned({}, {})
    for joint in recordings[0].entries(request.output):
        if joint not in joints:
            tuned.left_out[joint] = InputError("it lacks an input")
    tasks = [
        partial(_tried, partial(proposed, *each))
        for each in zip(each_settings, each_parts, strict=True)
    ]
    for joint, found in zip(joints, in_parallel(tasks, "tuning joints"), strict=True):
        if isinstance(found, InputError) or (
            isinstance(found, Proposal) and not (request.for_design or found.is_of_use)
        ):
            tuned.left_out[joint] = found
        else:
            tuned.proposals[_node_name(joint, list(tuned.proposals))] = found
    return tuned


def tune_again(
    recordings: Sequence[Recording], request: Request, estimators: Mapping[str, Settings]
) -> Tuned[Proposal]:
    """Propose ARX settings for the signals, the conditions and the sampling of these estimators."""
    linear = {name: _with_gravity_inputs(each) for name, each in estimators.items()}
    return Tuned(_again(recordings, request, linear, partial(_proposed, request)), {})


def motors_again(
    recordings: Sequence[Recording], request: Request, estimators: Mapping[str, Settings]
) -> dict[str, MotionProposal]:
    """The same for those that are motors, with their own equation."""
    motors = {name: each for name, each in estimators.items() if each.model_type == MOTOR}
    return _again(recordings, request, motors, partial(_proposed_motion, MOTOR)) if motors else {}


def _again(
    recordings: Sequence[Recording],
    request: Request,
    estimators: Mapping[str, Settings],
    proposed: Callable[[Settings, Sequence[Excerpt]], _Proposal],
) -> dict[str, _Proposal]:
    each_settings = [
        replace(
            signals_only(each.inputs, each.output, each.when + tuple(request.when)),
            **{name: getattr(each, name) for name in (*SAMPLING, "design_position")},
        )
        for each in estimators.values()
    ]
    groups, nodes = [sources(each) for each in each_settings], list(estimators)
    pairs = zip(each_settings, _read(recordings, groups, request.window, nodes), strict=True)
    found = in_parallel([partial(proposed, *each) for each in pairs], "tuning")
    return dict(zip(nodes, found, strict=True))


def _with_gravity_inputs(settings: Settings) -> Settings:
    """A motor's angle acts through its sine and cosine."""
    if settings.model_type != MOTOR:
        return settings
    command, angles = settings.inputs[0], settings.inputs[1:]
    loads = [f"{name}({angle})" for angle in angles for name in ("sin", "cos")]
    return replace(settings, inputs=(command, *loads))


def proposed_from_arrays(u: Array, y: Array, period: float) -> Proposal:
    """Propose settings for rows of inputs and their outputs, which are `period` seconds apart."""
    step, rows = nanoseconds(period), np.column_stack([u, y]).tolist()
    messages: list[Message] = [(0, k * step, row, 0) for k, row in enumerate(rows)]
    feed = Feed(
        [range(u.shape[1] + 1)], [len(y)], lambda: iter(()), lambda _, e: e, step, exact=True
    )
    feed.overrides = {"clock": "receive", "max_input_age": 0.0, "hold_inputs": False}
    names = [f"u{index + 1}" for index in range(u.shape[1])]
    settings = signals_only(names, "y")
    parts = excerpts(Feeds([feed], lambda: ((0, e) for e in messages)), [settings.signals])
    return propose(Source(parts, settings), for_design=True)


def velocity_beside(proposal: Proposal, request: Request) -> Proposal | None:
    """Return the model of the recorded signal whose name makes it the named position's velocity."""
    named, position = proposal.named, proposal.signals[-1].source
    inputs = tuple(e for i, e in enumerate(named.inputs) if i != named.friction_input)
    taken = {each.source for each in proposal.signals}
    with ExitStack() as stack:
        recordings = request.open(stack)
        others = (each for each in recordings[0].beside(position) if each not in taken)
        names = [each for each in others if NamedSignal((each,)).quantity is Quantity.VELOCITY]
        for name in difflib.get_close_matches(position, names, 1, 0.0):
            signals = replace(named, inputs=inputs, output=name, design_position=False)
            return tune_again(recordings, request._replace(when=()), {"": signals}).proposals[""]
    return None


def _read(
    recordings: Sequence[Recording],
    groups: Sequence[Sequence[str]],
    window: Window,
    nodes: Sequence[str] = (),
) -> list[Sequence[Excerpt]]:
    """Return for each group of signals its excerpt of each recording."""
    each = [excerpts(window.counted(r.feeds(groups, nodes)), groups) for r in recordings]
    return list(zip(*each, strict=True))


def _proposed(request: Request, settings: Settings, parts: Sequence[Excerpt]) -> Proposal:
    return propose(Source(parts, settings, request.window.start), request.for_design)


def _proposed_motion(
    model_type: str, settings: Settings, parts: Sequence[Excerpt]
) -> MotionProposal:
    return propose_motion(Source(parts, settings), model_type)


def _tried(proposed: Callable[[], _Proposal]) -> _Proposal | InputError:
    try:
        return proposed()
    except InputError as error:
        return error


def _joints(recordings: Sequence[Recording], signals: Sequence[str]) -> list[str]:
    """Return the entries that every signal with a `[*]` has, in the output's order."""
    starred = [each for each in signals if WILDCARD in each]
    *others, joints = (each.entries(signal) for each in recordings[::-1] for signal in starred)
    common = [joint for joint in joints if all(joint in each for each in others)]
    if not common:
        raise InputError(f"the signals have no entry in common that {WILDCARD} could stand for")
    return common


def _node_name(joint: str, taken: Sequence[str]) -> str:
    """ROS allows only letters, digits and single underscores, and no digit first."""
    name = re.sub("[^A-Za-z0-9]+", "_", joint).strip("_")
    if not name[:1].isalpha():
        name = f"joint_{name}".rstrip("_")
    names = (name, *(f"{name}_{number + 2}" for number in range(len(taken))))
    return next(each for each in names if each not in taken)
