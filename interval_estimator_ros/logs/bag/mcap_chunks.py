"""Goes through the chunks of an MCAP file by the index of `rosbags`, but much faster than it."""

import struct
import zlib
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from operator import itemgetter
from typing import Any, BinaryIO

# A record begins with its kind and its length. See the "Chunk" and "Message" records at mcap.dev.
_RECORD = struct.Struct("<BQ")
_CHUNK = struct.Struct("<BQ24xI")  # up to the checksum
_CHUNK_SIZES = 4 + 8  # those of the compression's name and of the records
_MESSAGE = struct.Struct("<H4xQ8x")  # the channel and the receive time
_MESSAGE_KIND = 5


def in_order(chunks: Sequence[Any]) -> bool:
    """Whether there are chunks, and each ends before the next begins, as a recorder's do."""
    return bool(chunks) and all(
        a.message_end_time <= b.message_start_time for a, b in pairwise(chunks)
    )


def chunk_messages(
    file: BinaryIO,
    chunks: Sequence[Any],
    keys: Collection[int],
    unpackers: Mapping[str, Callable[[bytes], bytes]],
) -> Iterator[tuple[int, int, bytes]]:
    """Yield the channel, the receive time and the bytes of each message, in time order."""
    for chunk in chunks:
        if chunk.channel_count and not any(chunk.channel_count.get(key) for key in keys):
            continue
        file.seek(chunk.chunk_start_offset)
        checksum = _CHUNK.unpack(file.read(_CHUNK.size))[-1]
        file.read(_CHUNK_SIZES + len(chunk.compression))
        records = unpackers[chunk.compression](file.read(chunk.compressed_size))
        if len(records) != chunk.uncompressed_size or (
            checksum and checksum != zlib.crc32(records)
        ):
            raise ValueError("a chunk has the wrong size or checksum")
        yield from sorted(_messages(records, keys), key=itemgetter(1))


def _messages(records: bytes, keys: Collection[int]) -> list[tuple[int, int, bytes]]:
    record, message, found = _RECORD.unpack_from, _MESSAGE.unpack_from, []
    record_size, message_size, end, size = _RECORD.size, _MESSAGE.size, 0, len(records)
    while end < size:
        kind, length = record(records, end)
        start = end + record_size
        end = start + length
        if kind == _MESSAGE_KIND:
            key, time = message(records, start)
            if key in keys:
                found.append((key, time, records[start + message_size : end]))
    if end != size:
        raise ValueError("a record runs past the end of its chunk")
    return found
