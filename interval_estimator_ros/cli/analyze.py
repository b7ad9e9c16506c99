"""The `analyze` command."""

from argparse import ArgumentParser, Namespace
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import cast

from ..logs.bag.reader import Bag
from ..logs.recording import Recording
from ..logs.window import Window
from ..pipeline.health import UNKNOWN
from ..reports.excitation import KeptRegressors, analysis_text
from ..reports.run_plot import plot_format, write_plot
from ..reports.steps_csv import StepsCsv
from ..reports.summary import all_as_json, all_as_text, as_json, as_text
from ..reports.trace import Trace, has_healthy_rows
from ..runs.pipeline_run import estimate, estimate_all
from ..runs.playback import readings
from ..runs.published_run import interval_topics, recorded
from ..runs.run import Observer, Run
from ..settings.definitions import Settings
from ..settings.errors import InputError
from ..settings.models import ARX
from ..settings.parameter_file import ParameterFile
from ..signals.sources import sources
from .console import say, warn
from .output_files import check_targets, whole_file
from .recording_options import conditions, opened, window

PURPOSE = "Estimate as the node does, or sum up recorded intervals."
_EXIT_FAULT, _EXIT_UNKNOWN = 3, 4


def add_options(command: ArgumentParser) -> None:
    """Declare the options that only this command has."""
    add = command.add_argument
    add("--config", metavar="FILE", type=Path, help="the node's YAML file")
    add("--name", help="one estimator, if the YAML file or the bag has several")
    add("--check", action="store_true", help="exit with 3 after a fault, or 4 unless it ends ok")
    add("--json", action="store_true", help="print the result as one JSON object")
    add("--csv", metavar="FILE", type=Path, help="write a row for every step")
    add("--plot", metavar="FILE", type=Path, help="draw the run, as .png, .svg or .pdf")
    add("--analysis", action="store_true", help="add the paper's analysis, to choose a horizon")


def analyze(options: Namespace) -> int:
    """Estimate from the recording, or without a configuration read the intervals in it."""
    estimators = ParameterFile(options.config).estimators(options.name) if options.config else {}
    when = conditions(options)
    estimators = {name: replace(each, when=each.when + when) for name, each in estimators.items()}
    if not estimators and (when or window(options) != Window()):
        raise InputError("--when, --start and --end work on the signals, so they need --config")
    if options.analysis and not estimators:
        raise InputError("--analysis works on the signals, so it needs --config")
    if options.analysis and any(each.model_type != ARX for each in estimators.values()):
        raise InputError("--analysis is of the paper's methods, which only an ARX model uses")
    if options.check and not any(settings.expect for settings in estimators.values()):
        raise InputError("--check has nothing to check: give --config FILE with `expect` in it")
    with ExitStack() as stack:
        (recording,) = opened(options, stack)
        if estimators:
            names = list(estimators)
        elif isinstance(recording, Bag):
            names = interval_topics(recording, options.name)
        else:
            raise InputError("a table needs --config FILE; 'interval-estimator tune' writes one")
        if len(names) == 1:
            runs = [_one(recording, names[0], estimators.get(names[0]), options)]
        else:
            runs = _several(recording, names, estimators, options)
    if options.check and any(run.faults for run in runs):
        return _EXIT_FAULT
    return _EXIT_UNKNOWN if options.check and any(run.health == UNKNOWN for run in runs) else 0


def _one(recording: Recording, name: str, settings: Settings | None, options: Namespace) -> Run:
    file_format = plot_format(options.plot) if options.plot else ""
    check_targets([options.csv, options.plot], [*recording.files, *filter(None, [options.config])])
    kept = KeptRegressors(settings) if settings and options.analysis else None
    trace = Trace(of_rows=bool(settings and has_healthy_rows(settings)))
    observers: list[Observer] = [trace] if options.plot else []
    observers += [kept] if kept else []
    with ExitStack() as stack:
        if options.csv:
            observers.append(StepsCsv(stack.enter_context(whole_file(options.csv))))
        if settings:
            feed = recording.feed(sources(settings), name)
            run = estimate(feed, window(options).of(feed, readings(feed)), settings, observers)
        else:
            run = recorded(cast(Bag, recording), name, observers)
        analysis = kept.analysis(run.last.result.samples) if kept else None
        if options.plot:
            with whole_file(options.plot) as file:
                write_plot(run, trace, settings, file, file_format)
    if options.json:
        say(as_json(run, analysis).splitlines())
    else:
        say(as_text(run, settings))
        if settings and analysis:
            say(["", *analysis_text(analysis, settings)])
    warn(run.warnings)
    return run


def _several(
    recording: Recording, names: list[str], estimators: dict[str, Settings], options: Namespace
) -> list[Run]:
    if options.csv or options.plot or options.analysis:
        raise InputError(
            "--csv, --plot and --analysis are for one estimator; choose with --name among "
            + ", ".join(names)
        )
    if estimators:
        feeds = recording.feeds([sources(settings) for settings in estimators.values()], names)
        runs = estimate_all(window(options).of_all(feeds), estimators)
    else:
        runs = {topic: recorded(cast(Bag, recording), topic, ()) for topic in names}
    say(all_as_json(runs).splitlines() if options.json else all_as_text(runs, estimators))
    concerned: dict[str, list[str]] = {}
    for name, run in runs.items():
        for warning in run.warnings:
            concerned.setdefault(warning, []).append(name)
    warn(text if who == names else f"{', '.join(who)}: {text}" for text, who in concerned.items())
    return list(runs.values())
