"""A chmc campaign. `chmc run CAMPAIGN.yaml` is the usual way in; in a checkout this works too:

snakemake --cores all --force-use-threads --config campaign=config/quick.yaml

docs/extending.md shows the rule graph. A rule's declared output is a marker or a receipt, whose name holds
a digest of its inputs (chmc_core/runner/receipts.py). So Snakemake never deletes a run or a result.
"""

import shlex
import sys

from snakemake.utils import min_version

from chmc_core.campaign.registry import ANALYSES
from chmc_core.errors import ChmcError
from chmc_core.runner import receipts
from chmc_core.runner.backlog import runs_target
from chmc_core.runner.paths import BATCHES
from chmc_core.runner.plan import Plan
from chmc_core.runner.snakemake_adapter import Invocation, use_own_slurm_executor

min_version("9.27")
use_own_slurm_executor()

try:
    PLAN = Plan(Invocation(workflow), config)
except ChmcError as error:
    sys.exit(f"chmc: {error}")


workdir: PLAN.out


wildcard_constraints:
    name="[^/]+",
    digest="[0-9a-f]+",


def inputs_of(rule):
    """The receipts or markers that a job of this rule waits for."""
    return lambda wildcards: PLAN.inputs(rule, wildcards.name)


def receipts_of(steps):
    """The files that stand for these steps."""
    return lambda wildcards: PLAN.receipts(steps)


include: "workflow/rules/simulate.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/targets.smk"


rule all:
    """Every run, dataset, table and figure, and the report."""
    default_target: True
    input:
        receipts_of([key for key, step in PLAN.steps.items() if step.public_files]),


onstart:
    PLAN.start()


onsuccess:
    PLAN.finish()


onerror:
    PLAN.finish()
