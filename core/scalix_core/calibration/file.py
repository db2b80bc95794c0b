"""A calibration file, in each of the shapes in which a format may ask for it."""

import re
from functools import cached_property
from pathlib import Path

from scalix_core.reading.documents import Document, parse_keyed
from scalix_core.reading.limits import CALIBRATION, MOST_VALUES, read_bytes
from scalix_core.reading.nesting import too_many
from scalix_core.reading.numpy_files import NPZ_MAGIC, packed_arrays
from scalix_core.reading.text import decode_text, has_long_line, rows
from scalix_core.reading.xml_files import parse_xml

MOST_FIELDS = 2_000_000  # in a table; COLMAP may list a camera for each image
LARGEST_ARRAY = 16  # values; a .npz may also hold every corner of every view


class CalibrationFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.content = read_bytes(path, CALIBRATION)

    @cached_property
    def text(self) -> str:
        """In lower case. Empty for a .npz."""
        return "" if self._is_npz else decode_text(self.content, "it", CALIBRATION).lower()

    @cached_property
    def rows(self) -> list[list[str]]:
        """The fields of each line, where `:` and `=` separate too. None in JSON or XML."""
        if self.text.lstrip().startswith(("{", "<")) or has_long_line(self.text):
            return []
        if self.text.count("\n") > MOST_VALUES:
            raise too_many(MOST_VALUES)
        table, count = [], 0
        for _, fields in rows(re.sub(r"(?m)^[ \t]*;.*", "", self.text).replace(":", " ").replace("=", " ")):
            table.append(fields)
            if (count := count + len(fields)) > MOST_FIELDS:
                raise too_many(MOST_FIELDS)
        return table

    @cached_property
    def document(self) -> Document:
        """The keys and values of YAML, JSON, XML or a .npz, as text. Empty for anything else."""
        if self._is_npz:
            return self._arrays()
        if self.text.lstrip().startswith("<"):
            return parse_xml(self.text)
        return parse_keyed(self.text) if ":" in self.text else {}

    @property
    def _is_npz(self) -> bool:
        return self.content.startswith(NPZ_MAGIC)

    def _arrays(self) -> Document:
        document: Document = {}
        for name, load in packed_arrays(self.content, "it", CALIBRATION).items():
            if (array := load(LARGEST_ARRAY)) is not None:
                values = [str(value).lower() for value in array.ravel().tolist()]
                document[name.lower()] = values if array.ndim else values[0]
        return document
