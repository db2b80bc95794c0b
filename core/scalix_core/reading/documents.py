"""YAML and JSON as people and OpenCV write them. Only `read_…` names the file in its errors."""

import json
import re
import textwrap
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import yaml

from scalix_api.errors import InputError
from scalix_core.reading.limits import MOST_JSON_VALUES, MOST_VALUES, SETTINGS, Limit
from scalix_core.reading.nesting import Parser, TypedParser, check_depth, check_yaml, too_deep, too_many
from scalix_core.reading.text import read_text

Document = dict[str, Any]

WIDEST_TAB = 8  # spaces
JSON_WORDS = {True: "true", False: "false", None: "null"}


@contextmanager
def naming(source: str | Path) -> Iterator[None]:
    """Says in front of an error where it was found, and keeps what it quotes of the file to one line."""
    try:
        yield
    except InputError as error:
        raise InputError(" ".join(f"{source}: {error}".splitlines())) from None


def read_keyed(path: str | Path, limit: Limit = SETTINGS) -> Document:
    text = read_text(path, limit)
    with naming(path):
        return parse_keyed(text, limit.values)


def read_yaml(path: str | Path, limit: Limit = SETTINGS) -> Any:
    """Standard YAML, with its letter case and its types. A tab counts as a space."""
    text = read_text(path, limit)
    with naming(path):
        return _loaded(text.replace("\t", " "), TypedParser, limit.values)


def parse_keyed(text: str, most: int = MOST_VALUES) -> Document:
    """Nested dictionaries and lists of strings, all in lower case, from YAML or JSON."""
    text = text.lower()
    if text.lstrip().startswith("{"):
        with suppress(json.JSONDecodeError):  # it may still be YAML
            return _json(text, object_pairs_hook=_as_text, parse_float=str, parse_int=str, parse_constant=str)
    if max(text.count("\n"), text.count("\t")) > MOST_VALUES:
        raise too_many(MOST_VALUES)
    # A tab among spaces counts as the smallest indent.
    level = min(map(len, re.findall(r"(?m)^ ++(?=[^\s#])", text)), default=2)
    # OpenCV's `%YAML:1.0` is not YAML, and it begins a new document for what is appended to a file.
    text = re.sub(r"(?m)^ *(%yaml.*|--- *|\.\.\. *)$", "", text.expandtabs(min(level, WIDEST_TAB)))
    text = re.sub(r"(?m)^( *+[\w.-]++) *+:(?=\S)", r"\1: ", textwrap.dedent(text))
    document = _loaded(text, _TextLoader, most)
    if document and not isinstance(document, dict):
        raise InputError("it does not hold YAML lines of the form 'key: value'")
    return document or {}


def parse_json(text: str) -> Any:
    try:
        return _json(text)
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno} is not valid JSON ({error.msg})") from None
    except ValueError:
        raise InputError("it holds a number that is too long") from None


class _TextLoader(Parser):
    """Leaves every value as text and ignores tags, so nothing is constructed and `1e-5` is not misread."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Document:
        mapping: Document = {}
        for key_node, value_node in node.value:
            line = key_node.start_mark.line + 1
            if not isinstance(key_node, yaml.ScalarNode):
                raise InputError(f"line {line} is not of the form 'key: value'")
            key, value = key_node.value.strip(), self.construct_object(value_node, deep)
            if mapping.setdefault(key, value) != value:
                raise InputError(f"line {line} gives {key!r:.40} a second, different value")
        return mapping


def _loaded(text: str, loader: Any, most: int) -> Any:
    try:
        check_yaml(text, most)
        return yaml.load(text, loader)
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml's scanner runs ahead, to a limit of its own
            raise too_deep() from None
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line} is not valid YAML ({error.problem!s:.80})") from None
    except (yaml.YAMLError, ValueError, LookupError, AttributeError, OverflowError):  # or a tag's constructor
        raise InputError("it is not valid YAML") from None


def _json(text: str, **hooks: Callable[..., Any]) -> Any:
    if text.count(",") + text.count("[") + text.count("{") > MOST_JSON_VALUES:
        raise too_many(MOST_JSON_VALUES)
    try:
        document = json.loads(text, **hooks)  # type: ignore[arg-type]
    except RecursionError:
        raise too_deep() from None
    check_depth(document)
    return document


def _as_text(pairs: list[tuple[str, Any]]) -> Document:
    mapping: Document = {}
    for key, value in pairs:
        value = value if isinstance(value, str | list | dict) else JSON_WORDS[value]
        if mapping.setdefault(key.strip(), value) != value:
            raise InputError(f"it gives {key!r:.40} a second, different value")
    return mapping
