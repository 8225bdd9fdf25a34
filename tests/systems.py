"""The systems that every test of the models, constraints and integrator runs over."""

import csv
from dataclasses import replace
from itertools import combinations_with_replacement
from pathlib import Path

import numpy as np
import pytest

from chmc_core.campaign.loader import scan_from
from chmc_core.campaign.run import Run
from chmc_core.constraints.traces import Traces
from chmc_core.lattice.gauge_group import U1
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.fields import LinkField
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


def own_run(theory, held, lattice=(2, 2, 2), couplings=(), **settings):
    """A run of the theory with these keys. `held` has Φ for each invariant that is constrained."""
    couplings = ({"beta": 2.5} if theory["gauge"] != "none" else {}) | dict(couplings)
    keys = {"model": "own", "theories": {"own": theory}, "lattice": list(lattice), "couplings": couplings}
    keys |= {"constraint": list(held) or "none", "phi": held or None}
    return replace(scan_from(keys, "test").first_run(), seed=1, **settings)


def random_theory(seed, gauge, **scalars):
    """A potential with random terms of up to the sixth order in the fields, and a bound from below."""
    rng = np.random.default_rng(seed)
    degrees = {f"{name}2": 2 for name in scalars} | {n: 1 for n, kind in scalars.items() if kind == "real"}
    products = [p for count in (1, 2) for p in combinations_with_replacement(degrees, count)]
    chosen = rng.permutation(len(products))[:7]
    terms = [f"{rng.uniform(-0.4, 0.6):.2f}*{'*'.join(products[k])}" for k in chosen]
    wall = f"{rng.uniform(0.05, 0.1):.2f}*({' + '.join(f'{name}2' for name in scalars)} - 0.5)^3"
    return {"gauge": gauge, "scalars": scalars, "potential": " + ".join([*terms, wall])}


# Each theory compiles its own kernels, so the quick suite takes only the first two.
_SINGLET = random_theory(1, "SU(2)", h="doublet", s="real")
_NO_GAUGE_FIELD = random_theory(2, "none", s="real", z="complex")
_TWO_CHARGES = random_theory(3, "U(1)", h="complex", k="complex", s="real")
_THREE_KINDS = random_theory(4, "SU(2)", a="triplet", h="doublet", z="complex")
OWN = {
    "own-singlet-plane": own_run(_SINGLET, {"h2": 1.1, "s": 0.3}),
    "own-no-gauge-field": own_run(_NO_GAUGE_FIELD, {"s": -0.4}),
    "own-singlet-h2": own_run(_SINGLET, {"h2": 1.1}),
    "own-s-and-s2": own_run(_NO_GAUGE_FIELD, {"s": 0.3, "s2": 0.6}),
    "own-two-charges": own_run(_TWO_CHARGES, {"k2": 0.9, "s2": 0.5}, TINY),
    "own-three-kinds": own_run(_THREE_KINDS, {"a2": 1.2}, TINY),
    "own-lone-triplet": own_run(random_theory(5, "SU(2)", a="triplet"), {"a2": 1.3}),
}
OWN_FREE = {
    "own-singlet-none": own_run(_SINGLET, {}),
    "own-three-kinds-none": own_run(_THREE_KINDS, {}, TINY),
}
THREE_DIMENSIONS = {
    f"{name}-3d": replace(CONSTRAINED[name], lattice=(2, 2, 2))
    for name in ("rho", "doublet-phi2", "adjoint-rho")
}
FURTHER = OWN | THREE_DIMENSIONS
ONLY_IN_THE_FULL_SUITE = {*list(OWN)[2:], *OWN_FREE, *THREE_DIMENSIONS}


def scan_keys(run, **more):
    """The keys of a short scan at the couplings and the Φ of this run."""
    given = {"model": run.model, "constraint": run.constraint, "couplings": dict(run.couplings)}
    given |= {"wave": run.wave, "background": run.background} if run.wave else {}
    given |= {"n5": run.n5, "phi": run.phi, "phi_im": run.phi_im}
    return given | {"lattice": [4, 3, 2, 2], "thermalisation": 10, "trajectories": 10} | more


def has_one_multiplier(run):
    return not run.wave and run.model != "su3"


def over(runs, quick=None, full=None):
    """Run a test for each of these. `quick` and `full` name the runs for each suite, as in `cases`."""
    quick = runs.keys() - ONLY_IN_THE_FULL_SUITE if quick is None else quick
    return pytest.mark.parametrize("run", cases(runs, quick, full))


def over_layouts(runs, layouts, quick):
    """Run a test for each run on each pair of a lattice and its lanes.

    Each layout compiles a model's kernels anew. So the quick suite has every run on four lanes in time,
    which other tests compile anyway, and the last layout for the runs that `quick` names.
    """
    named = {
        f"{name}-{layout}": (run, *layout)
        for name, run in runs.items()
        for layout in layouts
        if name not in FURTHER or layout[1] == (4, 1, 1, 1)
    }
    chosen = [
        f"{name}-{layout}"
        for name in runs
        for layout in layouts
        if (name in quick and layout == layouts[-1]) or (layout[1] == (4, 1, 1, 1) and name not in FURTHER)
    ]
    return pytest.mark.parametrize(("run", "lattice", "lanes"), cases(named, chosen))


class System:
    """A random field on the constraint surface, with tangent momenta."""

    def __init__(self, run, lattice=None, lanes=None, integrator="leapfrog", with_links=True):
        if lattice and run.theory.thermal:  # the first extent is meant for the lanes
            lattice = (lattice[1], lattice[0], *lattice[2:])
        self.run = run = replace(run, lattice=(lattice or run.lattice)[: len(run.lattice)])
        self.model = model = build_model(run, lanes=lanes)
        self.geometry, self.plain = model.team.geometry, plain_model(run)
        if not model.has_links:  # then the tests get links that nothing feels or moves
            model.links = LinkField("links", model.team, len(run.lattice), U1, 1.0)
            model.links.absent = [np.s_[:]]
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
        self.rattle = Rattle(model, self.constraint, SPLITTINGS[integrator], with_links and model.has_links)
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
        if self.run.definition:
            return self.plain.normals(self.fields()[1])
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
