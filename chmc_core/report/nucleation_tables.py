"""The tables of a campaign that measures nucleation rates."""

from collections.abc import Iterator, Mapping
from math import isfinite, pi
from pathlib import Path
from typing import Any

import xarray as xr

from chmc_core.campaign.nucleation import Nucleation
from chmc_core.report.findings import varying
from chmc_core.report.formats import write_csv
from chmc_core.report.listings import PARTS, identity
from chmc_core.report.notation import where
from chmc_core.storage.datasets import cuts, joined, settings, theory

RATES = ("log_rate", "continuum_log_rate", "log_rate_over_T4", "log_density", "transmission")
EPOCHS = {"T_n": ("alpha", "beta_over_H"), "T_p": ("alpha_p", "beta_over_H_p")}


def rate_rows(scan: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield a row for each coupling at which the scan has asked for the rate."""
    for place, line in cuts(scan, "phi") if "log_rate" in scan and "supercooled" in scan.dims else ():
        for k, value in enumerate(line["supercooled"].values.tolist()):
            row = identity(scan, place) | {settings(scan).reweight.along: value}
            names = (name + part for name in RATES for part in PARTS)
            row |= {name: line[name].values[k] for name in names if name in line}
            yield row | {"flags": joined(line["flags"].values.ravel())}


def wave_rows(scan: xr.Dataset) -> Iterator[dict[str, Any]]:
    """Yield the inputs of a gravitational-wave spectrum at each T_n and T_p, under PTPlot's names."""
    keys = settings(scan).nucleation or Nucleation()
    for place, line in cuts(scan, "phi") if "cosmology_assumes" in scan else ():
        for epoch, (alpha, beta) in EPOCHS.items():
            if not isfinite(line[epoch].item()):
                continue
            names = {"alpha": alpha, "beta_over_H": beta, "T_star": epoch}
            row = {ours + part: line[name + part].item() for ours, name in names.items() for part in PARTS}
            row |= {f"T_star{part}": row[f"T_star{part}"] * scan["unit_in_GeV"].item() for part in PARTS}
            # PTPlot parts its columns at every comma.
            label = f"{scan.attrs['scan']} {where(varying(scan, place), theory(scan))} {epoch}".replace(
                ",", ""
            )
            row |= {"label": " ".join(label.split()), "g_star": keys.g_star, "v_wall": keys.wall_speed}
            separation = (8 * pi) ** (1 / 3) * keys.wall_speed / row["beta_over_H"]
            yield row | {"r_star": separation, "flags": joined(line["flags"].values.ravel())}


def write_nucleation_tables(scans: Mapping[str, xr.Dataset], folder: Path) -> None:
    """Write rates.csv and gravitational_waves.csv into `folder`."""
    rates, waves = ([row for scan in scans.values() for row in rows(scan)] for rows in (rate_rows, wave_rows))
    write_csv(folder / "rates.csv", rates, ["scan"])
    first = ["alpha", "beta_over_H", "label", "T_star", "g_star", "v_wall", "r_star"]
    write_csv(folder / "gravitational_waves.csv", waves, first)
