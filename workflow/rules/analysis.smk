"""From the runs of each scan to its dataset. Jobs read their settings themselves: no user's text is here."""

import re

PRODUCE = f"{PYTHON} -P -m chmc_core.runner.produce {SNAPSHOT}"


def one_of(names):
    return "|".join(re.escape(name) for name in names) or "(?!)"


def files(job=None, name=None):
    """Of one product, of a job's products, or of all."""
    found = CONTEXT.products.values()
    return [path for p in found if job in (None, p.job) and name in (None, p.name) for path in p.files]


def given(paths):
    """These inputs. The times of those that are current mean nothing."""
    return lambda wildcards: [path if CONTEXT.is_stale(path) else ancient(path) for path in paths]


def inputs_of(job):
    return lambda wildcards: given(CONTEXT.products[job, wildcards.get("name", "")].inputs)(wildcards)


rule gather_scan:
    """Averages with errors, flags, and the analyses that the scan asks for."""
    input:
        runs=lambda wildcards: CONTEXT.markers([wildcards.name]),
    output:
        dataset="datasets/{name}.nc",
    log:
        "logs/gather/{name}.log",
    wildcard_constraints:
        name=one_of(CAMPAIGN.scans),
    shell:
        "{PRODUCE} gather {wildcards.name:q} > {log:q} 2>&1"
