"""From the campaign to paths. `PLAN` knows which runs are unfinished, and which results are out of date."""

import re
import sys

from chmc_core.campaign import registry
from chmc_core.errors import ChmcError
from chmc_core.runner import snakemake_adapter, steps
from chmc_core.runner.plan import Plan

try:
    PLAN = Plan(snakemake_adapter.adapt(workflow), config)
except ChmcError as error:
    sys.exit(f"chmc: {error}")

CAMPAIGN = PLAN.campaign

DATASETS = expand("datasets/{scan}.nc", scan=CAMPAIGN.scans)
SCAN_FIGURES = expand("figures/scans/{scan}.{end}", scan=CAMPAIGN.scans, end=["pdf", "png", "csv"])
FIGURES = expand("figures/{figure}.{end}", figure=CAMPAIGN.figures, end=["pdf", "png", "csv"])
TABLES = expand("tables/{table}.{end}", table=CAMPAIGN.tables, end=["csv", "tex"])
LISTINGS = expand("tables/{name}.csv", name=["points", "minima", "agreement", "comparison"])
if CAMPAIGN.lists_transitions:
    LISTINGS.append("tables/transitions.csv")
if any(scan.nucleation for scan in CAMPAIGN.scans.values()):
    LISTINGS += expand("tables/nucleation/{name}.csv", name=["rates", "gravitational_waves"])


def one_of(names):
    """A pattern that matches just these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    scan=one_of(CAMPAIGN.scans),
    figure=one_of(CAMPAIGN.figures),
    table=one_of(CAMPAIGN.tables),


def name_in(wildcards):
    """The scan, the figure or the table that a job is for."""
    return next(iter(wildcards), steps.WHOLE)


def settings_file(rule):
    """A small input file that is rewritten whenever the job's result is out of date.

    That is so if its part of the campaign or its code has changed, or the content of one of its files. Unlike
    Snakemake's own records, this survives a copy of the output folder.
    """
    return lambda wildcards: PLAN.settings_file(rule, name_in(wildcards))


def options_of(rule):
    """The keys of the campaign that belong to this rule's job."""
    return lambda wildcards: steps.options(CAMPAIGN, rule, name_in(wildcards))


def results_of(*rules):
    """What these analyses have found in the job's scan. Those that the scan does not ask for are left out."""

    def paths(wildcards):
        asked = [analysis.rule for analysis in CAMPAIGN.scans[wildcards.scan].analyses()]
        return expand(".chmc/parts/{scan}/{rule}.nc", scan=wildcards.scan, rule=[r for r in asked if r in rules])

    return paths


def results_before(rule):
    """What all analyses that come before this one have found in the job's scan."""
    order = list(registry.ANALYSES)
    return results_of(*order[: order.index(rule)])


def datasets_of_figure(wildcards):
    return expand("datasets/{scan}.nc", scan=CAMPAIGN.figures[wildcards.figure].scans)


def datasets_of_table(wildcards):
    return expand("datasets/{scan}.nc", scan=CAMPAIGN.tables[wildcards.table].scans)


def batches_of_scan(wildcards):
    """The jobs of `simulate` that a scan waits for. With `refine`, they are known only round by round."""
    while name := PLAN.next_round(wildcards.scan):
        checkpoints.refine.get(scan=wildcards.scan, round=name)  # which leaves this function until it is done
        PLAN.decide(wildcards.scan)
    return PLAN.markers(wildcards.scan)


def batches_of_round(wildcards):
    return PLAN.markers_of_round(wildcards.scan, wildcards.round)


def memory_for_runs(wildcards, attempt):
    """Megabytes for an analysis that reads the histories of a scan."""
    return PLAN.megabytes_to_analyse(wildcards.scan) * attempt


def minutes_for_runs(wildcards, attempt):
    return PLAN.minutes_to_analyse(wildcards.scan, attempt)
