"""The vectors and matrices of a MAT file, as a sheet for each length."""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..settings.errors import InputError
from .damage import damage_reported
from .optional import require
from .table.sheet import ArraySheet, Sheet

_REAL = "biuf"  # numpy's kinds of number
_MOST_COLUMNS = 1000  # a matrix with more on both sides is a picture or a map


def matlab_sheets(path: Path) -> list[Sheet]:
    """Return the sheets. Errors do not name the file."""
    require("scipy.io", "Reading a MAT file")
    from scipy.io import loadmat

    with damage_reported("it"), warnings.catch_warnings(), path.open("rb") as file:
        warnings.simplefilter("ignore")
        variables = loadmat(file)
    by_length: dict[int, dict[str, Any]] = defaultdict(dict)
    for variable, value in variables.items():
        for name, column in () if variable.startswith("__") else _columns(variable, value):
            by_length[len(column)][name] = column
    if not by_length:
        raise InputError(
            "it has no vector or matrix of real numbers; save a table or a timeseries as CSV, "
            "with writetable or writetimetable"
        )
    return [ArraySheet("", columns) for columns in by_length.values()]


def _columns(name: str, value: Any) -> Iterator[tuple[str, Any]]:
    """Yield each column under the name that MATLAB would use, such as log.signals(2).values."""
    # A sparse matrix has no columns, and an object or a table has only its class's inner numbers.
    if not hasattr(value, "flat") or type(value).__name__.startswith("Matlab"):
        return
    if value.dtype.names:
        for index, entry in enumerate(value.flat):
            owner = f"{name}({index + 1})" if value.size > 1 else name
            for field in value.dtype.names:
                yield from _columns(f"{owner}.{field}", entry[field])
    elif value.dtype.kind in _REAL and type(value).__name__ == "ndarray":
        value = value.squeeze()
        if value.ndim == 1 and value.size:
            yield name, value
        elif value.ndim == 2 and 0 < min(value.shape) <= _MOST_COLUMNS:
            for index, column in enumerate(value.T if len(value) >= len(value.T) else value):
                yield f"{name}({index + 1})", column
