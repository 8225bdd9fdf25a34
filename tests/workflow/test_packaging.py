"""The package installs anywhere, and its lists of dependencies agree."""

import subprocess
import sys
import tomllib
import zipfile
from inspect import iscoroutinefunction, isfunction, signature
from pathlib import Path

import pytest
import xarray as xr
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name
from packaging.version import Version

from tests.workflow.project import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def requirements(lines):
    return {canonicalize_name(item.name): item.specifier for item in map(Requirement, lines)}


def build_wheel(folder):
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder], cwd=ROOT, check=True
    )
    (wheel,) = folder.glob("*.whl")
    return wheel


def test_the_conda_environment_is_in_step():
    environment = yaml.safe_load((ROOT / "environment.yml").read_text())
    *from_conda, from_pip = environment["dependencies"]
    assert (
        environment["channels"] == ["conda-forge", "nodefaults"] and from_pip["pip"].pop() == "--editable ."
    )
    assert not any(name.startswith("snakemake") for name in from_conda)  # which conda-forge lacks
    conda = requirements(item.replace("-base", "") for item in from_conda + from_pip["pip"])
    assert str(conda.pop("python")) == PROJECT["requires-python"]
    del conda["pip"]
    assert conda == requirements(PROJECT["dependencies"])


def pinned_versions():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    return {canonicalize_name(name): Version(version) for name, version in (x.split("==") for x in lines)}


@pytest.mark.install
@pytest.mark.parametrize("python", ["3.11.9", "3.13"])
def test_every_pinned_package_has_a_wheel_for_apple_silicon(python, tmp_path):
    # That one is plain Python, and pip builds it anywhere.
    pins = [f"{name}=={version}" for name, version in pinned_versions().items() if name != "connection-pool"]
    options = (
        f"--dry-run --no-deps --only-binary :all: --platform macosx_14_0_arm64 --python-version {python}"
    )
    command = [sys.executable, "-m", "pip", "install", "--target", tmp_path, *options.split(), *pins]
    assert subprocess.run(command).returncode == 0


def test_every_dependency_is_pinned_within_its_range():
    pins = pinned_versions()
    for name, allowed in requirements(
        PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]
    ).items():
        assert pins[name] in allowed


@pytest.mark.parametrize("name", ["numba", "snakemake", "snakemake-executor-plugin-slurm"])
def test_a_library_whose_internals_are_used_cannot_move_far_from_the_tested_version(name):
    allowed, tested = requirements(PROJECT["dependencies"])[name], pinned_versions()[name]
    # Before version 1, a library may break anything with each minor version.
    too_new = f"{tested.major + 1}.0" if tested.major else f"0.{tested.minor + 2}"
    assert tested in allowed and too_new not in allowed and "0.1" not in allowed


def test_the_internals_that_chmc_replaces_are_still_there():
    """Python lets one override a method that a library has renamed, and then nothing calls ours."""
    from numba.core.caching import NullCache

    from chmc_core.runner import slurm
    from chmc_core.simd import compiler

    for ours, theirs, own_methods in (
        (slurm.Executor, slurm.plugin.Executor, {"_query", "_report"}),
        (compiler._Cache, NullCache, {"key"}),
    ):
        for name in {name for name, item in vars(ours).items() if isfunction(item)} - own_methods:
            count = len(signature(getattr(ours, name)).parameters)
            assert name == "__init__" or count == len(signature(getattr(theirs, name)).parameters), name
    assert iscoroutinefunction(slurm.plugin.query_job_status)


def test_the_wheel_carries_the_workflow(tmp_path):
    with zipfile.ZipFile(build_wheel(tmp_path)) as wheel:
        names = set(wheel.namelist())
    sources = [
        ROOT / "Snakefile",
        *ROOT.glob("workflow/**/*.*"),
        *ROOT.glob("config/**/*.yaml"),
        *ROOT.glob("config/*.*"),
    ]
    assert {f"chmc_core/bundle/{path.relative_to(ROOT)}" for path in sources} <= names


def lowest_allowed():
    bounds = (
        (name, bound) for name, allowed in requirements(PROJECT["dependencies"]).items() for bound in allowed
    )
    return [f"{name}=={bound.version}.*" for name, bound in bounds if bound.operator == ">="]


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git", "wheel with the lowest versions"])
def test_an_installed_chmc_runs_in_an_empty_folder(tmp_path, source):
    environment, folder = tmp_path / "an environment", tmp_path / "my project"
    folder.mkdir()
    package = f"git+{ROOT.as_uri()}" if source == "git" else build_wheel(tmp_path)
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    pip = [environment / "bin/python", "-m", "pip", "install", "--quiet", "--no-compile"]
    versions = lowest_allowed() if "lowest" in source else ["--constraint", ROOT / "constraints.txt"]
    subprocess.run([*pip, *versions, package], check=True)

    for words in (["init"], ["run", "campaign.yaml"]):
        subprocess.run([environment / "bin/chmc", *words], cwd=folder, check=True)

    out = Path(folder, "results/campaign")
    assert (out / "report.html").exists()
    assert len((out / "tables/points.csv").read_text().splitlines()) == 5
    if source == "git":
        head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
        assert len(xr.load_dataset(next(out.glob("runs/*/history.nc"))).attrs["commit"]) == len(head)
