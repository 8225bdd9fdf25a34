"""A table that grows by one row of observables at a time."""

from collections.abc import Mapping

import numpy as np

from chmc_core.models.base import Observables

COMPACT = {"accepted": np.int8, "failed": np.int8, "force_evaluations": np.int32}


class Records:
    def __init__(self, columns: Mapping[str, np.ndarray] | None = None) -> None:
        self._rows = np.empty(0, dtype=[])
        self._count = 0
        if columns:
            self._count = len(next(iter(columns.values())))
            layout = [(name, values.dtype, values.shape[1:]) for name, values in columns.items()]
            self._rows = np.empty(self._count, dtype=layout)
            for name, values in columns.items():
                self._rows[name] = values

    def __len__(self) -> int:
        return self._count

    def append(self, row: Observables) -> None:
        if not self._count:
            arrays = {name: np.asarray(value, dtype=COMPACT.get(name)) for name, value in row.items()}
            self._rows = np.empty(
                0, dtype=[(name, value.dtype, value.shape) for name, value in arrays.items()]
            )
        if self._count == len(self._rows):
            self._rows = np.concatenate([self._rows, np.zeros(self._count // 2 + 64, dtype=self._rows.dtype)])
        self._rows[self._count] = tuple([row[name] for name in self._rows.dtype.names or ()])
        self._count += 1

    def columns(self) -> dict[str, np.ndarray]:
        return {name: self._rows[name][: self._count].copy() for name in self._rows.dtype.names or ()}
