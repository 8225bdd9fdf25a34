"""The effective action of the Polyakov lines, from runs that hold every line on a wave."""

from typing import TYPE_CHECKING

from chmc_core.campaign.declarations import (
    AT_EACH_POINT,
    ON_EACH_LINE,
    PURE_NUMBER,
    Analysis,
    PanelKind,
    Quantities,
    Quantity,
    Result,
    each_scan_needs,
)
from chmc_core.campaign.keys import having

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan


def _quantities(scan: "Scan", known: Quantities) -> Quantities:
    of_all_waves = Quantity(across=frozenset({"wave"}))
    return {"kernel_at_phi": AT_EACH_POINT, "kernel": ON_EACH_LINE, "nearest_coupling": of_all_waves}


_NEEDS_WAVES = each_scan_needs(lambda scan: scan.wave, having(lambda spec: spec.each_line))

ANALYSIS = Analysis(
    rule="fit_line_action",
    summary="The kernel and the couplings of the Polyakov lines' effective action.",
    compute=f"{__name__}.kernel:fit_line_action",
    applies=lambda scan: scan.wave,
    results=(
        Result(
            "kernel_at_phi",
            "estimate of `kernel` from a wave of this amplitude",
            PURE_NUMBER,
            "K(k) at this Φ",
            r"K(k,\Phi)",
        ),
        Result("kernel", "Fourier transform K(k) of the lines' couplings J(r)", PURE_NUMBER, "K(k)", "K(k)"),
        Result("momentum2", "square of the wave's lattice momentum", "1/a^2"),
        Result("coupling", "coupling J(r) of two lines in their effective action", PURE_NUMBER),
        Result("nearest_coupling", "coupling of neighbouring lines", PURE_NUMBER, "J(1)", "J(1)", "if found"),
        Result("nearest_coupling_symbol", "label of `nearest_coupling`, which gives the distance", "text"),
        Result("displacement", "vector between the two lines", "a"),
        Result("distance", "distance between the two lines", "a"),
    ),
    quantities=_quantities,
    panels={
        "kernel": PanelKind(
            "the kernel of the lines' effective action", f"{__name__}.panels:draw_kernel", _NEEDS_WAVES
        ),
        "couplings": PanelKind(
            "the couplings of the lines", f"{__name__}.panels:draw_couplings", _NEEDS_WAVES
        ),
    },
    default_panels=f"{__name__}.panels:default_panels",
)
