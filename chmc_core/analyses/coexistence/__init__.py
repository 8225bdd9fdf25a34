"""A first-order transition from one line in Φ: where two phases coexist, and how they differ."""

from typing import TYPE_CHECKING

from chmc_core.analyses.reweighting import NEEDS_A_LINE, rebuilt
from chmc_core.campaign.declarations import (
    LATTICE_UNITS,
    OF_THE_COUPLING,
    ON_EACH_LINE,
    OWN_UNIT,
    POTENTIAL,
    PURE_NUMBER,
    Analysis,
    PanelKind,
    Quantities,
    Result,
)

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan

# In a symbol, {g} stands for the coupling that the scan is reweighted along.
_NUMBERS = (
    Result(
        "coexistence",
        "coupling at which two wells have equal depths",
        OF_THE_COUPLING,
        "{g}_c",
        r"{g}_c",
        "if found",
    ),
    Result(
        "coexistence_by_weight",
        "coupling at which the two phases are equally likely",
        OF_THE_COUPLING,
        "{g}_c (equal weights)",
        r"{g}_c\ \mathrm{(equal\ weights)}",
        "if found",
    ),
    Result(
        "coexistence_by_plateau",
        "coupling at which U is flat where two phases lie side by side",
        OF_THE_COUPLING,
        "{g}_c (plateau)",
        r"{g}_c\ \mathrm{(plateau)}",
        "if found",
    ),
    Result(
        "jump", "difference of Φ between the two phases", LATTICE_UNITS, "jump ΔΦ", r"\Delta\Phi", "if found"
    ),
    Result(
        "barrier",
        "height of ΩU between the two wells",
        PURE_NUMBER,
        "barrier ΩΔU",
        r"\Omega\,\Delta U",
        "if found",
    ),
    Result(
        "interface_tension",
        "free energy per area of an interface between the two phases",
        LATTICE_UNITS,
        "interface tension σ",
        r"\sigma\ \mathrm{(lattice\ units)}",
        "if found",
    ),
    Result(
        "latent_heat",
        "jump of ⟨∂S/∂g⟩ between the wells",
        "action per site, per unit of the coupling",
        "jump of ∂S/∂{g}",
        r"\Delta\langle\partial S/\partial {g}\rangle",
    ),
    Result(
        "spinodal_lower",
        "coupling at which the well at lower Φ disappears",
        tex=r"{g}_\mathrm{spinodal,\,lower}",
    ),
    Result(
        "spinodal_upper",
        "coupling at which the well at higher Φ disappears",
        tex=r"{g}_\mathrm{spinodal,\,upper}",
    ),
)
_IN_THE_THEORYS_UNIT = (
    Result(
        "continuum_jump",
        "jump of the constrained field, in the theory's own unit",
        OWN_UNIT,
        "jump in continuum units",
        r"\Delta\Phi\ \mathrm{(continuum\ units)}",
        "if found",
    ),
    Result(
        "continuum_tension",
        "interface tension, in the theory's own unit",
        OWN_UNIT,
        "tension in continuum units",
        r"\sigma\ \mathrm{(continuum\ units)}",
        "if found",
    ),
)
RESULTS = (
    *_NUMBERS,
    *_IN_THE_THEORYS_UNIT,
    Result(
        "sigma_over_T3",
        "interface tension over the cube of the temperature",
        PURE_NUMBER,
        "σ/T³",
        r"\sigma/T^3",
        "if found",
    ),
    Result("jump_{}", "difference of the {} between the two phases", None, "jump of {}", r"\Delta {}"),
    Result("tension_lattice", "lattice on which the tension was measured", "text"),
    Result(
        "coexistence_response", "derivative of the jump of each term of the potential by each one's factor"
    ),
    Result("coexistence_U", "potential at equal depths", POTENTIAL),
    Result("coexistence_phi", "values of Φ for the potential at equal depths"),
    Result("coexistence_wells", "values of Φ at the two wells"),
    Result("coexistence_plateau", "values of Φ at the two ends of the plateau of U′"),
)


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    runs = [volume.first_run() for volume in scan.volumes()]
    names = [*(result.name for result in _NUMBERS), *(f"jump_{name}" for name in rebuilt(runs[0]))]
    if scan.definition and scan.definition.spacing:
        names += [result.name for result in _IN_THE_THEORYS_UNIT]
    if any(run.has_temperature for run in runs):
        names.append("sigma_over_T3")
    return dict.fromkeys(names, ON_EACH_LINE)


_PANELS = f"{__name__}.panels"

ANALYSIS = Analysis(
    rule="find_coexistence",
    summary="The critical coupling of a first-order transition, its jumps and its interface tension.",
    compute=f"{__name__}.find:find_coexistence",
    applies=lambda scan: scan.analysis.reweight and scan.constraint_spec,
    reads_runs=True,
    other_options=("reweight", "mirror"),
    results=RESULTS,
    quantities=_quantities,
    panels={
        "coexistence": PanelKind("the two wells at coexistence", f"{_PANELS}:draw_coexistence", NEEDS_A_LINE)
    },
    default_panels=f"{_PANELS}:default_panels",
)
