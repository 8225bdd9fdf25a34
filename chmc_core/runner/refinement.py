"""The runs that a campaign's `refine` keys have come to, in an output folder.

They follow from the stored histories alone, by replaying every step from the first grid. So nothing is
lost by a kill. A record saves the replay, and with it the import of the analysis.
"""

import hashlib
import json
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from chmc_core.campaign.refine import Line, Refine, Stage
from chmc_core.campaign.run import Goal, Point, Run
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.schema import Campaign
from chmc_core.errors import NewerFormatError, StorageError
from chmc_core.runner.paths import RECORDS
from chmc_core.runner.steps import ANALYSIS_CODE, code_digest
from chmc_core.storage.files import FORMAT_VERSION, write_text
from chmc_core.storage.folder import RunFolder

if TYPE_CHECKING:
    from chmc_core.storage.history import History

Replayed = tuple[dict[Line, Stage], set[str]]  # the stage of each line, and the ids of the runs on the way
# Every step is replayed again and again, so what it has found and decided is remembered.
_FINDINGS: dict[tuple, Any] = {}
_STAGES: dict[tuple, Stage] = {}


def refined(
    campaign: Campaign, out: Path, save: bool = False, ahead: bool = True, only: Collection[str] | None = None
) -> Campaign:
    """Return the campaign with the runs that are done, and if `ahead` those that the next step asks for.

    With `only`, the other scans stay as they are.
    """
    scans = {}
    for name, scan in campaign.scans.items():
        if not scan.refine or (only is not None and name not in only):
            continue
        stages, _ = _recall(name, scan, campaign.seed, out) or (None, ())
        if stages is None or (not ahead and scan.at_stages(stages).refining):
            stages, runs = _replay(scan, campaign.seed, out, ahead)
            if save:
                lines = [[line, list(stage.lengths.items()), *stage[1:]] for line, stage in stages.items()]
                content = {"signature": _signature(scan.at_stages(stages), campaign.seed, out)}
                record = {"format_version": FORMAT_VERSION, **content, "lines": lines, "runs": sorted(runs)}
                write_text(_record(name, out), json.dumps(record))
        scans[name] = scan.at_stages(stages)
    return campaign.with_scans(scans) if scans else campaign


def _record(name: str, out: Path) -> Path:
    return out / RECORDS / f"refine-{name}.json"


def _signature(scan: Scan, seed: int, out: Path) -> str:
    digests = [RunFolder(out, run).history_digest() for point in scan.points(seed) for run in point.runs]
    parts = [code_digest(ANALYSIS_CODE), scan.model_dump_json(), scan.cap, seed, digests]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _recall(name: str, scan: Scan, seed: int, out: Path) -> Replayed | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        content = json.loads(_record(name, out).read_bytes())
        stages = {
            tuple(line): Stage(dict(lengths), finished, tuple(notes), *of_search)
            for line, lengths, finished, notes, *of_search in content["lines"]
        }
        if content["signature"] == _signature(scan.at_stages(stages), seed, out):
            return stages, set(content["runs"])
    return None


def _replay(scan: Scan, seed: int, out: Path, ahead: bool) -> Replayed:
    stages, runs = {}, set[str]()
    for line in dict.fromkeys(tuple(coords.values())[:-1] for coords in scan.grid()):
        *done, last = every = list(_stages(scan, seed, line, out))
        stages[line] = last if ahead or last.finished or not done else done[-1]
        runs |= {
            run.id for stage in every for point in points_of(scan, seed, line, stage) for run in point.runs
        }
    return stages, runs


def _stages(scan: Scan, seed: int, line: Line, out: Path) -> Iterator[Stage]:
    """Yield the stages of one line in turn, up to the last one or to the first whose runs are not stored."""
    yield (stage := scan.first_stage())
    while not stage.finished:
        points = points_of(scan, seed, line, stage)
        if not all(findings := tuple(_finding(point, out, scan.searched_coupling) for point in points)):
            return
        yield (stage := following(scan, points[0].runs[0], stage, findings))


def runs_on_the_way(campaign: Campaign, out: Path) -> set[str]:
    """Return the ids of the runs of every stage of each search for coexistence, dropped ones included."""
    runs: set[str] = set()
    for name, scan in campaign.scans.items():
        if scan.searched_coupling:
            runs |= (_recall(name, scan, campaign.seed, out) or _replay(scan, campaign.seed, out, True))[1]
    return runs


