"""The rule `extract_masses`: correlators and their masses for every first Δt, and the second-moment mass."""

from collections.abc import Iterator, Sequence

import numpy as np

from chmc_core.analyses.averages.series import FEWEST_PASSAGES, FEWEST_TAUS, passages, series_of, source_of
from chmc_core.analyses.masses import operators
from chmc_core.analyses.masses.correlators import (
    average_over_ranges,
    correlator,
    effective_mass,
    fit_cosh,
)
from chmc_core.analyses.masses.eigenstates import eigenoperators
from chmc_core.analyses.masses.second_moment import second_moment
from chmc_core.analyses.potential.slope import is_usable
from chmc_core.analyses.results import Cell
from chmc_core.analyses.scan_data import ScanData
from chmc_core.campaign.checks import time_order_doubt
from chmc_core.campaign.scan import Scan
from chmc_core.statistics.gamma import estimate, means_of_columns
from chmc_core.statistics.measurement import Measurement
from chmc_core.storage.history import History
from chmc_core.theories.terms import Operator

WEAKEST_OVERLAP = 0.25  # share of the plain operator's variance that its own state must have


def extract_masses(data: ScanData) -> None:
    """Add the masses that the scan's options ask for."""
    if data.options.correlators:
        _add_correlators(data)
    for line in data.lines() if data.options.second_moment else ():
        usable, notes = is_usable(line["dU"]), list[str]()
        minimum = Measurement.stack([line["phi0"], line["curvature"]])
        line.add_all(
            second_moment(line.run, line.values("phi")[usable], line["propagator"][usable], minimum, notes)
        )
        line.note(*notes)


def _add_correlators(data: ScanData) -> None:
    half = max(lattice[0] for lattice in data.scan.extents) // 2
    data.coordinates |= {"dt": np.arange(half + 1), "fit_start": np.arange(1, half)}
    for point in data.points():
        notes, flags = list[str](), list[str]()
        replicas = series_of(point.point, data.read)
        histories = [replica.history for replica in replicas]
        point.add_all(_masses_of_point(data.scan, histories, source_of(replicas), notes, flags))
        place = f"at Φ = {point.run.phi:g}: " if point.run.constraint_spec else ""
        point.note(*(place + note for note in notes))
        point.flag(*flags)
    if doubt := time_order_doubt(data.scan):
        data.remark("notes", {}, doubt)


def _masses_of_point(
    scan: Scan, histories: Sequence[History], source: str, notes: list[str], flags: list[str]
) -> Cell:
    """Return the results of every channel at one point, and append any doubts to `notes` and `flags`."""
    cell: Cell = {}
    records = [history.recorded() for history in histories]
    for operator in operators(scan):
        if operator.own:
            columns = [history.own(operator.name, scan.measure_every) for history in histories]
            chains = [values for dims, values in columns if "t" in dims]
        else:
            chains = [columns[operator.name] for columns in records if operator.name in columns]
            if not chains:
                notes.append(f"runs from an earlier chmc lack {operator.name}: lengthen them")
            bases = [columns[operator.basis] for columns in records if operator.basis in columns]
            if bases and any(operator.odd):
                bases = _even_under_sign(operator, bases, [r["polyakov"] for r in records], notes, flags)
                chains = [basis[:, 0] for basis in bases]
            if bases and bases[0].shape[1] > 1 and (states := eigenoperators(bases, operator.connected)):
                # Beside the lightest state: the operator without smearing, and the next state.
                for suffix, each in zip(("plain", "excited"), (chains, *states[1:]), strict=False):
                    found = effective_mass(correlator(each, operator.connected), each[0].shape[-1], source)
                    cell[f"m_eff_{operator.channel}_{suffix}"] = ("dt",), found
                notes += _weak_overlap(operator, chains, states[0])
                chains = states[0]
            flags += _too_short(operator, chains)
        if chains:
            cell |= _masses(operator, chains, scan.analysis.fit_start, source, notes)
    return cell


