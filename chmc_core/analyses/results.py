"""A scan's results as the analyses read and write them: measurements with their correlations, by name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.statistics.correlations import VARIABLES, Correlations, Index
from chmc_core.statistics.measurement import SYSTEMATIC, Measurement
from chmc_core.storage.datasets import joined

# Several results at one place: name → (the dimensions that it has there, a Measurement, an array or a text).
Cell = dict[str, tuple[tuple[str, ...], Any]]
REMARKS = ("notes", "flags", "run_flags")  # texts that several analyses may add to


def expanded(cell: Cell) -> Cell:
    """Return the cell with each measurement as the plain arrays `name`, `name_err` and `name_sys`."""
    plain: Cell = {}
    for name, (dims, value) in cell.items():
        if isinstance(value, Measurement):
            plain |= {name: (dims, value.value), f"{name}_err": (dims, value.error)}
            if value.has_systematic:
                plain[f"{name}_sys"] = dims, value.systematic
        else:
            plain[name] = dims, value
    return plain


class Results:
    """The union of the datasets that some analyses have made for one scan."""

    def __init__(self, parts: Iterable[xr.Dataset]) -> None:
        self.correlations = Correlations()
        variables: dict[Any, xr.Variable] = {}
        coordinates: dict[Any, xr.Variable] = {}
        for part in parts:
            self.correlations.load_from(part)
            coordinates |= {name: part.variables[name] for name in part.coords}
            for name in part.data_vars.keys() - set(VARIABLES) - set(REMARKS):
                variables[name] = part.variables[name]
            for name in part.data_vars.keys() & set(REMARKS):
                variables[name] = _joined(variables.get(name), part.variables[name])
        self.dataset = xr.Dataset(dict(sorted(variables.items())), coordinates)

    def values(self, name: str, at: Mapping[str, int]) -> np.ndarray:
        """Return a variable at these indices of some of its dimensions. It keeps the others."""
        variable = self.dataset.variables[name]
        return variable.values[tuple(at.get(str(dim), slice(None)) for dim in variable.dims)]

    def measurement(self, name: str, at: Mapping[str, int]) -> Measurement:
        """Return a variable at these indices with its errors and correlations. Without `_err` it is exact."""
        value = np.asarray(self.values(name, at), dtype=float)
        if f"{name}_err" not in self.dataset:
            return Measurement(value)
        variable, label = self.dataset.variables[name], f"{name} at {dict(at)}"
        indices = product(*([at[str(d)]] if d in at else range(n) for d, n in variable.sizes.items()))
        noise = self.correlations.noise(name, indices, value.size) if name in self.correlations else {}
        error = np.ravel(self.values(f"{name}_err", at))
        systematic = np.ravel(self.values(f"{name}_sys", at)) if f"{name}_sys" in self.dataset else None
        return from_table(value.ravel(), noise, error, systematic, label).reshape(*value.shape)


def from_table(
    value: np.ndarray,
    noise: Mapping[str, np.ndarray],
    error: np.ndarray,
    systematic: np.ndarray | None,
    label: str,
) -> Measurement:
    """Return a vector of stored results, given its errors and the `noise` from the table of correlations.

    That table is rounded, and the errors are not. An error that it lacks gets a source named after `label`.
    """
    found = Measurement(value, noise, has_systematic=systematic is not None)
    for size, is_systematic in (error, False), (systematic, True):
        if size is None:
            continue
        found = found.with_error(np.nan_to_num(size), is_systematic)
        in_table = found.systematic if is_systematic else found.error
        for i in np.flatnonzero(np.isfinite(value) & (size != 0) & ~(in_table > 0)):
            source = f"{SYSTEMATIC if is_systematic else ''}{label} {i}"
            shifts = np.where(np.arange(len(value)) == i, size, 0.0)[:, None]
            found = replace(found, noise={**found.noise, source: shifts})
    return found


def _joined(earlier: xr.Variable | None, later: xr.Variable) -> xr.Variable:
    if earlier is None:
        return later
    texts = np.vectorize(lambda *pair: joined(pair), otypes=[object])(earlier.values, later.values)
    return earlier.copy(data=texts)


@dataclass
class _Entry:
    """The values of one new result, by their index on the scan's grid."""

    outer: tuple[str, ...]  # the dimensions that the indices run over
    inner: tuple[str, ...]  # those that each of the values has
    values: dict[Index, Any] = field(default_factory=dict)


class NewResults:
    """The results that one analysis adds, collected place by place and then made into a dataset."""

    def __init__(self) -> None:
        self._entries: dict[str, _Entry] = {}
        self._correlations = Correlations()

    def __contains__(self, name: str) -> bool:
        return name in self._entries

    def add(self, at: Mapping[str, int], cell: Cell, correlations: bool = True) -> None:
        """Put results at these indices. Curves and other large arrays should not keep `correlations`."""
        index = tuple(at.values())
        for name, (dims, value) in expanded(cell).items():
            self._entries.setdefault(name, _Entry(tuple(at), dims)).values[index] = value
        for name, (_, value) in cell.items():
            if correlations and isinstance(value, Measurement):
                self._correlations.add(name, index, value)

    def dataset(self, known_sizes: Mapping[Any, int], coordinates: Mapping[str, Any]) -> xr.Dataset:
        """Return all results on the whole grid. What is missing is filled with NaN or empty text."""
        sizes = dict(known_sizes)
        for entry in self._entries.values():
            for value in entry.values.values():
                for dim, size in zip(entry.inner, np.shape(value), strict=True):
                    sizes[dim] = max(sizes.get(dim, 1), size)
        variables = {}
        for name, entry in self._entries.items():
            dims = (*entry.outer, *entry.inner)
            is_text = np.asarray(next(iter(entry.values.values()))).dtype.kind in "UO"
            array = np.full(
                [sizes[dim] for dim in dims], "" if is_text else np.nan, object if is_text else float
            )
            for index, value in entry.values.items():
                place: tuple[Any, ...] = (*index, *map(slice, np.shape(value)))
                array[place] = value
            variables[name] = dims, array
        return self._correlations.store_in(xr.Dataset(variables, coordinates))
