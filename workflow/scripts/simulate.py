"""Simulate a batch of runs, as `python -m chmc_core.runner.simulate` does."""

import os
import sys
from contextlib import redirect_stderr

from chmc_core.runner.simulate import main

with open(snakemake.log[0], "w", encoding="utf-8") as log, redirect_stderr(log):
    sys.exit(main([snakemake.output.marker, *snakemake.params.options.split(), f"--parent={os.getppid()}"]))
