"""The steps that follow the simulations: each analysis of each scan, the datasets, figures and tables.

A step is one job of one Snakemake rule. This module says what each reads and writes, and runs none of them.
"""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from chmc_core.campaign import registry
from chmc_core.campaign.declarations import Analysis
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign
from chmc_core.runner.paths import PARTS

FIGURE_FORMATS = (".pdf", ".png", ".csv")
TABLE_FORMATS = (".csv", ".tex")
LISTINGS = tuple(f"tables/{name}.csv" for name in ("points", "minima", "agreement", "comparison"))
HISTORIES = "draw_histories"  # what `chmc history` does, which is no rule of the workflow
WHOLE = "campaign"  # the name of a step that is about all scans
# The source files that a step's result depends on, within the package.
_SHARED_CODE = (
    *(f"{folder}/**/*.py" for folder in ("theories", "campaign", "statistics", "storage", "analyses")),
    "expressions.py",
    "runner/produce.py",
)
ANALYSIS_CODE = (*_SHARED_CODE, "runner/goals.py", "runner/refinement.py")
DATASET_CODE = (*_SHARED_CODE, "report/findings.py", "report/notation.py")
FIGURE_CODE = (*_SHARED_CODE, "report/*.*")
_JOB_KEYS = {"threads", "checkpoint_seconds", "save_every"}  # of a scan; they change no result

Key = tuple[str, str]  # a step's rule and name


@dataclass(frozen=True)
class Step:
    """One job: a rule, applied to the scan, figure or table of this `name`."""

    rule: str
    name: str
    files: tuple[str, ...]  # that it writes, within the output folder
    scans: tuple[str, ...]  # that its result depends on
    needs: tuple[Key, ...]  # the steps whose files it reads
    settings: str  # the part of the campaign file that it depends on
    code: tuple[str, ...]
    reads_runs: bool = False

    @property
    def key(self) -> Key:
        """The rule and the name, which together identify the step."""
        return self.rule, self.name

    @property
    def public_files(self) -> list[str]:
        """The files that are meant for users, and not only for later steps."""
        return [path for path in self.files if not Path(path).is_relative_to(PARTS)]


def dataset(scan: str) -> str:
    """Return the path of a scan's dataset."""
    return f"datasets/{scan}.nc"


def part(scan: str, rule: str) -> str:
    """Return the path of what one analysis has found in a scan."""
    return f"{PARTS}/{scan}/{rule}.nc"


def findings_file(scan: str) -> str:
    """Return the path of a scan's headline results and notes, as `chmc status` prints them."""
    return f"{PARTS}/{scan}/findings.json"


def steps(campaign: Campaign) -> dict[Key, Step]:
    """Return every step of a campaign, each after those that it needs."""
    found = [step for name, scan in campaign.scans.items() for step in _of_scan(name, scan)]

    def from_datasets(rule: str, name: str, files: tuple[str, ...], scans: list[str], settings: str) -> Step:
        needs = tuple(("write_dataset", scan) for scan in dict.fromkeys(scans))
        return Step(rule, name, files, tuple(scans), needs, settings, FIGURE_CODE)

    for name in campaign.scans:
        files = _with_suffixes(f"figures/scans/{name}", FIGURE_FORMATS)
        found.append(from_datasets("draw_scan", name, files, [name], ""))
    for name, figure in campaign.figures.items():
        files, settings = (
            _with_suffixes(f"figures/{name}", FIGURE_FORMATS),
            figure.model_dump_json(exclude={"title", "caption"}),
        )
        found.append(from_datasets("draw_figure", name, files, list(figure.scans), settings))
    embedded = tuple(step.key for step in found if step.rule in ("write_dataset", "draw_scan", "draw_figure"))
    for name, table in campaign.tables.items():
        files = _with_suffixes(f"tables/{name}", TABLE_FORMATS)
        found.append(from_datasets("write_table", name, files, list(table.scans), table.model_dump_json()))

    settings = campaign.model_dump_json(include={"comparison"})
    found.append(from_datasets("write_listings", WHOLE, LISTINGS, list(campaign.scans), settings))
    settings = campaign.model_dump_json(exclude={"scans", "plugins", "theories"})
    found.append(
        Step("write_report", WHOLE, ("report.html",), tuple(campaign.scans), embedded, settings, FIGURE_CODE)
    )
    return {step.key: step for step in found}


def _of_scan(name: str, scan: Scan) -> Iterator[Step]:
    """The analyses of a scan, and then the step that joins their results into its dataset."""
    of_runs = scan.model_dump_json(exclude={"analysis", *_JOB_KEYS})
    if scan.refine:  # whose choice of runs depends on these too
        of_runs += f"{scan.cap} {scan.analysis.mirror} {scan.searched_coupling}"
    analyses = registry.analyses_of(scan)
    for analysis in analyses:
        needed = registry.needed_by(analysis, scan)
        yield Step(
            analysis.rule,
            name,
            files=(part(name, analysis.rule),),
            scans=(name,),
            needs=tuple((other.rule, name) for other in needed),
            settings=of_runs + scan.analysis.model_dump_json(include=_options_of([analysis, *needed])),
            code=ANALYSIS_CODE,
            reads_runs=analysis.reads_runs,
        )
    yield Step(
        "write_dataset",
        name,
        files=(dataset(name), findings_file(name)),
        scans=(name,),
        needs=tuple((analysis.rule, name) for analysis in analyses),
        settings=of_runs + scan.analysis.model_dump_json(),
        code=DATASET_CODE,
    )


def _options_of(analyses: list[Analysis]) -> set[str]:
    return {key for each in analyses for key in (*each.options.model_fields, *each.other_options)}


def _with_suffixes(stem: str, suffixes: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(stem + suffix for suffix in suffixes)


@cache
def code_digest(patterns: tuple[str, ...]) -> str:
    """Return a digest of the package's source files that match these patterns."""
    paths = sorted(path for pattern in patterns for path in Path(__file__).parents[1].glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()
