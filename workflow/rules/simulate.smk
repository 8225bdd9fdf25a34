"""One job for each pack of unfinished runs. The runs' files are not outputs, so Snakemake never deletes them."""


rule simulate:
    """Take some chains to the lengths that their scans ask for."""
    output:
        marker=f"{PACKS}/{{pack}}.done",
    log:
        f"{PACKS}/{{pack}}.log",
    params:
        time_limit=lambda wildcards, resources: CONTEXT.time_limit(resources.runtime),
    threads: lambda wildcards: CONTEXT.pack(wildcards.pack).threads
    priority: lambda wildcards: CONTEXT.pack(wildcards.pack).priority
    resources:
        mem_mb=lambda wildcards, attempt: CONTEXT.pack(wildcards.pack).megabytes(attempt),
        runtime=lambda wildcards, attempt: CONTEXT.minutes(wildcards.pack, attempt),
    shell:
        "exec {PYTHON} -P -m chmc_core.jobs.simulate {output.marker} --threads {threads} {params.time_limit}"
        " --parent $PPID 2> {log}"
