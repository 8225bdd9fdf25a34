"""The nucleation rate, and with a table of temperatures the inputs of a gravitational-wave prediction."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from chmc_core.campaign.declarations import (
    OF_THE_TABLE,
    ON_EACH_LINE,
    PURE_NUMBER,
    Analysis,
    PanelKind,
    Problem,
    Quantities,
    Quantity,
    Result,
    each_scan_needs,
)
from chmc_core.campaign.keys import Strict
from chmc_core.campaign.nucleation import FIRST_SHOTS, Nucleation
from chmc_core.campaign.reduction import lattice_couplings
from chmc_core.campaign.run import SHOT_INTERVAL
from chmc_core.theories.own import why_unbounded

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan

MOST_VALUES = 20
DIMENSION = "supercooled"


class Options(Strict):
    """The keys under a scan's `analysis` that ask for the nucleation rate."""

    nucleation: Nucleation | None = Field(
        None, description="Measure the nucleation rate. Unlike the other keys here, this one makes runs."
    )


AT_EACH_VALUE = (
    Result(
        "log_rate",
        "ln of the nucleation rate on this lattice, for one site",
        PURE_NUMBER,
        "ln Γ",
        r"\ln\Gamma",
        "if found",
    ),
    Result(
        "log_density",
        "ln of the density of Φ on the surface, over the metastable phase's weight",
        PURE_NUMBER,
    ),
    Result(
        "transmission",
        "share κ of the flux through the surface that changes the phase",
        PURE_NUMBER,
        "κ",
        r"\kappa",
    ),
)
CONTINUUM = Result(
    "continuum_log_rate",
    "ln of the nucleation rate, in the fourth power of the unit of the theory's `spacing`",
    PURE_NUMBER,
    "ln Γ in the theory's unit",
    r"\ln\Gamma_\mathrm{cont}",
)
OVER_T4 = Result(
    "log_rate_over_T4",
    "ln of the nucleation rate over T⁴",
    PURE_NUMBER,
    "ln(Γ/T⁴)",
    r"\ln(\Gamma/T^4)",
    "if found",
)
COSMOLOGY = (
    Result("T_n", "nucleation temperature, at which Γ = H⁴", OF_THE_TABLE, "T_n", "T_n", "if found"),
    Result("alpha", "strength of the transition at T_n", PURE_NUMBER, "α", r"\alpha", "if found"),
    Result(
        "beta_over_H",
        "inverse duration of the transition at T_n, over H",
        PURE_NUMBER,
        "β/H",
        r"\beta/H",
        "if found",
    ),
    Result("T_p", "percolation temperature, at which 8π v_w³ Γ = β⁴", OF_THE_TABLE, "T_p", "T_p", "if found"),
    Result("alpha_p", "strength of the transition at T_p", PURE_NUMBER, "α at T_p", r"\alpha_p"),
    Result(
        "beta_over_H_p",
        "inverse duration of the transition at T_p, over H",
        PURE_NUMBER,
        "β/H at T_p",
        r"\beta_p/H",
    ),
)
# Of every rate that was measured: those that were asked for, and then those near T_n and T_p.
_FOR_FIGURES = (
    Result("rate_coupling", "coupling of each measured rate", "that of the coupling"),
    Result(
        "rate_log", "ln Γ of each measured rate: over T⁴ with a table, and else for one site", PURE_NUMBER
    ),
    Result("rate_slope", "derivative of ln Γ by T at each measured rate", "that of 1/T"),
    Result("rate_phi", "values of Φ on the way over each barrier"),
    Result("rate_action", "ΩU at `rate_phi`, above the metastable well", PURE_NUMBER),
    Result("rate_profile", "mean of the constrained field in shells of unit width about the critical bubble"),
    Result("rate_shot_time", "time along some of the shots, from the surface", "a"),
    Result("rate_shot_phi", "Φ at `rate_shot_time`"),
    Result("rate_held", "what Φ is the mean of in the runs of each rate", "text"),
    Result("unit_in_GeV", "the unit of the table's T", "GeV"),
    Result("cosmology_assumes", "the inputs that T_n and T_p rest on", "text"),
)


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    if not (keys := scan.nucleation):
        return
    here, spec = ("nucleation",), scan.constraint_spec
    if not (scan.definition and len(scan.lattice) == 3):
        yield here, "needs an own or shipped theory in three dimensions, such as `cubic` or `electroweak`"
    elif not (spec and spec.is_one_mean and scan.analysis.reweight):
        yield (
            here,
            "needs a constraint on one mean, and `reweight` to name the coupling that `at` has values of",
        )
    elif scan.refine and not scan.refine.is_search:
        yield here, "chooses its own runs; use `refine: {log_rate: …}`, or a grid with no `refine`"
    elif scan.analysis.temperature is not None and not scan.follows_table:
        yield here, "with a table it needs `refine: {log_rate: …}`"
    elif scan.analysis.bubble:
        yield ("bubble",), "cannot share a scan with `nucleation`; remove one of the two"
    elif scan.analysis.reweight.along not in scan.couplings.keys() - lattice_couplings(scan.definition):
        yield ("reweight",), "`nucleation` needs a coupling of the potential here"
    elif not (keys.at or scan.follows_table):
        example = f"`nucleation: {{at: [{scan.couplings[scan.analysis.reweight.along][0]:g}]}}`"
        yield (
            here,
            f"needs the values of {scan.analysis.reweight.along} to measure the rate at, as in {example}",
        )
    elif spec.even and not (scan.refine and keys.centred):
        yield here, f"would miss the bubbles of one sign of {spec.name}; constrain its square"
    elif scan.target_error or (len(scan.phi or ()) < 5 and not scan.refine):
        yield here, "needs `refine: {log_rate: …}`, or at least five values of phi and no `target_error`"
    elif scan.refine and SHOT_INTERVAL * (keys.shots or FIRST_SHOTS) > scan.cap:
        yield here, f"each shot takes {SHOT_INTERVAL} updates; raise `trajectories`, or lower `shots`"
    else:
        yield from _check_values(scan, keys.at or ())


