"""The `design` command."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from contextlib import ExitStack, suppress
from pathlib import Path

from ..control import controller
from ..control.band import Band, united
from ..control.machine import NoBand, band_of, with_velocity
from ..logs.optional import require
from ..logs.recording import Recording
from ..reports import controller_file, design_text, finding_text
from ..reports.design_plot import draw
from ..reports.design_text import Designed
from ..reports.proposal_text import wrapped
from ..reports.run_plot import plot_format, save_figure
from ..settings.errors import InputError, named_in_errors, shown
from ..settings.models import ARM
from ..settings.parameter_file import ParameterFile
from ..settings.value_types import real
from ..tuning.joints import Request, Tuned, motors_again, tune_again, tune_all, velocity_beside
from ..tuning.motion import MotionProposal
from ..tuning.proposal import Proposal
from ..tuning.read.sample_arrays import check_periods
from .console import say, warn
from .output_files import check_targets, whole_file
from .recording_options import conditions, opened, typed, window

PURPOSE = "Find PID gains that hold on the machine in DATA, or judge your own."
_EXIT_CODES = {controller.UNSAFE: 3, controller.UNDECIDED: 4, controller.SAFE: 0}  # the worst first
_LARGEST = 1e12
_WISHES = ("sensitivity", "bandwidth", "overshoot", "gains")


def add_options(command: ArgumentParser) -> None:
    """Declare the options that only this command has."""
    add = command.add_argument
    peak = real(controller.LEAST_SENSITIVITY, controller.MOST_SENSITIVITY)
    add("--config", metavar="FILE", type=Path, help="take the signals from the node's YAML file")
    add("--name", help="one estimator, if that file has several")
    add("--output", metavar="SIGNAL", help="in place of --config, as for tune")
    add("--input", metavar="SIGNAL", action="append", default=[], help="the command comes first")
    add(
        "--controller",
        choices=controller.CONTROLLERS,
        type=str.lower,
        help="by default pi, or pid if no pi is of use",
    )
    add("--position", action="store_true", help="close the loop on the output's integral")
    add(
        "--sensitivity",
        metavar="M",
        type=typed(peak),
        default=controller.USUAL_SENSITIVITY,
        help="the largest peak of 1 / (1 + loop); 1.6 by default",
    )
    add(
        "--delay",
        metavar="SECONDS",
        type=typed(real(0.0, 86_400.0)),
        help="further delay in the loop, which the recording did not have",
    )
    add(
        "--bandwidth",
        metavar="RAD_S",
        type=typed(real(1 / _LARGEST, _LARGEST)),
        help="go no faster than this",
    )
    add(
        "--overshoot",
        metavar="PERCENT",
        type=typed(real(controller.LEAST_OVERSHOOT, controller.MOST_OVERSHOOT)),
        help="overshoot a step of the setpoint by no more than this",
    )
    add(
        "--gains",
        metavar=("KP", "KI", "KD"),
        nargs=3,
        type=typed(real(-_LARGEST, _LARGEST)),
        help="judge these in place of finding some",
    )
    add("--write", metavar="FILE", type=Path, help="a parameter file for ros2_controllers")
    add(
        "--for",
        dest="target",
        choices=(controller_file.PID, controller_file.TRAJECTORY),
        help="the controller that the gains are for",
    )
    add("--joint", metavar="NAME", help="the joint in that file, if the output names none")
    add("--plot", metavar="FILE", type=Path, help="draw the band and the step response")
    add("--json", action="store_true", help="print the result as one JSON object")


def design(options: Namespace) -> int:
    """Tune a model for each machine, and design on its band."""
    _check(options)
    file_format = plot_format(options.plot) if options.plot else ""
    tuned, motors, left_out = _tuned(options)
    joints = _joints(tuned, options) if options.write else []
    machines = {
        name: _designed(each, options)._replace(motors=motors.get(name, ()))
        for name, each in tuned.items()
    }
    if options.plot and (drawn := [each for each in machines.values() if each.band]):
        with whole_file(options.plot) as file:
            save_figure(lambda: draw(drawn), file, file_format)
    elif options.plot:
        warn([f"There is no band to draw, so {options.plot} was not written."])
    for name, each in machines.items():
        warn(f"{name}: {text}" if len(machines) > 1 else text for text in each.warnings)
    warn(left_out)
    _report(machines, options.json)
    verdicts = {each.design.verdict for each in machines.values()}
    verdicts |= {controller.UNDECIDED} if left_out else set()
    if options.write:
        _write(dict(zip(joints, machines.values(), strict=True)), options)
    return next(code for verdict, code in _EXIT_CODES.items() if verdict in verdicts)


def _check(options: Namespace) -> None:
    if bool(options.config) == bool(options.output or options.input):
        raise InputError("give either --config FILE, or --output SIGNAL and --input SIGNAL")
    if not (options.config or (options.output and options.input)):
        raise InputError("give both --output SIGNAL and --input SIGNAL")
    if options.name and not options.config:
        raise InputError("--name chooses among the estimators of a file, so it needs --config")
    if options.write and not options.target:
        raise InputError("--write FILE and --for CONTROLLER go together")
    for name in ("bandwidth", "overshoot"):
        if options.gains and getattr(options, name) is not None:
            raise InputError(f"--{name} limits the search for gains, so it cannot go with --gains")
    require("scipy.linalg", "Designing")


def _tuned(
    options: Namespace,
) -> tuple[dict[str, list[Proposal]], dict[str, list[MotionProposal]], list[str]]:
    """Return each machine's proposals from each recording, and which joints were left out."""
    estimators = ParameterFile(options.config).estimators(options.name) if options.config else {}
    if any(each.model_type == ARM for each in estimators.values()):
        raise InputError(
            f"{options.config} is for a whole arm, which has no command to design for. For each "
            "joint's loop, tune with --model servo or --model motor"
        )
    if not all(each.inputs for each in estimators.values()):
        raise InputError(f"{options.config} has a model with no input, which nothing can control")
    found: list[Tuned[Proposal]] = []
    motors: dict[str, list[MotionProposal]] = {}
    left_out: list[str] = []
    with ExitStack() as stack:
        recordings = opened(options, stack)
        files = [file for each in recordings for file in each.files]
        check_targets([options.write, options.plot], [*files, *filter(None, [options.config])])
        for number, each in enumerate(recordings):
            request = _request(options, number)
            with named_in_errors(f"recording {number + 1}" * (len(recordings) > 1)):
                found.append(
                    tune_again([each], request, estimators)
                    if estimators
                    else tune_all([each], request)
                )
                for name, motor in motors_again([each], request, estimators).items():
                    motors.setdefault(name, []).append(motor)
                left_out += (e for e in finding_text.left_out(found[-1]) if e not in left_out)
    tuned = {}
    for name in dict.fromkeys(name for each in found for name in each.proposals):
        if all(name in each.proposals for each in found):
            tuned[name] = [each.proposals[name] for each in found]
        else:
            left_out.append(f"{shown(name)} gets no gains, since not every recording shows it.")
    if not tuned:
        raise InputError("the recordings have no joint in common that could be modelled")
    return tuned, motors, left_out


