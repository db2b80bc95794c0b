"""Reads YAML and JSON as people and OpenCV write them."""

import re
import textwrap
from typing import Any

import yaml

from scalix_api.errors import InputError


class _Loader(yaml.BaseLoader):
    """Leaves every value as text and ignores tags, so nothing is constructed and `1e-5` is not misread."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        mapping: dict[Any, Any] = {}
        for key_node, value_node in node.value:
            key, value = str(key_node.value).strip(), self.construct_object(value_node, deep)
            if mapping.setdefault(key, value) != value:
                raise InputError(
                    f"line {key_node.start_mark.line + 1} gives '{key}' a second, different value"
                )
        return mapping


def parse_keyed(text: str) -> dict[str, Any]:
    """Nested dictionaries and lists of strings, all in lower case."""
    # A tab among spaces counts as the smallest indent.
    level = min(map(len, re.findall(r"(?m)^ +(?=[^\s#])", text)), default=2)
    # OpenCV's `%YAML:1.0` is not YAML.
    text = re.sub(r"(?m)^\s*?%yaml.*$", "", text.lower().expandtabs(level))
    text = re.sub(r"(?m)^( *[\w.-]+) *:(?=\S)", r"\1: ", textwrap.dedent(text))
    try:
        document = yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        raise InputError(f"line {line} is not valid YAML ({error.problem})") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError("it is not valid YAML") from None
    if document and not isinstance(document, dict):
        raise InputError("it does not hold YAML lines of the form 'key: value'")
    return document or {}
