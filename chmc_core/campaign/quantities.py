"""What the dataset of a scan will hold, known before any job starts."""

import re
from typing import Any

from chmc_core.campaign.schema import Campaign, Scan
from chmc_core.theories import THEORIES
from chmc_core.theories.terms import Operator

ESTIMATORS = ("dU", "dU_lambda", "dU_lambda0", "lambda_bias")
MOMENTS = ("susceptibility", "binder")
ONE_LOOP = ("m_H", "m_Z", "m_classical", "rho2", "one_loop_chi2_dof")
# The other names in histories, datasets and `points.csv`.
_OTHERS = """
accepted failed delta_H force_evaluations lambda1 residual trajectory trajectories t mu polarisation isospin
line scan model constraint lattice n5 phi start step_size replica run id place flags notes tau_int
acceptance failures exp_delta_H outline stretch seconds thermalisation thermalisation_seconds steps
algorithm integrator code_version commit hardware libraries U H Z HR ZR H0 dU_dH phi0 curvature curvature_H
phi0_measure dU_measure U_measure curve minimum end bin edge dt fit_start transition hysteresis O_H O_Z C_H
C_Z m_HR m_ZR m_curvature classical phi_im phi0_im wave background kernel kernel_at_phi coupling distance
nearest_coupling displacement momentum2 shell susceptibility binder curl_dof U_degree variates variate
overrelaxation
"""
_PATTERNS = r"(run|map|curve|minimum|trace|m_eff|one_loop|classical|d?U_hist|dU)_.*"
_PATTERNS += r"|.*_(err|sys|at|each|poor|chi2_dof|minus_measure)"


def observables(scan: Scan) -> list[str]:
    """The averages of each point."""
    names = [observable.name for observable in scan.theory.observables]
    if scan.held is None:
        names += MOMENTS * bool(scan.theory.moments_of)
    else:
        names += ["dU", "kernel_at_phi"] if scan.held.each_line else ESTIMATORS
        names += ["dU_im"] * bool(scan.held.plane) + ["dU_plain"] * bool(scan.held.variates)
    return [*names, *scan.observables]


def operators(scan: Scan) -> list[Operator]:
    """Those whose correlators may be fitted. An own observable is one if it turns out to have a time axis."""
    own = [Operator(name, own=True) for name in scan.observables]
    return own if scan.held else [*scan.theory.operators, *own]


def is_taken(scan: Scan, name: str) -> bool:
    """Whether an own observable's results would have the name of another."""
    taken = {*_OTHERS.split(), *ESTIMATORS, *ONE_LOOP}
    taken |= {coupling.name for theory in THEORIES.values() for coupling in theory.couplings}
    taken |= {observable.name for observable in scan.theory.observables}
    taken |= {f"{prefix}_{c.name}" for prefix in ("bin", "edge") for c in scan.theory.constraints}
    taken |= {f"{prefix}_{other}" for prefix in ("m", "C") for other in scan.observables}
    return name in taken or bool(re.fullmatch(_PATTERNS, name))


def quantities(scan: Scan) -> dict[str, set[str]]:
    """What a table can ask of a scan, each with the keys that `at` takes besides the couplings."""
    masses = {operator.mass: {"fit_start"} for operator in operators(scan) if scan.analysis.correlators}
    if scan.held is None:
        found: dict[str, set[str]] = {name: set() for name in observables(scan)}
        found |= {f"dU_hist_{constraint.name}": {"phi"} for constraint in scan.theory.histogrammed}
        return found | masses
    at_points, derived = (
        [*observables(scan), "dU_measure", "dU_minus_measure"],
        ["kernel", "nearest_coupling"],
    )
    if not scan.held.each_line:
        at_points += ["U", "U_minus_measure"]
        derived = ["phi0", "curvature", "m_curvature", "phi0_measure"]
        derived += ["H0", "curvature_H"] * bool(scan.held.higgs) + [*ONE_LOOP] * scan.analysis.one_loop
    if scan.held.plane:
        derived = ["phi0", "phi0_im", "curl_chi2_dof"]
        at_points.append("dU_im_measure")
    place = {"phi", "phi_im"}
    masses = {name: keys | place for name, keys in masses.items()}
    return dict.fromkeys(at_points, place) | {name: set() for name in derived} | masses


def grid(campaign: Campaign, name: str) -> dict[str, list[Any]]:
    """The values on each axis of a scan."""
    return {axis: list(values) for axis, values in campaign.scans[name].axes().items()}
