"""Reads the ParameterInterval messages that a node published, as a run."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ..core.result import Result, Status
from ..logs.bag.message_types import PARAMETER_INTERVAL
from ..logs.bag.reader import Bag
from ..logs.progress import progress
from ..model.interval import Interval
from ..pipeline.channel import Report
from ..settings.errors import InputError, shown
from ..settings.units import SECOND
from .run import Observer, Run

_STATUSES = {status.value: status for status in Status}


def recorded(bag: Bag, topic: str, observers: Sequence[Observer]) -> Run:
    """Return the run of the estimator that published on a topic."""
    message: Any = None
    layout: list[list[str]] = []

    def derived() -> list[Interval]:
        return [Interval(i.name, i.lower, i.upper, i.estimate) for i in message.derived]

    run = Run((), derived, True, observers)
    rejected_before = rejected = 0
    stored = progress(bag.messages([topic]), "reading", bag.counts[topic])
    for _, received, (decoder, data) in stored:
        message = decoder.message(data)
        names = [[each.name for each in part] for part in (message.parameters, message.derived)]
        layout = layout or names
        if names != layout:
            raise InputError(
                f"{topic} changes from {shown(layout[0])} to {shown(names[0])} at message "
                f"{run.total + 1}, so it holds more than one model"
            )
        if message.status not in _STATUSES or not message.parameters:
            raise InputError(f"{topic}: message {run.total + 1} is not one that the node sends")
        if message.rejected < rejected:  # the node was started again
            rejected_before += rejected
        run.names, rejected = layout[0], message.rejected
        run.add(_report(message, received, rejected_before), "")
    if not run.total:
        raise InputError(f"{bag.path} is damaged: the messages on {topic} are missing")
    run.source = f"as recorded on {topic}"
    if run.restarts:
        run.warnings.append(
            f"Restarts from the prior: {len(run.restarts)}. Earlier intervals no longer apply."
        )
    if rejected := run.last.result.rejected:
        run.warnings.append(
            f"Rejected samples: {rejected}. They contradict the bounds, so the intervals may be "
            "wrong."
        )
    return run


def interval_topics(bag: Bag, name: str | None) -> list[str]:
    """Return the topics with recorded intervals, or only that of the estimator with this name."""
    topics = sorted(topic for topic, kind in bag.types.items() if kind == PARAMETER_INTERVAL)
    if not topics:
        raise InputError(
            f"{bag.path} has no recorded intervals, so give --config FILE to estimate them; "
            "'interval-estimator tune' writes such a file"
        )
    if name is None:
        return topics
    endings = (f"/{name.strip('/')}", f"/{name.strip('/')}/interval")
    matches = [topic for topic in topics if topic in endings]
    matches = matches or [topic for topic in topics if topic.endswith(endings)]
    if len(matches) != 1:
        raise InputError(f"choose with --name among the intervals on {', '.join(topics)}")
    return matches


def _report(message: Any, received: int, rejected_before: int) -> Report:
    stamp, predicted = message.header.stamp, message.prediction
    lower, upper, estimate = np.array(
        [(i.lower, i.upper, i.estimate) for i in message.parameters]
    ).T
    counts = (message.epoch, message.samples, rejected_before + message.rejected)
    prediction = (predicted.lower, predicted.upper, predicted.estimate)
    result = Result(lower, upper, estimate, _STATUSES[message.status], *counts, prediction, ())
    return Report(stamp.sec * SECOND + stamp.nanosec or received, message.output, result)
