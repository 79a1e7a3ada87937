"""YAML and JSON read as plain data: mappings, lists and text."""

import json
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType
from typing import Any

from vrlib import limits
from vrlib.errors import InputError, require
from vrlib.files import naming, read_text

_MAX_DEPTH = 8
_MAX_VALUES = 3_000_000
_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}" for name in ("str", "int", "float", "bool", "seq", "map")
}


def read_mapping(path: Path) -> dict[str, Any]:
    text = read_text(path, limits.SCENARIO_BYTES, "YAML or JSON")
    with naming(path):
        try:
            data = json.loads(text, object_pairs_hook=_without_repeats)
        except json.JSONDecodeError as error:
            yaml = require("yaml", f"for a file that is not JSON ({error})")
            data = _YamlReader(yaml, text).read()
        except RecursionError:
            raise InputError("nested too deeply for a scenario") from None
        except ValueError as error:  # such as a number of thousands of digits
            raise InputError(str(error)) from None
        if isinstance(data, dict):
            return data
        found = "nothing" if data is None else "a list" if isinstance(data, list) else "plain text"
        raise InputError(f"expected 'key: value' lines that include users; found {found}")


def _without_repeats(pairs: list[tuple[Any, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if not isinstance(key, str):
            raise InputError(f"a key must be a name, not {key!r:.40}")
        if key.strip() in mapping:
            raise InputError(f"{key} is given twice; keep one")
        mapping[key.strip()] = value
    return mapping


class _YamlReader:
    """Builds data from parser events and leaves scalars as text for the fields to convert.

    YAML 1.1's own typing would read 040 as 32, 1:30 as 90 and 1e-6 as a string.
    """

    def __init__(self, yaml: ModuleType, text: str) -> None:
        self._yaml = yaml
        loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
        self._events: Iterator[Any] = yaml.parse(text.expandtabs(2), Loader=loader)
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0

    def read(self) -> Any:
        starts = (event for event in self._events if isinstance(event, self._yaml.NodeEvent))
        try:
            documents = [self._value(event, 0) for event in starts]
        except self._yaml.YAMLError as error:
            reason = " ".join(str(error).replace('in "<unicode string>",', "at").split())
            raise InputError(f"not valid YAML or JSON: {reason}") from None
        documents = [document for document in documents if document is not None]
        if len(documents) > 1:
            raise InputError("holds several YAML documents; keep one scenario per file")
        return documents[0] if documents else None

    def _value(self, event: Any, depth: int) -> Any:
        yaml = self._yaml
        line = event.start_mark.line + 1
        if depth > _MAX_DEPTH or self._values > _MAX_VALUES:
            raise InputError(f"line {line}: too deeply nested or too large for a scenario")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"line {line}: *{event.anchor} is not defined above")
            value, size = self._anchors[event.anchor]
            self._values += size
            return value
        if event.tag not in _PLAIN_TAGS:
            raise InputError(f"line {line}: the tag {event.tag} is not allowed; use plain data")
        before = self._values
        self._values += 1
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.value.lower() in ("", "~", "null") else event.value
        else:
            value = []
            while not isinstance(child := next(self._events), yaml.CollectionEndEvent):
                value.append(self._value(child, depth + 1))
            if isinstance(event, yaml.MappingStartEvent):
                value = _merged(_without_repeats(list(zip(value[::2], value[1::2], strict=True))))
        if event.anchor:
            self._anchors[event.anchor] = (value, self._values - before)
        return value


def _merged(mapping: dict[str, Any]) -> dict[str, Any]:
    """Apply YAML's `<<: *base`, where the mapping's own keys win."""
    bases = mapping.pop("<<", [])
    for base in bases if isinstance(bases, list) else [bases]:
        if not isinstance(base, dict):
            raise InputError("<< must name a mapping")
        mapping = base | mapping
    return mapping
