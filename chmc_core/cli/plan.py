"""`chmc plan`: what a campaign would run, and at roughly what cost. It leaves the output folder alone."""

from collections import Counter
from collections.abc import Collection
from pathlib import Path

from chmc_core import machine
from chmc_core.campaign import cost
from chmc_core.campaign.loader import load_with_snapshot
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import tasks
from chmc_core.cli.text import duration, print_list, print_table, size, tell, warn
from chmc_core.runner.attachments import try_out
from chmc_core.runner.backlog import Backlog
from chmc_core.runner.batches import local_limit
from chmc_core.runner.paths import output_folder
from chmc_core.runner.refinement import refined
from chmc_core.simd import cache
from chmc_core.theories.definition import TEMPERATURE


def plan(campaign_file: Path, out: Path | None) -> None:
    """Print each scan's runs, with the core time, memory and disk that they need."""
    loaded = load_with_snapshot(campaign_file)
    tell(try_out(loaded))
    warn(loaded.warnings)
    out = output_folder(loaded.campaign.name, out)
    campaign = refined(loaded.campaign, out)
    work, backlog, pace = tasks(campaign), Backlog(campaign, out), cost.pace()

    def row(title: str, lattice: str, names: Collection[str], more: float = 0.0) -> list[object]:
        seconds = [pace * backlog.seconds[name] for name in names if name in backlog.seconds]
        sizes = [(work[name].run, work[name].trajectories) for name in names]
        return [
            *(title, lattice, len(names), len(seconds)),
            *(duration(sum(seconds) + more), duration(max(seconds, default=0))),
            size(max(cost.memory_bytes(*item) for item in sizes)),
            size(sum(cost.task_disk_bytes(work[name]) for name in names)),
        ]

    rows = []
    for name, scan in campaign.scans.items():
        lattices = ["×".join(map(str, extents)) for extents in scan.extents]
        lattice = " ".join(lattices if len(lattices) <= 3 else [lattices[0], "…", lattices[-1]])
        lattice += f", n5 {' '.join(map(str, scan.depths))}" if scan.depths else ""
        rows.append(
            row(name, lattice, [run.id for point in campaign.simulated_points(name) for run in point.runs])
        )
    batches = backlog.batches(local_limit(sum(backlog.seconds.values()), machine.cores()))
    cold = {
        kernels for task in backlog.tasks.values() if not cache.holds(kernels := cost.kernel_set(task.run))
    }
    overheads = {
        "start-up": cost.start_seconds([batch.tasks for batch in batches], len(backlog.stale)),
        "compilation": cost.compile_seconds(cold),
        "analysis": sum(backlog.step_seconds(*key) for key in backlog.stale),
    }
    rows += [
        [title, "", "", "", duration(pace * seconds), "", "", ""] for title, seconds in overheads.items()
    ]
    print(f"{campaign.name}, into {out}")
    header = [
        "scan",
        "lattice, time first",
        "runs",
        "to run",
        "core time",
        "longest run",
        "memory per run",
        "disk",
    ]
    title = "total so far" if backlog.refining else "total"
    print_table([header, *rows, row(title, "", work, pace * sum(overheads.values()))])
    print("Core time is the CPU time of what is still to do, estimated for this machine.")
    for name, scan in campaign.scans.items():
        if scan.reduction:
            print(f"{name}: {scan.reduction.description}.")
        if scan.searched_coupling == TEMPERATURE:
            print(f"{name}: holds {scan.constraint}, and starts at T = {scan.couplings[TEMPERATURE][0]:g}.")
    reasons = (
        (scan, probes) for name, probes in backlog.replays.items() for scan in sorted(work[name].scans)
    )
    replays = Counter((scan, " and ".join(probes)) for scan, probes in reasons)
    lines = [
        f"{scan}: {count} run{'s' if count > 1 else ''}, for {probes}"
        for (scan, probes), count in replays.items()
    ]
    print_list(
        "To be replayed from the start, since something new or changed must see every configuration",
        lines,
        None,
    )
    if any(len(task.scans) > 1 for task in work.values()):
        print("Runs that several scans share count once in the total.")
    if backlog.refining:
        least = pace * (sum(backlog.seconds.values()) + sum(overheads.values()))
        most = least + pace * sum(_longest_refinement(campaign, name) for name in backlog.refining)
        print(f"The table counts only the next step of the refinement of {', '.join(backlog.refining)}.")
        print(
            f"With all steps, and allowing for errors of this estimate, "
            f"it takes between {duration(least / cost.UNCERTAINTY)} and "
            f"{duration(most * cost.UNCERTAINTY)} of core time. "
            "It nears the second only if it uses all the updates that it may. "
            "To allow fewer, set `budget` under `refine`."
        )
    if backlog.tasks and any(scan.target_error for scan in campaign.scans.values()):
        capped = sum(cost.seconds(task.run, task.trajectories) for task in backlog.tasks.values())
        print(
            "The length of a run with a `target_error` is only a guess. "
            f"If every run reaches its `trajectories`, they take {duration(pace * capped)}."
        )


def show_actions(campaign_file: Path) -> None:
    """Print the bare action in lattice units, at each point in the couplings of each own theory."""
    loaded = load_with_snapshot(campaign_file)
    warn(loaded.warnings)
    for name, scan in loaded.campaign.scans.items():
        if not (definition := scan.definition):
            print(f"{name}: the couplings of {scan.model} are bare already.")
            continue
        for couplings in scan.coupling_grid.combinations():
            place = ", ".join(f"{coupling} = {value:g}" for coupling, value in couplings.items())
            print(f"{name} at {place}{', improved' if definition.improved else ''}:")
            if scan.theory.has_links:
                print(f"  beta = {definition.lattice_beta(couplings['beta']):.12g}")
            for monomial, factor in definition.coefficients(tuple(sorted(couplings.items()))).items():
                print(f"  {factor:+.12g} * {definition.name_of(monomial).replace('_', '*')}")


def _longest_refinement(campaign: Campaign, name: str) -> float:
    """The core time of a scan's refinement if every line spends its budget."""
    scan = campaign.scans[name]
    runs = {tuple(point.coords.values())[:-1]: point.runs[0] for point in campaign.points(name)}
    # Each rate has a budget of its own.
    searches = 1 + (
        len(scan.nucleation.at or ()) + (2 if scan.follows_table else 0) if scan.nucleation else 0
    )
    most_runs = scan.refine.most_runs if scan.refine else 1
    return searches * cost.refinement_seconds(runs.values(), scan.budget, most_runs * scan.replicas)
