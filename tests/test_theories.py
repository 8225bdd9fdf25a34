"""A theory is declared once, and the rest of the package reads the declaration."""

import ast
from dataclasses import replace
from pathlib import Path

import pytest
import xarray as xr

import chmc_core
from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.checks import check_campaign
from chmc_core.campaign.run import Run
from chmc_core.campaign.schema import Campaign
from chmc_core.report import findings
from chmc_core.report.figure import default_figure
from chmc_core.sampling.chain import Chain
from chmc_core.theories import CONSTRAINT_NAMES, THEORIES
from tests.plain import TWINS
from tests.systems import CONSTRAINED, FREE, advanced, over, scan_keys
from validation.in_memory import simulated

PACKAGE = Path(chmc_core.__file__).parent


def test_no_other_code_names_a_model_or_compares_a_constraint():
    found = []
    for path in set(PACKAGE.rglob("*.py")) - set(PACKAGE.glob("theories/*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            compared = [node.left, *node.comparators] if isinstance(node, ast.Compare) else []
            constants = (c for side in compared for c in ast.walk(side) if isinstance(c, ast.Constant))
            names_constraint = any(constant.value in CONSTRAINT_NAMES for constant in constants)
            if names_constraint or (isinstance(node, ast.Constant) and node.value in list(THEORIES)):
                found.append(f"{path.name}:{node.lineno}")
    assert found == []


@over(CONSTRAINED | FREE, quick=["rho", "orbifold-polyakov2", "su3-none"])
def test_a_declaration_under_a_new_name_gives_the_same_results(run, monkeypatch):
    """The search above misses a table that is keyed by name, or a test on a part of a name."""
    name = f"renamed-{run.model}"  # `simulated` remembers each run by its parameters
    monkeypatch.setitem(THEORIES, name, replace(run.theory, name=name))
    monkeypatch.setattr(Run, "entropy", 1)  # which would follow the name
    grid = {"phi": [run.phi, run.phi + 0.05]} if run.constraint_spec else {}
    campaign = Campaign.model_validate({"scans": {"a": scan_keys(run, trajectories=50, **grid)}})
    renamed = campaign.with_scans({"a": campaign.scans["a"].model_copy(update={"model": name})})
    assert check_campaign(renamed) == []

    ours, theirs = (analyse_scan(each, "a", simulated) for each in (renamed, campaign))
    assert ours.attrs["model"] == name
    differing = ["run_id", "run_seconds", "run_thermalisation_seconds"]
    xr.testing.assert_equal(ours.drop_vars(differing), theirs.drop_vars(differing))
    assert default_figure(renamed.scans["a"], ours) == default_figure(campaign.scans["a"], theirs)
    assert findings.results(ours) == findings.results(theirs)


def test_every_declaration_has_its_twin_and_its_tests():
    declared = {(theory.name, spec.name) for theory in THEORIES.values() for spec in theory.constraints}
    assert {(run.model, run.constraint) for run in CONSTRAINED.values()} == declared
    assert TWINS.keys() == THEORIES.keys()


@over(FREE)
def test_the_kernels_record_what_is_declared(run):
    history, theory = advanced(Chain(replace(run, thermalisation=2)), 2), run.theory
    declared = {
        observable.name: len(observable.dims)
        for observable in theory.observables
        if not observable.modulus_of
    }
    declared |= {operator.name: len(operator.dims) + 1 for operator in theory.operators}
    declared |= {operator.basis: len(operator.dims) + 2 for operator in theory.operators if run.n5}
    declared |= {} if theory.compact else {"polyakov_each": 1}
    sampler = {"delta_H": 0, "accepted": 0, "failed": 0, "force_evaluations": 0}
    assert {name: values.ndim - 1 for name, values in history.items()} == declared | sampler
    for operator in theory.operators:
        assert history[operator.name][0].size == pytest.approx(operator.components * run.lattice[0])
