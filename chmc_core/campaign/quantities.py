"""What the dataset of a scan will hold, known before any job starts."""

from typing import Any

from chmc_core.campaign.schema import Campaign, Scan

ESTIMATORS = ("dU", "dU_lambda", "dU_lambda0", "lambda_bias")
ONE_LOOP = ("m_H", "m_Z", "m_classical", "rho2", "one_loop_chi2_dof")


def observables(scan: Scan) -> list[str]:
    """The averages of each point."""
    return [observable.name for observable in scan.theory.observables] + [*ESTIMATORS] * bool(scan.held)


def quantities(scan: Scan) -> dict[str, set[str]]:
    """What a table can ask of a scan, each with the keys that `at` takes besides the couplings."""
    if scan.held is None:
        found: dict[str, set[str]] = {name: set() for name in observables(scan)}
        found |= {f"dU_hist_{constraint.name}": {"phi"} for constraint in scan.theory.constraints}
        if scan.analysis.correlators:
            found |= {f"m_{operator.channel}R": {"fit_start"} for operator in scan.theory.operators}
        return found
    at_points = [*observables(scan), "U", "dU_measure", "dU_minus_measure", "U_minus_measure"]
    derived = ["phi0", "curvature", "m_curvature", "phi0_measure"]
    derived += ["H0", "curvature_H"] * bool(scan.held.higgs) + [*ONE_LOOP] * scan.analysis.one_loop
    return {name: {"phi"} for name in at_points} | {name: set() for name in derived}


def grid(campaign: Campaign, name: str) -> dict[str, list[Any]]:
    """The values on each axis of a scan."""
    return {axis: list(values) for axis, values in campaign.scans[name].axes().items()}
