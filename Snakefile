"""A chmc campaign: runs at fixed Φ, their analysis, and figures. `chmc run CAMPAIGN.yaml` calls this, or:

    snakemake --cores all --config campaign=config/quick.yaml

Snakemake works in the campaign's output folder, so every path in a rule is relative to that. workflow/README.md
explains the pipeline, and how to add a rule.
"""

from snakemake.utils import min_version

min_version("9.27")


include: "workflow/rules/common.smk"


workdir: PLAN.out


include: "workflow/rules/simulate.smk"
include: "workflow/rules/refine.smk"
include: "workflow/rules/analysis.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/targets.smk"


rule all:
    """Every run, dataset, table and figure, and the report."""
    default_target: True
    input:
        DATASETS,
        SCAN_FIGURES,
        FIGURES,
        TABLES,
        LISTINGS,
        "report.html",


onstart:  # writes the copy of the campaign that the jobs read
    PLAN.start()


onsuccess:  # removes the files of the batches
    PLAN.finish()


onerror:
    PLAN.finish()
