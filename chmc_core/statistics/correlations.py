"""The correlations between the results in a dataset, as a sparse table that is stored with them.

A result's fluctuation is a sum of *terms*, one for each chain that it depends on. A term is a size times a
*direction*: a unit vector over the blocks of that chain. Many results share a direction, as all values of U
share those of the measured U′, so the table is small.
"""

import json
from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
import xarray as xr

from chmc_core.statistics.measurement import BLOCKS, Measurement

VARIABLES = ("covariance_terms", "covariance_sizes", "covariance_directions", "covariance_sources")
RESOLUTION = 32767  # a direction is stored in 16-bit integers
Index = tuple[int, ...]


class Correlations:
    """For each result, and each of its values that is given by an index, the terms of its fluctuation."""

    def __init__(self) -> None:
        self._terms: dict[str, dict[Index, list[tuple[int, float]]]] = defaultdict(lambda: defaultdict(list))
        self._directions: list[tuple[str, np.ndarray]] = []  # each with its source
        self._numbers: dict[tuple[str, bytes], int] = {}

    def __contains__(self, name: str) -> bool:
        return name in self._terms

    def add(self, name: str, start: Index, measurement: Measurement) -> None:
        """Store the correlations of `measurement`, which is the result `name` at the indices `start`."""
        terms = self._terms[name]
        for source, shifts in measurement.noise.items():
            sizes = np.where(np.isnan(measurement.value), 0.0, np.linalg.norm(shifts, axis=-1))
            for inner in map(tuple, np.argwhere(sizes > 0).tolist()):
                # A direction and its opposite are stored once.
                size = sizes[inner] * np.sign(shifts[inner][np.abs(shifts[inner]).argmax()])
                direction = np.round(RESOLUTION * shifts[inner] / size).astype(np.int16)
                # All stored directions have one length, so a shorter one is filled up with zeros.
                direction = np.pad(direction, (0, max(0, BLOCKS - len(direction))))
                terms[(*start, *inner)].append((self._number(source, direction), size))

    def _number(self, source: str, direction: np.ndarray) -> int:
        key = source, direction.tobytes()
        if key not in self._numbers:
            self._numbers[key] = len(self._directions)
            self._directions.append((source, direction))
        return self._numbers[key]

    def noise(self, name: str, indices: Iterable[Index], count: int) -> dict[str, np.ndarray]:
        """Return `Measurement.noise` for a vector of `count` values of a result, at these indices."""
        found: dict[str, np.ndarray] = {}
        for i, index in enumerate(indices):
            for number, size in self._terms[name].get(index, ()):
                source, direction = self._directions[number]
                if source not in found:
                    found[source] = np.zeros((count, len(direction)))
                found[source][i] = size / RESOLUTION * direction
        return found

    def directions_of(self, source: str, names: Iterable[str]) -> dict[str, np.ndarray]:
        """Return the unit vector along which each of these results moves with a source, if it does."""
        found = {}
        for name in names:
            for number, size in (term for terms in self._terms.get(name, {}).values() for term in terms):
                if (direction := self._directions[number])[0] == source:
                    found[name] = np.sign(size) * direction[1] / np.linalg.norm(direction[1].astype(float))
        return found

    def store_in(self, dataset: xr.Dataset) -> xr.Dataset:
        """Return the dataset with the variables that hold this table."""
        if not self._directions:
            return dataset
        names = [name for name in self._terms if name in dataset]
        shapes = {name: dataset.variables[name].shape for name in names}
        rows = [
            (k, np.ravel_multi_index(index, shapes[name]) if index else 0, number, size)
            for k, name in enumerate(names)
            for index, terms in self._terms[name].items()
            for number, size in terms
        ]
        sources = {source: k for k, source in enumerate(dict.fromkeys(s for s, _ in self._directions))}
        # What the indices mean, so that they can be followed after a selection too.
        legend = {
            "results": {name: dict(dataset[name].sizes) for name in names},
            "coordinates": {
                dim: dataset[dim].values.tolist() for dim in dataset.dims if dim in dataset.coords
            },
            "sources": list(sources),
        }
        table = np.array(rows)
        terms, sizes, directions, of_directions = VARIABLES
        return dataset.assign(
            {
                terms: (
                    ("covariance_term", "covariance_key"),
                    table[:, :3].astype(np.int32),
                    {"legend": json.dumps(legend)},
                ),
                sizes: ("covariance_term", table[:, 3].astype(np.float32)),
                directions: (
                    ("covariance_direction", "covariance_block"),
                    np.array([d for _, d in self._directions]),
                ),
                of_directions: (
                    "covariance_direction",
                    np.array([sources[s] for s, _ in self._directions], np.int32),
                ),
            }
        )

    def load_from(self, dataset: xr.Dataset, only: Collection[str] | None = None) -> None:
        """Add the table that a dataset holds, if it holds one; or that of `only` some results."""
        if not (legend := legend_of(dataset)):
            return
        terms, sizes, directions, sources = (dataset[name].values for name in VARIABLES)
        numbers = [self._number(legend["sources"][k], x) for k, x in zip(sources, directions, strict=True)]
        for k, (name, shape) in enumerate(legend["results"].items()):
            if only is not None and name not in only:
                continue
            own, of_result = terms[:, 0] == k, self._terms[name]
            indices = np.transpose(np.unravel_index(terms[own, 1], list(shape.values()) or [1]))[
                :, : len(shape)
            ]
            for index, number, size in zip(indices.tolist(), terms[own, 2], sizes[own], strict=True):
                of_result[tuple(index)].append((numbers[number], float(size)))


def legend_of(dataset: xr.Dataset) -> dict:
    """Return the names, shapes and sources behind a dataset's table. Empty if it has none."""
    return json.loads(dataset[VARIABLES[0]].attrs["legend"]) if VARIABLES[0] in dataset else {}
