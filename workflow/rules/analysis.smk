"""From the runs of each scan to its dataset."""

import hashlib
import re
from pathlib import Path

import chmc_core

PRODUCE = f"{PYTHON} -P -m chmc_core.cli.produce {CAMPAIGN_FILE}"


def source_digest(*patterns):
    """Snakemake does not see the code that a job imports, so a digest of it goes in the params."""
    root = Path(chmc_core.__file__).parent
    patterns += ("campaign/outputs.py", "cli/produce.py")
    paths = sorted(path for pattern in patterns for path in root.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:16]


def one_of(names):
    return "|".join(re.escape(name) for name in names) or "(?!)"


def datasets(names):
    return [f"datasets/{name}.nc" for name in names]


ANALYSIS_CODE = source_digest("analysis/*.py")


rule gather_scan:
    """Averages with errors, flags, and the analyses that the scan asks for."""
    input:
        runs=lambda wildcards: finished(wildcards.scan),
    output:
        dataset="datasets/{scan}.nc",
    log:
        "logs/gather/{scan}.log",
    wildcard_constraints:
        scan=one_of(CAMPAIGN.scans),
    params:
        code=ANALYSIS_CODE,
        settings=lambda wildcards: CAMPAIGN.scans[wildcards.scan].model_dump_json(
            exclude={"threads", "checkpoint_seconds"}
        ),
    shell:
        "{PRODUCE} gather {wildcards.scan:q} > {log:q} 2>&1"
