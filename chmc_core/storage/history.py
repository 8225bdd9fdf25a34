"""The per-trajectory history of a run, as a netCDF file."""

import hashlib
import json
import warnings
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from chmc_core.campaign.run import Run
from chmc_core.errors import StorageError
from chmc_core.storage.files import atomic, check_format
from chmc_core.storage.origin import provenance

with warnings.catch_warnings():
    # numpy silences this harmless notice itself, but not for callers who turn warnings into errors.
    warnings.filterwarnings("ignore", "numpy.ndarray size changed")
    import netCDF4

if TYPE_CHECKING:
    import xarray as xr

Variables = dict[str, tuple[tuple[str, ...], np.ndarray]]


@dataclass(frozen=True)
class History:
    variables: Variables
    attributes: dict[str, Any]
    digest: str = ""  # of the file that holds exactly this

    @classmethod
    def of(cls, run: Run, variables: Variables, attributes: dict[str, Any]) -> "History":
        """A chain's output, with what it takes to make it again."""
        identity = {
            "run": run.id,
            "parameters": json.dumps(run.parameters(), sort_keys=True),
            "seed": run.seed,
        }
        return cls(variables, identity | attributes | provenance())

    def __len__(self) -> int:
        return len(self.variables["accepted"][1])

    def cut(self, length: int) -> "History":
        """The first `length` trajectories."""
        variables = {
            name: (dims, values[:length] if dims[:1] == ("trajectory",) else values)
            for name, (dims, values) in self.variables.items()
        }
        return History(
            variables, self.attributes | {"seconds": self.attributes["seconds"] * length / len(self)}
        )

    def recorded(self) -> dict[str, np.ndarray]:
        """The variables along `trajectory`, each from where it was first recorded."""
        first = json.loads(self.attributes.get("recorded_from", "{}"))
        return {
            name: values[first.get(name, 0) :]
            for name, (dims, values) in self.variables.items()
            if dims[:1] == ("trajectory",) and first.get(name, 0) < len(values)
        }

    def continues(self, earlier: "History") -> bool:
        return all(
            name in self.variables and self.variables[name][1][: len(values)].tobytes() == values.tobytes()
            for name, (_, values) in earlier.variables.items()
        )

    def dataset(self) -> "xr.Dataset":
        import xarray as xr

        return xr.Dataset(self.variables, attrs=self.attributes)


def write(path: Path, history: History) -> History:
    # Built in memory: HDF5 then takes no file lock, and a full disk is an ordinary OSError.
    file = netCDF4.Dataset(path.name, "w", memory=0)
    file.setncatts(history.attributes)
    for name, (dims, values) in history.variables.items():
        for dim, size in zip(dims, values.shape, strict=True):
            if dim not in file.dimensions:
                file.createDimension(dim, size)
        if values.dtype == bool:
            values = values.astype(np.int8)
        variable = file.createVariable(name, values.dtype, dims, fill_value=False, fletcher32=bool(dims))
        variable[...] = values
    image = file.close()
    with atomic(path) as temporary:
        temporary.write_bytes(image)
    return replace(history, digest=hashlib.sha256(image).hexdigest())


def read(path: Path) -> History:
    try:
        image = path.read_bytes()
    except OSError as error:
        raise StorageError(f"cannot read {path}: {error.strerror}; `chmc run` makes it") from None
    try:
        with netCDF4.Dataset(path.name, memory=image) as file:
            check_format(file.getncattr("format_version"), path)
            file.set_auto_maskandscale(False)
            variables = {name: (item.dimensions, item[...]) for name, item in file.variables.items()}
            attributes = {name: _plain(file.getncattr(name)) for name in file.ncattrs()}
    except (OSError, RuntimeError, AttributeError, ValueError) as error:
        raise StorageError(
            f"{path} is damaged ({error}). Delete it, and `chmc run` writes it again from the checkpoint"
        ) from None
    return History(variables, attributes, hashlib.sha256(image).hexdigest())


def _plain(value: Any) -> Any:
    return value.item() if isinstance(value, np.generic) else value
