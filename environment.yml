# The conda route: `conda env create -f environment.yml`, in a checkout. A test keeps it in step with
# pyproject.toml.
name: chmc
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python>=3.11
  - humanfriendly
  - jinja2
  - latex2mathml
  - llvmlite
  - lmfit
  - matplotlib-base
  - netcdf4
  - numba>=0.64,<0.70
  - numpy>=2.4.5
  - psutil
  - pydantic>=2,<3
  - pyerrors>=2.14,<3
  - pyyaml
  - rich
  - scipy<1.19
  - xarray
  - pip
  - pip:  # conda-forge has neither Snakemake nor its plugin
      - snakemake>=9.27,<10
      - snakemake-executor-plugin-slurm>=2.8,<3
      - --editable .
