"""One job for each chain. Its real files are not declared outputs, so Snakemake never deletes them."""

import json

from chmc_core.campaign import cost


def simulation_memory(wildcards, attempt):
    task = CONTEXT.tasks[wildcards.run]
    return cost.requested_megabytes(task.run, task.trajectories, attempt)


def simulation_runtime(wildcards, attempt):
    task = CONTEXT.tasks[wildcards.run]
    return min(cost.requested_minutes(task.run, task.trajectories, attempt), int(config.get("max_runtime", 1440)))


rule simulate:
    """Take one chain to the length that its scans ask for."""
    output:
        "runs/{run}/{goals}.done",
    log:
        "runs/{run}/{goals}.log",
    wildcard_constraints:
        run="[^/]+",
        goals="[0-9e.+-]+",
    params:
        run=lambda wildcards: json.dumps(CONTEXT.tasks[wildcards.run].run.parameters(), sort_keys=True),
    threads: lambda wildcards: CONTEXT.tasks[wildcards.run].threads
    resources:
        mem_mb=simulation_memory,
        runtime=simulation_runtime,
        # Not a param, since changing it must not rerun anything; and text, since numbers are rounded.
        checkpoint_seconds=lambda wildcards: str(CONTEXT.tasks[wildcards.run].checkpoint_seconds),
    shell:
        "exec {PYTHON} -P -m chmc_core.cli.simulate {params.run:q} {wildcards.goals} --threads {threads}"
        " --checkpoint-seconds {resources.checkpoint_seconds} --parent $PPID"
