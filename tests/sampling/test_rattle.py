from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import null_space

from chmc_core.sampling.rattle import SPLITTINGS
from tests.plain import algebra, components, dagger, generator, matrices
from tests.systems import CONSTRAINED, FURTHER, SPECIAL, System, over

ALL = CONSTRAINED | SPECIAL | FURTHER
LATTICE = (4, 3, 2, 2)
integrators = pytest.mark.parametrize("integrator", SPLITTINGS)
dynamical_fields = pytest.mark.parametrize("with_links", [True, False])


@over(ALL)
@integrators
@dynamical_fields
def test_constraint_and_hidden_constraint_hold(run, integrator, with_links):
    system = System(run, LATTICE, integrator=integrator, with_links=with_links)
    start = system.fields()[1]
    for steps in 1, 30:
        system.rattle.integrate(0.03, steps)
        momenta = system.momenta()[1]
        assert np.abs(system.conditions()).max() < 1e-11
        assert np.abs(np.tensordot(system.normals(), momenta, momenta.ndim)).max() < 1e-11
    assert np.abs(system.fields()[1] - start).max() > 0.3


@over(ALL)
@integrators
@dynamical_fields
def test_reversibility(run, integrator, with_links):
    system = System(run, LATTICE, integrator=integrator, with_links=with_links)
    start = system.fields() + system.momenta()
    delta_h = 0.0
    for _ in range(2):
        delta_h += system.rattle.integrate(0.05, 20)
        for dynamical in system.dynamical_fields:
            dynamical.momenta.array *= -1
    for now, then in zip(system.fields() + system.momenta(), start, strict=True):
        assert np.abs(now - then).max() < 1e-10
    assert abs(delta_h) < 1e-10


def energy_error(run, integrator, steps):
    return System(run, LATTICE, integrator=integrator).rattle.integrate(0.2 / steps, steps)


@over(ALL)
@pytest.mark.parametrize("integrator", ["leapfrog", "omelyan"])
def test_energy_error_is_of_second_order(run, integrator):
    assert energy_error(run, integrator, 50) / energy_error(run, integrator, 100) == pytest.approx(
        4, rel=0.02
    )


@over(ALL)
def test_omf4_is_of_fourth_order_without_a_constraint(run):
    errors = []
    for steps in (16, 32) if run.definition else (4, 8):  # a sixth power is stiff
        rattle = System(run, LATTICE, integrator="omf4").rattle
        rattle.constraint = None
        errors.append(rattle.integrate(0.2 / steps, steps))
    assert errors[0] / errors[1] == pytest.approx(16, rel=0.1)


@over(ALL)
def test_delta_h_is_the_change_of_the_plain_hamiltonian(run):
    system = System(run, LATTICE, integrator="omelyan")

    def energy():
        return system.plain.action(*system.fields()) + sum((p**2).sum() / 2 for p in system.momenta())

    before = energy()
    assert system.rattle.integrate(0.1, 3) == pytest.approx(energy() - before, abs=1e-10)


def test_lambda1_is_the_papers_closed_form():
    system, h = System(CONSTRAINED["phi2"], LATTICE), 0.1
    volume, phi = system.geometry.volume, system.constraint.phi
    field, pi, force = system.fields()[1], system.momenta()[1], system.plain.gradient(*system.fields())[1]
    virial = (field * force).sum() / (2 * phi)
    root = np.sqrt(volume**2 / h**4 + virial**2 - volume / phi * ((pi / h - force / 2) ** 2).sum())
    system.rattle.integrate(h, 1)
    assert system.rattle.multipliers[0] == pytest.approx(volume / h**2 - virial - root, rel=1e-9)  # eq:lambel


class Chart:
    """Canonical coordinates near a system's state: lengths along the surface, and their momenta."""

    def __init__(self, system):
        self.system, self.fields, self.momenta = system, system.fields(), system.momenta()
        self.present = np.concatenate([p.ravel() != 0 for p in self.momenta])
        normals = system.normals().reshape(-1, *self.momenta[1].shape)
        self.tangents = null_space([self.flat([0 * self.momenta[0], normal]) for normal in normals])
        self.size = self.tangents.shape[1]

    def flat(self, parts):
        return np.concatenate([part.ravel() for part in parts])[self.present]

    def parts(self, coordinates):
        values = np.zeros(len(self.present))
        values[self.present] = self.tangents @ coordinates
        halves = np.split(values, [self.momenta[0].size])
        return [half.reshape(p.shape) for half, p in zip(halves, self.momenta, strict=True)]

    def go_to(self, coordinates):
        """Right to first order, which is all that a central difference sees."""
        shifts, pushes = map(self.parts, np.split(coordinates, 2))
        fields = [
            field + shift if field.shape == shift.shape else turned(field, shift)
            for field, shift in zip(self.fields, shifts, strict=True)
        ]
        self.system.set(fields, [p + push for p, push in zip(self.momenta, pushes, strict=True)])
        self.system.rattle.project()

    def coordinates(self):
        shifts = [
            now - then if now.shape == p.shape else algebra(matrices(now) @ dagger(matrices(then)))
            for now, then, p in zip(self.system.fields(), self.fields, self.momenta, strict=True)
        ]
        return np.concatenate([self.flat(parts) @ self.tangents for parts in (shifts, self.system.momenta())])


def turned(links, angles):
    return components(matrices(links) + generator(angles) @ matrices(links))


@over(
    {name: replace(run, n5=run.n5 and 2) for name, run in ALL.items() if "thinnest" not in name},
    quick=[name for name in CONSTRAINED if name not in ("su3-polyakov", "su3-lines")]
    + ["own-singlet-plane", "own-no-gauge-field"],
)
def test_volume_is_preserved_on_the_constraint_manifold(run):
    system, epsilon = System(run, integrator="omelyan"), 1e-5
    start = Chart(system)
    system.rattle.integrate(0.15, 2)
    end = Chart(system)

    def image(coordinates):
        start.go_to(coordinates)
        system.rattle.integrate(0.15, 2)
        return end.coordinates()

    size = start.size
    jacobian = np.array([image(e) - image(-e) for e in epsilon * np.eye(2 * size)]) / (2 * epsilon)
    assert abs(np.linalg.slogdet(jacobian)[1]) < 1e-6
    assert abs(np.linalg.slogdet(jacobian[:size, :size])[1]) > 0.05  # the field alone is squeezed
