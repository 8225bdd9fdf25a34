"""The Python interface: run one chain, or load the results of a finished campaign, in a notebook."""

import tempfile
import warnings
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from chmc_core.campaign import plugins as plugin_files
from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.run import Probe
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.runner.goals import advance, rules_for
from chmc_core.runner.observer import Observer
from chmc_core.storage.configuration import from_fields, to_fields
from chmc_core.storage.configuration_files import read_configuration, read_start, write_configuration

if TYPE_CHECKING:
    import pyerrors

    from chmc_core.statistics.gamma import Estimate

__all__ = ["as_obs", "estimate", "load", "read_configuration", "simulate", "write_configuration"]


def simulate(
    *,
    seed: int = 1,
    observables: Sequence[Callable[..., Any] | str] | Mapping[str, Callable[..., Any]] = (),
    plugins: Sequence[str | PathLike[str]] = (),
    return_configuration: bool = False,
    **keys: Any,
) -> Any:
    """Run one chain in memory and return its history as an `xarray.Dataset`.

    With `return_configuration`, return the pair of the history and the last measured configuration.

    The keywords are the keys of a scan in a campaign file, each with a single value. The history is the one
    that `chmc run` stores for the same keys and seed. `observables` are functions of a configuration, in a
    list or by name, or the names of those in the `plugins` files. `start` may be a configuration. `theories`
    is the campaign's key of that name, for a `model` of your own.

    >>> history = simulate(model="abelian", constraint="rho", lattice=[4, 4, 4, 4], phi=1.15,
    ...                    couplings={"beta": 8, "kappa": 0.166, "lambda": 0.15})
    """
    from chmc_core.sampling.chain import Chain

    if not isinstance(seed, int | np.integer) or not 0 <= seed < 2**63:
        raise CampaignError("simulate(): seed: must be a whole number from 0 to 2**63 - 1")
    functions = _functions(observables, plugins)
    with tempfile.TemporaryDirectory() as folder:
        if isinstance(keys.get("start"), xr.Dataset):
            # Through a file, so that it is the run that a campaign would start from that file.
            keys["start_file"] = Path(folder, "configuration")
            write_configuration(keys.pop("start"), keys["start_file"])
        scan = scan_from(_plain(keys) | {"observables": [name for name, _ in functions]}, "simulate()")
        start, doubts = read_start(scan.start_file.path, scan.first_run()) if scan.start_file else (None, [])
    for doubt in doubts:
        warnings.warn(doubt, stacklevel=2)
    if scan.count() > 1 or scan.refine:
        raise CampaignError("simulate(): runs one chain; give each key one value, or write a campaign")
    if scan.save_every:
        raise CampaignError(
            "simulate(): save_every: writes no files; use return_configuration, or a campaign"
        )
    (point,) = scan.points(int(seed))
    (run,) = point.runs
    (rule,) = rules = rules_for(run, [point.goal])
    observer = Observer({name: Probe("", scan.measure_every) for name, _ in functions}, dict(functions))
    last: list[xr.Dataset] = []

    def observe(chain: Chain) -> None:
        observer(chain)
        if return_configuration and chain.measured == rule.length - 1:
            last[:] = [from_fields(run, chain.state.read_fields(), trajectory=chain.measured)]

    fields = None if start is None else to_fields(run, start, "simulate(): the start")
    history = observer.add_to(
        advance(Chain(run, scan.threads, start=fields, observer=observe), rules)
    ).dataset()
    return (history, *last) if return_configuration else history


def _functions(observables: Any, plugins: Any) -> list[tuple[str, Callable[..., Any]]]:
    paths = [Path(path) for path in ([plugins] if isinstance(plugins, str | PathLike) else plugins)]
    if missing := [path for path in paths if not path.is_file()]:
        raise CampaignError(f"simulate(): plugins: there is no file {missing[0]}")
    known = plugin_files.load(paths)
    found = []
    if isinstance(observables, Mapping):
        return list(observables.items())
    for item in [observables] if callable(observables) or isinstance(observables, str) else observables or ():
        if callable(item) and not getattr(item, "__name__", "").isidentifier():
            raise CampaignError(
                'simulate(): observables: a function has no name; give them as {"name": function}'
            )
        if not callable(item) and item not in known:
            raise CampaignError(
                f"simulate(): observables: {item!r} is no function, and in none of the `plugins`"
            )
        found.append((item.__name__, item) if callable(item) else (item, known[item]))
    return found


def load(folder: str | PathLike[str]) -> dict[str, xr.Dataset]:
    """Return the dataset of each scan, by name, from a campaign's output folder or a published one."""
    from chmc_core.runner.finished import datasets

    return datasets(Path(folder).expanduser())


def as_obs(scan: xr.Dataset, name: str, /, *, systematic: bool = False, **at: Any) -> "pyerrors.Obs":
    """Return one value of a scan's dataset as a `pyerrors.Obs`, which knows its correlations with the others.

    The keywords give its place on every axis along which it has several values. Its error is `<name>_err`.
    With `systematic`, the sources of `<name>_sys` are included, with their correlations too.

    >>> rise = as_obs(scan, "U", phi=1.3) - as_obs(scan, "U", phi=1.2)
    >>> rise.gamma_method()
    """
    from chmc_core.analyses import correlated

    return correlated.as_obs(scan, name, _plain(at), systematic)


def estimate(*replicas: ArrayLike) -> "Estimate":
    """Return the mean of a quantity with its Γ-method error and τ_int.

    Each argument is the series of one independent chain, with one value for each trajectory.
    """
    from chmc_core.statistics import gamma

    if any(map(np.ma.is_masked, replicas)):
        reason = "a gap breaks the autocorrelations of a chain"
        raise ChmcError(
            f"estimate(): a series has masked values, and {reason}; give each unbroken part by itself"
        )
    series = [np.asarray(replica, dtype=float) for replica in replicas]
    if not series or any(values.ndim != 1 for values in series):
        raise ChmcError("estimate(): give one or more series with one value per trajectory")
    return gamma.estimate(series)


def _plain(value: Any) -> Any:
    """Return `value` with numpy values and tuples turned into the Python types that a campaign file gives."""
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value
