"""Reading numbers straight from the bytes gives what decoding the whole message does."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rosbags")

from rosbags import rosbag2

from interval_estimator_ros.logs.bag.decoding import Decoder, SignalReader
from interval_estimator_ros.logs.bag.storage import open_file
from interval_estimator_ros.signals.topics import Topics
from support.bags import Messages
from support.commands import command
from support.plants import paper_example

KINDS = ["bool", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]
KINDS += ["float32", "float64", "byte", "char"]
DTYPES = {"byte": "int8", "char": "uint8"}


class Drawn:
    """A message type with random fields, whose messages take a few shapes."""

    def __init__(self, rng, ros1):
        self._rng = rng
        self._inner = self._fields()
        self._outer = self._fields()
        definitions = {
            "t/msg/Inner": "string name\n" + self._text(self._inner),
            "t/msg/Outer": f"{self._text(self._outer)}t/Inner[] parts\nstd_msgs/Header header\n",
        }
        self.messages = Messages(ros1, definitions)
        self.signals = self._signals("/x", self._outer) + self._signals("/x.parts[bb]", self._inner)

    def message(self):
        names = [["a", "bb"], ["bb", "a"], ["a", "cc"], []][self._rng.integers(4)]
        parts = [self.messages.make("t/Inner", each, *self._values(self._inner)) for each in names]
        header = self.messages.header(int(self._rng.integers(2) * self._rng.integers(2**60)))
        return self.messages.make("t/Outer", *self._values(self._outer), parts, header)

    def _fields(self):
        return [(self._rng.choice(KINDS), self._rng.choice(["", "[3]", "[]"])) for _ in range(4)]

    def _text(self, fields):
        return "".join(f"{kind}{array} f{i}\n" for i, (kind, array) in enumerate(fields))

    def _signals(self, path, fields):
        return [f"{path}.f{i}" + "[1]" * bool(array) for i, (_, array) in enumerate(fields)]

    def _values(self, fields):
        for kind, array in fields:
            count = {"": 1, "[3]": 3, "[]": 2 * (self._rng.random() < 0.95)}[array]
            values = self._rng.integers(-100, 100, count).astype(DTYPES.get(kind, kind))
            yield values if array else values.item()


@pytest.mark.parametrize("ros1", [False, True])
def test_any_type_gives_the_numbers_of_the_decoded_message(ros1):
    decoded = total = 0
    for seed in range(16):
        drawn = Drawn(np.random.default_rng(seed), ros1)
        store, name = drawn.messages.store, "t/msg/Outer"
        decoder = Decoder(Path("bag"), name, store.generate_msgdef(name, 2 - ros1)[0], ros1)
        calls, topics = [], Topics(drawn.signals)
        read = partial(topics.read, 0)
        topics.read = lambda _, each, c=calls, r=read: c.append(0) or r(each)
        reader = SignalReader(topics)
        for _ in range(100):
            message = drawn.message()
            data = (store.serialize_ros1 if ros1 else store.serialize_cdr)(message, name)
            expected = read(decoder.message(bytes(data)))
            assert repr(reader.content(0, (decoder, bytes(data)))) == repr(expected)
        decoded, total = decoded + len(calls), total + 100
    assert decoded < 0.3 * total


def test_a_big_endian_message_is_decoded_in_full():
    messages, name = Messages(), "std_msgs/msg/Float64"
    reader = SignalReader(Topics(["/y"]))
    decoder = Decoder(Path("bag"), name, "", ros1=False)
    for value, little in ((1.5, True), (2.5, False), (3.5, False), (4.5, True)):
        data = messages.store.serialize_cdr(messages.number(value), name, little_endian=little)
        assert list(reader.content(0, (decoder, bytes(data)))[0]) == [value]


def test_mcap_chunks_give_the_librarys_messages_and_damage_is_noticed(tmp_path):
    messages, run = Messages(), paper_example(0, 100)
    for compression in (None, "storage"):
        bag = messages.write(
            tmp_path / str(compression), messages.stamped(run.u, run.y), "mcap", compression
        )
        (path,) = bag.glob("*.mcap")
        with ExitStack() as stack, rosbag2.Reader(bag) as library:
            file = open_file(path, stack)
            (key,) = (each.key for each in file.connections() if each.topic == "/cmd")
            expected = [(key, t, data) for c, t, data in library.messages() if c.topic == "/cmd"]
            assert list(file.messages([key])) == expected
            assert len(expected) == 100
    data = bytearray(path.read_bytes())
    data[len(data) // 3] ^= 0xFF
    path.write_bytes(data)
    assert "damaged" in command("tune", bag).out
