"""Finds the files of a bag, and opens each by what it holds, whatever its name."""

import functools
import importlib
import re
import shutil
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import yaml

from ...settings.errors import InputError
from ..optional import available, require
from .mcap import McapFile, has_end
from .ros_reader import RosFile
from .sqlite import Connection, SqliteFile

METADATA = "metadata.yaml"
ZSTD = b"\x28\xb5\x2f\xfd"
_SQLITE, _MCAP, _ROS1 = b"SQLite format 3\0", b"\x89MCAP", b"#ROSBAG"
_COMPRESSED = re.compile(rb"compression_format: *\W?\w")
_STORAGE_NAME = re.compile(r".*\.(db3|mcap|bag)(\.zstd?|\.active)?", re.IGNORECASE)


class Ros1File:
    """A ROS 1 bag, read by `rosbags`. It has the methods of `SqliteFile`."""

    ros1 = True

    def __init__(self, path: Path) -> None:
        from rosbags import rosbag1

        self._reader = rosbag1.Reader(path)
        self._reader.open()

    def connections(self) -> list[Connection]:
        """Return the file's topics."""
        return [
            Connection(c.id, "/" + c.topic.lstrip("/"), c.msgtype, c.msgdef.data, c.msgcount)
            for c in self._reader.connections
        ]

    def messages(self, keys: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        """Yield the connection, the receive time and the bytes of each message, in time order."""
        reader: Any = self._reader
        wanted = [each for each in reader.connections if each.id in keys]
        return ((connection.id, time, data) for connection, time, data in reader.messages(wanted))

    def close(self) -> None:
        """Let go of the file."""
        self._reader.close()


def is_bag(path: Path) -> bool:
    """Whether the path is meant as a bag, though perhaps a damaged one."""
    if path.is_dir():
        return any(map(_has_bag_name, path.iterdir()))
    if _has_bag_name(path):
        return True
    return _magic(path).startswith((_SQLITE, _MCAP, _ROS1))


def storage_paths(path: Path) -> list[Path]:
    """Return the files that hold the messages, in the order of recording."""
    if path.name == METADATA:
        path = path.parent
    if not path.is_dir():
        return [path]
    metadata = path / METADATA
    # A recorder that was killed leaves no metadata, or an empty file.
    if metadata.is_file() and metadata.stat().st_size:
        return [_listed(path, name) for name in _listed_names(metadata)]
    paths = [each for each in path.iterdir() if _STORAGE_NAME.fullmatch(each.name)]
    if not paths:
        inside = sorted(each.parent.name for each in path.glob("*/" + METADATA))
        advice = f"; name one of the bags in it, such as {inside[0]}" if inside else ""
        raise InputError(
            f"{path} is not a bag: it has no .db3, .mcap or .bag file, and no table{advice}"
        )
    if len({re.sub(r"[0-9]+", "", each.name) for each in paths}) > 1:
        names = ", ".join(sorted(each.name for each in paths)[:4])
        raise InputError(f"{path} holds different recordings ({names}); name one of them")
    return sorted(paths, key=lambda each: [int(n) for n in re.findall(r"[0-9]+", each.name)])


def readable_paths(path: Path, stack: ExitStack) -> list[Path]:
    """Return what to give `open_file`, in the order of recording.

    ROS's reader takes a compressed bag only as a whole, and unpacks it in place. So that one gets a
    folder of links.
    """
    paths = storage_paths(path)
    metadata = paths[0].with_name(METADATA)
    if available("rosbags") or not (
        metadata.is_file() and _COMPRESSED.search(metadata.read_bytes())
    ):
        return paths
    folder = _scratch(stack) / paths[0].parent.name
    folder.mkdir(exist_ok=True)
    for each in (metadata, *storage_paths(metadata)):
        (folder / each.name).symlink_to(each.resolve())
    return [folder]


def open_file(path: Path, stack: ExitStack) -> SqliteFile | McapFile | Ros1File | RosFile:
    """Open a file, unpacking it first if it is compressed. `stack` closes it and tidies up."""
    if path.is_dir():
        return RosFile(path)
    scratch, metadata = _scratch(stack), path.with_name(METADATA)
    if _magic(path).startswith(ZSTD):
        with zstd().open(path, "rb") as packed, (scratch / "unpacked").open("wb") as unpacked:
            shutil.copyfileobj(packed, unpacked)
        path = scratch / "unpacked"
    magic = _magic(path)
    file: SqliteFile | McapFile | Ros1File
    if magic.startswith(_SQLITE):
        file = SqliteFile(path, scratch)
    elif magic.startswith(_MCAP):
        if has_end(path) and not available("rosbags"):  # ROS can unpack compressed chunks
            return RosFile(path)
        finished = metadata.is_file() and metadata.stat().st_size > 0
        file = McapFile(stack.enter_context(path.open("rb")), _unpacked, finished)
    elif magic.startswith(_ROS1):
        require("rosbags", "A bag from ROS 1")
        file = Ros1File(path)
    else:
        raise ValueError("it does not begin as a bag does" if magic else "it is empty")
    stack.callback(file.close)
    return file


@functools.cache
def zstd() -> Any:
    """Return the Zstandard module that came with `rosbags`, which depends on the versions."""
    require("rosbags", f"A compressed bag without its {METADATA}")
    for name in ("compression.zstd", "backports.zstd"):
        with suppress(ImportError):
            return importlib.import_module(name)
    return importlib.import_module("zstandard")


def _unpacked(compression: str, data: bytes) -> bytes:
    require("rosbags", f"A compressed bag without its {METADATA}")
    module = importlib.import_module("lz4.frame") if compression == "lz4" else zstd()
    return module.decompress(data)  # type: ignore[no-any-return]


def _scratch(stack: ExitStack) -> Path:
    return Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="interval-estimator-")))


def _has_bag_name(path: Path) -> bool:
    return path.name == METADATA or bool(_STORAGE_NAME.fullmatch(path.name))


def _magic(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(len(_SQLITE))


def _listed_names(metadata: Path) -> list[str]:
    try:
        document = yaml.load(metadata.read_bytes(), yaml.BaseLoader)
        names = document["rosbag2_bagfile_information"]["relative_file_paths"]
        if isinstance(names, list) and names:
            return [re.split(r"[/\\]", name)[-1] for name in names]
    except (yaml.YAMLError, KeyError, TypeError, RecursionError):
        pass
    raise InputError(f"{metadata} is damaged; move it away, and the bag is read without it")


def _listed(folder: Path, name: str) -> Path:
    # People unpack a compressed file and leave the metadata as it was.
    for path in (folder / name, folder / name.removesuffix(".zstd")):
        if path.is_file():
            return path
    raise InputError(f"{folder} is incomplete: its {METADATA} lists {name}, which is missing")
