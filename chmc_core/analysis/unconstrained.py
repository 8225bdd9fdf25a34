"""What the histories of an unconstrained point give beyond averages: histograms and masses."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from chmc_core.analysis.cells import SEPARATOR, Cell, measured
from chmc_core.analysis.correlators import averages, correlator, effective_mass, fit_cosh, range_systematic
from chmc_core.analysis.histogram import histogram
from chmc_core.campaign.outputs import Analysis, histogram_fields
from chmc_core.campaign.run import Run


def analyse_point(run: Run, analysis: Analysis, histories: Sequence[xr.Dataset]) -> Cell:
    cell: Cell = {}
    notes: list[str] = []
    for field in histogram_fields(run.model):
        chains = [history[field].values for history in histories]
        found = histogram(chains, run.volume, analysis.bins, even=field == "polyakov")
        if found is None:
            # The short runs of a phase scan are not meant for it.
            notes += [f"too few independent samples for a histogram of {field}"] * (not analysis.transitions)
            continue
        cell |= measured(f"U_hist_{field}", ("bin",), found.U, found.U_error)
        cell |= measured(f"dU_hist_{field}", ("edge",), found.dU, found.dU_error)
        cell[f"dU_hist_{field}_correlation"] = ("edge",), found.dU_correlation
        cell |= {f"bin_{field}": (("bin",), found.centre), f"edge_{field}": (("edge",), found.edge)}
    if analysis.correlators:
        for channel in "HZ":
            operators = [history[f"O_{channel}"].values for history in histories]
            cell |= _masses(channel, operators, run.lattice[0], analysis.fit_start, notes)
    return cell | {"notes": ((), SEPARATOR.join(notes))}


def _masses(channel: str, operators: list[np.ndarray], extent: int, start: int, notes: list[str]) -> Cell:
    # Charge conjugation makes ⟨O_Z⟩ vanish.
    blocks = correlator(operators, connected=channel == "H")
    fits = [fit_cosh(blocks, extent, first) for first in range(1, extent // 2)]
    value, error, misfit, dof = np.array(fits).T
    name, chosen = f"m_{channel}R", fits[start - 1]
    if np.isnan(chosen.value):
        notes.append(f"no signal for {name} from Δt = {start}")
    notes += [
        f"poor cosh fit for {name} from Δt = {first} (χ²/dof = {fit.chi2 / fit.dof:.1f})"
        for first, fit in enumerate(fits, 1)
        if fit.poor and first >= start
    ]
    cell = measured(f"C_{channel}", ("dt",), *averages(blocks))
    cell |= measured(f"m_eff_{channel}", ("dt",), *effective_mass(blocks, extent))
    cell |= measured(
        name, ("fit_start",), value, error, [range_systematic(fits[i:]) for i in range(len(fits))]
    )
    return cell | {f"{name}_chi2_dof": (("fit_start",), misfit / np.where(dof > 0, dof, np.nan))}
