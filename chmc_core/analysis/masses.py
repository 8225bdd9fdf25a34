"""The correlators of a point's operators, and their masses for every first Δt."""

from collections.abc import Sequence

import numpy as np

from chmc_core.analysis.cells import Cell, measured
from chmc_core.analysis.correlators import (
    averages,
    correlator,
    effective_mass,
    fit_cosh,
    is_meaningless,
    range_systematic,
)
from chmc_core.analysis.eigenstates import eigenoperators
from chmc_core.campaign.quantities import operators
from chmc_core.campaign.schema import Scan
from chmc_core.storage.history import History
from chmc_core.theories.terms import Operator


def analyse_masses(scan: Scan, histories: Sequence[History], notes: list[str]) -> Cell:
    cell: Cell = {}
    for operator in operators(scan):
        if operator.own:
            columns = [history.own(operator.name, scan.measure_every) for history in histories]
            chains = [values for dims, values in columns if "t" in dims]
        else:
            records = [history.recorded() for history in histories]
            chains = [columns[operator.name] for columns in records if operator.name in columns]
            notes += [f"runs from an earlier chmc lack {operator.name}: lengthen them"] * (not chains)
            bases = [columns[operator.basis] for columns in records if operator.basis in columns]
            if bases and bases[0].shape[1] > 1 and (states := eigenoperators(bases, operator.connected)):
                # Beside the lightest state: the operator without smearing, and the next state.
                for suffix, each in zip(("plain", "excited"), (chains, *states[1:]), strict=False):
                    found = effective_mass(correlator(each, operator.connected), each[0].shape[-1])
                    cell |= measured(f"m_eff_{operator.channel}_{suffix}", ("dt",), *found)
                chains = states[0]
        if chains:
            cell |= _masses(operator, chains, scan.analysis.fit_start, notes)
    return cell


def _masses(operator: Operator, chains: list[np.ndarray], start: int, notes: list[str]) -> Cell:
    channel, extent = operator.channel, chains[0].shape[-1]
    blocks = correlator(chains, operator.connected)
    effective, effective_error = effective_mass(blocks, extent)
    fits = [fit_cosh(blocks, extent, first) for first in range(1, extent // 2)]
    value, error, misfit, dof = np.array(fits).T
    systematic = np.array([range_systematic(fits[i:]) for i in range(len(fits))])
    name = operator.mass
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
