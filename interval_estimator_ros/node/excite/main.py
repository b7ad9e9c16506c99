"""Runs `excite` as a process: asks, shows its progress, and stops at every signal that it can."""

import os
import select
import signal
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import ExitStack, closing, contextmanager, suppress

import rclpy
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from ...cli.console import say
from ...logs.bag.writer import BagWriter
from ...reports.proposal_text import wrapped
from ...settings.errors import InputError, shown
from ..process import initialize
from .commands import topic_of
from .drive import Drive
from .options import intention, parsed, tune_command
from .plan import Plan
from .travel import START, Travel
from .watch import Watch

_WORDS = {
    signal.SIGINT.value: "Ctrl-C was pressed",
    signal.SIGTERM.value: "it was told to end",
    signal.SIGHUP.value: "its terminal was closed",
    signal.SIGTSTP.value: "it was told to pause",
}
# Any other signal would end or suspend the process, and so leave its last command in force.
_HARMLESS = ("CHLD", "CONT", "URG", "WINCH", "PIPE", "XFSZ", "TTIN", "TTOU")
_FATAL = ("KILL", "STOP", "SEGV", "BUS", "FPE", "ILL", "TRAP", "SYS", "ABRT")
_ANSWER_POLL = 0.1  # seconds
_LINES = 10  # of progress, where there is no terminal


class _Stops:
    """Notes the signals, and the end of the parent, such as `ros2 run`, which passes none on."""

    def __init__(self) -> None:
        self.signal, self._parent = 0, os.getppid()
        for number in signal.valid_signals() - {
            signal.Signals[f"SIG{e}"] for e in _HARMLESS + _FATAL
        }:
            signal.signal(number, self._note)
        signal.signal(signal.SIGTTOU, signal.SIG_IGN)

    def __call__(self) -> str:
        if self.signal:
            return _WORDS.get(self.signal, f"it got signal {self.signal}")
        return "" if os.getppid() == self._parent else "the program that started it has ended"

    def _note(self, number: int, _: object) -> None:
        self.signal = self.signal or number


def main() -> int:
    """Return 0 if the whole plan was followed, 128 plus the signal after one, and else 1."""
    stops = _Stops()
    try:
        with ExitStack() as stack:
            initialize()
            stack.callback(rclpy.try_shutdown)
            options = parsed(remove_ros_args()[1:])
            if not (options.yes or sys.stdin.isatty()):
                raise InputError("there is no terminal to ask before moving, so --yes is required")
            node = Node("excite", start_parameter_services=False)
            stack.callback(node.destroy_node)
            _excite(node, options, stops)
    except (InputError, OSError) as error:
        with suppress(OSError):
            say([f"excite: {error}"], sys.stderr)
        return 128 + stops.signal if stops.signal else 1
    return 0


def _excite(node: Node, options: Namespace, stops: _Stops) -> None:
    watch = Watch(node, options.output, options.travel, options.when)
    drive = Drive(node, watch, options.input, options.also, stops)
    say([f"Listening for {options.output} and a subscriber of {drive.topic}."])
    message = drive.ready()
    if message.is_position and options.rest is None:
        raise InputError("a position of 0 may be far away, so give --rest: where the joint is now")
    rate = options.rate or 1 / watch.output.period
    say(wrapped(*intention(options, message.kind, rate)))
    if not options.yes:
        _ask(stops)
        message = drive.ready(calm=0.0)
    travel = Travel(options.limits.pushes, *options.travel[1:]) if options.travel else None
    if travel and watch.travel and abs(travel.place(watch.travel.value)) > START:
        raise InputError(
            f"nothing was sent, since {shown(options.travel[0])} is {watch.travel.value:g}, near a "
            "limit. Move it towards the middle first"
        )
    plan = Plan(options.limits, options.duration, max(1 / rate, watch.output.period), travel)
    with ExitStack() as stack:
        stack.callback(_warn_if_moving, drive)
        bag = stack.enter_context(closing(BagWriter(options.record))) if options.record else None
        with _progress_shown(drive, plan):
            reason = drive.follow(plan, message, travel, options.rate, bag.write if bag else None)
    if not (reason or plan.lag):
        reason = (
            "the time ran out before the first step had shown a response. Give a longer --duration"
        )
    if drive.may_be_moving:
        raise InputError(f"stopped because {reason}" if reason else "all else went as planned")
    if reason:
        kept = f", and {options.record} has the run so far" * bool(bag)
        raise InputError(f"stopped because {reason}. The rest value was sent{kept}")
    then = "Next:" if bag else "If you recorded it into BAG yourself, go on with:"
    names = watch.full_names | {topic_of(options.input): drive.topic}
    say([f"Done. The machine takes about {plan.lag:.2g} s to follow. {then}"])
    say([tune_command(options, names)])


def _warn_if_moving(drive: Drive) -> None:
    """No other error may take this one's place."""
    if drive.may_be_moving:
        lacking = f"not every subscriber of {drive.topic} has acknowledged the rest value"
        with suppress(OSError):
            say([f"excite: STOP THE MACHINE BY HAND: {lacking}"], sys.stderr)


def _ask(stops: _Stops) -> None:
    print("Type yes to move it: ", end="", flush=True)
    while not (stops() or select.select([sys.stdin], [], [], _ANSWER_POLL)[0]):
        pass
    if stops() or sys.stdin.readline().strip().lower() not in ("y", "yes"):
        raise InputError(f"nothing was sent, since {stops() or 'the answer was not yes'}")


@contextmanager
def _progress_shown(drive: Drive, plan: Plan) -> Iterator[None]:
    """From a thread of its own, since a terminal or a pipe can block, and the commands must not."""
    done, terminal = threading.Event(), os.isatty(sys.stdout.fileno())

    def show() -> None:
        with suppress(OSError):
            while not done.wait(_ANSWER_POLL if terminal else plan.duration / _LINES):
                line = f"{drive.elapsed:.0f} of {plan.duration:g} s: {plan.part}"
                os.write(
                    sys.stdout.fileno(), (f"\r{line}\x1b[K" if terminal else line + "\n").encode()
                )
            os.write(sys.stdout.fileno(), b"\r\x1b[K" * terminal)

    thread = threading.Thread(target=show, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join(1.0)
