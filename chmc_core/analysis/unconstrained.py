"""What the histories of an unconstrained point give beyond averages: histograms and masses."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analysis.cells import SEPARATOR, Cell, measured
from chmc_core.analysis.correlators import (
    averages,
    correlator,
    effective_mass,
    fit_cosh,
    is_meaningless,
    range_systematic,
)
from chmc_core.analysis.histogram import histogram
from chmc_core.campaign.outputs import Analysis
from chmc_core.campaign.run import Run
from chmc_core.storage.history import History
from chmc_core.theories.terms import Operator


def analyse_point(run: Run, analysis: Analysis, histories: Sequence[History]) -> Cell:
    cell: Cell = {}
    notes: list[str] = []
    records = [history.recorded() for history in histories]
    for constraint in run.theory.constraints:
        field = constraint.name
        found = histogram([columns[field] for columns in records], run.volume, analysis.bins, constraint.even)
        if found is None:
            # The short runs of a phase scan are not meant for it.
            notes += [f"too few independent samples for a histogram of {field}"] * (not analysis.transitions)
            continue
        cell |= measured(f"U_hist_{field}", ("bin",), found.U, found.U_error)
        cell |= measured(f"dU_hist_{field}", ("edge",), found.dU, found.dU_error)
        cell[f"dU_hist_{field}_correlation"] = ("edge",), found.dU_correlation
        cell |= {f"bin_{field}": (("bin",), found.centre), f"edge_{field}": (("edge",), found.edge)}
    if analysis.correlators:
        for operator in run.theory.operators:
            chains = [columns[operator.name] for columns in records]
            cell |= _masses(operator, chains, analysis.fit_start, notes)
    return cell | {"notes": ((), SEPARATOR.join(notes))}


def _masses(operator: Operator, chains: list[np.ndarray], start: int, notes: list[str]) -> Cell:
    channel, extent = operator.channel, chains[0].shape[-1]
    blocks = correlator(chains, operator.connected)
    effective, effective_error = effective_mass(blocks, extent)
    fits = [fit_cosh(blocks, extent, first) for first in range(1, extent // 2)]
    value, error, misfit, dof = np.array(fits).T
    systematic = np.array([range_systematic(fits[i:]) for i in range(len(fits))])
    name = f"m_{channel}R"
    if np.isnan(fits[start - 1].value):
        notes.append(f"no signal for {name} from Δt = {start}")
    for first, fit in enumerate(fits, 1):
        if meaningless := is_meaningless(fit, effective[first:], effective_error[first:]):
            value[first - 1] = error[first - 1] = systematic[first - 1] = np.nan
        if fit.poor and first >= start:
            outcome = ": no mass" * meaningless
            notes.append(
                f"poor cosh fit for {name} from Δt = {first} (χ²/dof = {fit.chi2 / fit.dof:.1f}){outcome}"
            )
    cell = measured(f"C_{channel}", ("dt",), *averages(blocks))
    cell |= measured(f"m_eff_{channel}", ("dt",), effective, effective_error)
    cell |= measured(name, ("fit_start",), value, error, systematic)
    cell[f"{name}_poor"] = ("fit_start",), [int(fit.poor) for fit in fits]
    return cell | {f"{name}_chi2_dof": (("fit_start",), misfit / np.where(dof > 0, dof, np.nan))}
