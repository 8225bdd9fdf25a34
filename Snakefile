"""A chmc campaign. `chmc run CAMPAIGN.yaml` is the usual way in; in a checkout this works too:

snakemake --cores all --config campaign=config/quick.yaml out=results/quick
"""

import shlex
import sys

from snakemake.utils import min_version

from chmc_core.cli.context import Context
from chmc_core.cli.paths import SNAPSHOT
from chmc_core.errors import ChmcError

min_version("9.27")

try:
    CONTEXT = Context(config, workflow.is_main_process, workflow.overwrite_workdir)
except ChmcError as error:
    sys.exit(f"chmc: {error}")

CAMPAIGN = CONTEXT.campaign
CAMPAIGN_FILE = str(SNAPSHOT)
PYTHON = shlex.quote(sys.executable)
finished = CONTEXT.finished


workdir: CONTEXT.out


include: "workflow/rules/simulate.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/figures.smk"


rule all:
    """Every run, dataset, table and figure, and the report."""
    default_target: True
    input:
        RESULTS,
        list(CONTEXT.markers.values()),


rule runs:
    """The simulations alone."""
    input:
        list(CONTEXT.markers.values()),


# Only simulations are worth a place in a cluster's queue.
workflow.localrules(*(each.name for each in workflow.rules if each.name != "simulate"))


onstart:
    CONTEXT.start()
