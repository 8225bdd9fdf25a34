"""A whole campaign: its top-level keys, and the points of its scans."""

from functools import cached_property
from typing import Annotated, Any

from pydantic import (
    BeforeValidator,
    Field,
    ValidationInfo,
    field_validator,
)

from chmc_core.campaign.attachments import Attachment, File
from chmc_core.campaign.outputs import Comparison, Figure, Table
from chmc_core.campaign.own_theories import OwnTheory
from chmc_core.campaign.plugins import code_digest
from chmc_core.campaign.run import CONFIGURATIONS, Point, Probe
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.scan_keys import Section
from chmc_core.campaign.scan_theory import guess_of
from chmc_core.campaign.values import (
    NAME,
    Integer,
    Listed,
    lower_keys,
)

Theories = Annotated[dict[str, OwnTheory], BeforeValidator(lambda value: lower_keys(value or {}))]


class Campaign(Section):
    """A chmc campaign: scans to simulate, and what to make of them."""

    name: str = Field(
        "campaign",
        min_length=1,
        description="The name of the output folder under `results/`. It is the campaign file's name unless "
        "you give one.",
    )
    title: str = Field(
        "",
        description="The title of the report. It is made from the names of the models unless you give one.",
    )
    summary: str = Field(
        "",
        description="A paragraph that opens the report. Text between two dollar signs is set as mathematics.",
    )
    publish_in: str = Field(
        "",
        pattern=f"^({NAME})?$",
        description="A subfolder of `published` to publish in, so that several campaigns can share that "
        "folder.",
    )
    publish_compressed: bool = Field(
        False,
        description="Publish the datasets as `.nc.gz`, which both `chmc_core.load` and xarray can read.",
    )
    publish_abridged: list[str] = Field(
        default_factory=list,
        description="Scans whose published datasets leave out the bulkiest variables: `nearby_U`, "
        "`run_outline`, and the correlations that `as_obs` needs.",
    )
    related: dict[str, Annotated[str, Field(pattern=r"^(https://|[\w./-]+$)")]] = Field(
        default_factory=dict,
        description="Links for the published report, each as `text: address`. An address is a relative path "
        "or begins with https.",
    )
    seed: Integer = Field(
        1,
        ge=0,
        lt=2**63,
        description="The seed of the random numbers. It is mixed with each run's parameters, so every run "
        "gets its own stream.",
    )
    plugins: Listed[tuple[File, ...]] = Field(
        (),
        description="Python files that define your own observables, relative to the campaign file. chmc "
        "runs their code.",
    )
    theories: Theories = Field(
        default_factory=dict,
        description="Your own theories, by name. Each is a set of keys, or the name of a file that holds "
        "them.",
    )
    scans: dict[str, Scan] = Field(
        min_length=1,
        json_schema_extra={"propertyNames": {"pattern": f"^{NAME}$"}},
        description="The scans, by name. A name has up to 80 letters, digits and `_ . + -`, and starts with "
        "a letter or digit.",
    )
    figures: dict[str, Figure] = Field(
        default_factory=dict,
        description="The figures to draw, by name. Each scan also gets a default figure.",
    )
    tables: dict[str, Table] = Field(default_factory=dict, description="The tables to write, by name.")
    comparison: list[Comparison] = Field(
        default_factory=list,
        description="A list of published numbers to show beside the results. They enter no analysis.",
    )

    @field_validator("name", mode="before")
    @classmethod
    def _folder_name(cls, name: Any) -> Any:
        if isinstance(name, str) and (name in (".", "..") or "/" in name or not name.isprintable()):
            raise ValueError("must be usable as a folder name; leave out slashes")
        return str(name) if isinstance(name, int) else name

    @field_validator("scans")
    @classmethod
    def _look_up_theories(cls, scans: dict[str, Scan], info: ValidationInfo) -> dict[str, Scan]:
        found = {}
        for name, given in scans.items():
            found[name] = scan = given.among(info.data.get("theories", {}))
            if scan.other_steps and not guess_of(given):
                found[name] = scan.without_other_steps()
                steps = {f"{name}-step{number}": scan.for_step(number) for number in scan.other_steps}
                found |= {other: step for other, step in steps.items() if other not in scans}
        return found

    @cached_property
    def _points(self) -> dict[str, list[Point]]:
        return {}

    def points(self, scan_name: str) -> list[Point]:
        """Return the simulated points of a scan, in the order of its grid."""
        if scan_name not in self._points:
            self._points[scan_name] = self.scans[scan_name].points(self.seed)
        return self._points[scan_name]

    def simulated_points(self, scan_name: str) -> list[Point]:
        """Return the `points` of a scan, and then those that its search simulates beside the grid."""
        return [*self.points(scan_name), *self.scans[scan_name].further_points(self.seed)]

    def with_scans(self, scans: dict[str, Scan]) -> "Campaign":
        """Return a copy of the campaign in which these scans are added, or replace those of the same name."""
        campaign = self.model_copy(update={"scans": self.scans | scans})
        campaign.__dict__.pop("_varying_axes", None)
        campaign.__dict__["_points"] = {
            name: points for name, points in self._points.items() if name not in scans
        }
        return campaign

    @property
    def lists_transitions(self) -> bool:
        """Whether it gets the table of first-order transitions. A declared table of that name replaces it."""
        looks_for_one = any(scan.analysis.reweight and scan.constraint_spec for scan in self.scans.values())
        return looks_for_one and "transitions" not in self.tables

    def attachments(self) -> list[Attachment]:
        """Return the files that the campaign names: its plugins and its start configurations."""
        return [*self.plugins, *(scan.start_file for scan in self.scans.values() if scan.start_file)]

    def probes(self, scan_name: str) -> dict[str, Probe]:
        """Return a scan's probes by name: one for each user-defined observable, and one for `save_every`."""
        scan, paths = self.scans[scan_name], [plugin.path for plugin in self.plugins]
        own = {
            name: Probe(code_digest(paths, name), scan.measure_every, scan.cap) for name in scan.observables
        }
        return own | ({CONFIGURATIONS: Probe("", scan.save_every, scan.cap)} if scan.save_every else {})

    def title_of(self, scan_name: str, point: Point) -> str:
        """Return a label for a point: the scan's name, followed by `axis=value` for each varying axis."""
        return " ".join(
            [scan_name, *(f"{axis}={point.coords[axis]}" for axis in self._varying_axes[scan_name])]
        )

    @cached_property
    def _varying_axes(self) -> dict[str, list[str]]:
        return {name: scan.varying_axes for name, scan in self.scans.items()}
