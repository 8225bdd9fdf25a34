"""One job for each pack of unfinished runs. The runs' files are not outputs, so Snakemake never deletes them."""


rule simulate:
    """Take some chains to the lengths that their scans ask for."""
    output:
        marker=f"{BATCHES}/{{batch}}.done",
    log:
        f"{BATCHES}/{{batch}}.log",
    params:
        time_limit=lambda wildcards, resources: CONTEXT.time_limit(resources.runtime),
    threads: lambda wildcards: CONTEXT.batch(wildcards.batch).threads
    priority: lambda wildcards: CONTEXT.batch(wildcards.batch).priority
    resources:
        mem_mb=lambda wildcards, attempt: CONTEXT.batch(wildcards.batch).megabytes(attempt),
        runtime=lambda wildcards, attempt: CONTEXT.minutes(wildcards.batch, attempt),
    shell:
        "exec {PYTHON} -P -m chmc_core.runner.simulate {output.marker} --threads {threads} {params.time_limit}"
        " --parent $PPID 2> {log}"
