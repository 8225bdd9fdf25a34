"""The package installs anywhere, and its lists of dependencies agree."""

import subprocess
import sys
import tomllib
import zipfile
from pathlib import Path

import pytest
import xarray as xr
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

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
    listed = yaml.safe_load((ROOT / "environment.yml").read_text())["dependencies"]
    conda = requirements(
        item.replace("-minimal", "").replace("-base", "") for item in listed if isinstance(item, str)
    )
    assert str(conda.pop("python")) == PROJECT["requires-python"]
    del conda["pip"]
    assert conda == requirements(PROJECT["dependencies"])


def test_every_dependency_is_pinned_within_its_range():
    lines = [line for line in (ROOT / "constraints.txt").read_text().splitlines() if not line.startswith("#")]
    pins = {canonicalize_name(name): version for name, version in (line.split("==") for line in lines)}
    for name, allowed in requirements(
        PROJECT["dependencies"] + PROJECT["optional-dependencies"]["dev"]
    ).items():
        assert pins[name] in allowed


def test_libraries_whose_internals_are_used_have_upper_bounds():
    allowed = requirements(PROJECT["dependencies"])
    for name in ("numba", "pyerrors", "snakemake", "snakemake-executor-plugin-slurm"):
        assert any(bound.operator == "<" for bound in allowed[name])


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


@pytest.mark.install
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_an_installed_chmc_runs_in_an_empty_folder(tmp_path, source):
    environment, folder = tmp_path / "an environment", tmp_path / "my project"
    folder.mkdir()
    package = build_wheel(tmp_path) if source == "wheel" else f"git+{ROOT.as_uri()}"
    subprocess.run([sys.executable, "-m", "venv", environment], check=True)
    pip = [environment / "bin/python", "-m", "pip", "install", "--quiet", "--no-compile"]
    subprocess.run([*pip, "--constraint", ROOT / "constraints.txt", package], check=True)

    for words in (["init"], ["run", "campaign.yaml"]):
        subprocess.run([environment / "bin/chmc", *words], cwd=folder, check=True)

    out = Path(folder, "results/campaign")
    assert (out / "report.html").exists()
    assert len((out / "tables/points.csv").read_text().splitlines()) == 5
    if source == "git":
        head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True).strip()
        assert len(xr.load_dataset(next(out.glob("runs/*/history.nc"))).attrs["commit"]) == len(head)
