"""The `tune` command."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from ..logs.optional import require
from ..logs.table.reader import Table
from ..reports import finding_text
from ..reports.proposal_file import parameter_file
from ..reports.proposal_plot import draw
from ..reports.proposal_text import EVIDENCE, headline, summary, wrapped
from ..reports.run_plot import plot_format, save_figure
from ..settings.errors import InputError
from ..tuning.joints import Request, Tuned, tune_all
from .console import say, warn
from .output_files import check_targets, whole_file
from .recording_options import conditions, opened, window

PURPOSE = "Propose a parameter file. With no signals, list those in DATA."
_MAX_INPUTS = 8


def add_options(command: ArgumentParser) -> None:
    """Declare the options that only this command has."""
    add = command.add_argument
    signal = "a topic and field path in a bag, or a column in a table; [*] stands for every joint"
    add("--output", metavar="SIGNAL", help=signal)
    add("--input", metavar="SIGNAL", action="append", default=[], help="once for each input")
    add("--write", metavar="FILE", type=Path, help="the YAML file (default: standard output)")
    add("--plot", metavar="FILE", type=Path, help="draw the output beside the model's simulation")


def tune(options: Namespace) -> None:
    """Propose a parameter file, or without signals list those of the recording."""
    if options.output is None and options.input:
        raise InputError("give --output too; with no signals at all, tune lists them")
    if len(options.input) > _MAX_INPUTS:
        raise InputError(f"tune takes at most {_MAX_INPUTS} inputs, not {len(options.input)}")
    if options.plot and not options.input:
        raise InputError("--plot draws a simulation, which needs an --input")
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
        signals = options.input, options.output, conditions(options)
        tuned = tune_all(recordings, Request(partial(opened, options), *signals, window(options)))
    names = " and ".join(path.resolve().name for path in options.data)
    text = parameter_file(tuned, names, isinstance(recordings[0], Table))
    # What speaks against a file comes before it is written.
    for name, proposal in tuned.proposals.items():
        warn([f"{name}: {each}" if name else each for each in finding_text.warnings(proposal)])
    warn(finding_text.left_out(tuned))
    if options.plot:
        with whole_file(options.plot) as file:
            save_figure(lambda: draw(list(tuned.proposals.values())), file, file_format)
    if options.write:
        with whole_file(options.write) as file:
            file.write(text.encode())
        say([*_summary(tuned), f"Wrote {options.write}"])
    else:
        say(text.splitlines())
        say(_summary(tuned), sys.stderr)


def _summary(tuned: Tuned) -> list[str]:
    lines = []
    for name, proposal in tuned.proposals.items():
        about = [name, *(f"  {each}" for each in headline(proposal))] if name else summary(proposal)
        lines += [*about, ""]
    return lines + wrapped(EVIDENCE)
