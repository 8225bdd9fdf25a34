"""The free energy of the critical bubble, from constrained runs that hold a bubble of the other phase."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

from pydantic import Field

from chmc_core.campaign.declarations import (
    PURE_NUMBER,
    Analysis,
    PanelKind,
    Problem,
    Quantities,
    Quantity,
    Result,
)
from chmc_core.campaign.keys import Strict
from chmc_core.campaign.values import Axis

if TYPE_CHECKING:
    from collections.abc import Mapping

    from chmc_core.campaign.outputs import Panel
    from chmc_core.campaign.scan import Scan

MOST_VALUES = 101
DIMENSION = "supercooled"


class Options(Strict):
    """The keys under a scan's `analysis` that ask for the critical bubble."""

    bubble: Axis | None = Field(
        None,
        description="Values of the coupling under `reweight` at which to find the free energy of the "
        "critical bubble.",
    )


def _check(scan: "Scan", known: Quantities) -> Iterator[Problem]:
    if not (values := scan.analysis.bubble):
        return
    if "coexistence" not in known:
        yield ("bubble",), "needs a constraint, and `reweight` to name the coupling that these are values of"
    elif len(values) > MOST_VALUES:
        yield ("bubble",), f"give at most {MOST_VALUES} values"
    elif any(len(run.base) != 3 or run.is_long for run in (each.first_run() for each in scan.volumes())):
        yield ("bubble",), "a bubble needs three long directions of about one length; use a cubic lattice"


def _check_panel(panel: "Panel", scans: "Mapping[str, Scan]") -> Iterator[Problem]:
    if not any(scan.analysis.bubble for scan in scans.values()):
        yield ("scans",), "a bubble panel needs a scan with analysis: bubble"
    elif not all("coexistence" in scan.quantities() for scan in scans.values()):
        yield ("scans",), "any further scan gives the critical coupling, so it needs analysis: reweight"


RESULTS = (
    Result(
        "bubble_free_energy",
        "free energy F/T of the critical bubble. The nucleation rate is exp(−F/T) times an unknown factor",
        PURE_NUMBER,
        "F/T of the critical bubble",
        r"F_\mathrm{bubble}/T",
    ),
    Result("bubble_phi", "value of Φ at which the bubble is critical"),
)

ANALYSIS = Analysis(
    rule="find_bubbles",
    summary="The free energy of the critical bubble in a supercooled phase.",
    compute=f"{__name__}.find:find_bubbles",
    applies=lambda scan: scan.analysis.bubble,
    reads_runs=True,
    options=Options,
    other_options=("reweight", "mirror"),
    check=_check,
    results=RESULTS,
    quantities=lambda scan, known: {"bubble_free_energy": Quantity(frozenset({DIMENSION}))},
    panels={"bubble": PanelKind("the critical bubble", f"{__name__}.panels:draw_bubble", _check_panel)},
    default_panels=f"{__name__}.panels:default_panels",
)
