"""A chmc campaign. `chmc run CAMPAIGN.yaml` is the usual way in; in a checkout this works too:

snakemake --cores all --config campaign=config/quick.yaml out=results/quick
"""

import shlex
import sys

from snakemake.utils import min_version

from chmc_core.errors import ChmcError
from chmc_core.runner.context import Context
from chmc_core.runner.paths import BATCHES, SNAPSHOT

min_version("9.27")

try:
    CONTEXT = Context(workflow, config)
except ChmcError as error:
    sys.exit(f"chmc: {error}")

CAMPAIGN = CONTEXT.campaign
PYTHON = shlex.quote(sys.executable)


workdir: CONTEXT.out


include: "workflow/rules/simulate.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/figures.smk"


rule all:
    """Every run, dataset, table and figure, and the report."""
    default_target: True
    input:
        given(files()),


rule runs:
    """The simulations alone."""
    input:
        lambda wildcards: CONTEXT.markers(CAMPAIGN.scans),


# Only simulations are worth a place in a cluster's queue.
workflow.localrules(*(each.name for each in workflow.rules if each.name != "simulate"))


onstart:
    CONTEXT.start()


onsuccess:
    CONTEXT.finish()


onerror:
    CONTEXT.finish()
