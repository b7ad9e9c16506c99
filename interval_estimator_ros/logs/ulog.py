"""PX4's ULog files, as a sheet for each topic."""

import io
from contextlib import redirect_stdout
from pathlib import Path

from .damage import damage_reported
from .optional import require
from .table.sheet import ArraySheet, Sheet

# The moment of the measurement, if a topic has it, and otherwise that of the publication.
_TIMES = ("timestamp_sample", "timestamp")


def ulog_sheets(path: Path) -> list[Sheet]:
    """Return the sheets. Errors do not name the file."""
    require("pyulog", "Reading a ULog file")
    from pyulog import ULog

    # The library prints its remarks, where our results go.
    with damage_reported("it"), redirect_stdout(io.StringIO()), path.open("rb") as file:
        log = ULog(file)
    sheets: list[Sheet] = []
    for topic in sorted(log.data_list, key=lambda each: (each.name, each.multi_id)):
        columns = {name: each for name, each in topic.data.items() if "_padding" not in name}
        sheet = ArraySheet(topic.name + (f"[{topic.multi_id}]" if topic.multi_id else ""), columns)
        if times := [name for name in _TIMES if name in columns and columns[name].all()]:
            sheet.known_time = (times[0], "us")
        if log.file_corruption:
            sheet.warnings.append("The file is damaged, and parts of it were left out.")
        sheets.append(sheet)
    return sheets
