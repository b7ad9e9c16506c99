"""Runs `excite` as a process: asks, shows its progress, and stops at every signal that it can."""

import math
import os
import select
import shlex
import sys
import threading
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import TextIO

import rclpy
from rclpy.node import Node
from rclpy.utilities import remove_ros_args

from ...cli.console import say
from ...logs.bag.writer import BagWriter
from ...reports.proposal_text import wrapped
from ...settings.errors import InputError, shown
from ..process import initialize
from .commands import Mistyped, topic_of
from .drive import Drive
from .intention import intention
from .options import parsed, tune_command
from .pilot import Pilot
from .plan import Plan
from .stops import Stops
from .travel import START, Travel
from .watch import Watch

_ANSWER_POLL = 0.1  # seconds
_LINES = 10  # of progress, where there is no terminal


def main() -> int:
    """Return 0 if the whole plan was followed, 128 plus the signal after one, and else 1."""
    stops = Stops()
    for name in ("stdin", "stdout", "stderr"):  # or the next file or socket takes its number
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "r+", encoding="utf-8"))  # noqa: SIM115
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
    except Mistyped as error:
        words = shlex.join(map(error.corrected, sys.argv[1:]))
        command = f"ros2 run interval_estimator_ros excite {words}"
        _tell([f"excite: nothing was sent, since {error}. Use:", command], sys.stderr)
        return 1
    except (InputError, OSError) as error:
        _tell([f"excite: {error}"], sys.stderr)
        return 128 + stops.signal if stops.signal else 1
    return 0


def _excite(node: Node, options: Namespace, stops: Stops) -> None:
    watch = Watch(node, options.output, options.travel, options.when)
    drive = Drive(node, watch, options, stops)
    _tell([f"Listening for {options.output} and a subscriber of {drive.topic}."], sys.stdout)
    message, start, stamps = drive.ready()
    rate = options.rate or 1 / watch.output.period
    _tell(
        wrapped(*intention(options, message, start, rate), *[stamps.remark] * bool(stamps.remark)),
        sys.stdout,
    )
    if not options.yes:
        _ask(stops)
        drive.ready(calm=0.0)
    travel = Travel(*options.travel[1:]) if options.travel else None
    if travel and watch.travel and abs(travel.place(watch.travel.value)) > START:
        raise InputError(
            f"nothing was sent, since {shown(options.travel[0])} is {watch.travel.value:g}, near a "
            "limit. Move it towards the middle first"
        )
    tick = max(1 / rate, watch.output.period)
    pilot = Pilot(options.limits, options.duration, tick, travel, options.slew or math.inf)
    with ExitStack() as stack:
        stack.callback(_warn_if_moving, drive)
        bag = stack.enter_context(closing(BagWriter(options.record))) if options.record else None
        with _progress_shown(drive, pilot.plan):
            reason = drive.follow(pilot, bag.write if bag else None)
    if not (reason or pilot.plan.lag):
        reason = (
            "the time ran out before the first step had shown a response. Give a longer --duration"
        )
    kept = f". {options.record} has the run so far" * bool(bag)
    if drive.may_be_moving:
        raise InputError(
            (f"stopped because {reason}" if reason else "the plan was completed") + kept
        )
    if reason:
        raise InputError(f"stopped because {reason}. {drive.evidence}{kept}")
    then = "Next:" if bag else "If you recorded it into BAG yourself, go on with:"
    names = watch.full_names | {topic_of(options.input): drive.topic}
    done = f"Done. {drive.evidence}. The machine takes about {pilot.plan.lag:.2g} s to follow."
    _tell([f"{done} {then}", tune_command(options, names)], sys.stdout)


def _tell(lines: Iterable[str], stream: TextIO) -> None:
    """That nobody reads it changes nothing about the run, or about its exit code."""
    try:
        say(lines, stream)
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def _warn_if_moving(drive: Drive) -> None:
    """No other error may take this one's place."""
    if drive.may_be_moving:
        lacking = (
            f"the rest message was sent on {drive.topic}, but nothing shows that it has stopped"
        )
        _tell([f"excite: STOP THE MACHINE BY HAND: {lacking}"], sys.stderr)


def _ask(stops: Stops) -> None:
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
