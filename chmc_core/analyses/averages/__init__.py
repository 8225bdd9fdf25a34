"""The first analysis of every scan: each point's averages with their errors, and the flags of its runs."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from chmc_core.campaign.declarations import (
    AT_EACH_POINT,
    ON_EACH_LINE,
    PURE_NUMBER,
    SLOPE,
    Analysis,
    PanelKind,
    Problem,
    Quantities,
    Result,
    each_scan_needs,
)
from chmc_core.campaign.keys import comma_separated

if TYPE_CHECKING:
    from chmc_core.campaign.outputs import Panel
    from chmc_core.campaign.scan import Scan

MOMENTS = ("susceptibility", "binder")
_LAMBDA_ESTIMATORS = ("dU_lambda", "dU_lambda0", "lambda_bias")
_UPDATES, _TIME, _CPU, _TEXT = "trajectories", "molecular-dynamics time", "s of CPU time", "text"

RESULTS = (
    Result("dU", "U′, by the exact estimator", SLOPE, "U′", r"U_\Omega'"),
    Result(
        "dU_plain",
        "U′ without control variates",
        SLOPE,
        "U′ without control variates",
        r"U_{\Omega,\mathrm{plain}}'",
    ),
    Result("dU_im", "∂U/∂ Im Φ", SLOPE, "∂U/∂ Im Φ", r"\partial U_\Omega/\partial\,\mathrm{Im}\,\Phi"),
    Result(
        "dU_lambda",
        "U′ from the Lagrange multiplier",
        SLOPE,
        "−⟨λ⁽¹⁾⟩/Ω",
        r"-\langle\lambda^{(1)}\rangle/\Omega",
    ),
    Result(
        "dU_lambda0",
        "U′ from the multiplier's form at zero step size",
        SLOPE,
        "U′ (h → 0 form)",
        r"U_{\Omega,\mathrm{cont.}}'",
    ),
    Result(
        "lambda_bias",
        "step-size error of U′ from the multiplier",
        SLOPE,
        "bias of λ",
        r"-\langle\lambda^{(1)}\rangle/\Omega-U_{\Omega,\mathrm{cont.}}'",
    ),
    Result("dU_measure", "U′ of the bare measure", SLOPE, "U′ of the bare measure", r"U_\mathrm{measure}'"),
    Result(
        "dU_im_measure",
        "∂U/∂ Im Φ of the bare measure",
        SLOPE,
        "∂U_measure/∂ Im Φ",
        r"\partial U_\mathrm{measure}/\partial\,\mathrm{Im}\,\Phi",
    ),
    Result(
        "dU_minus_measure",
        "U′ less that of the bare measure",
        SLOPE,
        "U′ − U′_measure",
        r"U_\Omega'-U_\mathrm{measure}'",
    ),
    Result("dU_{}", "derivative of U with respect to {}", SLOPE, "∂U/∂{}", r"\partial U_\Omega/\partial{}"),
    Result("dU_{}_plain", "derivative of U with respect to {}, without control variates", SLOPE),
    Result("dU_{}_measure", "derivative of the bare measure's U with respect to {}", SLOPE),
    Result(
        "dU_{}_correlation", "correlation between the errors of the two parts of U's gradient", PURE_NUMBER
    ),
    Result("dU_phi2_correlation", "correlation between the errors of U′ and ⟨φ†φ⟩", PURE_NUMBER),
    Result(
        "dU_im_correlation", "correlation between the errors of the two parts of U's gradient", PURE_NUMBER
    ),
    Result(
        "propagator", "propagator of the constrained field at the lowest momentum", symbol="G(p)", tex="G(p)"
    ),
    Result(
        "susceptibility",
        "susceptibility of the order parameter",
        symbol="χ",
        tex=r"\chi=\Omega\,(\langle|\Phi|^2\rangle-\langle|\Phi|\rangle^2)",
    ),
    Result(
        "binder",
        "Binder ratio",
        PURE_NUMBER,
        "Binder ratio",
        r"\langle|\Phi|^4\rangle/\langle|\Phi|^2\rangle^2",
    ),
    Result("susceptibility_{}", "susceptibility of {}", symbol="χ of {}", tex=r"\chi({})"),
    Result("polyakov_each", "Polyakov loop along each direction", PURE_NUMBER),
    Result("{}_each", "each component of {}", None),
    Result("run_{}", "{}, of each run", None),
    Result("tau_int", "integrated autocorrelation time", _UPDATES),
    Result("acceptance", "share of accepted trajectories", PURE_NUMBER),
    Result("trajectories", "number of measured trajectories", _UPDATES),
    Result("flags", "reasons to doubt the runs", _TEXT),
    Result("notes", "what the analyses have to say about their results", _TEXT),
    Result("run_id", "name of the run's folder", _TEXT),
    Result("run_failures", "trajectories in which the constraint could not be solved", _UPDATES),
    Result("run_force_evaluations", "evaluations of the force in the measured trajectories", PURE_NUMBER),
    Result("run_exp_delta_H", "⟨exp(−ΔH)⟩, which should be 1", PURE_NUMBER),
    Result("run_outline", "history of U′, or of a free run's main observable, in block means"),
    Result("run_seconds", "cost of the measured trajectories", _CPU),
    Result("run_thermalisation_seconds", "cost of the thermalisation", _CPU),
    Result("run_thermalisation", "length of the thermalisation", _UPDATES),
    Result("run_step_size", "step size of the integrator", _TIME),
    Result("run_steps", "typical number of steps in a trajectory", PURE_NUMBER),
    Result("run_overrelaxation", "overrelaxation sweeps in an update", PURE_NUMBER),
    Result("run_algorithm", "kinds of update that the run used", _TEXT),
    Result("run_integrator", "integrator of the trajectories", _TEXT),
    Result("run_code_version", "version of chmc that made the run", _TEXT),
    Result("run_commit", "commit of chmc that made the run", _TEXT),
    Result("run_hardware", "processor that made the run", _TEXT),
    Result("run_libraries", "versions of the libraries that made the run", _TEXT),
    Result("trace_trajectory", "trajectory that each traced step belongs to", _UPDATES),
    Result("trace_time", "time within the trajectory", _TIME),
    Result("trace_lambda", "Lagrange multiplier at each traced step"),
    Result("trace_lines", "constrained field on single sites at each traced step"),
    Result("trace_mean", "mean of the constrained field at each traced step"),
    Result(
        "covariance_{}", "table of the correlations between results, which `as_obs` reads: {}", PURE_NUMBER
    ),
)


def observables(scan: "Scan") -> list[str]:
    """Return the names of the averages that each point of a scan has."""
    theory, spec = scan.theory, scan.constraint_spec
    names = [observable.name for observable in theory.observables]
    if spec is None:
        if theory.moments_of:
            names += MOMENTS
        names += [f"susceptibility_{field.name}" for field in theory.histogrammed]
    else:
        names += spec.estimators
        if spec.each_line:
            names.append("kernel_at_phi")
        elif len(spec.invariants) < 2:
            names += _LAMBDA_ESTIMATORS
        names += [f"{name}_plain" for name in spec.estimators if spec.variates]
    return [*names, *scan.observables]


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    names, spec = [name for name in observables(scan) if name != "kernel_at_phi"], scan.constraint_spec
    if spec is None:
        return dict.fromkeys(names, ON_EACH_LINE)
    names += ["dU_minus_measure", *(f"{name}_measure" for name in spec.estimators)]
    return dict.fromkeys(names if spec.each_line else [*names, "propagator"], AT_EACH_POINT)


def _check_observable(panel: "Panel", scans: Mapping[str, "Scan"]) -> Iterator[Problem]:
    for scan in scans.values():
        if panel.observable not in observables(scan):
            yield ("observable",), f"choose from {comma_separated(observables(scan))}"


_PANELS, _NEEDS_TRACE = f"{__name__}.panels", each_scan_needs(lambda scan: scan.trace, "the key trace")

ANALYSIS = Analysis(
    rule="gather",
    summary="Averages with errors, and flags, from the histories of a scan's runs.",
    compute=f"{__name__}.gather:gather",
    applies=lambda scan: True,
    reads_runs=True,
    results=RESULTS,
    quantities=_quantities,
    panels={
        "observable": PanelKind("averages", f"{_PANELS}:draw_observable", _check_observable),
        "lines": PanelKind("the motion within trajectories", f"{_PANELS}:draw_lines", _NEEDS_TRACE),
        "multiplier": PanelKind("the Lagrange multiplier", f"{_PANELS}:draw_multiplier", _NEEDS_TRACE),
    },
    default_panels=f"{_PANELS}:default_panels",
)
