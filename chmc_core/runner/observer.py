"""Measures the user's own observables on a chain's configurations, and saves those, at set intervals.

The observer sees the configuration that belongs to a row of the history, and never changes the chain.
"""

import json
from collections.abc import Callable, Mapping
from inspect import unwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from chmc_core.campaign.plugins import blaming
from chmc_core.campaign.run import CONFIGURATIONS, Probe
from chmc_core.errors import PluginError
from chmc_core.sampling.records import Records
from chmc_core.storage.history import History
from chmc_core.storage.seals import is_complete

if TYPE_CHECKING:
    import xarray as xr

    from chmc_core.sampling.chain import Chain

MOST_VALUES = 10_000  # of one measurement
Functions = Mapping[str, Callable[..., Any]]


def measure(
    name: str, function: Callable[..., Any], configuration: "xr.Dataset"
) -> tuple[tuple[str, ...], np.ndarray]:
    """Call a user's observable on a copy of the configuration, and return its axis names and values.

    Time, if it is among the axes, is `t` and comes last. Raises `PluginError` if the function fails, or does
    not return between 1 and `MOST_VALUES` real numbers.
    """
    code = getattr(unwrap(function), "__code__", None)
    with blaming([code.co_filename] if code else [], f"in {name}"):
        result = function(configuration.copy(deep=True))
    place = f"{Path(code.co_filename).name}:{code.co_firstlineno}: " if code else ""
    try:
        values = np.asarray(result)
    except (TypeError, ValueError):
        values = np.asarray(None)
    if values.dtype.kind not in "biufc" or not 0 < values.size <= MOST_VALUES:
        found = f"{values.size} values" if values.dtype.kind in "biufc" else type(result).__name__
        raise PluginError(
            f"{place}{name} must return a number or an array of 1 to {MOST_VALUES}, not {found}"
        )
    if np.abs(values.imag * 1.0).max() > 1e-12 * max(1.0, np.abs(values * 1.0).max()):
        raise PluginError(f"{place}{name} returns complex values; return their .real, .imag or abs()")
    # In a plain array, time is the first axis that is as long.
    named = getattr(result, "dims", None)
    fits = [k for k, size in enumerate(values.shape) if size == configuration.sizes["t"]]
    time = [k for k in fits if named is None or named[k] == "t"][:1]
    others = [k for k in range(values.ndim) if k not in time]
    dims = (*(f"{name}_{named[k] if named else k}" for k in others), *["t"] * len(time))
    return dims, values.real.astype(float).transpose(*others, *time)


class Observer:
    """The callback of a `Chain` that measures user-defined observables and saves configurations.

    `probes` says, by name, at which trajectories each is due. `functions` has the function of each probe
    except `CONFIGURATIONS`, which saves the configuration to `path(row)`.
    """

    def __init__(
        self, probes: Mapping[str, Probe], functions: Functions, path: Callable[[int], Path] | None = None
    ) -> None:
        self.probes, self.functions, self.path = dict(probes), functions, path
        self._records = {name: Records() for name in probes if name != CONFIGURATIONS}
        self._dims: dict[str, tuple[str, ...]] = {}

    def __call__(self, chain: "Chain") -> None:
        if not (
            due := [name for name, p in self.probes.items() if chain.measured in range(0, p.until, p.every)]
        ):
            return
        from chmc_core.storage.configuration import from_fields  # loads xarray
        from chmc_core.storage.configuration_files import write_configuration

        configuration = from_fields(chain.run, chain.state.read_fields(), trajectory=chain.measured)
        for name in due:
            if name == CONFIGURATIONS and self.path:
                write_configuration(configuration, self.path(chain.measured))
                continue
            dims, values = measure(name, self.functions[name], configuration)
            records = self._records[name]
            if len(records) and values.shape != records.shape("values"):
                raise PluginError(
                    f"{name} returned the shape {records.shape('values')} and now {values.shape}; keep to one"
                )
            self._dims[name] = dims
            records.append({"values": values})

    def state(self) -> dict[str, np.ndarray]:
        """Return the probes and their measurements so far as named arrays, to add to a checkpoint."""
        header = json.dumps({"probes": self.probes, "dims": self._dims}).encode()
        columns = {f"own.{name}": r.columns()["values"] for name, r in self._records.items() if len(r)}
        return {"own": np.frombuffer(header, np.uint8), **columns} if self.probes else {}

    def resume(self, state: Mapping[str, np.ndarray], measured: int) -> bool:
        """Take over the measurements in a checkpoint's `state`, and return whether that was possible.

        It is possible only if every probe is complete for the checkpoint's `measured` trajectories.
        """
        if not (measured and self.probes):
            return True
        header = json.loads(state["own"].tobytes()) if "own" in state else {"probes": {}}
        saved = {name: Probe(*probe) for name, probe in header["probes"].items()}
        for name, probe in self.probes.items():
            reach = min(measured, probe.until)
            if not (name in saved and saved[name].serves(probe) and saved[name].until >= reach):
                return False
            rows = range(0, reach, probe.every)
            if name == CONFIGURATIONS and self.path and not all(is_complete(self.path(row)) for row in rows):
                return False
        for name in self._records:
            _, every, until = self.probes[name]
            kept = state[f"own.{name}"][:: every // saved[name].every][: len(range(0, until, every))]
            self._records[name] = Records({"values": kept})
            self._dims[name] = tuple(header["dims"][name])
        return True

    def add_to(self, history: History) -> History:
        """Return `history` with the probes and their measurements added."""
        for name, probe in self.probes.items():
            records = self._records.get(name)
            column = (self._dims[name], records.columns()["values"]) if records else None
            history = history.with_probe(name, probe, min(len(history), probe.until), column)
        return history
