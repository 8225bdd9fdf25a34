"""One job for each batch of unfinished runs. The runs' files are not outputs, so Snakemake never deletes them."""

PYTHON = shlex.quote(sys.executable)


rule simulate:
    """Take some chains to the lengths that their scans ask for."""
    output:
        marker=f"{BATCHES}/{{batch}}.done",
    log:
        f"{BATCHES}/{{batch}}.log",
    params:
        time_limit=lambda wildcards, resources: PLAN.time_limit(resources.runtime),
    threads: lambda wildcards: PLAN.batch(wildcards.batch).threads
    priority: lambda wildcards: PLAN.batch(wildcards.batch).priority
    resources:
        mem_mb=lambda wildcards, attempt: PLAN.batch(wildcards.batch).megabytes(attempt),
        runtime=lambda wildcards, attempt: PLAN.minutes(wildcards.batch, attempt),
    shell:
        "exec {PYTHON} -P -m chmc_core.runner.simulate {output.marker} --threads {threads} {params.time_limit}"
        " --parent $PPID 2> {log}"
