"""Reads a ROS 2 parameter file without ROS, for the offline tools and the launch files."""

import codecs
import functools
import re
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import yaml

from .checking import checked
from .definitions import TABLE, Settings
from .errors import InputError, named_in_errors, shown

DEFAULT_NAME = "interval_estimator"
_PARAMETERS = "ros__parameters"
# Limits far above real use, within which any file is answered in less than a second.
_MAX_BYTES = 1_000_000
_MAX_EXPANDED = 2_000_000  # bytes, with shared settings counted once for each estimator
_MAX_DEPTH = 32
_MAX_ITEMS = 50_000  # keys, values, lists and mappings
_MAX_NAME = 1000  # characters in the full name of a section or a setting
_MAX_NAME_PARTS = 1000  # in the names of all sections together
# libyaml, which ROS reads the file with too, is twenty times as fast as PyYAML's own parser.
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_TOO_DEEP = f"the YAML is nested too deeply: over {_MAX_DEPTH} levels"
# Spellings as rcl's parser reads them. They differ from PyYAML's, which takes 1:30 for 90.
_TRUE = re.compile("y|Y|yes|Yes|YES|true|True|TRUE|on|On|ON")
_FALSE = re.compile("n|N|no|No|NO|false|False|FALSE|off|Off|OFF")
_INTEGERS = ((re.compile(r"[-+]?0[0-7]{1,20}"), 8), (re.compile(r"[-+]?[0-9]{1,18}"), 10))
_REAL = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")


class ParameterFile:
    """Sections of settings, each for the nodes that its name or wildcard matches."""

    def __init__(self, path: Path | str) -> None:
        self._path = path
        with named_in_errors(path):
            text = _text(Path(path))
            self._sections = [_migrated(*each, text) for each in _sections(_document(text), "")]
            if sum(name.count("/") for name, _ in self._sections) > _MAX_NAME_PARTS:
                raise InputError(f"the sections' names have more than {_MAX_NAME_PARTS} parts")
        self._patterns = [name.split("/")[1:] for name, _ in self._sections]

    @property
    def names(self) -> list[str]:
        """The full names of the estimators that have a section of their own."""
        names = (
            name.replace("/**/", "/") for name, values in self._sections if values.keys() & TABLE
        )
        return [name for name in dict.fromkeys(names) if "*" not in name]

    def values(self, name: str) -> dict[str, Any]:
        """Return what the node with this full name is given. As in ROS, later sections win."""
        values: dict[str, Any] = {}
        matches = _matcher(name)
        for pattern, (_, section) in zip(self._patterns, self._sections, strict=True):
            if matches(pattern):
                values.update(section)
        return values

    def nodes(self, name: str = "", namespace: str = "") -> list[tuple[str, dict[str, Any]]]:
        """Return the full name and the values of each estimator, or only of the one named."""
        prefix = "/" + namespace.strip("/") if namespace.strip("/") else ""
        sections = self.names
        chosen = [each for each in sections if not name or each.endswith("/" + name.lstrip("/"))]
        if not sections:
            full_name = f"{prefix}/{name.lstrip('/') or DEFAULT_NAME}"
            return [(full_name, self.values(full_name))]
        if not chosen:
            raise InputError(f"{self._path} has no {shown(name)}, only {', '.join(sections)}")
        nodes, size = [], 0
        for each in chosen:
            values = self.values(each)
            nodes.append((each if each.startswith(prefix + "/") else prefix + each, values))
            size += len(repr(values))
            if size > _MAX_EXPANDED:
                raise InputError(
                    f"{self._path}: written out for each estimator, the settings would take over "
                    f"{_MAX_EXPANDED:,} bytes"
                )
        return nodes

    def estimators(self, name: str | None = None) -> dict[str, Settings]:
        """Return the settings of each estimator by its full name, or only of the one named."""
        nodes, found = dict(self.nodes(name or "")), {}
        if name and len(nodes) > 1:
            raise self._several(nodes)
        for node, values in nodes.items():
            with named_in_errors(self._path), named_in_errors(node * (len(nodes) > 1)):
                found[node] = checked(values)
        return found

    def settings(self, name: str | None = None) -> Settings:
        """Return the settings of one estimator. It needs a name only if the file has several."""
        found = self.estimators(name)
        if len(found) > 1:
            raise self._several(found)
        return next(iter(found.values()))

    def _several(self, names: Iterable[str]) -> InputError:
        return InputError(f"{self._path} has several estimators; name one of {', '.join(names)}")


def _migrated(name: str, values: dict[str, Any], text: str) -> tuple[str, dict[str, Any]]:
    """In format version 3, only a comment says that `tune` took the rate of a named position."""
    output = values.get("output")
    if isinstance(output, str) and output.startswith("rate("):
        note = "".join(f"so the output is its rate: {output}.".split())
        if note in _squeezed(text):
            return name, {"design.position": True} | values
    return name, values


@functools.lru_cache(maxsize=1)
def _squeezed(text: str) -> str:
    """Return it without spaces and the marks of comments, wherever its lines were broken."""
    return "".join(text.replace("\n#", "").split())