def points_of(scan: Scan, seed: int, line: Line, stage: Stage) -> list[Point]:
    """Return the points that one line of a refinement has at this stage."""
    scan = scan.at_stages({line: stage})
    axes = list(scan.axes())
    return [
        scan.point(dict(zip(axes, (*line, phi), strict=True)), seed, Goal(length))
        for phi, length in stage.lengths.items()
    ]


def _finding(point: Point, out: Path, searched: str | None) -> Any:
    """Return what the refinement needs of a point, or None while a run is not stored to its length."""
    folders = [RunFolder(out, run) for run in point.runs]
    if not all(folder.history.exists() for folder in folders):
        return None
    try:
        stored = [_read(each.history, each.history_digest(), each.progress().digest) for each in folders]
    except NewerFormatError:
        raise
    except StorageError:
        return None
    if min(map(len, stored)) < (length := point.goal.trajectories):
        return None
    return finding_of(point.runs, [history.cut(length) for history in stored], searched)


@lru_cache(64)
def _read(path: Path, present_digest: str, known_digest: str) -> "History":
    """Read a history. `present_digest` only keeps the cache from returning an earlier one."""
    from chmc_core.storage import history

    return history.read(path, known_digest)


def finding_of(runs: tuple[Run, ...], histories: Sequence["History"], searched: str | None) -> Any:
    """Return U′, its error and whether the chains are too short for it. A search gets a whole `Finding`."""
    from chmc_core.analyses.averages.series import Series
    from chmc_core.analyses.averages.stopping import judge

    # A history's file changes whenever its run is lengthened, but the findings of its earlier stages stay.
    key = (
        runs,
        searched,
        tuple(hashlib.sha256(each.variables["dU"][1].tobytes()).digest() for each in histories),
    )
    if key not in _FINDINGS:
        replicas = [Series(*pair) for pair in zip(runs, histories, strict=True)]
        if searched:
            from chmc_core.analyses.coexistence.search import Finding
            from chmc_core.analyses.reweighting.path import Path as CouplingPath

            _FINDINGS[key] = Finding.of(CouplingPath(runs[0], searched, may_rescale=True), replicas)
        else:
            _FINDINGS[key] = judge(replicas)
    return _FINDINGS[key]


def following(scan: Scan, run: Run, stage: Stage, findings: tuple[Any, ...]) -> Stage:
    """Return the next stage, given the `finding_of` each point of this one. `run` is one of its runs."""
    assert scan.refine
    # The grid grows, but the range in which U counts stays the one that was given.
    first = scan.first_stage().lengths
    refine = scan.refine.model_copy(update={"range": scan.refine.range or (min(first), max(first))})
    limits = scan.phi or (), refine, scan.cap, scan.budget // scan.replicas
    key = (
        run,
        scan.searched_coupling,
        scan.analysis.mirror,
        tuple(stage.lengths.items()),
        stage[1:],
        findings,
        limits,
    )
    if key not in _STAGES:
        _STAGES[key] = _next_stage(run, scan.searched_coupling, scan.analysis.mirror, stage, findings, limits)
    return _STAGES[key]


def _next_stage(
    run: Run,
    searched: str | None,
    mirror: bool,
    stage: Stage,
    findings: tuple[Any, ...],
    limits: tuple[tuple[float, ...], Refine, int, int],
) -> Stage:
    import numpy as np

    from chmc_core.analyses.coexistence import search
    from chmc_core.analyses.potential.refinement import next_stage
    from chmc_core.analyses.potential.slope import slope_of
    from chmc_core.analyses.reweighting.path import Path as CouplingPath
    from chmc_core.statistics.measurement import Measurement

    if searched:
        return search.next_stage(
            CouplingPath(run, searched, may_rescale=True), mirror, stage, findings, *limits
        )
    phi, (dU, error, short) = np.array(list(stage.lengths)), np.array(findings).T
    slope = slope_of(run, mirror, phi, Measurement.independent(dU, error, "dU"))
    return next_stage(slope, stage.lengths, set(phi[short > 0].tolist()), *limits[1:])
