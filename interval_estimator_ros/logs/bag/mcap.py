"""Reads MCAP files, also those that a killed recorder left without an end. See mcap.dev/spec.

The libraries need the summary at a file's end, which a valid file may lack, and `rosbags` takes
several times as long for each message.
"""

import struct
import zlib
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from io import SEEK_END, BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from .sqlite import Connection

_MAGIC = b"\x89MCAP0\r\n"
_FOOTER, _SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _CHUNK_INDEX, _STATISTICS = 2, 3, 4, 5, 6, 8, 11
_DATA_END = 15
_RECORD = struct.Struct("<BQ")  # every record begins with its kind and its length
_MESSAGE_START = struct.Struct("<H4xQ8x")  # the channel and the receive time
_FOOTER_LENGTH = 20
_TAIL = _RECORD.size + _FOOTER_LENGTH + len(_MAGIC)
# Messages outside of chunks are read in blocks of about this many bytes.
_BLOCK = 1 << 20

Unpack = Callable[[str, bytes], bytes]
"""Takes the name of a compression, and what was compressed with it."""


class _Block(NamedTuple):
    """A stretch of records, and the earliest of their times. No `channels` means any."""

    time: int
    offset: int
    length: int
    channels: Collection[int] = ()


def has_end(path: Path) -> bool:
    """Whether the file was closed by its writer."""
    with path.open("rb") as file:
        return _footer(file) is not None


def _footer(file: BinaryIO) -> int | None:
    """Return where the summary begins, 0 without one, or None if the file lacks its end."""
    file.seek(max(file.seek(0, SEEK_END) - _TAIL, 0))
    tail = file.read()
    whole = tail.startswith(_RECORD.pack(_FOOTER, _FOOTER_LENGTH)) and tail.endswith(_MAGIC)
    return int.from_bytes(tail[_RECORD.size :][:8], "little") if whole else None


class McapFile:
    """It has the methods of `SqliteFile`. Unless it is `finished`, it may lack its end."""

    ros1 = False

    def __init__(self, file: BinaryIO, unpack: Unpack, finished: bool) -> None:
        self._file, self._unpack = file, unpack
        self._schemas: dict[int, tuple[str, str]] = {}
        self._channels: dict[int, tuple[str, int]] = {}
        self._counts: Counter[int] = Counter()
        self._blocks: list[_Block] = []
        size, summary = file.seek(0, SEEK_END), _footer(file)
        self.cut, end = summary is None, size - _TAIL
        """Whether it lacks its end."""
        if self.cut and finished:
            raise ValueError("it has no end")
        if summary:
            self._note(self._read(summary, end - summary))
        described = all(self._channels.get(e, ("", 0))[1] in self._schemas for e in self._counts)
        if not (self._blocks and self._counts and described):
            self._scan(size if self.cut else end)
        if self.cut and not self._counts:
            raise ValueError("it ends before its first whole message")

    def connections(self) -> list[Connection]:
        """Return the file's topics."""
        return [
            Connection(key, "/" + topic.lstrip("/"), *self._schemas[schema], self._counts[key])
            for key, (topic, schema) in self._channels.items()
            if schema in self._schemas
        ]

    def messages(self, keys: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        """Yield the connection, the receive time and the bytes of each message, in time order."""
        blocks = sorted(e for e in self._blocks if not e.channels or set(keys) & {*e.channels})
        waiting: list[tuple[int, int, bytes]] = []
        for block, following in zip(blocks, [*blocks[1:], None], strict=False):
            for kind, record in self._records(self._read(block.offset, block.length)):
                if kind == _MESSAGE:
                    key, time = _MESSAGE_START.unpack_from(record)
                    if key in keys:
                        waiting.append((key, time, record[_MESSAGE_START.size :]))
            waiting.sort(key=lambda each: each[1])
            due = [each for each in waiting if not following or each[1] <= following.time]
            del waiting[: len(due)]
            yield from due

    def close(self) -> None:
        """Let go of the file."""
        self._file.close()

    def _read(self, offset: int, length: int) -> bytes:
        self._file.seek(offset)
        return self._file.read(length)

    def _records(self, data: bytes) -> Iterator[tuple[int, bytes]]:
        """Yield each record's kind and content, and in place of a chunk those inside it."""
        end = 0
        while end < len(data):
            kind, length = _RECORD.unpack_from(data, end)
            start = end + _RECORD.size
            end = start + length
            if end > len(data):
                raise ValueError("a record runs past its end")
            if kind == _CHUNK:
                yield from self._records(self._unpacked(_Fields(data[start:end])))
            else:
                yield kind, data[start:end]

    def _unpacked(self, chunk: "_Fields") -> bytes:
        size, checksum = chunk.numbers("16xQI")
        compression, records = chunk.text(), chunk.read(*chunk.numbers("Q"))
        records = self._unpack(compression, records) if compression else records
        if len(records) != size or (checksum and checksum != zlib.crc32(records)):
            raise ValueError("a chunk has the wrong size or checksum")
        return records

    def _note(self, data: bytes) -> int | None:
        """Take in what some records say of the file. Return their earliest message's time."""
        times = []
        for kind, record in self._records(data):
            if kind == _MESSAGE:
                key, time = _MESSAGE_START.unpack_from(record)
                self._counts[key] += 1
                times.append(time)
                continue
            fields = _Fields(record)
            if kind == _SCHEMA:
                (key,), name, _ = fields.numbers("H"), fields.text(), fields.text()
                self._schemas[key] = name, fields.text()
            elif kind == _CHANNEL:
                key, schema = fields.numbers("HH")
                self._channels[key] = fields.text(), schema
            elif kind == _CHUNK_INDEX:
                time, offset, length = fields.numbers("Q8xQQ")
                self._blocks.append(_Block(time, offset, length, tuple(fields.table())))
            elif kind == _STATISTICS:
                fields.numbers("42x")
                self._counts = Counter(fields.table())
        return min(times, default=None)

    def _scan(self, end: int) -> None:
        """Go through all the records before this offset that are whole."""
        self._blocks, self._counts, start, offset = [], Counter(), len(_MAGIC), len(_MAGIC)
        while True:
            whole = offset + _RECORD.size <= end
            kind, length = _RECORD.unpack(self._read(offset, _RECORD.size)) if whole else (0, 0)
            done = kind in (0, _DATA_END) or offset + _RECORD.size + length > end
            if done or offset - start > _BLOCK:
                if (time := self._note(self._read(start, offset - start))) is not None:
                    self._blocks.append(_Block(time, start, offset - start))
                start = offset
            if done:
                return
            offset += _RECORD.size + length


class _Fields(BytesIO):
    """Reads a record from its start."""

    def numbers(self, layout: str) -> tuple[int, ...]:
        return struct.unpack("<" + layout, self.read(struct.calcsize("<" + layout)))

    def text(self) -> str:
        return self.read(*self.numbers("I")).decode(errors="replace")

    def table(self) -> dict[int, int]:
        """Return a number for each channel."""
        return dict(struct.iter_unpack("<HQ", self.read(*self.numbers("I"))))
