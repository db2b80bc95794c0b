"""Finds a table's headings and separator, and cuts out the columns that are wanted."""

import csv
import math
import re
from array import array
from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import islice

from scalix.sensors.log import check_count
from scalix.sensors.tables.columns import Column, find_columns
from scalix_api.errors import InputError

SEPARATORS = (",", ";", "\t", "|", " ")
LONGEST_PREAMBLE = 100  # lines above the headings
LONGEST_LINE = 20_000  # characters
MOST_COLUMNS = 500
MOST_TRIED = 10_000  # words and phrases that are tried as headings
NUMERIC = re.compile(r"[-+.]?\d")


@dataclass(frozen=True)
class Table:
    separator: str
    columns: dict[str, Column]  # by quantity
    packed: dict[str, bytearray]  # a line for each cell, which takes a sixth of the memory of strings
    lines: "array[int]"  # each row's line number

    def cells(self, quantity: str) -> list[str]:
        return self.packed[quantity].decode().split("\n")[:-1]


def read_table(text: str, wanted: Collection[str]) -> Table:
    """A row that does not fit under the headings has only empty cells."""
    lines = (
        (number, line)
        for number, match in enumerate(re.finditer(r".*\n|.+", text), 1)
        if (line := match[0].rstrip()).strip(' \t,;|"')
    )
    top = list(islice(lines, LONGEST_PREAMBLE))
    start, separator, headings, found = _headings(top, wanted)
    table = Table(
        separator,
        {name: same[0] for name, same in found.items()},
        {name: bytearray() for name in found},
        array("i"),
    )
    twins = [
        (same[0], other) for name, same in found.items() for other in same[1:] if _is_twin(same[0], other)
    ]
    for part in (top[start + 1 :], lines):
        for number, line in part:
            if re.match(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|//)', line) or line == top[start][1]:
                continue  # a comment, or the headings again where two logs were joined
            row = _fields(line, separator)
            row = [] if any(row[len(headings) :]) else row
            row += [""] * (len(headings) - len(row))
            if twin := next((a for a, b in twins if row[a.index] != row[b.index]), None):
                raise InputError(f"two columns are called '{twin.heading}', and they differ in line {number}")
            for name, column in table.columns.items():
                table.packed[name] += f"{row[column.index]}\n".encode()
            table.lines.append(number)
            check_count(len(table.lines))
    return table


def _headings(
    top: list[tuple[int, str]], wanted: Collection[str]
) -> tuple[int, str, list[str], dict[str, list[Column]]]:
    """The line and the separator that give the most of the wanted columns."""
    best: tuple[int, str, list[str], dict[str, list[Column]]] = (0, ",", [], {})
    for index, separator, headings in _candidates(top):
        found = find_columns(headings, wanted)
        if len(found) > len(best[3]):
            best = index, separator, headings, found
    index, separator, headings, _ = best
    if headings and index + 1 < len(top):  # loggers of vehicles put the units on a line of their own
        units = _fields(top[index + 1][1], separator)
        joined = [f"{name} ({unit})" if unit else name for name, unit in zip(headings, units, strict=False)]
        found = find_columns(joined, wanted)
        has_unit = any(same[0].factor and not math.isnan(same[0].factor) for same in found.values())
        if has_unit and found.keys() == best[3].keys() and not any(map(NUMERIC.match, units)):
            return index + 1, separator, headings, found
    return best


def _candidates(top: list[tuple[int, str]]) -> Iterator[tuple[int, str, list[str]]]:
    tried = 0
    for index, (_, line) in enumerate(top):
        line = re.sub(r"^ *(#+|%|//) *", "", line[: LONGEST_LINE + 1])
        joined = re.sub(r" ?[(\[][^)\]]{0,30}[)\]]", lambda unit: unit[0].replace(" ", ""), line)
        for separator in SEPARATORS:
            headings = _fields(joined if separator == " " else line, separator)[:MOST_COLUMNS]
            if 2 * sum(bool(NUMERIC.match(heading)) for heading in headings) < len(headings) > 1:
                if (tried := tried + len(headings)) > MOST_TRIED:
                    return
                yield index, separator, headings


def _fields(line: str, separator: str) -> list[str]:
    if len(line) > LONGEST_LINE:
        return []
    if separator == " ":
        line = re.sub(r"(?<=\d{4}-\d\d-\d\d) (?=\d\d:)", "T", " ".join(line.split()))
    if '"' not in line:
        return [field.strip() for field in line.split(separator)]
    return [field.strip() for field in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]


def _is_twin(first: Column, other: Column) -> bool:
    return first.heading.lower() == other.heading.lower()
