"""Writes a ROS 2 bag in the sqlite3 form that every distribution since Foxy reads.

rosbag2's own writer is missing wherever ROS comes from wheels, and `rosbags` wherever it comes from
apt. The form is two tables and a page of YAML.
"""

import sqlite3
from pathlib import Path

import yaml

from ...settings.errors import InputError
from .storage import METADATA

_SCHEMA = """
PRAGMA journal_mode = MEMORY; PRAGMA synchronous = OFF;
CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,
    serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL);
CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL,
    timestamp INTEGER NOT NULL, data BLOB NOT NULL);
CREATE INDEX timestamp_idx ON messages (timestamp ASC);
"""
_VERSION, _MESSAGES_AT_ONCE = 4, 200


class BagWriter:
    """Makes `folder`, which must not exist yet."""

    def __init__(self, folder: Path) -> None:
        folder.mkdir(parents=True)
        self._folder, self._name = folder, f"{folder.resolve().name}_0.db3"
        self._database = sqlite3.connect(folder / self._name)
        self._database.executescript(_SCHEMA)
        self._topics: dict[tuple[str, str], int] = {}
        self._count = 0

    def write(self, topic: str, kind: str, time: int, message: bytes) -> None:
        """Add a message that was received at this time, in nanoseconds."""
        try:
            if (key := self._topics.get((topic, kind))) is None:
                key = self._topics[topic, kind] = len(self._topics) + 1
                self._database.execute(
                    "INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')", (key, topic, kind)
                )
            self._database.execute(
                "INSERT INTO messages VALUES (NULL, ?, ?, ?)", (key, time, message)
            )
            self._count += 1
            if self._count % _MESSAGES_AT_ONCE == 0:
                self._database.commit()
        except sqlite3.Error as error:
            raise InputError(f"{self._folder} cannot be written: {error}") from None

    def close(self) -> None:
        """Complete the bag."""
        query = self._database.execute
        try:
            self._database.commit()
            first, last = query("SELECT min(timestamp), max(timestamp) FROM messages").fetchone()
            counts = dict(query("SELECT topic_id, count(*) FROM messages GROUP BY topic_id"))
        except sqlite3.Error as error:
            raise InputError(f"{self._folder} cannot be written: {error}") from None
        finally:
            self._database.close()
        about = {"serialization_format": "cdr", "offered_qos_profiles": ""}
        information = {
            "version": _VERSION,
            "storage_identifier": "sqlite3",
            "relative_file_paths": [self._name],
            "duration": {"nanoseconds": (last or 0) - (first or 0)},
            "starting_time": {"nanoseconds_since_epoch": first or 0},
            "message_count": sum(counts.values()),
            "topics_with_message_count": [
                {
                    "topic_metadata": {"name": topic, "type": kind, **about},
                    "message_count": counts.get(key, 0),
                }
                for (topic, kind), key in self._topics.items()
            ],
            "compression_format": "",
            "compression_mode": "",
        }
        text = yaml.safe_dump({"rosbag2_bagfile_information": information}, sort_keys=False)
        (self._folder / METADATA).write_text(text)
