"""The runs that a campaign's `refine` keys have come to, in an output folder.

Each round's decision follows from the stored histories alone, and is kept in a record. So nothing is lost by
a kill. If the scan or the code changes, the decisions are made again from the first grid, with the runs that
are there.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from pydantic import TypeAdapter

from chmc_core.campaign.refine import Line, Stage
from chmc_core.campaign.run import Point, Run
from chmc_core.campaign.scan import Scan, line_of
from chmc_core.campaign.schema import Campaign
from chmc_core.errors import NewerFormatError, StorageError
from chmc_core.runner.digests import digest
from chmc_core.runner.paths import DECISIONS
from chmc_core.runner.steps import code_digest
from chmc_core.storage.folder import RunFolder
from chmc_core.storage.seals import read_record, write_record

if TYPE_CHECKING:
    from chmc_core.storage.history import History

# Most runs stay as they are from one round to the next, so what was found in them is remembered.
_FINDINGS: dict[tuple, Any] = {}
_PASSED: dict[str, set[str]] = defaultdict(set)  # the runs of earlier rounds, by `_signature`
_STAGES = TypeAdapter(list[tuple[Line, Stage]])


def as_decided(campaign: Campaign, out: Path) -> Campaign:
    """Return the campaign with each refinement at the stage that is on record, if there is one."""
    scans = {}
    for name in (name for name, scan in campaign.scans.items() if scan.has_rounds):
        record, signature = read_record(out / DECISIONS / f"{name}.json"), _signature(campaign, name)
        if record and record["signature"] == signature:
            scans[name] = campaign.scans[name].at_stages(dict(_STAGES.validate_python(record["stages"])))
            _PASSED[signature].update(record["runs"])
    return campaign.with_scans(scans)


def refined(campaign: Campaign, out: Path) -> Campaign:
    """Return the campaign with each refinement taken as far as the stored runs allow."""
    campaign = as_decided(campaign, out)
    for name in [name for name, scan in campaign.scans.items() if scan.refining]:
        campaign = advanced(campaign, name, out)
    return campaign


def advanced(campaign: Campaign, name: str, out: Path) -> Campaign:
    """Return the campaign with one scan at its last stage, or at the first whose runs are not stored."""
    scan, stages, passed = campaign.scans[name], {}, _PASSED[_signature(campaign, name)]
    for coords in scan.lines():
        line, stage = line_of(coords), scan.stage(coords)
        while not stage.finished:
            points = points_of(scan, campaign.seed, line, stage)
            if not all(findings := [_finding(point, out, summary_for(scan, stage)) for point in points]):
                break
            passed.update(run.id for point in points for run in point.runs)
            stage = following(scan, points[0].runs[0], stage, findings)
        stages[line] = stage
    return campaign.with_scans({name: scan.at_stages(stages)})


def store(campaign: Campaign, name: str, out: Path) -> None:
    """Record the stages that a scan has come to."""
    signature, stages = _signature(campaign, name), list(campaign.scans[name].stages.items())
    record = {"signature": signature, "stages": _STAGES.dump_python(stages, mode="json")}
    write_record(out / DECISIONS / f"{name}.json", record | {"runs": sorted(_PASSED[signature])})


def _signature(campaign: Campaign, name: str) -> str:
    scan = campaign.scans[name]
    keys = scan.model_dump_json(exclude={"analysis"}), scan.cap, scan.searched_coupling, scan.analysis.mirror
    of_rates = scan.nucleation and (scan.nucleation.model_dump_json(), scan.analysis.reweight.along)
    return digest(
        keys, of_rates, scan.reduction and scan.reduction.unit, campaign.seed, code_digest(Path(__file__))
    )


def runs_on_the_way(campaign: Campaign) -> set[str]:
    """Return the ids of the runs of every earlier round of a `refined` campaign, dropped ones included."""
    return set().union(
        *(_PASSED[_signature(campaign, name)] for name, scan in campaign.scans.items() if scan.has_rounds)
    )


def points_of(scan: Scan, seed: int, line: Line, stage: Stage) -> list[Point]:
    """Return the points that a line's refinement works on: its grid and its checks, or those of its rates."""
    coords = dict(zip(scan.axes(), line, strict=False))
    if stage.rates:
        scan = scan.at_stages({line: stage})
        return [point for rate in stage.rates for point in scan.rate_points(coords, rate, seed).all()]
    scan = scan.at_stages({line: stage if stage.has_searched else stage.narrow or stage})
    return [*scan.line_points(coords, seed), *scan.checks(coords, seed)]


