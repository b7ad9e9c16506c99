"""The `analyze` command."""

from argparse import Namespace
from contextlib import ExitStack

from ..stream.config import ParameterFile
from ..stream.errors import InputError
from ..stream.settings import Settings
from .bag import Bag
from .console import say, warn
from .estimate import estimate
from .excitation import KeptRegressors, analysis_text
from .opening import open_recording
from .output_files import check_targets, whole_file
from .plot import plot_format, write_plot
from .recorded import recorded
from .replay import readings
from .run import Observer
from .steps_csv import StepsCsv
from .summary import as_json, as_text
from .trace import Trace


def analyze(options: Namespace) -> None:
    """Estimate from the recording, or without a configuration read the intervals in it."""
    settings, node = _configuration(options) if options.config else (None, "")
    if options.analysis and not settings:
        raise InputError("--analysis works on the signals, so it needs --config")
    file_format = plot_format(options.plot) if options.plot else ""
    kept = KeptRegressors(settings) if settings and options.analysis else None
    with ExitStack() as stack:
        recording = open_recording(options.data, options.row_period, stack, node)
        inputs = [*recording.files, *filter(None, [options.config])]
        check_targets([options.csv, options.plot], inputs)
        trace = Trace()
        observers: list[Observer] = [trace] if options.plot else []
        if options.csv:
            observers.append(StepsCsv(stack.enter_context(whole_file(options.csv))))
        if settings:
            feed = recording.feed(settings.signals)
            run = estimate(feed, readings(feed), settings, observers, kept)
        elif isinstance(recording, Bag):
            run = recorded(recording, options.name, observers)
        else:
            raise InputError("a table needs --config FILE; 'interval-estimator tune' writes one")
        analysis = kept.analysis() if kept else None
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
