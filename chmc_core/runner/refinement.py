"""The runs that a campaign's `refine` keys have come to, in an output folder.

They follow from the stored histories alone, by replaying every step from the first grid. So nothing is
lost by a kill. A record saves the replay, and with it the import of the analysis.
"""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path

from chmc_core.campaign.refine import Line, Refine, Stage
from chmc_core.campaign.run import Goal, Point, Run
from chmc_core.campaign.schema import Campaign, Scan
from chmc_core.errors import NewerFormatError, StorageError
from chmc_core.runner.paths import RECORDS
from chmc_core.runner.steps import ANALYSIS_CODE, code_digest
from chmc_core.storage.files import FORMAT_VERSION, write_text
from chmc_core.storage.folder import RunFolder

Finding = tuple[float, float, bool]  # U′, its error, and whether the chains are too short for that


def refined(campaign: Campaign, out: Path, save: bool = False, ahead: bool = True) -> Campaign:
    """Return the campaign with the runs that are done, and if `ahead` those that the next step asks for."""
    scans = {}
    for name, scan in campaign.scans.items():
        if not scan.refine:
            continue
        record = out / RECORDS / f"refine-{name}.json"
        stages = _recall(record, scan, campaign.seed, out)
        if stages is None or (not ahead and scan.at_stages(stages).refining):
            lines = dict.fromkeys(tuple(coords.values())[:-1] for coords in scan.grid())
            stages = {line: _replay(scan, campaign.seed, line, out, ahead) for line in lines}
            if save:
                content = [[line, list(stage.lengths.items()), *stage[1:]] for line, stage in stages.items()]
                signature = _signature(scan.at_stages(stages), campaign.seed, out)
                write_text(
                    record,
                    json.dumps({"format_version": FORMAT_VERSION, "signature": signature, "lines": content}),
                )
        scans[name] = scan.at_stages(stages)
    return campaign.with_scans(scans) if scans else campaign


def _signature(scan: Scan, seed: int, out: Path) -> str:
    digests = [RunFolder(out, run).history_digest() for point in scan.points(seed) for run in point.runs]
    parts = [code_digest(ANALYSIS_CODE), scan.model_dump_json(), scan.cap, seed, digests]
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _recall(record: Path, scan: Scan, seed: int, out: Path) -> dict[Line, Stage] | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        content = json.loads(record.read_bytes())
        stages = {
            tuple(line): Stage(dict(lengths), finished, tuple(notes))
            for line, lengths, finished, notes in content["lines"]
        }
        if content["signature"] == _signature(scan.at_stages(stages), seed, out):
            return stages
    return None


def _replay(scan: Scan, seed: int, line: Line, out: Path, ahead: bool) -> Stage:
    stage = done = scan.first_stage()
    axes = list(scan.axes())
    assert scan.refine
    # The grid grows, but the range in which U counts stays the one that was given.
    refine = scan.refine.model_copy(
        update={"range": scan.refine.range or (min(stage.lengths), max(stage.lengths))}
    )
    budget = scan.budget // scan.replicas
    first = scan.run(dict(zip(axes, (*line, min(stage.lengths)), strict=True)), seed)
    while not stage.finished:
        points = [
            scan.point(dict(zip(axes, (*line, phi), strict=True)), seed, Goal(n))
            for phi, n in stage.lengths.items()
        ]
        if not all(findings := tuple(_finding(point, out) for point in points)):
            return stage if ahead else done
        done = stage
        stage = _following(
            first, scan.analysis.mirror, tuple(stage.lengths.items()), findings, refine, scan.cap, budget
        )
    return stage


def _finding(point: Point, out: Path) -> Finding | None:
    """None while a run is not stored to this length."""
    folders = [RunFolder(out, run) for run in point.runs]
    if not all(folder.history.exists() for folder in folders):
        return None
    try:
        return _measure(
            out, point.runs, point.goal.trajectories, tuple(folder.history_digest() for folder in folders)
        )
    except NewerFormatError:
        raise
    except StorageError:
        return None


@cache
def _measure(out: Path, runs: tuple[Run, ...], length: int, digests: tuple[str, ...]) -> Finding | None:
    from chmc_core.analyses.averages.series import Series
    from chmc_core.analyses.averages.stopping import judge
    from chmc_core.storage import history

    stored = [history.read(RunFolder(out, run).history) for run in runs]
    if min(map(len, stored)) < length:
        return None
    return judge([Series(run, each.cut(length)) for run, each in zip(runs, stored, strict=True)])


@cache
def _following(
    run: Run,
    mirror: bool,
    lengths: tuple[tuple[float, int], ...],
    findings: tuple[Finding, ...],
    refine: Refine,
    cap: int,
    budget: int,
) -> Stage:
    import numpy as np

    from chmc_core.analyses.potential.refinement import next_stage
    from chmc_core.analyses.potential.slope import slope_of
    from chmc_core.statistics.measurement import Measurement

    phi, (dU, error, short) = np.array(list(dict(lengths))), np.array(findings).T
    slope = slope_of(run, mirror, phi, Measurement.independent(dU, error, "dU"))
    return next_stage(slope, dict(lengths), set(phi[short > 0].tolist()), refine, cap, budget)
