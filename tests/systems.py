"""The systems that every test of the models, constraints and integrator runs over."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from chmc_core.campaign.run import Run
from chmc_core.constraints.traces import Traces
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.sampling.chain import Chain
from chmc_core.sampling.rattle import SPLITTINGS, Rattle
from chmc_core.sampling.system import build_constraint, build_model
from chmc_core.theories import THEORIES
from tests.plain import conditions, plain_model
from tests.suites import cases

TINY = (2, 2, 2, 2)


def make_run(model, constraint, phi=None, lattice=TINY, couplings=(), **settings):
    usual = {"beta": 1.4, "kappa": 0.17, "lambda": 0.15, "q": 1, "beta4": 1.9, "beta5": 1.4}
    defaults = {coupling.name: usual[coupling.name] for coupling in THEORIES[model].couplings}
    if THEORIES[model].compact and not THEORIES[model].thermal:
        settings.setdefault("n5", 3)
    couplings = tuple(sorted((defaults | dict(couplings)).items()))
    return Run(model, constraint, tuple(lattice), couplings, settings.pop("seed", 1), phi=phi, **settings)


CONSTRAINED = {
    "phi2": make_run("abelian", "phi2", 1.2),
    "rho": make_run("abelian", "rho", 1.1),
    "doublet-phi2": make_run("su2-higgs", "phi2", 1.8),
    "doublet-rho": make_run("su2-higgs", "rho", 1.3),
    "adjoint-phi2": make_run("adjoint-higgs", "phi2", 1.5),
    "adjoint-rho": make_run("adjoint-higgs", "rho", 1.2),
    "torus-polyakov": make_run("torus", "polyakov", 0.4),
    "torus-polyakov2": make_run("torus", "polyakov2", 0.35),
    "orbifold-polyakov": make_run("orbifold", "polyakov", -0.3),
    "orbifold-polyakov2": make_run("orbifold", "polyakov2", 0.4),
    "torus-lines": make_run("torus", "lines", 0.3, wave=(0, 1, 0, 1), background=0.1),
    "su2-polyakov": make_run("su2", "polyakov", 0.4),
    "su2-polyakov2": make_run("su2", "polyakov2", 0.35),
    "su2-lines": make_run("su2", "lines", 0.3, wave=(1, 0, 1), background=-0.1),
    "su3-polyakov": make_run("su3", "polyakov", 0.2, couplings={"beta": 4}),
    "su3-complex": make_run("su3", "polyakov_complex", 0.2, couplings={"beta": 4}, phi_im=0.1),
    "su3-lines": make_run("su3", "lines", 0.2, couplings={"beta": 4}, wave=(1, 0, 1), background=0.15),
}
MEANS = {name: run for name, run in CONSTRAINED.items() if not run.wave}
FREE = {f"{model}-none": make_run(model, "none") for model in THEORIES}
SPECIAL = {
    "charge-2": make_run("abelian", "phi2", 1.2, couplings={"q": 2}),
    "unitary-gauge": make_run("abelian", "rho", 1.4, unitary_gauge=True),
    "thinnest-torus": make_run("torus", "polyakov", 0.4, n5=2),
    "thinnest-orbifold": make_run("orbifold", "polyakov2", 0.4, n5=1),
}


def scan_keys(run, **more):
    """The keys of a short scan at the couplings and the Φ of this run."""
    given = {"model": run.model, "constraint": run.constraint, "couplings": dict(run.couplings)}
    given |= {"wave": run.wave, "background": run.background} if run.wave else {}
    given |= {"n5": run.n5, "phi": run.phi, "phi_im": run.phi_im}
    return given | {"lattice": [4, 3, 2, 2], "thermalisation": 10, "trajectories": 10} | more


def has_one_multiplier(run):
    return not run.wave and run.model != "su3"


def over(runs, quick=None):
    """Run a test for each of these. With `quick`, only the runs of those names are in the quick suite."""
    return pytest.mark.parametrize("run", cases(runs, quick))


def over_layouts(runs, layouts, quick):
    """Run a test for each run on each pair of a lattice and its lanes.

    Each layout compiles a model's kernels anew. So the quick suite has every run on four lanes in time,
    which other tests compile anyway, and the other layouts only for the runs that `quick` names.
    """
    named = {f"{name}-{layout}": (run, *layout) for name, run in runs.items() for layout in layouts}
    chosen = [
        f"{name}-{layout}"
        for name in runs
        for layout in layouts
        if name in quick or layout[1] == (4, 1, 1, 1)
    ]
    return pytest.mark.parametrize(("run", "lattice", "lanes"), cases(named, chosen))


class System:
    """A random field on the constraint surface, with tangent momenta."""

    def __init__(self, run, lattice=None, lanes=None, integrator="leapfrog", with_links=True):
        if lattice and run.theory.thermal:  # the first extent is meant for the lanes
            lattice = (lattice[1], lattice[0], *lattice[2:])
        self.run = run = replace(run, lattice=lattice or run.lattice)
        self.model = model = build_model(run, lanes=lanes)
        self.geometry, self.plain = model.team.geometry, plain_model(run)
        self.dynamical_fields = model.links, model.constrained_field
        self.noise, self.rng = RandomFields(model.team, 5), np.random.default_rng(5)
        model.start(False, self.noise)
        if not run.theory.compact:
            model.constrained_field.field.array *= self.rng.uniform(
                0.7, 1.3, model.constrained_field.field.array[:, :1].shape
            )
        self.constraint = build_constraint(run, model)
        self.constraint.project_start(False)
        if run.wave:  # which has left the lines diagonal
            self.set(self.plain.gauge_transformed(*self.fields(), self.rng))
        self.rattle = Rattle(model, self.constraint, SPLITTINGS[integrator], with_links)
        for dynamical in self.dynamical_fields:
            dynamical.draw_momenta(self.noise)
        self.rattle.project()

    def fields(self):
        return [self.geometry.read(dynamical.field) for dynamical in self.dynamical_fields]

    def momenta(self):
        return [self.geometry.read(dynamical.momenta) for dynamical in self.dynamical_fields]

    def set(self, fields, momenta=None):
        for k, dynamical in enumerate(self.dynamical_fields):
            self.geometry.write(dynamical.field, fields[k])
            if momenta:
                self.geometry.write(dynamical.momenta, momenta[k])
        self.constraint.linearise()

    def conditions(self, higgs=None):
        return conditions(self.run, self.fields()[1] if higgs is None else higgs)

    def normals(self):
        """The gradient of each condition, as [line or nothing, part, the shape of the momenta]."""
        constraint = self.constraint
        fields = (
            constraint.normals[: constraint.parts] if isinstance(constraint, Traces) else [constraint.normal]
        )
        parts = np.array([self.geometry.read(field) for field in fields])
        lines = np.eye(self.run.volume) if self.run.wave else np.ones((1, self.run.volume))
        return lines.reshape(-1, 1, *self.run.base, 1, 1) * parts

    def action_and_gradient(self):
        """From the kernel, which leaves the gradient in place of the momenta."""
        for dynamical in self.dynamical_fields:
            dynamical.momenta.array[:] = 0
        action = self.model.kick_all(-1.0, 0.0)
        return action, [
            p / dynamical.speed for p, dynamical in zip(self.momenta(), self.dynamical_fields, strict=True)
        ]


def advanced(chain, trajectories):
    while chain.measured < trajectories:
        chain.advance()
    return {name: values for name, (_, values) in chain.history().items()}


def sample(run, trajectories):
    return advanced(Chain(run), trajectories)


def reference(name):
    with open(Path(__file__).parent / "data" / name, newline="") as table:
        return list(csv.DictReader(table))
