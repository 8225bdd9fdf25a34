"""The names that an own observable or a derived result cannot have, since chmc's files use them."""

import re

from chmc_core.campaign.registry import RESULTS
from chmc_core.campaign.schema import Scan
from chmc_core.theories import THEORIES

# Beside the declared results: what histories hold, dimensions, and the columns of `points.csv`.
_OTHERS = """
accepted failed delta_H force_evaluations lambda1 residual variates overrelaxation failures exp_delta_H
outline seconds thermalisation thermalisation_seconds steps algorithm integrator code_version commit hardware
libraries trajectory t mu polarisation isospin line variate direction loop_direction stretch curve minimum
end bin edge dt fit_start shell nearby profile H Z HR ZR O_H O_Z C_H C_Z classical
scan model constraint lattice n5 phi phi_im wave background start step_size replica run id place
"""
_PREFIXES = "run|map|curve|minimum|trace|m_eff|one_loop|classical|d?U_hist|dU|nearby|rebuilt|coexistence"
_PREFIXES += "|renormalised|basis|operator"
_SUFFIXES = "err|sys|at|each|poor|chi2_dof|minus_measure|limit|limit_slope"
_FAMILIES = re.compile(
    rf"({_PREFIXES})_.*|.*_({_SUFFIXES})|covariance_(terms?|sizes|directions?|sources|key|block)"
)


def is_taken(scan: Scan, name: str) -> bool:
    """Return whether a result of this name, or one made from it, would clash with one of chmc's own."""
    taken = {*_OTHERS.split(), *RESULTS}
    taken |= {coupling.name for theory in THEORIES.values() for coupling in theory.couplings}
    taken |= {observable.name for observable in scan.theory.observables}
    taken |= {f"susceptibility_{field.name}" for field in scan.theory.histogrammed}
    taken |= {f"{prefix}_{c.name}" for prefix in ("bin", "edge") for c in scan.theory.constraints}
    taken |= {f"{prefix}_{other}" for prefix in ("m", "C") for other in scan.observables}
    return name in taken or bool(_FAMILIES.fullmatch(name))
