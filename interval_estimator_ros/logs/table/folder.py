"""A folder with a table for each topic, as ulog2csv, bagpy and rostopic leave them."""

import re
from itertools import takewhile
from pathlib import Path

from ...settings.errors import InputError, named_in_errors
from .dialects import text_sheets
from .sheet import Sheet

_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".log")


def tables_in(folder: Path) -> list[Path]:
    """Return the files whose names say that they may be tables."""
    files = (each for each in folder.iterdir() if each.suffix.lower() in _SUFFIXES)
    return sorted(each for each in files if each.is_file() and not each.name.startswith("."))


def folder_sheets(folder: Path) -> list[Sheet]:
    """Return the sheets of all the tables. A file without numbers, such as notes, is left out."""
    files, sheets, errors = tables_in(folder), [], []
    for file, label in zip(files, _labels([each.stem for each in files]), strict=True):
        try:
            with named_in_errors(file.name):
                sheets += text_sheets(file, label)
        except InputError as error:
            errors.append(error)
    if not sheets:
        raise errors[0]
    for sheet in sheets:
        sheet.left_out = "".join(f". Left out is {error}" for error in errors[:1])
    return sheets


def _labels(stems: list[str]) -> list[str]:
    """Drop what ulog2csv puts around a topic, the flight's name and _0, so that flights agree."""
    if len(stems) < 2 or not all(re.search(r"_\d$", stem) for stem in stems):
        return stems
    words = zip(*(stem.split("_") for stem in stems), strict=False)
    flight = len("_".join(each[0] for each in takewhile(lambda each: len(set(each)) == 1, words)))
    topics = [re.sub(r"_(\d)$", r"[\1]", stem[flight:].lstrip("_")) for stem in stems]
    return [each.removesuffix("[0]") for each in topics] if all(map(_is_word, topics)) else stems


def _is_word(text: str) -> bool:
    return text[:1].isalpha()
