"""The operators behind the masses, against plain numpy and under gauge transformations."""

import numpy as np
import pytest

from chmc_core.models.smearing import SHARE
from tests.plain import PAULI, at, components, dagger
from tests.systems import CONSTRAINED, MEANS, SPECIAL, System, over

MASSES = {
    name: CONSTRAINED[name]
    for name in ("rho", "doublet-rho", "adjoint-rho", "torus-polyakov", "orbifold-polyakov")
}
MASSES["charge-2"] = SPECIAL["charge-2"]
LATTICE, LEVELS = (6, 4, 4, 6), (1, 3)


def ape(u, mu, directions):
    paths = sum(
        u[nu] @ at(u[mu], nu) @ dagger(at(u[nu], mu)) + at(dagger(u[nu]) @ u[mu] @ at(u[nu], mu), nu, -1)
        for nu in directions
        if nu != mu
    )
    total = u[mu] + SHARE * paths
    return total / np.abs(np.linalg.det(total))[..., None, None] ** (1 / total.shape[-1])


def smeared(run, plain, links, higgs):
    if run.n5:
        u = plain.split(links, higgs)
        return plain.join([u[0], *(ape(u, mu, (1, 2, 3)) for mu in range(1, 5))])
    u, phi = plain.split(links, higgs)
    turned = getattr(plain, "turned", lambda g, phi: g[..., 0, 0] ** plain.q * phi)
    around = sum(turned(u[mu], at(phi, mu)) + at(turned(dagger(u[mu]), phi), mu, -1) for mu in (1, 2, 3))
    phi = (phi + SHARE * around) / (1 + 6 * SHARE)
    higgs = plain.vector(phi) if hasattr(plain, "vector") else components(phi[..., None, None, None])
    return components(np.stack([u[0], *(ape(u, mu, (1, 2, 3)) for mu in (1, 2, 3))], axis=4)), higgs


def plain_operators(run, plain, links, higgs):
    if not run.n5:
        found = plain.observables(links, higgs)
        return [found["O_H"], (higgs**2).sum(axis=(4, 5)).mean(axis=(1, 2, 3))], found.get("O_Z")
    p = plain.half_traces(higgs)
    scalars = [p.mean(axis=(1, 2, 3)), (p**2).mean(axis=(1, 2, 3))]
    if not plain.orbifold:
        return scalars, None
    u = plain.split(links, higgs)
    line = np.eye(2)
    for step in range(run.n5):
        line = line @ u[4][:, :, :, :, step]
    h = (line @ PAULI[2] @ dagger(line) @ PAULI[2])[..., 0, 1]
    h /= np.abs(h)
    hops = np.array([h.conj() * u[mu][:, :, :, :, 0, 0, 0] ** 2 * at(h, mu) for mu in (1, 2, 3)]).mean(
        axis=(2, 3, 4)
    )
    return [*scalars, hops.real.sum(axis=0)], hops.imag


def measured(system):
    system.model.measure()
    return system.model.measure_operators(LEVELS)


@over(MASSES, quick=["rho", "orbifold-polyakov"])
def test_every_smeared_operator_equals_numpy(run):
    system = System(run, LATTICE)
    ours, fields, levels = measured(system), system.fields(), []
    for n in range(max(LEVELS) + 1):
        levels += [plain_operators(run, system.plain, *fields)] * (n == 0 or n in LEVELS)
        fields = smeared(run, system.plain, *fields)
    scalars, vectors = zip(*levels, strict=True)
    np.testing.assert_allclose(ours["basis_H"], np.concatenate(scalars), atol=1e-6)
    assert np.array_equal(ours["O_H"], ours["basis_H"][0]) and ("basis_Z" in ours) == (vectors[0] is not None)
    if "basis_Z" in ours:
        np.testing.assert_allclose(ours["basis_Z"], vectors, atol=1e-6)


@over(MASSES, quick=["rho", "orbifold-polyakov"])
def test_they_are_gauge_invariant_and_leave_the_fields_alone(run):
    system = System(run, LATTICE)
    fields, before = system.fields(), measured(system)
    assert all(np.array_equal(a, b) for a, b in zip(fields, system.fields(), strict=True))
    system.set(system.plain.gauge_transformed(*fields, system.rng))
    for name, values in measured(system).items():
        assert np.abs(values).max() > 1e-3
        np.testing.assert_allclose(values, before[name], atol=1e-6)


@over(MEANS, quick=["rho", "orbifold-polyakov"])
def test_the_propagator_is_the_lowest_fourier_mode(run):
    system = System(run, LATTICE)
    modes = np.abs(np.fft.fftn(system.plain.site_values(system.fields()[1]))) ** 2 / system.run.volume
    expected = [modes[tuple(unit)] for unit in np.eye(modes.ndim, dtype=int)]
    assert system.constraint.extra_observables({"dU": 0.0})["propagator"] == pytest.approx(expected, rel=1e-5)
