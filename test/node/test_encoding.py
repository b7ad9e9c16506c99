"""The encoder, against rclpy's own reading of its bytes."""

import math

import numpy as np
import pytest
from interval_estimator_ros.msg import ParameterInterval
from rclpy.serialization import deserialize_message

from interval_estimator_ros.core.result import Status
from interval_estimator_ros.model.interval import Interval
from interval_estimator_ros.node.encoding import Encoder
from interval_estimator_ros.pipeline.channel import Report
from support.plants import paper_example
from support.ros import time_of
from support.streams import Stream

RESULT = (
    Stream()
    .play(paper_example(0))
    .last._replace(status=Status.REJECTED, epoch=2**32 - 1, samples=2**40, rejected=2**33 + 1)
)
REPORT = Report(1_800_000_000_987_654_321, -2.5, RESULT._replace(prediction=(1.0, 3.0, 2.0)))


def plain(fields):
    return [(each.name, each.lower, each.upper, each.estimate) for each in fields]


@pytest.mark.parametrize("derived", [0, 1, 3])
def test_names_of_every_length_leave_every_field_in_its_place(derived):
    rng = np.random.default_rng(derived)
    for length in range(1, 18):
        names = ["x" * length, "ω" * (length // 2) + "1", *(f"d{'e' * k}" for k in range(derived))]
        intervals = [Interval(name, *rng.standard_normal(3).tolist()) for name in names]
        encoded = Encoder(names[:2], names[2:]).encode(REPORT, intervals)
        message = deserialize_message(encoded, ParameterInterval)
        assert (plain(message.parameters), plain(message.derived)) == (intervals[:2], intervals[2:])
        assert plain([message.prediction]) == [("output", 1.0, 3.0, 2.0)]
        assert (time_of(message), message.header.frame_id) == (REPORT.time, "")
        counts = (message.status, message.epoch, message.samples, message.rejected)
        assert (*counts, message.output) == (2, 2**32 - 1, 2**40, 2**33 + 1, -2.5)


def test_the_message_keeps_its_length_when_quantities_come_and_go():
    intervals = [Interval(name, 1.0, 2.0, 1.5) for name in ("b1", "gain", "kv", "ka")]
    encoder = Encoder(["b1"], ["gain", "kv"])
    for count, last in ((4, intervals[2]), (2, ("kv", -math.inf, math.inf, 0.0))):
        message = deserialize_message(encoder.encode(REPORT, intervals[:count]), ParameterInterval)
        assert plain(message.derived) == [intervals[1], last]
