"""Reweighting: U and unconstrained averages at nearby couplings."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from chmc_core.analyses.averages import MOMENTS, observables
from chmc_core.campaign.declarations import (
    OF_THE_COUPLING,
    ON_EACH_LINE,
    Analysis,
    PanelKind,
    Problem,
    Quantities,
    Quantity,
    Result,
    each_scan_needs,
)
from chmc_core.campaign.keys import ShortForm, Strict, comma_separated
from chmc_core.campaign.run import Run
from chmc_core.campaign.values import Axis, Word

if TYPE_CHECKING:
    from chmc_core.campaign.outputs import Panel
    from chmc_core.campaign.scan import Scan

MOST_NEARBY = 101


class Reweight(ShortForm):
    """Carry the runs to nearby values of a coupling, and rebuild unconstrained averages."""

    along: Annotated[str, Word] = Field(
        description="The coupling to vary. `reweight: kappa` is short for `reweight: {along: kappa}`."
    )
    values: Axis | None = Field(
        None,
        description="The values to carry the results to, at most 101. By default there are 41, over the "
        "range that the runs allow.",
    )


class Options(Strict):
    """The keys under a scan's `analysis` that ask for reweighting."""

    reweight: Reweight | None = Field(
        None,
        description="The name of a coupling. The results are carried to other values of it, and a "
        "first-order transition in it is located.",
    )


RESULTS = (
    Result(
        "peak_coupling",
        "coupling at which the susceptibility is largest",
        OF_THE_COUPLING,
        symbol="{g} at the susceptibility's peak",
        tex=r"{g}_\mathrm{peak}",
        headline="if found",
    ),
    Result(
        "peak_susceptibility", "susceptibility at its peak", symbol="χ at its peak", tex=r"\chi_\mathrm{max}"
    ),
    Result("nearby_coupling", "couplings that the runs were reweighted to"),
    Result("nearby_{}", "{}, at each nearby coupling", None, "{}", "{}"),
    Result(
        "rebuilt_{}",
        "{}, rebuilt for a run without the constraint",
        None,
        "{}, rebuilt",
        r"{},\ \mathrm{rebuilt}",
    ),
    Result("reach", "largest shift of the coupling that is possible in both directions"),
    Result("reach_down", "largest decrease of the coupling that the runs allow"),
    Result("reach_up", "largest increase of the coupling that the runs allow"),
)


def order_parameter(run: Run) -> str:
    """Return the susceptibility's observable: the constrained field, or its modulus under a symmetry."""
    if not run.constraint_spec:
        return run.theory.moments_of or run.theory.leading
    modulus = f"abs_{run.constraint}"
    return modulus if run.theory.observable(modulus) else run.constraint


def has_signed_order_parameter(run: Run) -> bool:
    """Return whether the constraint holds a real field whose sign matters, since no symmetry reverses it."""
    return bool(
        run.constraint_spec and run.constraint_spec.range[0] < 0 and order_parameter(run) == run.constraint
    )


def rebuilt(run: Run) -> list[str]:
    """Return the observables that reweighting gives: not those that a symmetry would average away."""
    signed = {part for observable in run.theory.observables for part in observable.modulus_of}
    return [observable.name for observable in run.theory.observables if observable.name not in signed]


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    theory, reweight = scan.theory, scan.analysis.reweight
    if not reweight:
        return
    if scan.constraint_spec and not scan.constraint_spec.is_one_mean:
        yield ("reweight",), "needs a constraint on the mean of one real field, or none; or remove the key"
        return
    # A shorthand can be varied if its couplings are equal throughout the scan.
    tied = [
        key
        for key, names in theory.shorthands.items()
        if key in scan.couplings
        or len({scan.couplings[name] for name in names}) == 1 == len(scan.couplings[names[0]])
    ]
    couplings = [coupling.name for coupling in theory.couplings if not coupling.whole] + tied
    if reweight.along not in couplings:
        yield ("reweight", "along"), f"choose from {comma_separated(couplings)}"
    if len(reweight.values or ()) > MOST_NEARBY:
        yield ("reweight", "values"), f"give at most {MOST_NEARBY}"


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    averages = [*rebuilt(scan.first_run()), *MOMENTS]
    names = [*(f"rebuilt_{name}" for name in averages), "peak_coupling", "peak_susceptibility"]
    nearby = {f"nearby_{name}": Quantity(frozenset({"nearby"})) for name in averages}
    return dict.fromkeys(names, ON_EACH_LINE) | (nearby if scan.analysis.reweight.values else {})


def _check_reweighted(panel: "Panel", scans: Mapping[str, "Scan"]) -> Iterator[Problem]:
    """Yield the problems with a `reweighted` panel. It may show free scans without `reweight`, as points."""
    for name, scan in scans.items():
        known = [*rebuilt(scan.first_run()), *MOMENTS] if scan.analysis.reweight else observables(scan)
        if scan.constraint_spec and not scan.analysis.reweight:
            yield ("scans",), f"a reweighted panel needs analysis: reweight in scan '{name}'"
        elif panel.observable not in known:
            yield ("observable",), f"choose from {comma_separated(known)}"
    if len({scan.analysis.reweight.along for scan in scans.values() if scan.analysis.reweight}) != 1:
        yield ("scans",), "a reweighted panel needs scans with analysis: reweight, all along one coupling"


_PANELS = f"{__name__}.panels"
NEEDS_A_LINE = each_scan_needs(
    lambda scan: scan.constraint_spec and scan.analysis.reweight, "a constraint and analysis: reweight"
)

ANALYSIS = Analysis(
    rule="reweight",
    summary="Results at nearby couplings, and the peak of the susceptibility.",
    compute=f"{__name__}.reweight:reweight_scan",
    applies=lambda scan: scan.analysis.reweight,
    reads_runs=True,
    options=Options,
    check=_check,
    results=RESULTS,
    quantities=_quantities,
    panels={
        "reweighted": PanelKind(
            "averages at nearby couplings", f"{_PANELS}:draw_reweighted", _check_reweighted
        ),
        "reweighted_potential": PanelKind(
            "the potential at nearby couplings", f"{_PANELS}:draw_reweighted_potential", NEEDS_A_LINE
        ),
    },
    default_panels=f"{_PANELS}:default_panels",
)
