"""A table that grows by one row of observables at a time."""

from collections.abc import Mapping

import numpy as np

# The columns that are stored as small integers. Every row has them, so they have no gaps.
COMPACT = {"accepted": np.int8, "failed": np.int8, "force_evaluations": np.int32}


class Records:
    """A table of measurements with one named column for each observable and one row for each update.

    A column may begin late, as when a chain is continued by code that measures more. Gaps hold NaN.
    """

    def __init__(self, columns: Mapping[str, np.ndarray] | None = None) -> None:
        self._count = len(next(iter(columns.values()))) if columns else 0
        self.first: dict[str, int] = {}  # the row at which each late column begins; a checkpoint restores it
        self._rows = _table(columns or {}, self._count)
        self._names = dict.fromkeys(columns or ()).keys()  # a set that keeps its order

    def __len__(self) -> int:
        return self._count

    def append(self, row: Mapping[str, float | np.ndarray]) -> None:
        """Add a row. A name that the table has not seen before begins a new column."""
        if self._count == len(self._rows) or not row.keys() <= self._names:
            self._make_room_for(row)
        self._rows[self._count] = tuple([row.get(name, np.nan) for name in self._names])
        self._count += 1

    def _make_room_for(self, row: Mapping[str, float | np.ndarray]) -> None:
        """Copy the data to a table that is half as long again, and has every column of this row."""
        columns = self.views()
        for name in (name for name in row if name not in self._names):
            entry = np.asarray(row[name], dtype=COMPACT.get(name))
            columns[name] = np.empty((0, *entry.shape), entry.dtype)
            if self._count:
                self.first[name] = self._count
        self._rows = _table(columns, self._count * 3 // 2 + 64)
        self._names = dict.fromkeys(columns).keys()

    def shape(self, name: str) -> tuple[int, ...]:
        """Return the shape of a single entry of the column `name`."""
        return self._rows[name].shape[1:]

    def columns(self) -> dict[str, np.ndarray]:
        """Return a copy of every column by name, with the rows along the first axis."""
        return {name: values.copy() for name, values in self.views().items()}

    def views(self) -> dict[str, np.ndarray]:
        """Return the columns without a copy, to be read only. Later rows leave them as they are."""
        return {name: self._rows[name][: self._count] for name in self._names}


def _table(columns: Mapping[str, np.ndarray], length: int) -> np.ndarray:
    """Return a structured array with so many rows, which begins with these columns."""
    rows = np.zeros(
        length, dtype=[(name, values.dtype, values.shape[1:]) for name, values in columns.items()]
    )
    for name, values in columns.items():
        rows[name][: len(values)] = values
        if values.dtype.kind == "f":
            rows[name][len(values) :] = np.nan
    return rows
