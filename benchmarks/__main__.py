"""Run all benchmarks, or those named: python -m benchmarks [NAME ...]."""

import argparse
import importlib
import os

NAMES = (
    "kernels",
    "trajectories",
    "thermal",
    "scaling",
    "mici_step",
    "efficiency",
    "extents",
    "theories",
    "transitions",
    "continuum",
    "workflow",
    "overhead",
)
ON_REQUEST = ("paper",)  # too long to be among "all"

os.environ["OPENBLAS_NUM_THREADS"] = "1"  # every comparison is on one core, unless it says otherwise
parser = argparse.ArgumentParser(prog="python -m benchmarks")
parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES + ON_REQUEST))
chosen = parser.parse_args().names or NAMES
if unknown := set(chosen) - set(NAMES + ON_REQUEST):
    parser.error(f"no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES + ON_REQUEST)}")
for name in chosen:
    module = importlib.import_module(f"benchmarks.{name}")
    print(f"\n== {name}: {module.__doc__.splitlines()[0]}", flush=True)
    module.main()
