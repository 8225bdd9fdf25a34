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
  - latex2mathml
  - llvmlite
  - lmfit
  - matplotlib-base
  - netcdf4
  - numba>=0.61,<0.70
  - numpy
  - psutil
  - pydantic>=2,<3
  - pyerrors>=2.14,<3
  - pyyaml
  - rich
  - scipy<1.19
  - snakemake-minimal>=9.27,<10
  - snakemake-executor-plugin-slurm>=2.8,<3
  - xarray
  - pip
  - pip:
      - --editable .
