"""The `tune` command."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ..logs.optional import require
from ..logs.table.reader import Table
from ..reports import finding_text, motion_text, proposal_text
from ..reports.proposal_file import parameter_file, warnings
from ..reports.proposal_plot import draw
from ..reports.proposal_text import EVIDENCE, wrapped
from ..reports.run_plot import plot_format
from ..settings.errors import InputError
from ..settings.models import ARM, ARX, MOTOR, TYPES
from ..tuning.joints import Request, tune_all, tune_motion
from ..tuning.motion import MotionProposal
from ..tuning.proposal import Proposal
from . import tune_arm
from .console import say, warn
from .output_files import check_targets, deliver
from .recording_options import conditions, opened, window

PURPOSE = "Propose a parameter file. With no signals, list those in DATA."
_MAX_INPUTS = 8


def add_options(command: ArgumentParser) -> None:
    """Declare the options that only this command has."""
    add = command.add_argument
    signal = "a topic and field path in a bag, or a column in a table; [*] stands for every joint"
    add("--output", metavar="SIGNAL", help=signal)
    add("--input", metavar="SIGNAL", action="append", default=[], help="once for each input")
    add("--model", choices=TYPES, default=ARX, type=str.lower, help="the equation; arx by default")
    add("--angle", metavar="SIGNAL", help="a motor's angle in radians, if gravity acts on it")
    add("--write", metavar="FILE", type=Path, help="the YAML file (default: standard output)")
    add("--plot", metavar="FILE", type=Path, help="draw the output beside the model's simulation")
    tune_arm.add_options(command)


def tune(options: Namespace) -> None:
    """Propose a parameter file, or without signals list those of the recording."""
    if options.angle and options.model != MOTOR:
        raise InputError("--angle is for --model motor")
    if options.model == ARM:
        tune_arm.tune(options)
        return
    tune_arm.refuse_options(options)
    if options.output is None and options.input:
        raise InputError("give --output too; with no signals at all, tune lists them")
    if len(options.input) > _MAX_INPUTS:
        raise InputError(f"tune takes at most {_MAX_INPUTS} inputs, not {len(options.input)}")
    if options.plot and not options.input:
        raise InputError("--plot draws a simulation, which needs an --input")
    if options.output and options.model != ARX and len(options.input) != 1:
        raise InputError(f"--model {options.model} takes one --input, not {len(options.input)}")
    file_format = plot_format(options.plot) if options.plot else ""
    with ExitStack() as stack:
        recordings = opened(options, stack)
        if options.output is None:
            for each in recordings:
                say([*[f"{each.path}:"] * (len(recordings) > 1), *each.listing()])
            advice = "Choose among these with --output SIGNAL and --input SIGNAL."
            if options.write:
                raise InputError(f"{options.write} was not written. {advice}")
            say([advice], sys.stderr)
            return
        require("scipy.linalg", "Tuning")
        check_targets([options.write, options.plot], [f for each in recordings for f in each.files])
        inputs = [*options.input, *filter(None, [options.angle])]
        signals = inputs, options.output, conditions(options)
        request = Request(partial(opened, options), *signals, window(options))
        is_arx = options.model == ARX
        tuned = (
            tune_all(recordings, request)
            if is_arx
            else tune_motion(recordings, request, options.model)
        )
    names = " and ".join(path.resolve().name for path in options.data)
    left_out = finding_text.left_out(tuned)
    text = parameter_file(tuned.proposals, left_out, names, isinstance(recordings[0], Table))
    # What speaks against a file comes before it is written.
    for name, proposal in tuned.proposals.items():
        warn([f"{name}: {each}" if name else each for each in warnings(proposal)])
    warn(left_out)
    drawn = partial(draw, list(tuned.proposals.values()))
    deliver(options, text, _summary(tuned.proposals), drawn, file_format)


def _summary(proposals: Mapping[str, Proposal | MotionProposal]) -> list[str]:
    lines = []
    for name, each in proposals.items():
        if isinstance(each, Proposal):
            about = proposal_text.headline(each) if name else proposal_text.summary(each)
        else:
            about = motion_text.headline(each) if name else motion_text.summary(each)
        lines += [name, *(f"  {line}" for line in about), ""] if name else [*about, ""]
    hints = proposal_text.hints(e for e in proposals.values() if isinstance(e, Proposal))
    return lines + wrapped(*hints, EVIDENCE)
