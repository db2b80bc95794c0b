"""Builds the configuration from a YAML file and KEY=VALUE overrides."""

import difflib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from scalix_api.errors import InputError
from scalix_core.config import Config
from scalix_core.reading.documents import naming, read_keyed

LONGEST_QUOTE = 80  # characters of a wrong key or value in a message


def load_config(file: Path | None = None, overrides: Sequence[str] = ()) -> Config:
    """The defaults, changed by the file and then by each override."""
    values: dict[str, Any] = {}
    if file is not None:
        values = dict(_flattened(read_keyed(file)))
        with naming(file):
            _validated(values)
    for override in overrides:
        key, equals, value = override.lower().partition("=")
        if not equals:
            raise InputError(f"a setting is written KEY=VALUE, not '{override}'")
        values[key.strip()] = value.strip()
    return _validated(values)


def settings(model: type[BaseModel] = Config, prefix: str = "") -> dict[str, FieldInfo]:
    """Every setting by its dotted key."""
    found: dict[str, FieldInfo] = {}
    for name, field in model.model_fields.items():
        if isinstance(field.default, BaseModel):
            found |= settings(type(field.default), f"{prefix}{name}.")
        else:
            found[prefix + name] = field
    return found


def _flattened(document: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in document.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        elif value or prefix + key not in Config.model_fields:  # an empty section changes nothing
            yield prefix + key, value


def _validated(values: dict[str, Any]) -> Config:
    known = settings()
    nested: dict[str, Any] = {}
    for key, value in values.items():
        if key not in known:
            key = key[:LONGEST_QUOTE]
            raise InputError(f"unknown setting {key!r}: did you mean '{_nearest(key, list(known))}'?")
        *sections, name = key.split(".")
        section = nested
        for part in sections:
            section = section.setdefault(part, {})
        section[name] = value
    try:
        return Config.model_validate(nested)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(
            f"{key} cannot be {first['input']!r:.{LONGEST_QUOTE}}: {first['msg'].lower()}"
        ) from None


def _nearest(key: str, known: list[str]) -> str:
    def likeness(
        candidate: str,
    ) -> float:  # the last part counts twice: the section is often left out or wrong
        pairs = (key, candidate), (key.rpartition(".")[2], candidate.rpartition(".")[2])
        whole, last = (difflib.SequenceMatcher(None, *pair).ratio() for pair in pairs)
        return whole + 2 * last

    return max(known, key=likeness)
