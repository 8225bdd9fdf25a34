"""The files that a campaign names: tried before any work starts, then copied beside its snapshot."""

import shutil
import sys
from pathlib import Path

from chmc_core.campaign import plugins
from chmc_core.campaign.attachments import digest_of
from chmc_core.campaign.loader import Loaded
from chmc_core.campaign.schema import Scan
from chmc_core.campaign.values import suggest
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.jobs.paths import SNAPSHOT
from chmc_core.storage.files import atomic, write_text

LARGEST_TRIAL = 2_000_000  # links; a login node may have no room for more


def try_out(loaded: Loaded) -> None:
    """Run the plugins, call each observable once, and read each start file."""
    campaign, key, imported = loaded.campaign, ("plugins",), set(sys.modules)
    try:
        functions = plugins.load([plugin.path for plugin in campaign.plugins])
        for name, scan in campaign.scans.items():
            key = ("scans", name, "observables")  # type: ignore[assignment]
            timed = _try_observables(scan, functions)
            if timed is not None and (problem := _needs_time(loaded, name, timed)):
                raise ChmcError(problem)
            key = ("scans", name, "start_file")  # type: ignore[assignment]
            if scan.start_file:
                from chmc_core.storage.configuration import to_fields
                from chmc_core.storage.configuration_files import read_start

                run, path = scan.first_run(), scan.start_file.path
                to_fields(run, read_start(path, run), str(path))
        key = ("plugins",)
        if campaign.plugins and (unlisted := plugins.outside_libraries(set(sys.modules) - imported)):
            raise ChmcError(
                f"{unlisted[0]} is imported, and edits to it would go unseen; list it here, or install it"
            )
    except ChmcError as error:
        raise CampaignError(loaded.document.describe(key, str(error))) from None


def _try_observables(scan: Scan, functions: dict) -> set[str] | None:
    """Those with a time axis, if they were tried."""
    for name in scan.observables:
        if name not in functions:
            fix = suggest(name, list(functions)) if functions else "list a file that does under `plugins`"
            raise ChmcError(f"no plugin defines `{name}` under @chmc_core.observable; {fix}")
    run = scan.first_run()
    if not scan.observables or run.links > LARGEST_TRIAL:
        return None
    from chmc_core.jobs.observer import measure
    from chmc_core.storage.configuration import random_configuration

    configuration = random_configuration(run)
    axes = {name: measure(name, functions[name], configuration)[0] for name in scan.observables}
    if clashes := sorted(axes.keys() & {axis for names in axes.values() for axis in names}):
        raise ChmcError(f"`{clashes[0]}` is also the name of another observable's axis; rename the function")
    return {name for name in axes if "t" in axes[name]}


def _needs_time(loaded: Loaded, name: str, timed: set[str]) -> str | None:
    """A correlator that is asked for, and that the scan's observables cannot give."""
    campaign, scan = loaded.campaign, loaded.campaign.scans[name]
    panels = (panel for figure in campaign.figures.values() for panel in figure.panels if name in panel.scans)
    wanted = {panel.observable for panel in panels if panel.kind in ("effective_mass", "fit_range")}
    if lacking := sorted(set(scan.observables) & wanted - timed):
        return f"a figure wants the correlator of `{lacking[0]}`, which needs a value for each time slice"
    if scan.analysis.correlators and not timed and (scan.held or not scan.theory.operators):
        return "`correlators` needs an observable that returns one value for each time slice"
    return None


def write_snapshot(loaded: Loaded, out: Path) -> None:
    for attachment in loaded.campaign.attachments():
        copy = out / SNAPSHOT.parent / attachment.copy_name
        if not (copy.exists() and digest_of(copy) == attachment.digest):
            with atomic(copy) as temporary:
                shutil.copyfile(attachment.path, temporary)
                if digest_of(temporary) != attachment.digest:
                    raise ChmcError(f"{attachment.path} changed while it was read; give the command again")
    write_text(out / SNAPSHOT, loaded.snapshot)
