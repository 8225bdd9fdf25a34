"""The Monte Carlo runs. Their files in runs/ are no outputs, so Snakemake never deletes one."""


rule simulate:
    """Take a batch of chains to the lengths that their scans ask for, from wherever they were left."""
    output:
        marker=".chmc/jobs/{batch}.done",
    log:
        ".chmc/jobs/{batch}.log",
    params:
        python=sys.executable,
        options=lambda wildcards, resources: PLAN.options_of_batch(wildcards.batch, resources.runtime),
    threads: lambda wildcards: PLAN.batch(wildcards.batch).threads
    priority: lambda wildcards: PLAN.batch(wildcards.batch).priority
    resources:
        mem_mb=lambda wildcards, attempt: PLAN.batch(wildcards.batch).megabytes(attempt),
        runtime=lambda wildcards, attempt: PLAN.minutes(PLAN.batch(wildcards.batch).seconds, attempt),
    conda:
        "../../environment.yml"
    shell:
        "exec {params.python:q} -P -m chmc_core.runner.simulate {output.marker} --threads {threads}"
        " {params.options} --parent $PPID 2> {log}"


rule simulate_briefly:
    """Do the same for a short batch of a refinement's round. As a script, it finds its kernels loaded."""
    output:
        marker=".chmc/jobs/{batch}.brief",
    log:
        ".chmc/jobs/{batch}.log",
    params:
        # Snakemake reruns a job whose params change, unless they may depend on its resources.
        options=lambda wildcards, resources: PLAN.options_of_batch(wildcards.batch, 0),
    resources:
        mem_mb=lambda wildcards, attempt: PLAN.batch(wildcards.batch).megabytes(attempt),
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/simulate.py"


rule shoot:
    """Do the same for chains on the top of a barrier, which start real-time evolutions from there."""
    output:
        marker=".chmc/jobs/{batch}.shot",
    log:
        ".chmc/jobs/{batch}.log",
    params:
        python=sys.executable,
        options=lambda wildcards, resources: PLAN.options_of_batch(wildcards.batch, resources.runtime),
    threads: lambda wildcards: PLAN.batch(wildcards.batch).threads
    priority: lambda wildcards: PLAN.batch(wildcards.batch).priority
    resources:
        mem_mb=lambda wildcards, attempt: PLAN.batch(wildcards.batch).megabytes(attempt),
        runtime=lambda wildcards, attempt: PLAN.minutes(PLAN.batch(wildcards.batch).seconds, attempt),
    conda:
        "../../environment.yml"
    shell:
        "exec {params.python:q} -P -m chmc_core.runner.simulate {output.marker} --threads {threads}"
        " {params.options} --parent $PPID 2> {log}"


rule collect_runs:
    """List a scan's finished runs with the digests of their histories. The list stands for them from here on."""
    input:
        batches=batches_of_scan,
        settings=settings_file("collect_runs"),
    output:
        runs=".chmc/runs/{scan}.json",
    log:
        "logs/collect_runs/{scan}.log",
    localrule: True
    conda:
        "../../environment.yml"
    script:
        "../scripts/collect_runs.py"
