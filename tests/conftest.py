import os
from pathlib import Path

# The tests already fill every core, and BLAS threads that wait for one are very slow.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# Seeded chains depend on the layout, and so on the processor.
os.environ.setdefault("CHMC_LANES", "8")
# Importing Snakemake's Slurm plugin runs scontrol, which with no configuration goes looking in DNS.
os.environ["PATH"] = os.pathsep.join([str(Path(__file__).parent / "workflow/no_slurm"), os.environ["PATH"]])

pytest_plugins = ["tests.statistical"]
