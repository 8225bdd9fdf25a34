"""A campaign's plugins and start files: tested before any work starts, then copied to its output folder."""

import shutil
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

from chmc_core.campaign import plugins
from chmc_core.campaign.attachments import digest_of
from chmc_core.campaign.document import KeyPath
from chmc_core.campaign.loader import Loaded, load_with_snapshot
from chmc_core.campaign.run import Run
from chmc_core.campaign.scan import Scan
from chmc_core.campaign.tasks import tasks
from chmc_core.campaign.values import suggest
from chmc_core.errors import CampaignError, ChmcError, StorageError
from chmc_core.runner import claims
from chmc_core.runner.paths import SNAPSHOT
from chmc_core.runner.refinement import as_decided, runs_on_the_way
from chmc_core.runner.steps import steps
from chmc_core.storage import seals
from chmc_core.storage.files import atomic

LARGEST_TRIAL = 2_000_000  # links; a login node may have no room for more


def try_out(loaded: Loaded) -> list[str]:
    """Run the plugins, call each observable once on each lattice, and read each start file.

    Returns what the user should be told about the start files.
    """
    campaign, imported = loaded.campaign, set(sys.modules)
    key: KeyPath = ("plugins",)
    remarks = []
    try:
        trials = _Trials(plugins.load([plugin.path for plugin in campaign.plugins]))
        for name, scan in campaign.scans.items():
            key = ("scans", name, "observables")
            timed = trials.with_time_axis(scan)
            if timed is not None and (problem := _needs_time(loaded, name, timed)):
                raise ChmcError(problem)
            key = ("scans", name, "start_file")
            remarks += [loaded.document.describe(key, remark) for remark in _try_start(scan)]
        key = ("plugins",)
        if campaign.plugins and (unlisted := plugins.outside_libraries(set(sys.modules) - imported)):
            raise ChmcError(
                f"{unlisted[0]} is imported, and edits to it would go unseen; list it here, or install it"
            )
    except ChmcError as error:
        raise CampaignError(loaded.document.describe(key, str(error))) from None
    return remarks


def _try_start(scan: Scan) -> list[str]:
    """Check that the scan's start file fits it, and return remarks on the file for the user.

    They give the plaquette, since a file that states no lattice can be read with its extents mixed up.
    """
    if not scan.start_file:
        return []
    from chmc_core.storage.configuration import mean_plaquette, to_fields
    from chmc_core.storage.configuration_files import read_start

    run, path = scan.first_run(), scan.start_file.path
    configuration, doubts = read_start(path, run)
    to_fields(run, configuration, str(path))
    if not run.theory.has_links:
        return doubts
    return [f"{path.name} has the plaquette {mean_plaquette(configuration):.6f}", *doubts]


class _Trials:
    """Trial calls of the user's observables on random configurations.

    Scans of the same model, constraint and lattice share the results.
    """

    def __init__(self, functions: Mapping[str, Callable[..., Any]]) -> None:
        self.functions = functions
        self._layouts: dict[tuple, tuple[tuple[str, ...], tuple[int, ...], int]] = {}

    def with_time_axis(self, scan: Scan) -> set[str] | None:
        """Try the scan's observables, and return the names of those with a value for each time slice.

        Returns None if none was tried, because the scan has none or all its lattices are too large.
        """
        for name in scan.observables:
            if name not in self.functions:
                known = list(self.functions)
                fix = suggest(name, known) if known else "list a file that does under `plugins`"
                raise ChmcError(f"no plugin defines `{name}` under @chmc_core.observable; {fix}")
        runs = [volume.first_run() for volume in scan.volumes()] if scan.observables else []
        if not (runs := [run for run in runs if run.links <= LARGEST_TRIAL]):
            return None
        from chmc_core.analyses.averages.own_axes import common_axes

        layouts = [self._try(run, scan.observables) for run in runs]
        axes = {name: common_axes(name, [each[name] for each in layouts]) for name in scan.observables}
        if clashes := sorted(axes.keys() & {axis for names in axes.values() for axis in names}):
            raise ChmcError(
                f"`{clashes[0]}` is also the name of another observable's axis; rename the function"
            )
        return {name for name in axes if "t" in axes[name]}

    def _try(self, run: Run, names: Sequence[str]) -> dict[str, tuple[tuple[str, ...], tuple[int, ...], int]]:
        """Return, for each observable, the names of its axes, their sizes, and the lattice's time extent."""
        from chmc_core.runner.observer import measure
        from chmc_core.storage.configuration import random_configuration

        kind = run.model, run.constraint, run.lattice, run.n5
        if untried := [name for name in names if (name, kind) not in self._layouts]:
            configuration = random_configuration(run)
            for name in untried:
                axes, values = measure(name, self.functions[name], configuration)
                self._layouts[name, kind] = axes, values.shape, run.lattice[0]
        return {name: self._layouts[name, kind] for name in names}


def _needs_time(loaded: Loaded, name: str, timed: set[str]) -> str | None:
    """Return an error message if scan `name` is asked for a correlator that it cannot give, or else None.

    `timed` names its observables that have a value for each time slice.
    """
    campaign, scan = loaded.campaign, loaded.campaign.scans[name]
    panels = (panel for figure in campaign.figures.values() for panel in figure.panels if name in panel.scans)
    wanted = {panel.observable for panel in panels if panel.kind in ("effective_mass", "fit_range")}
    if lacking := sorted(set(scan.observables) & wanted - timed):
        return f"a figure wants the correlator of `{lacking[0]}`, which needs a value for each time slice"
    if scan.analysis.correlators and not timed and (scan.constraint_spec or not scan.theory.operators):
        return "`correlators` needs an observable that returns one value for each time slice"
    return None


def write_snapshot(loaded: Loaded, out: Path) -> None:
    """Copy the campaign, its plugins and its start files into the output folder, for the jobs to read."""
    for attachment in loaded.campaign.attachments():
        copy = out / SNAPSHOT.parent / attachment.copy_name
        if not (copy.exists() and digest_of(copy) == attachment.digest):
            with atomic(copy) as temporary:
                shutil.copyfile(attachment.path, temporary)
                if digest_of(temporary) != attachment.digest:
                    raise ChmcError(f"{attachment.path} changed while it was read; give the command again")
    with atomic(out / SNAPSHOT) as temporary:
        temporary.write_bytes(seals.sealed(loaded.snapshot.encode()))
    if (file := Path(loaded.document.source)).resolve() != (out / SNAPSHOT).resolve():
        claims.register(loaded.campaign, claims.source_of(file, out), out, steps(loaded.campaign))
    campaign = as_decided(loaded.campaign, out)
    claims.claim([*tasks(campaign), *runs_on_the_way(campaign)], out)


def read_snapshot(out: Path) -> Loaded:
    """Return the campaign that was last run in an output folder."""
    try:
        seals.verify((out / SNAPSHOT).read_bytes())
    except (OSError, ValueError) as error:
        raise StorageError(f"cannot read {out / SNAPSHOT} ({error}); `chmc run` writes it again") from None
    return load_with_snapshot(out / SNAPSHOT)
