"""The measured U′ against one-loop perturbation theory: for the Higgs field ρ, and for a Polyakov line."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from chmc_core.campaign.declarations import (
    MASS,
    ON_EACH_LINE,
    PURE_NUMBER,
    Analysis,
    Problem,
    Quantities,
    Result,
)
from chmc_core.campaign.keys import Strict, having

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan


class Options(Strict):
    """The keys under a scan's `analysis` for the comparison with the one-loop potential."""

    one_loop: bool = Field(
        False,
        description="Compare U′ with the one-loop potential. This needs the constraint `rho`, or `polyakov` "
        "in SU(2).",
    )
    window: float = Field(
        0.2,
        gt=0,
        description="The one-loop fit of `rho` uses the points within this distance of Φ₀, and needs three "
        "of them.",
    )


OF_THE_HIGGS = (
    Result("m_H", "Higgs mass from the one-loop fit", MASS, "m_H", "m_H", "always", at_minimum=True),
    Result("m_Z", "tree-level mass of the vector boson at Φ₀", MASS, "m_Z", "m_Z", at_minimum=True),
    Result(
        "m_classical",
        "mass parameter 2Φ₀√λ of the classical potential",
        MASS,
        "2Φ₀√λ",
        r"2\Phi_0\sqrt{\lambda}",
        at_minimum=True,
    ),
    Result("rho2", "⟨ρ²⟩ at Φ₀", symbol="⟨ρ²⟩ at Φ₀", tex=r"\langle\rho^2\rangle_{\Phi_0}", at_minimum=True),
)
OF_THE_LINE = (
    Result("one_loop_ratio", "U′ over its one-loop value", PURE_NUMBER, "U′/V′", r"U_\Omega'/V'", "if found"),
    Result(
        "line_Z", "renormalisation of the line", PURE_NUMBER, "Z of the line", r"Z_\mathrm{line}", "if found"
    ),
)


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    spec = scan.constraint_spec
    if not scan.analysis.one_loop:
        return
    if not (spec and (spec.one_loop or spec.line_loop)):
        needed = having(lambda spec: spec.one_loop or spec.line_loop)
        yield ("one_loop",), f"this fit needs {needed}; or remove the key"
    elif len(scan.lattice) != 4:
        yield ("one_loop",), "the one-loop potential is that of four dimensions; remove the key"
    elif spec.line_loop and min(map(min, scan.couplings.values())) <= 0:
        yield ("one_loop",), "the one-loop potential needs positive couplings: remove the key"
    elif spec.one_loop and min(*scan.couplings["lambda"], *scan.couplings["beta"]) <= 0:
        yield ("one_loop",), "the one-loop potential needs beta > 0, lambda > 0 and kappa ≥ 0: remove the key"


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    assert scan.constraint_spec
    if scan.constraint_spec.line_loop:
        return {result.name: ON_EACH_LINE for result in OF_THE_LINE}
    return dict.fromkeys([*(result.name for result in OF_THE_HIGGS), "one_loop_chi2_dof"], ON_EACH_LINE)


ANALYSIS = Analysis(
    rule="fit_one_loop",
    summary="The fit of the one-loop potential to U′.",
    compute=f"{__name__}.fit:fit_scan",
    applies=lambda scan: scan.analysis.one_loop,
    options=Options,
    check=_check,
    results=(
        *OF_THE_HIGGS,
        *OF_THE_LINE,
        Result(
            "one_loop_chi2_dof", "χ²/dof of the one-loop fit", PURE_NUMBER, "χ²/dof", r"\chi^2/\mathrm{dof}"
        ),
        Result("one_loop_dof", "degrees of freedom of the one-loop fit", PURE_NUMBER),
        Result("one_loop_window", "first and last Φ of the one-loop fit"),
        Result("one_loop_{}", "{}, at one loop", None),
        Result("classical_{}", "{}, of the classical potential", None),
        Result("renormalised_{}", "{}, at one loop in Φ/Z", None),
    ),
    quantities=_quantities,
)