def _request(options: Namespace, number: int) -> Request:
    """Return the one for a single recording."""

    def reopened(stack: ExitStack) -> list[Recording]:
        return [opened(options, stack)[number]]

    signals = options.input, options.output, conditions(options)
    return Request(reopened, *signals, window(options), for_design=True)


def _designed(proposals: Sequence[Proposal], options: Namespace) -> Designed:
    if not all(run.timed for each in proposals for run in each.validation.runs):
        raise InputError(
            "gains are for a period in seconds, and the table's times are not known in those; "
            "give --row-period or --time-unit"
        )
    check_periods([each.model.samples.period for each in proposals])
    named = any(each.settings.design_position for each in proposals)
    position, delay = options.position or named, options.delay or 0.0
    if options.target == controller_file.TRAJECTORY and not position:
        raise InputError(f"{options.target} acts on a position's error, so it needs --position")
    names, bands = [path.resolve().name for path in options.data], []
    names = names if len(set(names)) == len(names) else [str(path) for path in options.data]
    for name, proposal in zip(names, proposals, strict=True):
        try:
            band = band_of(proposal, delay)
        except NoBand as cause:
            reason = f"{name}: " * (len(names) > 1) + str(cause)
            nothing = controller.no_gains(proposal.model.samples.period, reason)
            return Designed(proposals, names, None, nothing, position)
        bands.append(band.integrated() if options.position and not named else band)
    wishes = {name: getattr(options, name) for name in _WISHES}
    band, velocity = united(bands), None
    found = controller.design(band, options.controller, delay=delay, **wishes)
    if options.target and position and abs(found.kd) > 0:
        sensed = [
            _with_velocity(*each, _request(options, number), delay)
            for number, each in enumerate(zip(bands, proposals, strict=True))
        ]
        band = united([each for each, _ in sensed])
        velocity = sensed[0][1] if all(name for _, name in sensed) else ""
        if any(name for _, name in sensed):
            found = controller.design(band, options.controller, delay=delay, **wishes)
    return Designed(proposals, names, band, found, position, velocity)


def _with_velocity(
    band: Band, proposal: Proposal, request: Request, delay: float
) -> tuple[Band, str]:
    """Return a position's band with that of its velocity, and that signal. Or as it is, and ""."""
    if not proposal.differenced:
        return band.with_velocity(band), proposal.settings.output
    with suppress(InputError):  # then it is no velocity that a controller could use
        if (velocity := velocity_beside(proposal, request)) and (
            both := with_velocity(band, band_of(velocity, delay))
        ):
            return both, velocity.named.output
    return band, ""


def _report(machines: dict[str, Designed], as_json: bool) -> None:
    several = len(machines) > 1
    if as_json:
        objects = [
            ({"name": k} if several else {}) | design_text.as_object(e) for k, e in machines.items()
        ]
        say(json.dumps({"estimators": objects} if several else objects[0], indent=2).splitlines())
        return
    for name, each in machines.items():
        say([*[name] * several, *("  " * several + e for e in design_text.as_lines(each)), ""])
    if any(each.has_gains for each in machines.values()):
        say(wrapped(design_text.EVIDENCE))


def _joints(tuned: dict[str, list[Proposal]], options: Namespace) -> list[str]:
    """Return each machine's name in the controller's file."""
    joints: list[str] = []
    single = len(tuned) == 1
    for each, *_ in tuned.values():
        joint = (single and options.joint) or each.signals[-1].joint
        if not joint or joint in joints:
            advice = "--joint NAME" if single else "one estimator, and --joint NAME"
            output = shown(each.named.output)
            raise InputError(f"{output} names no joint of its own; for --write give {advice}")
        joints.append(joint)
    return joints


def _write(joints: dict[str, Designed], options: Namespace) -> None:
    safe = {joint: each for joint, each in joints.items() if each.design.verdict == controller.SAFE}
    if left := [joint for joint in joints if joint not in safe]:
        fate = "leaves them out" if safe else "was not written"
        warn([f"There are no safe gains for {', '.join(left)}, so {options.write} {fate}."])
    if safe:
        source = " and ".join(path.resolve().name for path in options.data)
        with whole_file(options.write) as file:
            file.write(controller_file.controller_file(safe, options.target, source).encode())
        say([f"Wrote {options.write}"], sys.stderr if options.json else None)
