# The conda route: `conda env create -f environment.yml`, in a checkout. A test keeps it in step with
# pyproject.toml.
name: chmc
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python>=3.11
  - jinja2
  - llvmlite
  - lmfit
  - matplotlib-base
  - netcdf4
  - numba
  - numpy
  - psutil
  - pydantic>=2
  - pyerrors
  - pyyaml
  - scipy<1.19
  - snakemake-minimal>=9.27
  - snakemake-executor-plugin-slurm
  - xarray
  - pip
  - pip:
      - --editable .
