"""Opens a path as the kind of recording that it is."""

import re
from contextlib import ExitStack
from pathlib import Path

from ..settings.errors import InputError
from .bag.reader import Bag
from .bag.storage import is_bag
from .matlab import matlab_sheets
from .recording import Recording, TimeOptions
from .table.dialects import text_sheets
from .table.folder import folder_sheets, tables_in
from .table.reader import Table
from .ulog import ulog_sheets

# By a file's first bytes.
_READERS = {b"MATLAB 5": matlab_sheets, b"ULog\x01\x12\x35": ulog_sheets}
_EXPORTS = {
    rb"PK\x03\x04": "a spreadsheet or a zip archive; unpack it, or save the table as CSV",
    rb"\xd0\xcf\x11\xe0": "an Excel workbook; save the table as CSV",
    rb"\x1f\x8b|\x28\xb5\x2f\xfd|\xfd7zXZ|BZh\d1AY|7z\xbc\xaf": "compressed; unpack it first",
    rb"MATLAB 7": "a MAT file of version 7.3; save it again with save(FILE, '-v7')",
    rb"\x89HDF": "an HDF5 file; export its columns as CSV, for example with h5py and numpy.savetxt",
    rb"\xa3\x95\x80": "a binary ArduPilot log; make a text log with Mission Planner's Convert .Bin "
    "to .Log, or a table with mavlogdump.py --format csv --types RATE",
    rb"WPILOG": "a WPILib data log; export it as CSV with AdvantageScope or DataLogTool",
    rb"H Product:Blackbox": "a Blackbox log; make a table of it with blackbox_decode",
    rb"PAR1|ARROW1": "a Parquet or Arrow file; read it with pandas, and save it with to_csv",
    rb"\x93NUMPY": "a NumPy array; save it with numpy.savetxt",
    rb"TDSm": "a LabVIEW TDMS file; export it as CSV, for example with npTDMS",
    rb"MDF {5}|UnFinMF": "an MDF file; export it as CSV, for example with asammdf",
    rb'\s*(\[\s*)?\{\s*"': "JSON; read it with pandas, and save it with to_csv",
}
_FIRST_BYTES = 32


def open_recording(path: Path, times: TimeOptions, stack: ExitStack) -> Recording:
    """Return the bag or the table. `stack` closes it."""
    if not path.exists():
        raise InputError(f"{path} does not exist")
    if not (path.is_file() or path.is_dir()):
        raise InputError(f"{path} is read more than once, so it must be a file, not a pipe")
    if is_bag(path) or (path.is_dir() and not tables_in(path)):
        if any(times):
            raise InputError(
                "--row-period, --time-column and --time-unit are for tables; a bag has times of "
                "its own"
            )
        return Bag(path, stack)
    if path.is_dir():
        return Table(path, tables_in(path), folder_sheets, times)
    with path.open("rb") as file:
        start = file.read(_FIRST_BYTES)
    for pattern, advice in _EXPORTS.items():
        if re.match(pattern, start):
            raise InputError(f"{path}: this is {advice}")
    read = next((each for magic, each in _READERS.items() if start.startswith(magic)), None)
    # A MAT file of version 4 begins with no mark.
    read = read or (matlab_sheets if path.suffix.lower() == ".mat" and b"\0" in start else None)
    return Table(path, [path], read or text_sheets, times)
