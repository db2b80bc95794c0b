"""The one place where text files are decoded."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from scalix_api.errors import InputError
from scalix_core.reading.limits import LONGEST_LINE, TABLE, Limit, read_bytes

SNIFFED_BYTES = 4096
MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
LINE_ENDS = {"\r\r\n": "\n", "\r\n": "\n", "\r": "\n"}
LOOKALIKES = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "−": "-"}
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's #REF! is a bad value, and must be seen
COMMA_NUMBER = re.compile(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?")


def read_text(path: str | Path, limit: Limit = TABLE) -> str:
    """A file's text with "\\n" line ends, whatever its encoding."""
    text = decode_text(read_bytes(path, limit), path, limit)
    if limit is TABLE and has_long_line(text):
        raise limit.exceeded(path, f"{LONGEST_LINE:,} characters a line")
    return text


def decode_text(content: bytes, path: str | Path, limit: Limit) -> str:
    if (encoding := _encoding(content[:SNIFFED_BYTES])) is None:
        raise InputError(f"{path} is not a text file")
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is not valid {encoding.upper()} text") from None
        text = content.decode("cp1252", "replace")  # keys and numbers are the same in every code page
    if (text.count("\n") or text.count("\r")) > limit.lines:
        raise limit.exceeded(path, f"{limit.lines:,} lines")
    for old, new in (LINE_ENDS | LOOKALIKES).items():
        text = text.replace(old, new)
    if text.count("\n") > limit.lines:  # line ends of several kinds
        raise limit.exceeded(path, f"{limit.lines:,} lines")
    return text


def has_long_line(text: str) -> bool:
    start = 0
    while len(text) - start > LONGEST_LINE:
        if not (start := text.rfind("\n", start, start + LONGEST_LINE + 1) + 1):
            return True
    return False


def rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the fields of each line of a table, without comments and empty lines."""
    for number, line in enumerate(text.split("\n"), 1):
        line = (COMMENT.split(line, 1)[0] if "#" in line else line).replace('"', " ").strip(" \t,;")
        # Where something else separates the fields, a comma between digits is a decimal comma.
        parts = line.replace(";", " ").split()
        if "," in line and len(parts) > 2 and all(map(COMMA_NUMBER.fullmatch, parts)):
            line = line.replace(",", ".")
        if fields := line.replace(";", " ").replace(",", " ").split():
            yield number, fields


def is_number(field: str) -> bool:
    try:
        float(field)
    except ValueError:
        return False
    return True


def _encoding(head: bytes) -> str | None:
    for mark, encoding in MARKS:
        if head.startswith(mark):
            return encoding
    if 0 not in head:
        return "utf-8"
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) == 0:  # mostly ASCII, in UTF-16 with no mark
        return "utf-16-le" if odd else "utf-16-be"
    return None
