"""Scan datasets on disk, and how to read numbers from them. Light: no fitting library is loaded."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chmc_core.campaign import registry
from chmc_core.campaign.declarations import Result
from chmc_core.campaign.keys import Abscissa, same
from chmc_core.campaign.registry import Options
from chmc_core.campaign.values import extents_of
from chmc_core.errors import StorageError
from chmc_core.expressions import Expression
from chmc_core.storage import atomic, check_format
from chmc_core.theories import THEORIES, Constraint, Theory
from chmc_core.theories.terms import Operator

SEPARATOR = "; "  # between flags, and between notes
WITHIN_A_LINE = ("wave", "phi_im", "phi")  # the axes along which the runs of one potential lie


def joined(remarks: Iterable[str]) -> str:
    """Return the flags or the notes of several points as one text, each once."""
    parts = (part for remark in remarks for part in remark.split(SEPARATOR))
    return SEPARATOR.join(dict.fromkeys(filter(None, parts)))


def write_scan(path: Path, scan: xr.Dataset) -> None:
    # Classic netCDF: a tenth of the size for so many small variables, and no HDF5 file locks.
    with atomic(path) as temporary:
        scan.to_netcdf(temporary, engine="scipy")


def read_scan(path: Path) -> xr.Dataset:
    try:
        scan = xr.load_dataset(path, engine="scipy")
        check_format(scan.attrs["format_version"], path)
    except (OSError, ValueError, TypeError, LookupError) as error:
        raise StorageError(
            f"cannot read {path} ({error}). Delete it, and `chmc run` makes it again"
        ) from None
    return scan


def settings(scan: xr.Dataset) -> Any:
    """Return the keys under `analysis` that the dataset was made with."""
    return _options(scan.attrs["analysis"])


@cache
def _options(text: str) -> Any:
    return Options.model_validate_json(text)


def describe(scan: xr.Dataset, name: str) -> Result | None:
    """Return what a variable of this dataset means. None if nothing declares it."""
    return _describe(name, scan.attrs["model"], tuple(own_observables(scan)), scan.attrs["analysis"])


@cache
def _describe(name: str, model: str, observables: tuple[str, ...], options: str) -> Result | None:
    theory = THEORIES[model]
    own = [Result(each, f"own observable {each}", "as in the plugin") for each in observables]
    for each, text in _options(options).derived.items():
        operands = (registry.describe(used, theory, own) for used in Expression(text).names)
        at_minimum = any(operand and operand.at_minimum for operand in operands)
        own.append(Result(each, text, "as its expression gives", headline="if found", at_minimum=at_minimum))
    return registry.describe(name, theory, own)


def theory(scan: xr.Dataset) -> Theory:
    return THEORIES[scan.attrs["model"]]


def constraint_spec(scan: xr.Dataset) -> Constraint | None:
    return theory(scan).constraint(scan.attrs["constraint"])


def own_observables(scan: xr.Dataset) -> list[str]:
    return str(scan.attrs.get("observables", "")).split()


def operators(scan: xr.Dataset) -> list[Operator]:
    """Those whose masses have been fitted."""
    candidates = [*theory(scan).operators, *(Operator(name, own=True) for name in own_observables(scan))]
    return [operator for operator in candidates if f"C_{operator.channel}" in scan]


def axes(scan: xr.Dataset) -> list[str]:
    return str(scan.attrs["axes"]).split()


def volumes(scan: xr.Dataset) -> list[tuple[tuple[int, ...], int]]:
    """Each lattice with its N₅, which is 0 in four dimensions."""
    lattices = (
        map(extents_of, np.ravel(scan["lattice"])) if "lattice" in scan.coords else [scan.attrs["lattice"]]
    )
    depths = np.ravel(scan["n5"] if "n5" in scan.coords else scan.attrs["n5"])
    return [(tuple(map(int, lattice)), int(n5)) for lattice in lattices for n5 in depths]


def abscissa(scan: xr.Dataset, against: Abscissa) -> np.ndarray:
    """Return the values of an abscissa along its axis, which the scan need not have as a dimension."""
    lattices = list(dict.fromkeys(lattice for lattice, _ in volumes(scan)))
    others = {"n5": [scan.attrs["n5"]]} | {
        str(name): np.ravel(values) for name, values in scan.coords.items()
    }
    return np.array(against.at(theory(scan), lattices, others))


def select(scan: xr.Dataset, at: Mapping[str, Any]) -> xr.Dataset:
    """The part of a scan at these values. It keeps its dimensions; axes that it lacks are ignored."""
    return scan.isel(
        {
            axis: [i for i, known in enumerate(scan[axis].values) if same(known, value)]
            for axis, value in at.items()
            if axis in scan.dims
        }
    )


def cuts(scan: xr.Dataset, *along: str) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """Each place on the other axes, and the scan there."""
    others = [axis for axis in axes(scan) if axis in scan.dims and axis not in along]
    for index in product(*(range(scan.sizes[axis]) for axis in others)):
        cut = scan.isel(dict(zip(others, index, strict=True)))
        yield {axis: cut[axis].item() for axis in others}, cut


class Number(NamedTuple):
    value: float = np.nan
    error: float = np.nan
    systematic: float = np.nan
    flags: str = ""  # of the runs behind it
    poor: bool = False  # from a fit that does not describe its data
    remark: str = ""  # why it is not the result that its name suggests


def number(scan: xr.Dataset, quantity: str, at: Mapping[str, Any]) -> Number | None:
    """NaN if the analysis found no value, and None if this is not one number of this scan."""
    from_histogram = quantity.startswith("dU_hist_") and not constraint_spec(scan) and "phi" in at
    if not from_histogram and (quantity not in scan or ("phi" in at) > ("phi" in scan[quantity].dims)):
        return None
    scan = select(scan, {"fit_start": settings(scan).fit_start, **at})
    if 0 in scan.sizes.values() or scan["notes" if from_histogram else quantity].size != 1:
        return None
    flags = joined(scan["flags"].values.ravel())
    if from_histogram:
        return Number(*_histogram_at(scan, quantity.removeprefix("dU_hist_"), at["phi"]), flags=flags)
    names = (quantity, f"{quantity}_err", f"{quantity}_sys")
    value, error, systematic = (scan[name].item() if name in scan else np.nan for name in names)
    remark = joined(scan["phi0_remark"].values.ravel()) if "phi0_remark" in scan else ""
    poor, result = bool(scan.get(f"{quantity}_poor") == 1), describe(scan, quantity)
    return Number(value, error, systematic, flags, poor, remark if result and result.at_minimum else "")


def _histogram_at(scan: xr.Dataset, field: str, phi: float) -> tuple[float, float]:
    """U′ on the straight line between two edges."""
    if f"edge_{field}" not in scan:
        return np.nan, np.nan
    edge = scan[f"edge_{field}"].values.ravel()
    dU, error, correlation = (
        scan[f"dU_hist_{field}{s}"].values.ravel() for s in ("", "_err", "_correlation")
    )
    constraint = theory(scan).constraint(field)
    sign = -1 if constraint and constraint.even and phi < 0 else 1
    if not edge[0] <= sign * phi < edge[-1]:
        return np.nan, np.nan
    k = int(np.searchsorted(edge, sign * phi, side="right")) - 1
    share = (sign * phi - edge[k]) / (edge[k + 1] - edge[k])
    a, b = (1 - share) * error[k], share * error[k + 1]
    return sign * ((1 - share) * dU[k] + share * dU[k + 1]), np.sqrt(a**2 + b**2 + 2 * correlation[k] * a * b)
