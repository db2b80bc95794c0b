"""Reads a CSV index of files, as a spreadsheet may have saved it."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from scalix_api.errors import InputError
from scalix_core.reading.text import read_text

FILE_COLUMNS = ("image", "depth", "mask")


def read_index(path: Path, columns: Sequence[str]) -> Iterator[tuple[int, dict[str, str]]]:
    """Each row with its line's number. Every row has `columns`, and a `split` of "train", "val" or ""."""
    lines = read_text(path).split("\n")
    header = next((i for i, line in enumerate(lines) if all(name in line.lower() for name in columns)), 0)
    delimiter = max(",;\t", key=lines[header].count)
    table = csv.DictReader(lines[header:], delimiter=delimiter, skipinitialspace=True, restval="")
    try:
        table.fieldnames = [name.strip().lower() for name in table.fieldnames or ()]
        rows = [(header + table.line_num, row) for row in table]
    except csv.Error as error:
        raise InputError(f"{path}, line {header + table.line_num}: {error}") from None
    if missing := [column for column in columns if column not in table.fieldnames]:
        raise InputError(f"{path} lacks the columns {', '.join(missing)}")
    for line, written in rows:
        row = {key: value.strip() for key, value in written.items() if key}
        if not any(row.values()):
            continue
        if (split := row.get("split", "").lower()) not in ("", "train", "val"):
            raise InputError(f"{path}, line {line}: the split is 'train' or 'val', not '{split}'")
        files = {name: row[name].replace("\\", "/") for name in FILE_COLUMNS if name in row}
        yield line, row | files | {"split": split}


def file_stamp(paths: Iterable[Path]) -> list[object]:
    """Changes when one of the files does."""
    try:
        return [(path.stat().st_size, path.stat().st_mtime_ns) for path in paths]
    except OSError as error:
        raise InputError(f"cannot read {error.filename}: {error.strerror}") from None
