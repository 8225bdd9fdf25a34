"""What the dataset of a scan will hold, known before any job starts."""

import re
from typing import Any

from chmc_core.campaign.outputs import Abscissa
from chmc_core.campaign.run import Run
from chmc_core.campaign.schema import Campaign, Scan
from chmc_core.theories import THEORIES
from chmc_core.theories.terms import Operator

ESTIMATORS = ("dU", "dU_lambda", "dU_lambda0", "lambda_bias")
MOMENTS = ("susceptibility", "binder")
ONE_LOOP = ("m_H", "m_Z", "m_classical", "rho2", "one_loop_chi2_dof")
LINE_LOOP = ("one_loop_ratio", "line_Z")
COEXISTENCE = ("coexistence", "barrier", "interface_tension", "latent_heat")
# The results that are read at Φ₀.
AT_MINIMUM: tuple[str, ...] = (
    "phi0",
    "H0",
    "curvature",
    "curvature_H",
    "m_curvature",
    "inverse_curvature",
    *ONE_LOOP[:4],
)
AT_MINIMUM += ("m_second_moment", "residue")
# The other names in histories, datasets and `points.csv`.
_OTHERS = """
accepted failed delta_H force_evaluations lambda1 residual trajectory trajectories t mu polarisation isospin
line scan model constraint lattice n5 phi start step_size replica run id place flags notes tau_int
acceptance failures exp_delta_H outline stretch seconds thermalisation thermalisation_seconds steps
algorithm integrator code_version commit hardware libraries U H Z HR ZR H0 dU_dH phi0 curvature curvature_H
phi0_measure dU_measure U_measure curve minimum end bin edge dt fit_start transition hysteresis O_H O_Z C_H
C_Z m_HR m_ZR m_curvature classical phi_im phi0_im wave background kernel kernel_at_phi coupling distance
nearest_coupling displacement momentum2 shell susceptibility binder curl_dof U_degree variates variate
overrelaxation propagator direction nearby reach profile coexistence barrier interface_tension latent_heat
residue m_second_moment inverse_curvature line_Z binder_crossing binder_at_crossing sigma_over_T3 reach_down
reach_up phi0_remark
"""
_PATTERNS = r"(run|map|curve|minimum|trace|m_eff|one_loop|classical|d?U_hist|dU)_.*"
_PATTERNS += r"|(nearby|rebuilt|coexistence|renormalised|basis|operator)_.*|peak_(coupling|susceptibility)"
_PATTERNS += r"|.*_(err|sys|at|each|poor|chi2_dof|minus_measure|limit|limit_slope)"


def observables(scan: Scan) -> list[str]:
    """The averages of each point."""
    names = [observable.name for observable in scan.theory.observables]
    if scan.constraint_spec is None:
        names += MOMENTS * bool(scan.theory.moments_of)
        names += [f"susceptibility_{field.name}" for field in scan.theory.histogrammed]
    else:
        names += ["dU", "kernel_at_phi"] if scan.constraint_spec.each_line else ESTIMATORS
        names += ["dU_im"] * bool(scan.constraint_spec.plane) + ["dU_plain"] * bool(
            scan.constraint_spec.variates
        )
    return [*names, *scan.observables]


def order_parameter(run: Run) -> str:
    """Of a reweighted susceptibility and Binder ratio: the held field, or its modulus if it has a sign."""
    if run.constraint_spec and run.constraint_spec.range[0] >= 0:
        return run.constraint_spec.name
    return run.theory.moments_of or run.theory.leading


def rebuilt(run: Run) -> list[str]:
    """The observables that reweighting gives: not those that a symmetry of the line would average away."""
    signed = {part for observable in run.theory.observables for part in observable.modulus_of}
    return [observable.name for observable in run.theory.observables if observable.name not in signed]


def has_temperature(run: Run) -> bool:
    """Whether time is the lattice's thermal direction, with T = 1/N_t."""
    return run.theory.thermal or (not run.theory.compact and run.lattice[0] < min(run.lattice[1:]))


def crossing_axis(scan: Scan) -> str | None:
    """The coupling along which the Binder ratios of the scan's lattices can cross."""
    one_temperature = not scan.theory.thermal or len({lattice[0] for lattice in scan.lattices}) == 1
    if len(scan.lattices) < 2 or not (scan.theory.moments_of and one_temperature):
        return None
    if scan.analysis.reweight:
        return scan.analysis.reweight.along
    varying = [axis for axis in scan.varying_axes if scan.theory.terms(axis)]
    return varying[0] if len(varying) == 1 and not scan.constraint_spec else None