def _even_under_sign(
    operator: Operator,
    bases: list[np.ndarray],
    lines: list[np.ndarray],
    notes: list[str],
    flags: list[str],
) -> list[np.ndarray]:
    """Return the bases [trajectory, operator, t], made even under the sign of the Polyakov line.

    An operator that is odd under that sign sees the tunnelling as a very light particle. In chains that keep
    their sign it is multiplied by that sign, and otherwise it is left out.
    """
    odd = np.resize(operator.odd, bases[0].shape[1])
    if all(line.min() > 0 or line.max() < 0 for line in lines):
        signs = (np.where(odd, np.sign(line[0]), 1)[:, None] for line in lines)
        return [basis * sign for basis, sign in zip(bases, signs, strict=True)]
    notes.append(
        f"the line changes its sign, so {operator.mass} is from the operators that are even under it"
    )
    level = np.abs(np.concatenate(lines)).mean() / 2
    if (count := sum(passages(line, -level, level) for line in lines)) < FEWEST_PASSAGES:
        flags.append(f"short chain ({count} passages between the signs of polyakov)")
    return [basis[:, ~odd] for basis in bases]


def _too_short(operator: Operator, chains: list[np.ndarray]) -> Iterator[str]:
    """Yield a flag if the chains are short against the operator's own τ_int.

    The lightest state is often far slower than any average of the run.
    """
    if not chains:
        return
    first_components = (chain.reshape(len(chain), -1, chain.shape[-1])[:, 0] for chain in chains)
    tau_int = estimate([component.mean(axis=1) for component in first_components]).tau_int
    if (length := min(map(len, chains)) / tau_int) < FEWEST_TAUS:
        yield f"short chain ({length:.0f} tau_int of {operator.name})"


def _weak_overlap(operator: Operator, plain: list[np.ndarray], lightest: list[np.ndarray]) -> Iterator[str]:
    a, b = (np.concatenate(chains).ravel() for chains in (plain, lightest))
    if operator.connected and len(a) == len(b) and np.corrcoef(a, b)[0, 1] ** 2 < WEAKEST_OVERLAP:
        yield (
            f"{operator.mass} is the lightest scalar state, which hardly couples to the plain operator "
            "and need not be the Higgs"
        )


def _masses(operator: Operator, chains: list[np.ndarray], start: int, source: str, notes: list[str]) -> Cell:
    """Return the correlator of one channel, its effective masses, and its mass from every first Δt."""
    name, extent = operator.mass, chains[0].shape[-1]
    blocks = correlator(chains, operator.connected)
    effective = effective_mass(blocks, extent, source)
    fits = [fit_cosh(blocks, extent, first, source=source) for first in range(1, extent // 2)]
    averages = [average_over_ranges(fits, effective, first) for first in range(1, extent // 2)]
    if np.isnan((quoted := averages[start - 1]).result.value):
        cause = "only poor cosh fits" if any(fit.poor for fit in fits[start - 1 :]) else "no signal"
        notes.append(
            f"{cause} for {name} from Δt = {start}, so lower `fit_start`, add `smearing` or run longer"
        )
    elif quoted.poor:
        notes.append(f"poor cosh fit for {name} (χ²/dof = {quoted.chi2_dof:.1f}): add `smearing`")
    return {
        f"C_{operator.channel}": (("dt",), means_of_columns(blocks, source)),
        f"m_eff_{operator.channel}": (("dt",), effective),
        name: (("fit_start",), Measurement.stack([fit.judged() for fit in averages])),
        f"{name}_poor": (("fit_start",), [int(fit.poor) for fit in averages]),
        f"{name}_chi2_dof": (("fit_start",), [fit.chi2_dof for fit in averages]),
        f"cosh_{operator.channel}": (("fit_start",), Measurement.stack([fit.result for fit in fits])),
        f"cosh_{operator.channel}_poor": (("fit_start",), [int(fit.poor) for fit in fits]),
    }
