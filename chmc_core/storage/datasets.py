"""Writing and reading the dataset of a scan, and looking up its results. No fitting library is loaded."""

import gzip
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from io import BytesIO
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from chmc_core.campaign import registry
from chmc_core.campaign.declarations import Result
from chmc_core.campaign.keys import Abscissa, is_within_a_line, same
from chmc_core.campaign.registry import Options
from chmc_core.campaign.values import extents_of
from chmc_core.errors import StorageError
from chmc_core.expressions import Expression
from chmc_core.storage import FORMAT_VERSION, atomic, seals
from chmc_core.theories import THEORIES, Constraint, Theory
from chmc_core.theories.definition import Definition
from chmc_core.theories.own import theory_of
from chmc_core.theories.terms import Operator

SEPARATOR = "; "  # between flags, and between notes


def joined(remarks: Iterable[str]) -> str:
    """Return the flags or the notes of several points as one text, without repetitions."""
    parts = (part for remark in remarks for part in remark.split(SEPARATOR))
    return SEPARATOR.join(dict.fromkeys(filter(None, parts)))


def encode_scan(scan: xr.Dataset) -> bytes:
    """Return the bytes of the netCDF file that holds the dataset of a scan."""
    stamped = scan.copy()
    stamped.attrs = seals.NOTICE | {"format_version": FORMAT_VERSION} | scan.attrs
    # Classic netCDF: a tenth of the size for so many small variables, and no HDF5 file locks.
    return seals.sealed(bytes(stamped.to_netcdf(engine="scipy")))


def write_scan(path: Path, scan: xr.Dataset) -> None:
    """Write the dataset of a scan to a netCDF file, replacing any earlier one atomically."""
    with atomic(path) as temporary:
        temporary.write_bytes(encode_scan(scan))


def read_scan(path: Path) -> xr.Dataset:
    """Return the dataset that `write_scan` stored. Raise `StorageError` if it is unreadable or too new."""
    try:
        image = gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()
        is_sealed = seals.verify(image)
        scan = xr.load_dataset(BytesIO(image), engine="scipy")
        seals.check_version(scan.attrs["format_version"], is_sealed, path)
    except StorageError:
        raise
    except Exception as error:  # a damaged file can fail in any layer of its reader
        fix = "Restore it from a copy. In an output folder, `chmc run` makes it again"
        raise StorageError(f"cannot read {path} ({error}). {fix}") from None
    scan.attrs.pop("digest", None)
    return scan


def read_scans(paths: Iterable[str]) -> dict[str, xr.Dataset]:
    """Return the datasets in these files, by the names of their scans."""
    return {Path(path).stem: read_scan(Path(path)) for path in paths}


def settings(scan: xr.Dataset) -> Any:
    """Return the keys under `analysis` that the dataset was made with."""
    return _options(scan.attrs["analysis"])


@cache
def _options(text: str) -> Any:
    return Options.model_validate_json(text)


def describe(scan: xr.Dataset, name: str) -> Result | None:
    """Return the declaration that says what the variable `name` means, or None if it has none."""
    return _describe(name, _model(scan), tuple(own_observables(scan)), scan.attrs["analysis"])


@cache
def _describe(
    name: str, model: str | Definition, observables: tuple[str, ...], options: str
) -> Result | None:
    theory = _theory(model)
    own = [Result(each, f"own observable {each}", "as in the plugin") for each in observables]
    for each, text in _options(options).derived.items():
        operands = (registry.describe(used, theory, own) for used in Expression(text).names)
        at_minimum = any(operand and operand.at_minimum for operand in operands)
        own.append(Result(each, text, "as its expression gives", headline="if found", at_minimum=at_minimum))
    return registry.describe(name, theory, own)


def theory(scan: xr.Dataset) -> Theory:
    """Return the declaration of the scan's theory."""
    return _theory(_model(scan))


def _model(scan: xr.Dataset) -> str | Definition:
    return Definition.from_json(scan.attrs["theory"]) if "theory" in scan.attrs else scan.attrs["model"]


def _theory(model: str | Definition) -> Theory:
    return THEORIES[model] if isinstance(model, str) else theory_of(model)


def constraint_spec(scan: xr.Dataset) -> Constraint | None:
    """Return the declaration of the scan's constraint, or None if the scan is unconstrained."""
    return theory(scan).constraint(scan.attrs["constraint"])


def own_observables(scan: xr.Dataset) -> list[str]:
    """Return the names of the user-defined observables that the scan measured."""
    return str(scan.attrs.get("observables", "")).split()


def operators(scan: xr.Dataset) -> list[Operator]:
    """Return the operators, built in or user-defined, whose correlators the dataset holds for mass fits."""
    candidates = [*theory(scan).operators, *(Operator(name, own=True) for name in own_observables(scan))]
    return [operator for operator in candidates if f"C_{operator.channel}" in scan]