def _matcher(name: str) -> Callable[[list[str]], bool]:
    """Return a test of a pattern's parts against a node's full name, which never backtracks."""
    parts = name.split("/")[1:]
    # Bit i stands for the place after i parts of the name.
    end = 1 << len(parts)
    before = {"*": end - 1}
    for index, part in enumerate(parts):
        before[part] = before.get(part, 0) | 1 << index

    def matches(pattern: list[str]) -> bool:
        reached = 1
        for part in pattern:
            # Any number of parts reaches every place from the first that has been reached.
            reached = reached | -reached if part == "**" else (reached & before.get(part, 0)) << 1
        return bool(reached & end)

    return matches


def _text(path: Path) -> str:
    """Return the file's text. Like ROS, take UTF-8, and UTF-16 with a byte-order mark."""
    try:
        with path.open("rb") as file:
            content = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise InputError(error.strerror or "cannot be read") from None
    if len(content) > _MAX_BYTES:
        raise InputError(f"too large for a parameter file: over {_MAX_BYTES:,} bytes")
    marked = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return content.decode("utf-16" if marked else "utf-8")
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} is not UTF-8; save the file as UTF-8") from None


def _document(text: str) -> yaml.Node | None:
    if pasted := re.search(r"^[^#\"'\n]*\xa0", text, re.MULTILINE):
        line = text.count("\n", 0, pasted.end()) + 1
        raise InputError(f"line {line} has a no-break space; type an ordinary one")
    try:
        depth = items = 0
        for event in yaml.parse(text, _LOADER):
            items += isinstance(event, yaml.NodeEvent)
            if items > _MAX_ITEMS:
                raise InputError(f"too large for a parameter file: over {_MAX_ITEMS:,} items")
            depth += isinstance(event, yaml.CollectionStartEvent)
            depth -= isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_DEPTH:
                raise InputError(_TOO_DEEP)
            if isinstance(event, yaml.AliasEvent):
                raise InputError("ROS does not read YAML aliases (*name); write the values out")
        return yaml.compose(text, _LOADER)  # type: ignore[no-any-return]
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f" at line {mark.line + 1}" if mark else ""
        if "nesting" in str(error.problem):  # libyaml looks ahead, and has a limit of its own
            raise InputError(_TOO_DEEP) from None
        hint = _hint("".join(text.split("\n")[mark.line :][:1])) if mark else ""
        raise InputError(f"not valid YAML{where}: {error.problem}{hint}") from None
    except yaml.YAMLError:
        raise InputError("holds a control character, so it is no YAML file") from None


def _hint(line: str) -> str:
    if re.match(r" *\t", line):
        return "; indent with spaces, not tabs"
    if line.startswith("```"):
        return "; delete the ``` lines that came with the copied text"
    return "; in a [list], quote a signal that has brackets" if re.search(r"\w\[", line) else ""


def _sections(node: yaml.Node | None, name: str) -> Iterator[tuple[str, dict[str, Any]]]:
    if not (isinstance(node, yaml.MappingNode) and node.value):
        where = f"line {node.start_mark.line + 1}: " if node else ""
        raise InputError(f"{where}settings must stand under '/**:' and then '{_PARAMETERS}:'")
    for key, child in node.value:
        if _key(key) == _PARAMETERS and name and isinstance(child, yaml.MappingNode):
            values: dict[str, Any] = {}
            _flatten(child, "", values)
            yield name, values
        else:
            yield from _sections(child, _joined(f"{name}/", _key(key).strip("/"), key))


def _flatten(node: yaml.MappingNode, prefix: str, values: dict[str, Any]) -> None:
    for key, child in node.value:
        name = _joined(prefix, _key(key), key)
        if isinstance(child, yaml.MappingNode):
            _flatten(child, name + ".", values)
        elif name in values:
            raise InputError(f"line {key.start_mark.line + 1}: {shown(name)} is set twice")
        elif isinstance(child, yaml.SequenceNode):
            values[name] = [_scalar(each) for each in child.value]
        elif not (child.value or child.style):
            raise InputError(f"line {key.start_mark.line + 1}: {shown(name)} has no value")
        else:
            values[name] = _scalar(child)


def _joined(prefix: str, text: str, key: yaml.Node) -> str:
    if len(prefix) + len(text) > _MAX_NAME:
        raise InputError(f"line {key.start_mark.line + 1}: a name has over {_MAX_NAME} characters")
    return prefix + text


def _key(node: yaml.Node) -> str:
    if not (isinstance(node, yaml.ScalarNode) and node.value.isprintable()):
        raise InputError(f"line {node.start_mark.line + 1}: a key must be plain text")
    return str(node.value)


def _scalar(node: yaml.Node) -> Any:
    if not isinstance(node, yaml.ScalarNode):
        raise InputError(f"line {node.start_mark.line + 1}: a list may hold only plain values")
    text = node.value
    if node.style:
        return text
    if _TRUE.fullmatch(text) or _FALSE.fullmatch(text):
        return bool(_TRUE.fullmatch(text))
    for pattern, base in _INTEGERS:
        if pattern.fullmatch(text):
            return int(text, base)
    return float(text) if _REAL.fullmatch(text) else text
