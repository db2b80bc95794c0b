"""XML as OpenCV writes it."""

import re
from typing import Any
from xml.etree import ElementTree

from scalix_api.errors import InputError
from scalix_core.reading.limits import DEEPEST_NESTING, MOST_VALUES
from scalix_core.reading.nesting import too_deep, too_many


def parse_xml(text: str) -> dict[str, Any]:
    """The two levels below the root, in the shape of OpenCV's YAML."""
    if re.search(r"(?i)<!(doctype|entity)", text):  # entities multiply as YAML's aliases do
        raise InputError("it declares XML entities, which a calibration has no use for")
    if text.count("<") + text.count("=") > 2 * MOST_VALUES:
        raise too_many(MOST_VALUES)
    try:
        root = ElementTree.fromstring(re.sub(r"<\?[^<>]*>", "", text))
    except ElementTree.ParseError as error:
        raise InputError(f"it is not valid XML ({error})") from None
    level = [root]
    for _ in range(DEEPEST_NESTING):
        level = [child for node in level for child in node]
    if level:
        raise too_deep()
    return {node.tag: {part.tag: part.text for part in node} or (node.text or "").strip() for node in root}
