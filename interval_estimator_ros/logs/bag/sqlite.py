"""Reads one sqlite3 file of a ROS 2 bag.

The reader in `rosbags` refuses a whole file for one topic whose definition the recorder did not
find, misreads paths with ?, # or %, and ignores the log that a killed recorder leaves behind.
"""

import shutil
import sqlite3
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import NamedTuple


class Connection(NamedTuple):
    """One topic in one file. The definition is empty if the file holds none."""

    key: int
    topic: str
    type: str
    definition: str
    messages: int


class SqliteFile:
    """`scratch` is a folder for a copy, if one is needed."""

    ros1 = False

    def __init__(self, path: Path, scratch: Path) -> None:
        self._size = path.stat().st_size
        log = path.with_name(path.name + "-wal")
        if log.is_file() and log.stat().st_size:
            # Reading the log writes to the database, so leave the user's alone.
            shutil.copyfile(log, scratch / "logged.db3-wal")
            self._database = sqlite3.connect(shutil.copyfile(path, scratch / "logged.db3"))
        else:
            self._database = sqlite3.connect(path.resolve().as_uri() + "?immutable=1", uri=True)

    def connections(self) -> list[Connection]:
        """Return the file's topics."""
        query = self._database.execute
        # SQLite notices missing pages, but fills a page that is cut short with zeros.
        if self._size % query("PRAGMA page_size").fetchone()[0]:
            raise ValueError("it ends within a page")
        definitions = {}
        if query("PRAGMA table_info(message_definitions)").fetchall():
            columns = "topic_type, encoded_message_definition"
            definitions = dict(query(f"SELECT {columns} FROM message_definitions"))
        counts = dict(query("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        return [
            Connection(
                key, "/" + topic.lstrip("/"), kind, definitions.get(kind, ""), counts.get(key, 0)
            )
            for key, topic, kind in query("SELECT id, name, type FROM topics")
        ]

    def messages(self, keys: Collection[int]) -> Iterator[tuple[int, int, bytes]]:
        """Yield the connection, the receive time and the bytes of each message, in time order."""
        return self._database.execute(
            "SELECT topic_id, timestamp, data FROM messages "
            f"WHERE topic_id IN ({','.join('?' * len(keys))}) ORDER BY timestamp, id",
            list(keys),
        )

    def close(self) -> None:
        """Let go of the file."""
        self._database.close()