def optional_results(scan: Scan) -> dict[str, tuple[str, ...]]:
    """What the scan's analyses give where they can, each with its dimensions beyond those of a line."""
    analysis, names = scan.analysis, []
    found: dict[str, tuple[str, ...]] = {}
    if scan.constraint_spec:
        names += ["m_second_moment", "residue"] * analysis.second_moment
        names += LINE_LOOP * (analysis.one_loop and scan.constraint_spec.line_loop)
    if analysis.reweight:
        averages = [*rebuilt(scan.first_run()), *MOMENTS]
        names += [*(f"rebuilt_{name}" for name in averages), "peak_coupling", "peak_susceptibility"]
        names += COEXISTENCE * bool(scan.constraint_spec)
        thermal = any(has_temperature(volume.first_run()) for volume in scan.volumes())
        names += ["sigma_over_T3"] * bool(scan.constraint_spec and thermal)
        found = {f"nearby_{name}": ("nearby",) for name in averages}
    return dict.fromkeys(names, ()) | found


def reduced_axes(scan: Scan, quantity: str) -> set[str]:
    """The axes from all of whose values a quantity is made."""
    if quantity in ("binder_crossing", "binder_at_crossing"):
        return {"lattice", *([] if scan.analysis.reweight else [crossing_axis(scan) or ""])}
    for limit in scan.analysis.extrapolate:
        if quantity in (f"{limit.quantity}_limit", f"{limit.quantity}_limit_chi2_dof"):
            return {Abscissa.of(limit.against).axis} | reduced_axes(scan, limit.quantity)
    return {"wave"} if quantity == "nearest_coupling" else set()


def operators(scan: Scan) -> list[Operator]:
    """Those whose correlators may be fitted. An own observable is one if it turns out to have a time axis."""
    own = [Operator(name, own=True) for name in scan.observables]
    return own if scan.constraint_spec else [*scan.theory.operators, *own]


def is_taken(scan: Scan, name: str) -> bool:
    """Whether an own observable's results would have the name of another."""
    taken = {*_OTHERS.split(), *ESTIMATORS, *ONE_LOOP}
    taken |= {coupling.name for theory in THEORIES.values() for coupling in theory.couplings}
    taken |= {observable.name for observable in scan.theory.observables}
    taken |= {f"susceptibility_{field.name}" for field in scan.theory.histogrammed}
    taken |= {f"{prefix}_{c.name}" for prefix in ("bin", "edge") for c in scan.theory.constraints}
    taken |= {f"{prefix}_{other}" for prefix in ("m", "C") for other in scan.observables}
    return name in taken or bool(re.fullmatch(_PATTERNS, name))


def quantities(scan: Scan) -> dict[str, set[str]]:
    """What a table can ask of a scan, each with the keys that `at` takes besides the couplings."""
    found = _usual_quantities(scan)
    listed = bool(scan.analysis.reweight and scan.analysis.reweight.values)
    found |= {name: set(dims) for name, dims in optional_results(scan).items() if listed or not dims}
    found |= {name: set() for name in ("binder_crossing", "binder_at_crossing") if crossing_axis(scan)}
    limits = [limit.quantity for limit in scan.analysis.extrapolate if limit.quantity in found]
    return found | {f"{name}_limit{part}": found[name] for name in limits for part in ("", "_chi2_dof")}


def _usual_quantities(scan: Scan) -> dict[str, set[str]]:
    masses = {operator.mass: {"fit_start"} for operator in operators(scan) if scan.analysis.correlators}
    if scan.constraint_spec is None:
        found: dict[str, set[str]] = {name: set() for name in observables(scan)}
        found |= {f"dU_hist_{constraint.name}": {"phi"} for constraint in scan.theory.histogrammed}
        return found | masses
    at_points, derived = (
        [*observables(scan), "dU_measure", "dU_minus_measure"],
        ["kernel", "nearest_coupling"],
    )
    if not scan.constraint_spec.each_line:
        at_points += ["U", "U_minus_measure", "propagator"]
        derived = ["phi0", "curvature", "m_curvature", "inverse_curvature", "phi0_measure"]
        derived += ["H0", "curvature_H"] * bool(scan.constraint_spec.higgs) + [*ONE_LOOP] * bool(
            scan.analysis.one_loop and scan.constraint_spec.one_loop
        )
    if scan.constraint_spec.plane:
        derived = ["phi0", "phi0_im", "curl_chi2_dof"]
        at_points.append("dU_im_measure")
    place = {"phi", "phi_im"}
    masses = {name: keys | place for name, keys in masses.items()}
    return dict.fromkeys(at_points, place) | {name: set() for name in derived} | masses


def grid(campaign: Campaign, name: str) -> dict[str, list[Any]]:
    """The values on each axis of a scan."""
    return {axis: list(values) for axis, values in campaign.scans[name].axes().items()}