def _check_values(scan: "Scan", values: tuple[float, ...]) -> Iterator[Problem]:
    here, along, run = ("nucleation", "at"), scan.analysis.reweight.along, scan.first_run()
    assert run.definition
    if len(values) > MOST_VALUES:
        yield here, f"give at most {MOST_VALUES} values"
    if len(scan.axes().get(along, ())) > 1:
        yield here, f"takes the place of several values of {along}; give that coupling one"
    low, high = run.definition.range_of(along)
    for value in values:
        couplings = run.with_coupling(along, value).couplings
        try:
            if not low <= value <= high:
                yield here, f"{value:g} lies outside the table; keep from {low:g} to {high:g}"
            elif reason := why_unbounded(run.definition, couplings, (), max(run.lattice)):
                yield here, f"at {value:g} {reason}"
        except (ArithmeticError, ValueError) as error:
            yield here, f"the potential has no value at {value:g} ({error}); leave that out"
    names = {*run.definition.couplings, *dict(run.definition.condensates), *run.definition.invariants}
    for name in names & {result.name for result in (*AT_EACH_VALUE, CONTINUUM, OVER_T4, *COSMOLOGY)}:
        if scan.follows_table or name not in {result.name for result in COSMOLOGY}:
            yield ("nucleation",), f"has a result `{name}`, and so has the theory; rename it there"


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    assert scan.definition and scan.nucleation
    results = list(AT_EACH_VALUE)
    if scan.definition.spacing:
        results += [CONTINUUM, OVER_T4] if scan.follows_table else [CONTINUUM]
    found = {result.name: Quantity(frozenset({DIMENSION})) for result in results if scan.nucleation.at}
    return found | {result.name: ON_EACH_LINE for result in COSMOLOGY if scan.follows_table}


_NEEDS = each_scan_needs(lambda scan: scan.nucleation, "analysis: nucleation")

ANALYSIS = Analysis(
    rule="find_nucleation",
    summary="The nucleation rate, and with a table the inputs of a gravitational-wave prediction.",
    compute=f"{__name__}.find:find_nucleation",
    applies=lambda scan: scan.nucleation,
    reads_runs=True,
    options=Options,
    other_options=("reweight", "temperature"),
    check=_check,
    results=(*AT_EACH_VALUE, CONTINUUM, OVER_T4, *COSMOLOGY, *_FOR_FIGURES),
    quantities=_quantities,
    panels={
        "rate": PanelKind("the nucleation rate", f"{__name__}.panels:draw_rate", _NEEDS),
        "barrier": PanelKind("the barrier to nucleation", f"{__name__}.panels:draw_barrier", _NEEDS),
        "shots": PanelKind("evolutions from the barrier", f"{__name__}.panels:draw_shots", _NEEDS),
        "bubble_profile": PanelKind("the critical bubble", f"{__name__}.panels:draw_profile", _NEEDS),
    },
    default_panels=f"{__name__}.panels:default_panels",
)
