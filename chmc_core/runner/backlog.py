"""The work that a campaign still needs in an output folder. Finding it writes nothing."""

import os
from collections.abc import Collection
from pathlib import Path

from chmc_core.campaign import cost
from chmc_core.campaign.schema import Campaign
from chmc_core.campaign.tasks import Task, tasks
from chmc_core.runner import batches
from chmc_core.runner.products import Ledger, Product, products
from chmc_core.storage.folder import Progress, RunFolder


class Backlog:
    """For these targets, or for everything."""

    def __init__(self, campaign: Campaign, out: Path, targets: Collection[str] = ()) -> None:
        self.campaign, self.out = campaign, out
        everything = tasks(campaign)
        unfinished = {name for name, t in everything.items() if not RunFolder(out, t.run).meets(t)}
        waiting = {scan for name in unfinished for scan in everything[name].scans}
        self.stale = Ledger(campaign, out).stale(waiting)

        scans, wanted = _needed(campaign, out, targets)
        self.refining = [name for name, scan in campaign.scans.items() if name in scans and scan.refining]
        self.products = [product for product in self.stale if product in wanted]
        self.tasks = {n: task for n, task in everything.items() if n in unfinished and task.scans & scans}
        progress = {name: RunFolder(out, task.run).progress() for name, task in self.tasks.items()}
        replays = {name: RunFolder(out, task.run).to_replay(task) for name, task in self.tasks.items()}
        self.replays = {name: probes for name, probes in replays.items() if probes}
        self.measured = {name: 0 if replays[name] else saved.measured for name, saved in progress.items()}
        self.seconds = {n: _seconds(task, progress[n], self.measured[n]) for n, task in self.tasks.items()}

    def analysed_scans(self) -> list[str]:
        """Those whose datasets are current."""
        stale = {product.name for product in self.stale if product.job == "gather"}
        return [name for name in self.campaign.scans if name not in stale]

    def local_batches(self, cores: int) -> list[batches.Batch]:
        """Scans are kept apart, so that a run that fails holds up the analysis of no other scan."""
        limit = batches.local_limit(sum(self.seconds.values()), cores)
        timed = zip(self.tasks.values(), self.seconds.values(), strict=True)
        return batches.batch(timed, limit, lambda task: frozenset(task.scans))

    def cluster_batches(self, limit: float) -> list[batches.Batch]:
        return batches.batch(zip(self.tasks.values(), self.seconds.values(), strict=True), limit)

    def product_seconds(self, product: Product) -> float:
        campaign = self.campaign
        runs = [(run, p.goal) for scan in product.scans for p in campaign.points(scan) for run in p.runs]
        panels = len(campaign.figures[product.name].panels) if product.job == "figure" else 0
        return cost.product_seconds(product.job, runs, len(product.scans), panels)


def _seconds(task: Task, progress: Progress, done: int) -> float:
    lengths = (
        progress.length_for(g) or cost.likely_length(task.run, g, progress.forecast) for g in task.goals
    )
    length = max(lengths)
    return cost.seconds(task.run, length, done) + cost.probe_seconds(task, length - done)


def _needed(campaign: Campaign, out: Path, targets: Collection[str]) -> tuple[set[str], set[Product]]:
    """The scans and the products behind the targets. An unknown target may need them all."""
    every = list(products(campaign).values())
    by_name = {name: product for product in every for name in product.files}
    by_name |= {product.name: product for product in every if product.job in ("figure", "table")}
    names = [os.path.relpath(out / target, out) for target in targets]
    if not names or any(name not in by_name for name in names):
        return set(campaign.scans), set() if names == ["runs"] else set(every)
    wanted = {by_name[path] for name in names for path in (name, *by_name[name].inputs)}
    return {scan for product in wanted for scan in product.scans}, wanted
