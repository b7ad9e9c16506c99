"""The `tune` command for a whole arm."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ..core.rounding import HUGE
from ..logs.bag.reader import Bag
from ..logs.optional import require
from ..logs.recording import Recording
from ..model.arm.chain import pinocchio
from ..reports import arm_plot, arm_text
from ..reports.proposal_text import EVIDENCE, wrapped
from ..reports.run_plot import plot_format
from ..settings.errors import InputError, named_in_errors
from ..settings.value_types import real
from ..tuning.arm import ArmRequest, tune_arm
from ..tuning.arm.urdf import Urdf
from .console import warn
from .output_files import check_targets, deliver
from .recording_options import conditions, opened, typed, window

_DESCRIPTION, _JOINT_STATES = "/robot_description", "/joint_states"
_OPTIONS = ("urdf", "joint_states", "effort_scale", "payload", "tool")
# In kg, and in newton metres for each unit. Both are far beyond any arm.
_LARGEST = 1e6


def add_options(command: ArgumentParser) -> None:
    """Declare the options that only an arm has."""
    add = command.add_argument_group("for --model arm").add_argument
    number = typed(real(-_LARGEST, _LARGEST))
    add("--urdf", metavar="FILE", type=Path, help=f"by default, {_DESCRIPTION} from the bag")
    add("--joint-states", metavar="TOPIC", help=f"{_JOINT_STATES} by default")
    scale = "newton metres for each unit of effort, in the order of the message's joints"
    add("--effort-scale", metavar="K", type=number, nargs="+", help=scale)
    masses = "the healthy masses in kg, beyond what the arm holds in DATA"
    add("--payload", metavar=("LOW", "HIGH"), type=number, nargs=2, help=masses)
    add("--tool", metavar="LINK", help="where the payload is; by default, the longest chain's end")


def refuse_options(options: Namespace) -> None:
    """Raise an InputError if one of them was given for another model."""
    for name in _OPTIONS:
        if getattr(options, name) is not None:
            raise InputError(f"--{name.replace('_', '-')} is for --model arm")


def tune(options: Namespace) -> None:
    """Propose a parameter file."""
    if options.input or options.output:
        raise InputError("--model arm takes no --input or --output; --joint-states names its topic")
    if options.payload and options.payload[0] > options.payload[1]:
        raise InputError("--payload takes the lighter mass first")
    if any(abs(each) < 1 / HUGE for each in options.effort_scale or ()):
        raise InputError("--effort-scale must not have a zero")
    file_format = plot_format(options.plot) if options.plot else ""
    pinocchio()
    require("scipy.linalg", "Tuning")
    with ExitStack() as stack:
        recordings = opened(options, stack)
        files = [f for each in recordings for f in each.files] + [*filter(None, [options.urdf])]
        check_targets([options.write, options.plot], files)
        text = options.urdf.read_bytes() if options.urdf else _description(recordings)
        with named_in_errors(options.urdf or _DESCRIPTION):
            urdf = Urdf(text)
        request = ArmRequest(
            options.joint_states or _JOINT_STATES,
            options.tool,
            options.effort_scale or (),
            options.payload and tuple(options.payload),
            conditions(options),
            window(options),
        )
        proposal = tune_arm(recordings, urdf, request)
    names = " and ".join(path.resolve().name for path in options.data)
    warn(arm_text.warnings(proposal))
    summary = [*arm_text.summary(proposal), *wrapped(EVIDENCE)]
    file = arm_text.parameter_file(proposal, names)
    deliver(options, file, summary, lambda: arm_plot.draw(proposal), file_format)


def _description(recordings: Sequence[Recording]) -> str:
    """Return the URDF that was recorded, in any namespace."""
    for bag in (each for each in recordings if isinstance(each, Bag)):
        topics = [each for each in bag.types if each.endswith(_DESCRIPTION)]
        if len(topics) == 1 or _DESCRIPTION in topics:
            _, _, (decoder, data) = next(bag.messages([min(topics, key=len)]))
            return str(getattr(decoder.message(data), "data", ""))
    raise InputError(f"give --urdf FILE, since the recording has no single {_DESCRIPTION}")
