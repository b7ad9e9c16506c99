"""The `tune` command."""

import sys
from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path

from ..logs.optional import require
from ..logs.table.reader import Table
from ..reports.proposal_text import parameter_file, summary
from ..settings.errors import InputError
from ..tuning.proposal import propose, signal_settings
from .console import say, warn
from .output_files import check_targets, whole_file
from .recording_options import opened

PURPOSE = "Propose a parameter file. With no signals, list those in DATA."
_MAX_INPUTS = 8


def add_options(command: ArgumentParser) -> None:
    """Declare the options that only this command has."""
    add = command.add_argument
    signal = "a topic and field path in a bag; a column's name or number in a table"
    add("--output", metavar="SIGNAL", help=signal)
    add("--input", metavar="SIGNAL", action="append", default=[], help="once for each input")
    add("--write", metavar="FILE", type=Path, help="the YAML file (default: standard output)")


def tune(options: Namespace) -> None:
    """Propose a parameter file, or without signals list those of the recording."""
    if options.output is None and options.input:
        raise InputError("give --output too; with no signals at all, tune lists them")
    if len(options.input) > _MAX_INPUTS:
        raise InputError(f"tune takes at most {_MAX_INPUTS} inputs, not {len(options.input)}")
    with ExitStack() as stack:
        recording = opened(options, stack)
        if options.output is None:
            say(recording.listing())
            advice = "Choose among these with --output SIGNAL and --input SIGNAL."
            if options.write:
                raise InputError(f"{options.write} was not written. {advice}")
            say([advice], sys.stderr)
            return
        require("scipy.optimize", "Tuning")
        check_targets([options.write], recording.files)
        signals = signal_settings(options.input, options.output)
        if len(set(signals.signals)) < len(signals.signals):
            raise InputError("a signal is given twice; the output's own past is always considered")
        proposal = propose(recording.feed(signals.signals), signals)
    text = parameter_file(proposal, options.data.resolve().name, isinstance(recording, Table))
    if options.write:
        with whole_file(options.write) as file:
            file.write(text.encode())
        say([*summary(proposal), f"Wrote {options.write}"])
    else:
        say(text.splitlines())
        say(summary(proposal), sys.stderr)
    warn(proposal.warnings)
