"""A table's columns as numbers in the units of `Samples`, with notes on what that took."""

import math
from collections.abc import Collection, Sequence

import numpy as np

from scalix.sensors.log import DATES
from scalix.sensors.proofs import TIME_UNITS, time_unit
from scalix.sensors.tables.cells import read_table
from scalix.sensors.tables.dates import clock_times, from_serials
from scalix.sensors.tables.values import decimal_mark, numbers
from scalix_api.errors import InputError
from scalix_core.arrays import Array

TIME_PARTS = ("time", "date", "nanoseconds")
BLANKS = {"", "nan", "na", "n/a", "null", "none", "-"}


class Readings:
    def __init__(self, text: str, quantities: Collection[str]) -> None:
        if not text or text.isspace():
            raise InputError("it is empty")
        self._table = table = read_table(text, (*TIME_PARTS, *quantities))
        self.notes: list[str] = []
        mark = decimal_mark(map(table.cells, table.columns))
        if mark is None and table.separator == ",":
            raise InputError(
                "a comma in its numbers may mark decimals or thousands; save it with decimal points"
            )
        self._mark = mark or ","

    def has(self, *quantities: str) -> bool:
        return all(quantity in self._table.columns for quantity in quantities)

    def names_unit(self, quantity: str) -> bool:
        return self.has(quantity) and self._table.columns[quantity].factor is not None

    def require(self, *quantities: str, example: str) -> None:
        if missing := [quantity for quantity in quantities if not self.has(quantity)]:
            raise InputError(
                f"no column is headed as {', '.join(missing)}; headings such as {example} will do"
            )

    def __getitem__(self, quantity: str) -> Array:
        """All NaN if there is no such column."""
        if not self.has(quantity):
            return np.full(len(self._table.lines), np.nan)
        column, cells = self._table.columns[quantity], self._table.cells(quantity)
        if column.factor is not None and math.isnan(column.factor):
            raise InputError(f"the unit of the column '{column.heading:.60}' is not known")
        values = numbers(cells, self._mark)
        self._report_unread(quantity, cells, values)
        if column.factor not in (None, 1):
            self.notes.append(f"'{column.heading:.60}' is converted from the unit that it names.")
        return values * (column.factor or 1)

    def together(self, quantities: Sequence[str]) -> Array:
        """The parts of one vector. A unit that only some of their headings name holds for all."""
        named = {self._table.columns[name].factor for name in quantities} - {None}
        shared = (named.pop() if len(named) == 1 else None) or 1
        return np.column_stack([self[name] * (1 if self.names_unit(name) else shared) for name in quantities])

    def is_blank(self, quantity: str) -> bool:
        """Whether the column holds no number but 0."""
        return not (
            self.has(quantity) and np.any(np.abs(numbers(self._table.cells(quantity), self._mark)) > 0)
        )

    def heading(self, quantity: str) -> str:
        return self._table.columns[quantity].heading

    def starts_with(self, quantity: str, letter: str) -> Array:
        """For each row. All false if there is no such column."""
        cells = self._table.cells(quantity) if self.has(quantity) else [""] * len(self._table.lines)
        return np.array([cell[:1].upper() == letter for cell in cells], bool)

    def optional(self, quantity: str) -> Array:
        """A column that the log can do without must not be its undoing."""
        try:
            return self[quantity]
        except InputError:
            heading = self._table.columns[quantity].heading
            self.notes.append(f"Its column '{heading:.60}' cannot be read, and is left out.")
            return np.full(len(self._table.lines), np.nan)

    def seconds(self, kind: str) -> Array:
        cells = self._table.cells("time")
        if 2 * sum(":" in cell for cell in cells) > sum(map(bool, cells)):
            if self.has("date") and self._table.columns["date"].index != self._table.columns["time"].index:
                cells = [
                    f"{date} {cell}" for date, cell in zip(self._table.cells("date"), cells, strict=True)
                ]
            times = clock_times(cells)
            self._report_unread("time", cells, times)
            if not np.any(times > DATES[0]):
                self.notes.append(
                    "Its date is missing or may be read in two ways, so only its times of day are used."
                )
            return times
        times = self["time"]
        if self.has("nanoseconds") and not np.any(times % 1 > 0) and np.all(~(self["nanoseconds"] >= 1e9)):
            return times + self["nanoseconds"] / 1e9
        if not self.names_unit("time") and (dated := from_serials(times)) is not None:
            self.notes.append("Its times are read as a spreadsheet's days.")
            return dated
        if not self.names_unit("time") and (unit := time_unit(times, kind)) != "seconds":
            self.notes.append(f"Its times are read as {unit}, by their size and spacing.")
            return times / TIME_UNITS[unit]
        return times

    def _report_unread(self, quantity: str, cells: list[str], values: Array) -> None:
        if bad := [
            row for row in np.flatnonzero(np.isnan(values)) if cells[row].strip().lower() not in BLANKS
        ]:
            fault = f"the {quantity} in line {self._table.lines[bad[0]]} cannot be read"
            if len(bad) > np.isfinite(values).sum():
                raise InputError(f"{fault}: '{cells[bad[0]]:.40}'")
            self.notes.append(f"T{fault[1:]}" + (f", nor in {len(bad) - 1} more." if bad[1:] else "."))
