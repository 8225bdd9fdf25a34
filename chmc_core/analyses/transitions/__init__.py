"""Phase transitions from several points of a scan: jumps and hysteresis, and crossings of Binder ratios."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Annotated

from pydantic import Field

from chmc_core.analyses.averages import observables
from chmc_core.campaign.declarations import (
    PURE_NUMBER,
    Analysis,
    PanelKind,
    Problem,
    Quantities,
    Quantity,
    Result,
    each_scan_needs,
)
from chmc_core.campaign.keys import Strict, comma_separated
from chmc_core.campaign.values import Word

if TYPE_CHECKING:
    from chmc_core.campaign.outputs import Panel
    from chmc_core.campaign.scan import Scan


class Transitions(Strict):
    """Locate a phase transition on each line of the scan's grid."""

    along: Annotated[str, Word] = Field(description="The coupling that varies along each line.")
    observable: str = Field(description="The order parameter, such as `plaquette5` or `hopping`.")


class Options(Strict):
    """The keys under a scan's `analysis` that ask for phase transitions to be located."""

    transitions: Transitions | None = Field(
        None,
        description="Without a constraint, locate where an order parameter jumps along a line of couplings.",
    )


def crossing_axis(scan: "Scan") -> str | None:
    """Return the coupling along which the Binder ratios of the scan's lattices can cross, if there is one."""
    one_temperature = not scan.theory.thermal or len({lattice[0] for lattice in scan.lattices}) == 1
    if len(scan.lattices) < 2 or not (scan.theory.moments_of and one_temperature):
        return None
    if scan.analysis.reweight:
        return str(scan.analysis.reweight.along)
    varying = [axis for axis in scan.varying_axes if scan.theory.is_continuous(axis)]
    return varying[0] if len(varying) == 1 and not scan.constraint_spec else None


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    if not (lines := scan.analysis.transitions):
        return
    long = {axis for axis, values in scan.axes().items() if len(values) > 2} - {"step_size", "lattice", "n5"}
    if scan.constraint_spec:
        yield ("transitions",), "needs constraint: none; or remove the key"
    elif lines.along not in long:
        yield ("transitions", "along"), "name a coupling for which the scan lists three values or more"
    if lines.observable not in observables(scan):
        yield ("transitions", "observable"), f"choose from {comma_separated(observables(scan))}"


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    if not (along := crossing_axis(scan)):
        return {}
    across = frozenset({"lattice"} if scan.analysis.reweight else {"lattice", along})
    return dict.fromkeys(["binder_crossing", "binder_at_crossing"], Quantity(across=across))


def _check_phase_diagram(panel: "Panel", scans: Mapping[str, "Scan"]) -> Iterator[Problem]:
    yield from each_scan_needs(lambda scan: scan.analysis.transitions, "analysis: transitions")(panel, scans)
    for name, scan in scans.items():
        couplings, lines = set(scan.axes()) - {"start", "step_size", "lattice"}, scan.analysis.transitions
        if lines and (len(set(panel.axes or ()) & couplings) < 2 or lines.along not in (panel.axes or ())):
            yield ("axes",), f"name two couplings of scan '{name}', one of them {lines.along}"


ANALYSIS = Analysis(
    rule="locate_transitions",
    summary="Where an order parameter jumps, and where the Binder ratios of two lattices cross.",
    compute=f"{__name__}.locate:locate_transitions",
    applies=lambda scan: scan.analysis.transitions or crossing_axis(scan),
    options=Options,
    check=_check,
    results=(
        Result("transition", "middle of the range of the coupling that holds the transition"),
        Result("hysteresis", "1 if the ordered and the disordered start disagree", PURE_NUMBER),
        Result(
            "binder_crossing",
            "coupling at which the Binder ratios cross",
            symbol="Binder crossing at",
            tex=r"{g}_\mathrm{cross.}",
            headline="if found",
        ),
        Result(
            "binder_at_crossing",
            "Binder ratio at the crossing",
            PURE_NUMBER,
            "Binder ratio there",
            r"B_\mathrm{cross.}",
        ),
    ),
    quantities=_quantities,
    panels={
        "phase_diagram": PanelKind(
            "the phase diagram", f"{__name__}.panels:draw_phase_diagram", _check_phase_diagram
        )
    },
    default_panels=f"{__name__}.panels:default_panels",
)
