"""The `analyze` command."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from pathlib import Path

from ..logs.bag.reader import Bag
from ..logs.pipeline_run import estimate
from ..logs.playback import readings
from ..logs.published_run import recorded
from ..logs.run import Observer
from ..reports.excitation import KeptRegressors, analysis_text
from ..reports.run_plot import plot_format, write_plot
from ..reports.steps_csv import StepsCsv
from ..reports.summary import as_json, as_text
from ..reports.trace import Trace
from ..settings.definitions import Settings
from ..settings.errors import InputError
from ..settings.parameter_file import ParameterFile
from .console import say, warn
from .output_files import check_targets, whole_file
from .recording_options import opened

PURPOSE = "Estimate as the node does, or sum up recorded intervals."


def add_options(command: ArgumentParser) -> None:
    """Declare the options that only this command has."""
    add = command.add_argument
    add("--config", metavar="FILE", type=Path, help="the node's YAML file")
    add("--name", help="which estimator, if the YAML file or the bag has several")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--csv", metavar="FILE", type=Path, help="write a row for every step")
    add("--plot", metavar="FILE", type=Path, help="draw the run, as .png, .svg or .pdf")
    add("--analysis", action="store_true", help="add the paper's analysis, to choose a horizon")


def analyze(options: Namespace) -> None:
    """Estimate from the recording, or without a configuration read the intervals in it."""
    settings, node = _configuration(options) if options.config else (None, "")
    if options.analysis and not settings:
        raise InputError("--analysis works on the signals, so it needs --config")
    file_format = plot_format(options.plot) if options.plot else ""
    kept = KeptRegressors(settings) if settings and options.analysis else None
    with ExitStack() as stack:
        recording = opened(options, stack, node)
        inputs = [*recording.files, *filter(None, [options.config])]
        check_targets([options.csv, options.plot], inputs)
        trace = Trace()
        observers: list[Observer] = [trace] if options.plot else []
        observers += [kept] if kept else []
        if options.csv:
            observers.append(StepsCsv(stack.enter_context(whole_file(options.csv))))
        if settings:
            feed = recording.feed(settings.signals)
            run = estimate(feed, readings(feed), settings, observers)
        elif isinstance(recording, Bag):
            run = recorded(recording, options.name, observers)
        else:
            raise InputError("a table needs --config FILE; 'interval-estimator tune' writes one")
        analysis = kept.analysis(run.last.result.samples) if kept else None
        if options.plot:
            with whole_file(options.plot) as file:
                write_plot(run, trace, settings.output if settings else "output", file, file_format)
    if options.json:
        say(as_json(run, analysis).splitlines())
    else:
        say(as_text(run))
        if settings and analysis:
            say(["", *analysis_text(analysis, settings)])
    warn(run.warnings)


def _configuration(options: Namespace) -> tuple[Settings, str]:
    """Return the estimator's settings and its full name."""
    file = ParameterFile(options.config)
    return file.settings(options.name), file.nodes(options.name or "")[0][0]
