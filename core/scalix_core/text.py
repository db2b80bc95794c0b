"""The one place where text files are decoded."""

import codecs
import re
from collections.abc import Iterator
from pathlib import Path

from scalix_api.errors import InputError

SNIFFED_BYTES = 4096
MARKS = (  # UTF-32's mark begins with UTF-16's, so it comes first
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?])")  # a spreadsheet's #REF! is a bad value, and must be seen
LOOKALIKES = str.maketrans({"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "−": "-"})


def read_text(path: str | Path) -> str:
    """A file's text with "\\n" line ends, whatever its encoding."""
    try:
        with Path(path).open("rb") as file:
            head = file.read(SNIFFED_BYTES)
            if (encoding := _encoding(head)) is None:
                raise InputError(f"{path} is not a text file")
            content = head + file.read()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    try:
        text = content.decode(encoding)
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise InputError(f"{path} is not valid {encoding.upper()} text") from None
        text = content.decode("cp1252", "replace")  # keys and numbers are the same in every code page
    return re.sub(r"\r+\n|\r", "\n", text).translate(LOOKALIKES)


def rows(text: str) -> Iterator[tuple[int, list[str]]]:
    """The line number and the fields of each line of a table, without comments and empty lines."""
    for number, line in enumerate(text.split("\n"), 1):
        line = COMMENT.split(line)[0].replace('"', " ").strip(" \t,;")
        # Where something else separates the fields, a comma between digits is a decimal comma.
        parts = re.split(r"[\s;]+", line)
        if len(parts) > 2 and all(re.fullmatch(r"[-+]?\d+(,\d+)?([eE][-+]?\d+)?", part) for part in parts):
            line = line.replace(",", ".")
        if line:
            yield number, re.split(r"[\s,;]+", line)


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
