"""What an analysis is given: one scan, cut into points or lines, to read results from and add results to."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cached_property
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from chmc_core.analyses.results import Cell, NewResults, Results
from chmc_core.campaign.keys import is_within_a_line
from chmc_core.campaign.run import Point, Run
from chmc_core.campaign.schema import Campaign
from chmc_core.statistics.measurement import Measurement
from chmc_core.storage.datasets import joined
from chmc_core.storage.history import History, Reader


class ScanData:
    """One scan, with the results of the analyses that this one reads.

    `scan` is the scan as the campaign gives it, and `options` are its keys under `analysis`.
    """

    def __init__(self, campaign: Campaign, name: str, earlier: Sequence[xr.Dataset], read: Reader) -> None:
        self.campaign, self.name, self.read = campaign, name, read
        self.scan = campaign.scans[name]
        self.options = self.scan.analysis
        self.axes = {axis: list(values) for axis, values in self.scan.axes().items()}
        self.line_axes = [axis for axis in self.axes if not is_within_a_line(axis)]
        self._parts, self.earlier, self.new = earlier, Results(earlier), NewResults()
        self.coordinates: dict[str, Any] = dict(self.axes)  # an analysis may add those of its own dimensions
        self._remarks: dict[str, dict[tuple[int, ...], list[str]]] = defaultdict(lambda: defaultdict(list))

    def __contains__(self, name: str) -> bool:
        """Return whether an earlier analysis has given this result."""
        return name in self.earlier.dataset

    def read_own_results(self) -> None:
        """Let what this analysis has added so far be read like the results of the earlier ones."""
        self.earlier = Results([*self._parts, self.new.dataset(self.sizes, self.coordinates)])

    @property
    def sizes(self) -> dict[str, int]:
        """The length of every dimension that is known so far."""
        own = {dim: len(values) for dim, values in self.coordinates.items() if not isinstance(values, tuple)}
        return own | {str(dim): size for dim, size in self.earlier.dataset.sizes.items()}

    def dims(self, name: str) -> tuple[str, ...]:
        """Return the dimensions of an earlier result."""
        return tuple(map(str, self.earlier.dataset[name].dims))

    def cuts(self, *dims: str) -> Iterator["Cut"]:
        """Go through every combination of values of these dimensions."""
        sizes = self.sizes
        for index in product(*(range(sizes[dim]) for dim in dims)):
            yield Cut(self, dict(zip(dims, index, strict=True)))

    def lines(self) -> Iterator["Cut"]:
        """Go through the lines in Φ: one for each lattice and setting of the couplings.

        In a free scan each of them is a single point.
        """
        return self.cuts(*self.line_axes)

    def points(self) -> Iterator["Cut"]:
        """Go through the points that were simulated, with Φ varying fastest."""
        return Cut(self, {}).points()

    def remark(self, kind: str, at: Mapping[str, int], text: str) -> None:
        """Add a text to the "notes" or the "flags" of every place that agrees with these indices."""
        axes = self.line_axes if kind == "notes" else self.axes
        for index in product(*([at[axis]] if axis in at else range(len(self.axes[axis])) for axis in axes)):
            self._remarks[kind][index].append(text)

    def dataset(self) -> xr.Dataset:
        """Return the dataset of all results, notes and flags that this analysis has added."""
        for index in product(*(range(len(self.axes[axis])) for axis in self.line_axes)):
            at = dict(zip(self.line_axes, index, strict=True))
            self.new.add(at, {"notes": ((), joined(self._remarks["notes"][index]))})
        for index, flags in self._remarks["flags"].items():
            of_runs = [joined(flags)] * self.scan.replicas
            cell: Cell = {"flags": ((), joined(flags)), "run_flags": (("replica",), of_runs)}
            self.new.add(dict(zip(self.axes, index, strict=True)), cell)
        return self.new.dataset(self.sizes, self.coordinates)


class Cut:
    """The part of a scan at fixed values of some dimensions, such as one point or one line in Φ."""

    def __init__(self, data: ScanData, index: Mapping[str, int]) -> None:
        self.data, self.index = data, dict(index)

    def __getitem__(self, name: str) -> Measurement:
        """Return an earlier result here. On a line, `line["dU"]` has one value for each Φ of the grid."""
        return self.data.earlier.measurement(name, self.index)

    def values(self, name: str) -> np.ndarray:
        """Return an axis such as `phi`, or an earlier result without its errors."""
        return self.data.earlier.values(name, self.index)

    def add(self, name: str, value: Any, dims: tuple[str, ...] = (), correlations: bool = True) -> None:
        """Give a declared result its value here: a Measurement, or a plain number, array or text.

        An array needs the names of its `dims`. A large one, such as a curve, should keep no `correlations`.
        """
        self.add_all({name: (dims, value)}, correlations)

    def add_all(self, cell: Cell, correlations: bool = True) -> None:
        """Add several results at once."""
        self.data.new.add(self.index, cell, correlations)

    def note(self, *texts: str, **at: int) -> None:
        """Tell the user why a result here is missing or doubtful, and what to try.

        Notes belong to lines. A cut across several lines gives it to all, or to those at the indices `at`.
        """
        for text in texts:
            self.data.remark("notes", self.index | at, text)

    def flag(self, *texts: str) -> None:
        """Mark the runs here as doubtful. Every number that depends on them is then printed with †."""
        for text in texts:
            self.data.remark("flags", self.index, text)

    @cached_property
    def coords(self) -> dict[str, Any]:
        """The value on each of the scan's axes. On an axis that the cut runs along, it is the first."""
        return {axis: values[self.index.get(axis, 0)] for axis, values in self.data.axes.items()}

    @property
    def line_coords(self) -> dict[str, Any]:
        """The `coords` that belong to the whole line in Φ."""
        return {axis: self.coords[axis] for axis in self.data.line_axes}

    @cached_property
    def run(self) -> Run:
        """The first run here, for its theory, its lattice and its couplings."""
        return self.data.scan.run(self.coords, self.data.campaign.seed)

    def points(self) -> Iterator["Cut"]:
        """Go through the points within this cut that were simulated."""
        axes = self.data.axes
        for index in product(*([self.index[a]] if a in self.index else range(len(axes[a])) for a in axes)):
            point = Cut(self.data, dict(zip(axes, index, strict=True)))
            if self.data.scan.in_range(point.coords):
                yield point

    @cached_property
    def point(self) -> Point:
        """The `Point` of a cut that is a single point: its replicas, and how long they are to be."""
        scan = self.data.scan
        return scan.point(self.coords, self.data.campaign.seed, scan.goal(self.coords))

    def histories(self) -> list[History]:
        """Read the history of each replica of a cut that is one point. Declare `reads_runs` to use this."""
        return [self.data.read(run, self.point.goal) for run in self.point.runs]
