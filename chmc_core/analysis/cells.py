"""The results of one cell of a scan's grid, and how cells are stacked into a dataset's variables."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

Cell = dict[str, tuple[tuple[str, ...], Any]]  # name → (its own dimensions, values)
SEPARATOR = "; "  # between flags, and between notes


def measured(name: str, dims: tuple[str, ...], *parts: Any) -> Cell:
    """`name`, and as far as they are given `name_err` and `name_sys`."""
    return {name + suffix: (dims, part) for suffix, part in zip(("", "_err", "_sys"), parts, strict=False)}


def notes_of_points(places: Sequence[str], points: Sequence[Cell], used: np.ndarray) -> list[str]:
    """What a result that draws on these points inherits from them. An empty cell was never run."""
    notes = [
        f"at Φ = {place}: {note}"
        for place, point in zip(places, points, strict=True)
        for note in filter(None, point.get("notes", ((), ""))[1].split(SEPARATOR))
    ]
    run = [point for point in points if point]
    if used.sum() < len(run):
        notes.append("points without a finite U′ and error are left out")
    if flagged := sum(point["flags"][1] != "" for point in run):
        notes.append(f"uses flagged points ({flagged} of {len(run)})")
    return notes


def stack(cells: Sequence[Cell], axes: Mapping[str, int]) -> Cell:
    """Cells in grid order, with the grid's axes put in front. Ragged results are padded with NaN."""
    sizes: dict[str, int] = {}
    layouts: dict[str, tuple[tuple[str, ...], bool]] = {}
    for cell in cells:
        for name, (dims, values) in cell.items():
            layouts[name] = dims, np.asarray(values).dtype.kind in "UO"
            for dim, size in zip(dims, np.shape(values), strict=True):
                sizes[dim] = max(sizes.get(dim, 1), size)
    stacked: Cell = {}
    for name, (dims, text) in layouts.items():
        shape = [sizes[dim] for dim in dims]
        array = np.full([len(cells), *shape], "" if text else np.nan, dtype=object if text else float)
        for i, cell in enumerate(cells):
            if name in cell:
                corner: list[Any] = [i, *map(slice, np.shape(cell[name][1]))]
                array[tuple(corner)] = cell[name][1]
        stacked[name] = (*axes, *dims), array.reshape(*axes.values(), *shape)
    return stacked


def joined(remarks: Iterable[str]) -> str:
    """The flags or the notes of several points, each once."""
    parts = (part for remark in remarks for part in remark.split(SEPARATOR))
    return SEPARATOR.join(dict.fromkeys(filter(None, parts)))
