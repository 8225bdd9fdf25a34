"""Masses: from the correlators of time slices, and from the curvature of U with the propagator."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from pydantic import Field

from chmc_core.campaign.declarations import (
    AT_EACH_POINT,
    MASS,
    ON_EACH_LINE,
    Analysis,
    PanelKind,
    Problem,
    Quantities,
    Quantity,
    Result,
    each_scan_needs,
)
from chmc_core.campaign.keys import Strict, comma_separated
from chmc_core.theories import THEORIES
from chmc_core.theories.terms import Operator

if TYPE_CHECKING:
    from chmc_core.campaign.outputs import Panel
    from chmc_core.campaign.scan import Scan


class Options(Strict):
    """The keys under a scan's `analysis` that ask for masses."""

    correlators: bool = Field(
        False,
        description="Fit masses to the correlators of an unconstrained run, and to those of your own "
        "observables that have a time axis.",
    )
    fit_start: int = Field(
        2,
        ge=1,
        description="The earliest time separation Δt at which a fit may start. The mass that is quoted is an "
        "average over the fits from there on.",
    )
    second_moment: bool = Field(
        False, description="Under a constraint, find the second-moment mass from U″ and the propagator."
    )


RESULTS = (
    Result("m_HR", "mass of the lightest scalar state", MASS, "m_H,R", "m_{H,R}", "always"),
    Result("m_ZR", "mass of the lightest vector state", MASS, "m_Z,R", "m_{Z,R}", "always"),
    Result("m_{}", "mass from the correlator of {}", MASS, headline="always"),
    Result("C_{}", "correlator of the time slices of {}"),
    Result(
        "cosh_{}",
        "mass from the single fit to the correlator of {} that starts at `fit_start`",
        MASS,
        "single fit of {}",
        r"\mathrm{single\ fit\ of}\ {}",
    ),
    Result("m_eff_{}", "effective mass of {} between Δt and Δt + 1", MASS),
    Result("m_eff_{}_plain", "effective mass of the plain operator of {}", MASS),
    Result("m_eff_{}_excited", "effective mass of the first excited state of {}", MASS),
    Result(
        "m_second_moment", "second-moment mass", MASS, "m₂", r"m_\mathrm{2nd}", "if found", at_minimum=True
    ),
    Result(
        "residue",
        "residue of the propagator",
        symbol="residue Z",
        tex="Z",
        headline="if found",
        at_minimum=True,
    ),
)


def operators(scan: "Scan") -> list[Operator]:
    """Return the operators whose correlators may be fitted in this scan.

    All user-defined observables are listed, but only those with a time axis will get a fit.
    """
    own = [Operator(name, own=True) for name in scan.observables]
    return own if scan.constraint_spec else [*scan.theory.operators, *own]


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    options = scan.analysis
    if options.second_moment and not (scan.constraint_spec and scan.constraint_spec.is_one_mean):
        yield ("second_moment",), "needs a constraint on the mean of one real field; or remove the key"
    if options.correlators and not operators(scan):
        models = comma_separated(name for name, theory in THEORIES.items() if theory.operators)
        yield (
            ("correlators",),
            f"needs constraint: none (model {models}) or own observables; or remove the key",
        )
    elif options.correlators and min(scan.extents)[0] // 2 <= options.fit_start:
        extent = 2 * options.fit_start + 2
        yield ("fit_start",), f"a cosh fit from here needs a time extent ≥ {extent}: lower it or raise Lt"


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    of_a_fit = Quantity((AT_EACH_POINT if scan.constraint_spec else ON_EACH_LINE).keys | {"fit_start"})
    # Only its values show whether an own observable has a time axis.
    found = {
        name: of_a_fit._replace(promised=not operator.own)
        for operator in operators(scan)
        for name in (operator.mass, f"cosh_{operator.channel}")
        if scan.analysis.correlators
    }
    if scan.analysis.second_moment:
        found |= dict.fromkeys(["m_second_moment", "residue"], ON_EACH_LINE)
    return found


def _check_panel(panel: "Panel", scans: Mapping[str, "Scan"]) -> Iterator[Problem]:
    yield from each_scan_needs(lambda scan: scan.analysis.correlators, "analysis: correlators")(panel, scans)
    for scan in scans.values():
        if (names := [operator.name for operator in operators(scan)]) and panel.observable not in names:
            yield ("observable",), f"choose {' or '.join(names)}"


ANALYSIS = Analysis(
    rule="extract_masses",
    summary="Masses from correlators, and the second-moment mass.",
    compute=f"{__name__}.extract:extract_masses",
    applies=lambda scan: scan.analysis.correlators or scan.analysis.second_moment,
    reads_runs=True,
    options=Options,
    check=_check,
    results=RESULTS,
    quantities=_quantities,
    panels={
        "effective_mass": PanelKind(
            "effective masses", f"{__name__}.panels:draw_effective_mass", _check_panel
        ),
        "fit_range": PanelKind(
            "the dependence on the fit range", f"{__name__}.panels:draw_fit_range", _check_panel
        ),
    },
    default_panels=f"{__name__}.panels:default_panels",
)
