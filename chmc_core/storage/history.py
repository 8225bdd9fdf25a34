"""The per-trajectory history of a run, as a netCDF file."""

import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from chmc_core.campaign.run import Goal, Probe, Run
from chmc_core.errors import StorageError
from chmc_core.storage import netcdf, seals
from chmc_core.storage.files import FORMAT_VERSION, atomic
from chmc_core.storage.netcdf import Variables
from chmc_core.storage.origin import provenance

if TYPE_CHECKING:
    import xarray as xr

Column = tuple[tuple[str, ...], np.ndarray]  # the axes after the first, and the values


@dataclass(frozen=True)
class History:
    """The measurements of one chain, as name → (dimensions, values), and the attributes of its file.

    A user-defined observable `name` lies along `name_at`, which holds the trajectories that it was measured
    at.
    """

    variables: Variables
    attributes: dict[str, Any]
    digest: str = ""  # of the file that holds exactly this

    @classmethod
    def of(cls, run: Run, variables: Variables, attributes: dict[str, Any]) -> "History":
        """Return the history of a chain's output, adding the parameters and provenance that reproduce it."""
        identity = {
            "run": run.id,
            "parameters": json.dumps(run.parameters(), sort_keys=True),
            "seed": run.seed,
        }
        return cls(variables, identity | attributes | provenance()).with_offsets(run.slope_offsets)

    def __len__(self) -> int:
        return len(self.variables["accepted"][1])

    @property
    def probes(self) -> dict[str, tuple[Probe, int]]:
        """Each probe by name, with the number of trajectories that it covers.

        A probe measures a user-defined observable, or saves the configuration, at regular intervals.
        """
        found = json.loads(self.attributes.get("probes", "{}"))
        return {name: (Probe(*probe), length) for name, (probe, length) in found.items()}

    def column(self, name: str) -> Column | None:
        """Return a variable's dimensions after the first and its values, or None if it is not there."""
        dims, values = self.variables.get(name, ((), None))
        return None if values is None else (dims[1:], values)

    def with_probe(self, name: str, probe: Probe, length: int, column: Column | None) -> "History":
        """Return a copy which records that `probe` covers the first `length` trajectories.

        `column` holds its measurements, and is None for a probe that saves configurations.
        """
        at, variables = f"{name}_at", dict(self.variables)
        if column:
            rows = np.arange(0, length, probe.every)
            variables |= {at: ((at,), rows), name: ((at, *column[0]), column[1][: len(rows)])}
        probes = json.dumps(self.probes | {name: (probe, length)})
        return History(variables, self.attributes | {"probes": probes})

    def own(self, name: str, every: int) -> Column:
        """Return the further dimensions and values of a user's observable at every `every`-th trajectory.

        Raises `StorageError` if it was not measured at all of those.
        """
        (probe, length), column = self.probes.get(name, (Probe("", 1), 0)), self.column(name)
        if column is None or length < len(self) or every % probe.every:
            raise StorageError(f"{self.attributes.get('run')} lacks `{name}`; `chmc run` measures it")
        return column[0], column[1][:: every // probe.every]

    def cut(self, length: int) -> "History":
        """Return the history of the first `length` trajectories, with the CPU time scaled to match."""
        variables = {
            name: (dims, values[:length] if dims[:1] == ("trajectory",) else values)
            for name, (dims, values) in self.variables.items()
        }
        short = History(
            variables, self.attributes | {"seconds": self.attributes["seconds"] * length / len(self)}
        )
        for name, (probe, followed) in self.probes.items():
            short = short.with_probe(name, probe, min(followed, length), self.column(name))
        return short

    def with_offsets(self, offsets: Mapping[str, float]) -> "History":
        """Return the history with these constants in its estimators of U′, in place of those that it has.

        Runs of an own theory that differ only in `Run.slope_offsets` share one history.
        """
        present = json.loads(self.attributes.get("slope_offsets", "{}"))
        if present == offsets:
            return self
        variables = dict(self.variables)
        for name in (offsets.keys() | present.keys()) & variables.keys():
            dims, values = variables[name]
            variables[name] = dims, values + (offsets.get(name, 0.0) - present.get(name, 0.0))
        return History(variables, self.attributes | {"slope_offsets": json.dumps(offsets)})

    def recorded(self) -> dict[str, np.ndarray]:
        """Return the variables along `trajectory`, each from the row at which it was first recorded."""
        first = json.loads(self.attributes.get("recorded_from", "{}"))
        return {
            name: values[first.get(name, 0) :]
            for name, (dims, values) in self.variables.items()
            if dims[:1] == ("trajectory",) and first.get(name, 0) < len(values)
        }

    def is_same_chain(self, other: "History") -> bool:
        """Return whether two histories agree bit for bit in the trajectories and variables that both have."""
        ours, theirs = (history.cut(min(len(self), len(other))).recorded() for history in (self, other))
        names = ours.keys() & theirs.keys()
        if (offsets := self.attributes.get("slope_offsets", "{}")) != other.attributes.get(
            "slope_offsets", "{}"
        ):
            names -= json.loads(offsets).keys()
        pairs = ((ours[name], theirs[name]) for name in names)
        return all(a[-len(b) :].tobytes() == b[-len(a) :].tobytes() for a, b in pairs)

    def merged(self, earlier: "History") -> "History":
        """Return the longer of this and an `earlier` history of the same chain, with the probes of both.

        Where both have a probe, this history's is taken.
        """
        ours = self.probes
        whole, other = (self, earlier) if len(self) >= len(earlier) else (earlier, self)
        for name, (probe, length) in other.probes.items():
            if other is self or name not in ours:
                whole = whole.with_probe(name, probe, length, other.column(name))
        return whole

    def dataset(self) -> "xr.Dataset":
        """Return the history as an `xarray.Dataset`."""
        import xarray as xr

        return xr.Dataset(self.variables, attrs=self.attributes)


Reader = Callable[[Run, Goal], History]  # gives exactly the trajectories of a run that a goal asks for


def write(path: Path, history: History) -> History:
    """Write the history to `path` atomically, and return it with the `digest` of the new file."""
    image = netcdf.encode(history.variables, history.attributes | {"format_version": FORMAT_VERSION})
    with atomic(path) as temporary:
        temporary.write_bytes(image)
        seals.seal(temporary)
        with temporary.open("rb") as file:
            return replace(history, digest=hashlib.file_digest(file, "sha256").hexdigest())


def read(path: Path, known_digest: str = "") -> History:
    """Return the history stored at `path`. Raise `StorageError` if it is missing, damaged or too new.

    `known_digest` is the one that `progress.json` has. It vouches for a file of format 2, which has none
    itself.
    """
    try:
        image = path.read_bytes()
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}; `chmc run` makes it") from None
    digest = hashlib.sha256(image).hexdigest()
    try:
        is_intact = digest == known_digest or seals.verify(image)
        variables, attributes = netcdf.decode(image, is_intact)
        seals.check_version(attributes["format_version"], is_intact, path)
    except netcdf.DAMAGE as error:
        raise StorageError(
            f"{path} is damaged ({error}). Delete it, and `chmc run` writes it again from the checkpoint"
        ) from None
    return History(variables, attributes, digest)
