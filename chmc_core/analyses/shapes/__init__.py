"""The shape that the constrained field takes between two phases: its profile, and its picture."""

from typing import TYPE_CHECKING

from pydantic import Field

from chmc_core.campaign.declarations import PURE_NUMBER, Analysis, PanelKind, Result, each_scan_needs
from chmc_core.campaign.keys import Strict

if TYPE_CHECKING:
    from chmc_core.campaign.scan import Scan


class Options(Strict):
    """The keys under a scan's `analysis` that ask for pictures of the field."""

    pictures: bool = Field(
        False,
        description="Under a constraint, put a coarse picture of the field at each Φ into the dataset, for "
        "the panel `picture`.",
    )


def has_shapes(scan: "Scan") -> bool:
    """Return whether the scan's dataset has the profile of the field."""
    return bool(
        scan.constraint_spec
        and scan.constraint_spec.is_one_mean
        and (scan.analysis.pictures or scan.analysis.reweight)
    )


def _check(scan: "Scan", known: object) -> list[tuple[tuple[str, ...], str]]:
    if scan.analysis.pictures and not has_shapes(scan):
        return [(("pictures",), "needs a constraint on the mean of one real field; or remove the key")]
    return []


_PANELS = f"{__name__}.panels"

ANALYSIS = Analysis(
    rule="picture_fields",
    summary="The profile and the picture of the constrained field, which show a bubble or a slab.",
    compute=f"{__name__}.collect:collect_shapes",
    applies=has_shapes,
    reads_runs=True,
    options=Options,
    check=_check,
    results=(
        Result("map_profile", "constrained field along the longest direction, in one configuration"),
        Result(
            "map_profile_position", "place along the longest direction, as a share of its length", PURE_NUMBER
        ),
        Result("map_picture", "constrained field in coarse cells, in one configuration"),
    ),
    quantities=lambda scan, known: {},
    panels={
        "profile": PanelKind(
            "the profile of the field",
            f"{_PANELS}:draw_profile",
            each_scan_needs(has_shapes, "a constraint and analysis: reweight or pictures"),
        ),
        "picture": PanelKind(
            "the shape of the new phase",
            f"{_PANELS}:draw_picture",
            each_scan_needs(lambda scan: scan.analysis.pictures, "analysis: pictures"),
        ),
    },
    default_panels=f"{_PANELS}:default_panels",
)