class Summary(NamedTuple):
    """Which summary of its runs a round needs."""

    searched: str | None  # the coupling of a search
    of_rates: bool


def summary_for(scan: Scan, stage: Stage) -> Summary:
    """Return the summary that this stage's runs are to be given."""
    return Summary(scan.searched_coupling, bool(stage.rates))


def _finding(point: Point, out: Path, summary: Summary) -> Any:
    """Return what the refinement needs of a point, or None while a run is not stored to its length."""
    from chmc_core.runner.goals import read_history

    key = point.runs, point.goal, summary, tuple(RunFolder(out, run).history_digest() for run in point.runs)
    if key not in _FINDINGS and all(key[-1]):
        try:
            histories = [read_history(out, run, point.goal) for run in point.runs]
        except NewerFormatError:
            raise
        except StorageError:
            return None
        _FINDINGS[key] = finding_of(point.runs, histories, summary)
    return _FINDINGS.get(key)


def finding_of(runs: tuple[Run, ...], histories: Sequence["History"], summary: Summary) -> Any:
    """Return U′, its error and whether the chains are too short for it. Searches and rates get more."""
    from chmc_core.analyses.averages.series import Series
    from chmc_core.analyses.averages.stopping import judge

    replicas = [Series(*pair) for pair in zip(runs, histories, strict=True)]
    if summary.of_rates:
        from chmc_core.analyses.nucleation.runs import Sampled

        return Sampled.of(replicas)
    if not summary.searched:
        return judge(replicas)
    from chmc_core.analyses.coexistence.survey import Finding

    return Finding.of(summary.searched, replicas)


def following(scan: Scan, run: Run, stage: Stage, findings: Sequence[Any]) -> Stage:
    """Return the next stage, given the `finding_of` each point of this one. `run` is one of its runs."""
    if stage.has_searched:
        from chmc_core.analyses.nucleation import search

        return search.next_stage(scan, run, stage, findings)
    stage = _following_on_the_grid(scan, run, stage, findings)
    return replace(stage, finished=False, has_searched=True) if stage.finished and scan.nucleation else stage


def _following_on_the_grid(scan: Scan, run: Run, stage: Stage, findings: Sequence[Any]) -> Stage:
    from chmc_core.analyses.potential.refinement import next_stage

    assert scan.refine
    # The grid grows, but the range in which U counts stays the one that was given.
    first = scan.first_stage().lengths
    refine = scan.refine.model_copy(update={"range": scan.refine.range or (min(first), max(first))})
    limits = refine, scan.cap, scan.budget // scan.replicas
    if searched := scan.searched_coupling:
        from chmc_core.analyses.coexistence import search
        from chmc_core.analyses.reweighting.path import Path as CouplingPath

        path = CouplingPath(run, searched, may_rescale=True)
        return search.next_stage(path, scan.analysis.mirror, stage, findings, scan.phi or (), *limits)
    import numpy as np

    from chmc_core.analyses.potential.slope import slope_of
    from chmc_core.statistics.measurement import Measurement

    phi, (dU, error, short) = np.array(list(stage.lengths)), np.array(findings).T
    slope = slope_of(run, scan.analysis.mirror, phi, Measurement.independent(dU, error, "dU"))
    return next_stage(slope, stage.lengths, set(phi[short > 0].tolist()), *limits)