def axes(scan: xr.Dataset) -> list[str]:
    """Return the names of the scan's axes, the parameters that it runs over."""
    return str(scan.attrs["axes"]).split()


def is_search(scan: xr.Dataset) -> bool:
    """Return whether the scan has searched for a transition, and found one on some line."""
    reweight = settings(scan).reweight
    return bool(reweight and reweight.along not in axes(scan) and "coexistence_U" in scan)


def within_a_line(*scans: xr.Dataset) -> list[str]:
    """Return those axes of the scans along which the runs of one potential lie."""
    return list(dict.fromkeys(axis for scan in scans for axis in axes(scan) if is_within_a_line(axis)))


def other_couplings(scan: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the couplings that are no axes of their own, but change along with the axes."""
    known = theory(scan)
    names = [*(coupling.name for coupling in known.couplings), *known.shorthands]
    return {name: scan[name] for name in names if name in scan.coords and name not in axes(scan)}


def volumes(scan: xr.Dataset) -> list[tuple[tuple[int, ...], int]]:
    """Return each pair of a `lattice` and N₅ in the scan. N₅ is 0 without a fifth dimension."""
    lattices = (
        map(extents_of, np.ravel(scan["lattice"])) if "lattice" in scan.coords else [scan.attrs["lattice"]]
    )
    depths = np.ravel(scan["n5"] if "n5" in scan.coords else scan.attrs["n5"])
    return [(tuple(map(int, lattice)), int(n5)) for lattice in lattices for n5 in depths]


def couplings_of(line: xr.Dataset) -> dict[str, float]:
    """Return the value of every coupling of an own theory, on one line in Φ."""
    return {coupling.name: line[coupling.name].item() for coupling in theory(line).couplings}


def extents(line: xr.Dataset) -> tuple[int, ...]:
    """Return the extents in sites of the lattice of one line in Φ, even if the scan has a `fixed_size`."""
    ((lattice, _),) = volumes(line)
    return theory(line).sites_in(lattice, couplings_of(line)) if line.attrs.get("fixed_size") else lattice


def abscissa(scan: xr.Dataset, against: Abscissa) -> np.ndarray:
    """Return the values of an abscissa along its axis, which the scan need not have as a dimension."""
    lattices = list(dict.fromkeys(lattice for lattice, _ in volumes(scan)))
    others = {"n5": [scan.attrs["n5"]]} | {
        str(name): np.ravel(values) for name, values in scan.coords.items()
    }
    return np.array(against.at(theory(scan), lattices, others))


def select(scan: xr.Dataset, at: Mapping[str, Any]) -> xr.Dataset:
    """Return the part of a scan where the axes have the values in `at`.

    All dimensions are kept, and axes that the scan lacks are ignored.
    """
    return scan.isel(
        {
            axis: [i for i, known in enumerate(scan[axis].values) if same(known, value)]
            for axis, value in at.items()
            if axis in scan.dims
        }
    )


def cuts(scan: xr.Dataset, *along: str) -> Iterator[tuple[dict[str, Any], xr.Dataset]]:
    """Yield the slices of a scan that extend only `along` these axes.

    Each is a pair: the values of the other axes, and the dataset at those values.
    """
    others = [axis for axis in axes(scan) if axis in scan.dims and axis not in along]
    for index in product(*(range(scan.sizes[axis]) for axis in others)):
        cut = scan.isel(dict(zip(others, index, strict=True)))
        yield {axis: cut[axis].item() for axis in others}, cut


class Number(NamedTuple):
    """One result of a scan, with its statistical and systematic errors and any warnings about it."""

    value: float = np.nan
    error: float = np.nan
    systematic: float = np.nan
    flags: str = ""  # of the runs behind it
    poor: bool = False  # from a fit that does not describe its data
    remark: str = ""  # why it is not the result that its name suggests


def number(scan: xr.Dataset, quantity: str, at: Mapping[str, Any]) -> Number | None:
    """Return the result `quantity` at the point of the scan where the axes have the values in `at`.

    Its value is NaN if the analysis found none. Returns None if the arguments do not pick out exactly one
    number of this scan.
    """
    from_histogram = quantity.startswith("dU_hist_") and not constraint_spec(scan) and "phi" in at
    if not from_histogram and (quantity not in scan or ("phi" in at) > ("phi" in scan[quantity].dims)):
        return None
    if not from_histogram:  # a selection takes time for each variable
        needed = "flags", "phi0_remark", *(quantity + end for end in ("", "_err", "_sys", "_poor"))
        scan = scan[[name for name in needed if name in scan]]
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
    """Return the histogram's U′ at `phi` and its error, interpolated linearly between two bin edges."""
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
