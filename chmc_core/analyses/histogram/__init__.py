"""The histogram method: the potential from how often a free run visits each value of Φ."""

from typing import TYPE_CHECKING

from pydantic import Field

from chmc_core.campaign.declarations import (
    POTENTIAL,
    PURE_NUMBER,
    SLOPE,
    Analysis,
    Quantities,
    Quantity,
    Result,
)
from chmc_core.campaign.keys import Strict

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan


class Options(Strict):
    """The keys under a scan's `analysis` for the histogram method."""

    bins: int = Field(
        14, ge=3, le=200, description="The number of bins in the histogram of an unconstrained run."
    )


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    """Return the histograms' U′, which a table reads at any `phi` between the two nearest bin edges."""
    return {
        f"dU_hist_{field.name}": Quantity(frozenset({"phi"}), promised=False)
        for field in scan.theory.histogrammed
    }


ANALYSIS = Analysis(
    rule="make_histograms",
    summary="The potential from the histograms of free runs.",
    compute=f"{__name__}.method:add_histograms",
    applies=lambda scan: not scan.constraint_spec,
    options=Options,
    other_options=("transitions", "reweight"),
    reads_runs=True,
    results=(
        Result("U_hist_{}", "potential from the histogram of {}", POTENTIAL),
        Result("dU_hist_{}", "U′ from the histogram of {}", SLOPE, "U′ hist.", r"U_\mathrm{hist.}'"),
        Result("dU_hist_{}_correlation", "correlation of that U′ with the one at the next edge", PURE_NUMBER),
        Result("bin_{}", "centres of the bins of {}", None),
        Result("edge_{}", "edges between the bins of {}", None),
    ),
    quantities=_quantities,
)
