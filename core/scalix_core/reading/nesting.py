"""Measures a document before it is built: a few lines of aliases can stand for billions of values."""

from typing import Any

import yaml

from scalix_api.errors import InputError
from scalix_core.reading.limits import DEEPEST_NESTING, LONGEST_LINE

# libyaml is ten times as fast, where it is built.
Parser: Any = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
TypedParser: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


def too_deep() -> InputError:
    return InputError(f"it is nested more than {DEEPEST_NESTING} levels deep")


def too_many(most: int) -> InputError:
    return InputError(f"it is too large: it holds more than {most:,} values")


def check_yaml(text: str, most: int) -> None:
    """Counts values and levels as if every alias were written out."""
    anchors: dict[str, tuple[int, int]] = {}  # the values and the levels that each stands for
    parents: list[tuple[str, int]] = []  # the anchor of each open collection, and the count at its start
    heights = [0]  # the levels found so far below the document and below each open collection
    count = 0
    for event in yaml.parse(text, Parser):
        if isinstance(event, yaml.ScalarEvent):
            if len(event.value) > LONGEST_LINE:
                raise InputError(f"it is too large: one value has more than {LONGEST_LINE:,} characters")
            count += 1
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in parents):
                raise too_deep()
            values, levels = anchors.get(event.anchor or "", (1, 0))
            count, heights[-1] = count + values, max(heights[-1], levels)
        elif isinstance(event, yaml.CollectionStartEvent):
            parents.append((event.anchor or "", count))
            heights.append(0)
            count += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            (anchor, start), levels = parents.pop(), heights.pop() + 1
            anchors[anchor], heights[-1] = (count - start, levels), max(heights[-1], levels)
        if len(parents) + heights[-1] > DEEPEST_NESTING:
            raise too_deep()
        if count > most:
            raise too_many(most)


def check_depth(document: Any) -> None:
    level = [document]
    for _ in range(DEEPEST_NESTING + 1):
        nested = (
            part.values() if type(part) is dict else part for part in level if type(part) in (dict, list)
        )
        if not (collections := list(nested)):
            return
        level = [value for collection in collections for value in collection]
    raise too_deep()
