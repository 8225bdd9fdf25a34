"""The names that an own observable or a derived result cannot have, since chmc's files use them."""

import re
from collections.abc import Iterator

from chmc_core.campaign.declarations import Problem
from chmc_core.campaign.registry import RESULTS, RULE_OF_RESULT
from chmc_core.campaign.scan import Scan
from chmc_core.theories import THEORIES
from chmc_core.theories.definition import Definition
from chmc_core.theories.own import theory_of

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

# A name such as `alpha` is too popular to be kept from the scans that measure no rate.
_USUAL_RESULTS = [name for name, rule in RULE_OF_RESULT.items() if rule != "find_nucleation"]


def is_taken(scan: Scan, name: str) -> bool:
    """Return whether a result of this name, or one made from it, would clash with one of chmc's own."""
    taken = {*_OTHERS.split(), *(RESULTS if scan.nucleation else _USUAL_RESULTS)}
    taken |= {coupling.name for theory in (*THEORIES.values(), scan.theory) for coupling in theory.couplings}
    taken |= {observable.name for observable in scan.theory.observables}
    taken |= {f"susceptibility_{field.name}" for field in scan.theory.histogrammed}
    taken |= {f"{prefix}_{c.name}" for prefix in ("bin", "edge") for c in scan.theory.constraints}
    taken |= {f"{prefix}_{other}" for prefix in ("m", "C") for other in scan.observables}
    taken |= {*scan.axes(), *(operator.name for operator in scan.theory.operators)}
    return name in taken or bool(_FAMILIES.fullmatch(name))


# The axes and attributes of datasets and configurations, which an own theory cannot use as names.
_AXES = """
scan model constraint lattice n5 phi wave background start step_size replica run id place point volume links
trajectory stretch curve minimum saddle bin edge dt fit_start nearby supercooled profile direction variate
line parameters
"""


def clashes_in(definition: Definition) -> Iterator[Problem]:
    """Yield the names in an own theory that chmc's datasets and histories use for something else."""
    taken = {
        *_AXES.split(),
        *_USUAL_RESULTS,
        "accepted",
        "failed",
        "residual",
        "variates",
        "steps",
        "seconds",
    }

    def clashes(name: str) -> bool:
        return name in taken or name.startswith("phi_") or bool(_FAMILIES.fullmatch(name))

    fix = "is a name that chmc uses for an axis or a result; rename it"
    recorded = {
        observable.name for observable in theory_of(definition).observables if not observable.is_condensate
    }
    for key, names in ("couplings", definition.couplings), ("condensates", dict(definition.condensates)):
        yield from (((key,), f"`{name}` {fix}") for name in names if clashes(name) or name in recorded)
    channels = [operator.channel for operator in theory_of(definition).operators]
    for name, invariant in definition.invariants.items():
        scalar = definition.scalars[invariant.scalar].name
        if (
            clashes(name)
            or clashes(f"{name}_{name}")
            or channels.count(scalar) > 1
            or f"dU_{name}" in RESULTS
        ):
            yield ("scalars", scalar), f"`{name}` {fix}, for instance to s"
