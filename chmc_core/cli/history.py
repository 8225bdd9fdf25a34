"""`chmc history`: draw the Monte Carlo histories and the autocorrelation functions of one scan."""

from pathlib import Path

from chmc_core.analyses.averages.histories import Track, draw_histories
from chmc_core.analyses.averages.point import Summary, compare_starts
from chmc_core.analyses.averages.series import Series
from chmc_core.campaign.loader import load
from chmc_core.campaign.run import Point
from chmc_core.campaign.values import suggest
from chmc_core.cli.text import print_list
from chmc_core.errors import CampaignError, ChmcError, StorageError
from chmc_core.runner.goals import read_history
from chmc_core.runner.paths import output_folder
from chmc_core.runner.records import digests, record_file
from chmc_core.runner.refinement import refined
from chmc_core.runner.steps import HISTORIES
from chmc_core.storage import history as histories
from chmc_core.storage.folder import RunFolder
from chmc_core.storage.seals import read_record, write_record


def history(campaign_file: Path, out: Path | None, name: str) -> None:
    """Draw every point of the scan that has a stored history, into figures/histories/."""
    campaign = load(campaign_file)
    if name not in campaign.scans:
        raise CampaignError(
            f"{campaign_file}: there is no scan {name!r}; {suggest(name, list(campaign.scans))}"
        )
    out = output_folder(campaign.name, out)
    campaign = refined(campaign, out)
    scan, points, summaries, tracks, missing = campaign.scans[name], [], [], [], []
    for point in campaign.points(name):
        try:
            stored = _stored(point, out)
            summary = Summary(point, stored, scan.observables, scan.measure_every)
        except (StorageError, KeyError):  # the second if an own observable has not been measured yet
            missing.append(campaign.title_of(name, point))
            continue
        replicas = [
            Series(*pair, scan.observables, scan.measure_every)
            for pair in zip(point.runs, stored, strict=True)
        ]
        points.append(point)
        summaries.append(summary)
        tracks.append(Track(campaign.title_of(name, point), replicas, ""))
    if not tracks:
        raise ChmcError(f"no run of {name} is finished in {out}; give `chmc run {campaign_file}` first")
    compare_starts(points, summaries)
    tracks = [track._replace(flags=summary.flags) for track, summary in zip(tracks, summaries, strict=True)]
    files = draw_histories(tracks, out / "figures/histories" / name)
    _replace_record(out, name, files)
    print_list("Not finished, and so left out", missing)
    print_list(
        f"Drew {len(tracks)} points, the flagged ones first, in these files", list(map(str, files)), None
    )


def _stored(point: Point, out: Path) -> list[histories.History]:
    """Return each replica's history: as long as the scan asks for, or else all that is stored."""
    try:
        return [read_history(out, run, point.goal) for run in point.runs]
    except StorageError:
        return [histories.read(RunFolder(out, run).history) for run in point.runs]


def _replace_record(out: Path, name: str, files: list[Path]) -> None:
    """Record the files for `chmc clean`, and remove the pages that an earlier, longer drawing has left."""
    record = out / record_file(HISTORIES, name)
    ours = digests((path.relative_to(out).as_posix() for path in files), out)
    earlier = (read_record(record) or {"files": {}})["files"]
    for page, digest in digests(earlier.keys() - ours.keys(), out).items():
        if digest == earlier[page]:
            (out / page).unlink()
    write_record(record, {"files": ours})
