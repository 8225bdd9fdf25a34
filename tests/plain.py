"""The models and constraints in plain numpy, with complex numbers and matrices.

Fields are `Geometry.read` arrays: [each direction of the base, index on the site, component].
"""

from functools import reduce
from itertools import combinations

import numpy as np
from scipy.linalg import expm

PAULI = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
UNITS = np.array([np.eye(2), *(-1j * PAULI)])  # the quaternions 1, i, j, k
GELL_MANN = np.zeros((8, 3, 3), complex)
GELL_MANN[:3, :2, :2], GELL_MANN[3:5, ::2, ::2], GELL_MANN[5:7, 1:, 1:] = PAULI, PAULI[:2], PAULI[:2]
GELL_MANN[7] = np.diag([1, 1, -2]) / np.sqrt(3)
GENERATORS = {1: np.array([[[1j]]]), 2: UNITS[1:], 3: 1j * GELL_MANN}


def matrices(values):
    """U(1) becomes 1×1 matrices, so that one formula serves both groups."""
    if values.shape[-1] == 2:
        return (values[..., 0] + 1j * values[..., 1])[..., None, None]
    if values.shape[-1] == 18:
        return (values[..., ::2] + 1j * values[..., 1::2]).reshape(*values.shape[:-1], 3, 3)
    return np.einsum("...a,aij->...ij", values, UNITS)


def components(m):
    if m.shape[-1] != 2:
        return np.stack([m.real, m.imag], axis=-1).reshape(*m.shape[:-2], -1)
    return np.einsum("...ij,aij->...a", m, UNITS.conj()).real / 2


def dagger(m):
    return m.conj().swapaxes(-1, -2)


def trace(m):
    return np.trace(m, axis1=-2, axis2=-1).real / m.shape[-1]


def at(field, mu, steps=1):
    return np.roll(field, -steps, mu)


def generator(angles):
    return np.einsum("...a,aij->...ij", angles, GENERATORS[{1: 1, 3: 2, 8: 3}[angles.shape[-1]]])


def algebra(m):
    """The angles of the part of `m` that is a generator."""
    return np.einsum("...ij,aij->...a", m, GENERATORS[m.shape[-1]].conj()).real / min(m.shape[-1], 2)


def rotated(links, angles):
    return components(expm(generator(angles)) @ matrices(links))


def polyakov_loops(u):
    return np.array([trace(reduce(np.matmul, np.moveaxis(u[mu], mu, 0))).mean() for mu in range(len(u))])


def on_time_slices(values):
    return values.reshape(len(values), -1).mean(axis=1)


def plaquette(u, mu, nu):
    return u[mu] @ at(u[nu], mu) @ dagger(u[nu] @ at(u[mu], nu))


def gauge_gradient(u, weight):
    """∂/∂θ of −Σ weight(μ, ν) · Re tr U_μν / N, for U → exp(θ) U."""
    gradients = []
    for mu in range(len(u)):
        loops = 0
        for nu in set(range(len(u))) - {mu}:
            loop = weight(mu, nu)[..., None, None] * plaquette(u, mu, nu)
            loops = loops + loop + at(dagger(u[nu]) @ dagger(loop) @ u[nu], nu, -1)
        gradients.append(algebra(loops) * min(1, 2 / loops.shape[-1]))
    return gradients


class Abelian:
    def __init__(self, run):
        couplings = dict(run.couplings)
        self.beta, self.kappa, self.quartic = couplings["beta"], couplings["kappa"], couplings["lambda"]
        self.q, self.unitary = int(couplings["q"]), run.unitary_gauge
        self.power = 2 if run.constraint == "phi2" else 1

    def split(self, links, higgs):
        return list(np.moveaxis(matrices(links), -3, 0)), matrices(higgs)[..., 0, 0, 0]

    def hops(self, u, phi):
        return np.array([phi.conj() * u[mu][..., 0, 0] ** self.q * at(phi, mu) for mu in range(len(u))])

    def action(self, links, higgs):
        u, phi = self.split(links, higgs)
        gauge = -self.beta * sum(
            trace(plaquette(u, *plane)).sum() for plane in combinations(range(len(u)), 2)
        )
        potential = abs(phi) ** 2 + self.quartic * (abs(phi) ** 2 - 1) ** 2 - self.unitary * np.log(abs(phi))
        return gauge + potential.sum() - 2 * self.kappa * self.hops(u, phi).real.sum()

    def gradient(self, links, higgs):
        u, phi = self.split(links, higgs)
        gauge = np.stack(gauge_gradient(u, lambda mu, nu: np.array(self.beta)), axis=-2)
        matter = 2 * self.kappa * self.q * np.moveaxis(self.hops(u, phi).imag, 0, -1)[..., None]
        charged = [link[..., 0, 0] ** self.q for link in u]
        around = sum(w * at(phi, mu) + at(w.conj() * phi, mu, -1) for mu, w in enumerate(charged))
        scalar = (2 + 4 * self.quartic * (abs(phi) ** 2 - 1)) * phi - 2 * self.kappa * around
        if self.unitary:
            scalar = scalar.real - 1 / phi.real + 0j
        return gauge + matter, components(scalar[..., None, None, None])

    def observables(self, links, higgs):
        u, phi = self.split(links, higgs)
        hops = self.hops(u, phi)
        return {
            "plaquette": np.mean([trace(plaquette(u, *plane)) for plane in combinations(range(len(u)), 2)]),
            "rho": abs(phi).mean(),
            "phi2": (abs(phi) ** 2).mean(),
            "hopping": hops.real.mean(),
            "quartic_term": ((abs(phi) ** 2 - 1) ** 2).mean(),
            "polyakov_each": polyakov_loops(u),
            "O_H": on_time_slices(hops[1:].real.sum(axis=0)),
            "O_Z": np.array([on_time_slices(hop) for hop in hops[1:].imag]),
        }

    def site_values(self, higgs):
        return np.linalg.norm(higgs[..., 0, :], axis=-1) ** self.power

    def moved(self, higgs, change):
        return higgs + change

    def gauge_transformed(self, links, higgs, rng):
        u, phi = self.split(links, higgs)
        g = np.exp(2j * np.pi * rng.random(phi.shape))
        u = [(g * at(g, mu).conj())[..., None, None] * u[mu] for mu in range(len(u))]
        return components(np.stack(u, axis=-3)), components((g**self.q * phi)[..., None, None, None])


class Doublet:
    """The scalar is a quaternion, as a 2×2 matrix."""

    def __init__(self, run):
        couplings = dict(run.couplings)
        self.beta, self.kappa, self.quartic = couplings["beta"], couplings["kappa"], couplings["lambda"]
        self.power = 2 if run.constraint == "phi2" else 1

    site_values, moved = Abelian.site_values, Abelian.moved

    def matrix(self, higgs):
        return matrices(higgs[..., 0, :])

    def vector(self, phi):
        return components(phi)[..., None, :]

    def turned(self, g, phi):
        return g @ phi

    def split(self, links, higgs):
        return list(np.moveaxis(matrices(links), -3, 0)), self.matrix(higgs)

    def hops(self, u, phi):
        return np.array([dagger(phi) @ self.turned(u[mu], at(phi, mu)) for mu in range(len(u))])

    def action(self, links, higgs):
        (u, phi), square = self.split(links, higgs), (higgs**2).sum(axis=-1)
        gauge = -self.beta * sum(
            trace(plaquette(u, *plane)).sum() for plane in combinations(range(len(u)), 2)
        )
        potential = square + self.quartic * (square - 1) ** 2
        return gauge + potential.sum() - 2 * self.kappa * trace(self.hops(u, phi)).sum()

    def rate(self, generator, phi):
        """Of `turned` under exp(θ generator)."""
        return generator @ phi

    def gradient(self, links, higgs):
        (u, phi), square = self.split(links, higgs), (higgs**2).sum(axis=-1, keepdims=True)
        gauge = np.stack(gauge_gradient(u, lambda mu, nu: np.array(self.beta)), axis=-2)
        ahead = [self.turned(u[mu], at(phi, mu)) for mu in range(len(u))]
        matter = np.array(
            [[trace(dagger(phi) @ self.rate(unit, hop)) for unit in UNITS[1:]] for hop in ahead]
        )
        around = sum(ahead[mu] + at(self.turned(dagger(u[mu]), phi), mu, -1) for mu in range(len(u)))
        scalar = (2 + 4 * self.quartic * (square - 1)) * higgs - 2 * self.kappa * self.vector(around)
        return gauge - 2 * self.kappa * np.moveaxis(matter, (0, 1), (-2, -1)), scalar

    def observables(self, links, higgs):
        (u, phi), rho = self.split(links, higgs), np.linalg.norm(higgs, axis=-1)
        hops = components(self.hops(u, phi))
        return {
            "plaquette": np.mean([trace(plaquette(u, *plane)) for plane in combinations(range(len(u)), 2)]),
            "rho": rho.mean(),
            "phi2": (rho**2).mean(),
            "hopping": hops[..., 0].mean(),
            "quartic_term": ((rho**2 - 1) ** 2).mean(),
            "polyakov_each": polyakov_loops(u),
            "O_H": on_time_slices(hops[1:, ..., 0].sum(axis=0)),
            "O_Z": np.array([[on_time_slices(hop[..., a]) for a in (1, 2, 3)] for hop in hops[1:]]),
        }

    def gauge_transformed(self, links, higgs, rng):
        (u, phi), g = self.split(links, higgs), rng.normal(size=(*links.shape[:-2], 4))
        g = matrices(g / np.linalg.norm(g, axis=-1, keepdims=True))
        u = [g @ u[mu] @ dagger(at(g, mu)) for mu in range(len(u))]
        return components(np.stack(u, axis=-3)), self.vector(self.turned(g, phi))


class Adjoint(Doublet):
    def matrix(self, higgs):
        return np.einsum("...a,aij->...ij", higgs[..., 0, :], UNITS[1:])

    def vector(self, phi):
        return components(phi)[..., None, 1:]

    def turned(self, g, phi):
        return g @ phi @ dagger(g)

    def rate(self, generator, phi):
        return generator @ phi - phi @ generator

    def observables(self, links, higgs):
        return {name: value for name, value in super().observables(links, higgs).items() if name != "O_Z"}


class FiveDimensional:
    """The orbifold is stored as a torus of N₅ + 1 slices whose closing plaquettes have no weight."""

    def __init__(self, run):
        couplings = dict(run.couplings)
        self.beta4, self.beta5, self.n5 = couplings["beta4"], couplings["beta5"], run.n5
        self.orbifold = run.model == "orbifold"
        self.power = 2 if run.constraint == "polyakov2" else 1
        self.w4, self.w5 = np.ones((2, self.n5 + self.orbifold))
        if self.orbifold:
            self.w4[[0, -1]], self.w5[-1] = 0.5, 0.0

    def split(self, links, higgs):
        u4, u5 = matrices(links.reshape(*links.shape[:4], -1, 4, 4)), matrices(higgs)
        if self.orbifold:
            u5 = np.concatenate([u5, u5[:, :, :, :, :1]], axis=4)
        return [*np.moveaxis(u4, 5, 0), u5]

    def join(self, u):
        return components(np.stack(u[:4], axis=5)).reshape(*u[0].shape[:4], -1, 4), components(
            u[4][:, :, :, :, : self.n5]
        )

    def weight(self, mu, nu):
        return self.beta5 * self.w5 if 4 in (mu, nu) else self.beta4 * self.w4

    def action(self, links, higgs):
        u = self.split(links, higgs)
        planes = combinations(range(5), 2)
        return -sum((self.weight(*plane) * trace(plaquette(u, *plane))).sum() for plane in planes)

    def gradient(self, links, higgs):
        *four, fifth = gauge_gradient(self.split(links, higgs), self.weight)
        four = np.stack(four, axis=5)
        if self.orbifold:
            four[:, :, :, :, [0, -1], :, :2] = 0
        return four.reshape(*links.shape[:-1], 3), fifth[:, :, :, :, : self.n5]

    def half_traces(self, higgs):
        line = np.eye(2)
        for link in np.moveaxis(matrices(higgs), 4, 0):
            line = line @ link
        return trace(line @ PAULI[2] @ dagger(line) @ PAULI[2] if self.orbifold else line)

    def observables(self, links, higgs):
        u, p = self.split(links, higgs), self.half_traces(higgs)
        four = np.mean(
            [trace(plaquette(u, *plane)) for plane in combinations(range(4), 2)], axis=(0, 1, 2, 3, 4)
        )
        fifth = np.mean([trace(plaquette(u, mu, 4)) for mu in range(4)], axis=(0, 1, 2, 3, 4))
        return {
            "plaquette4": np.average(four, weights=self.w4),
            "plaquette5": np.average(fifth, weights=self.w5),
            "polyakov": p.mean(),
            "polyakov2": (p**2).mean(),
        } | (
            {"plaquette_boundary": four[[0, -1]].mean(), "holonomy": self.holonomy(u)}
            if self.orbifold
            else {}
        )

    def holonomy(self, u):
        lines = [u[mu][:, :, :, :, [0, -1], 0, 0].prod(axis=mu).mean(axis=(0, 1, 2)) for mu in range(4)]
        return np.cos(2 * np.angle(lines)).mean(axis=1)

    def site_values(self, higgs):
        return self.half_traces(higgs) ** self.power

    def moved(self, higgs, change):
        return rotated(higgs, change)

    def transformed(self, links, higgs, g):
        u = self.split(links, higgs)
        return self.join([g @ link @ dagger(at(g, mu)) for mu, link in enumerate(u)])

    def gauge_transformed(self, links, higgs, rng):
        g = rng.normal(size=(*links.shape[:4], len(self.w4), 4))
        if self.orbifold:
            g[:, :, :, :, [0, -1], 1:3] = 0
        return self.transformed(links, higgs, matrices(g / np.linalg.norm(g, axis=-1, keepdims=True)))


class Thermal:
    """Here time is the last of the four directions."""

    moved = FiveDimensional.moved

    def __init__(self, run):
        self.beta, self.power = dict(run.couplings)["beta"], 2 if run.constraint == "polyakov2" else 1

    def split(self, links, higgs):
        return [*np.moveaxis(matrices(links.reshape(*higgs.shape[:4], 3, -1)), 4, 0), matrices(higgs)]

    def action(self, links, higgs):
        u = self.split(links, higgs)
        return -self.beta * sum(trace(plaquette(u, *plane)).sum() for plane in combinations(range(4), 2))

    def gradient(self, links, higgs):
        *space, time = gauge_gradient(self.split(links, higgs), lambda mu, nu: np.array(self.beta))
        return np.stack(space, axis=4).reshape(*links.shape[:-1], -1), time

    def lines(self, higgs):
        line = reduce(np.matmul, np.moveaxis(matrices(higgs), 3, 0))
        return np.trace(line, axis1=-2, axis2=-1) / line.shape[-1]

    def half_traces(self, higgs):
        return self.lines(higgs).real

    site_values = FiveDimensional.site_values

    def observables(self, links, higgs):
        u, line = self.split(links, higgs), self.lines(higgs)
        planes = {plane: trace(plaquette(u, *plane)).mean() for plane in combinations(range(4), 2)}
        return {
            "plaquette": np.mean(list(planes.values())),
            "plaquette_spatial": np.mean([value for plane, value in planes.items() if 3 not in plane]),
            "plaquette_temporal": np.mean([value for plane, value in planes.items() if 3 in plane]),
            "polyakov": line.real.mean(),
        } | (
            {"polyakov2": (line.real**2).mean()}
            if links.shape[-1] == 4
            else {"polyakov_im": line.imag.mean()}
        )

    def gauge_transformed(self, links, higgs, rng):
        g = expm(generator(rng.normal(size=(*higgs.shape[:4], 3 if links.shape[-1] == 4 else 8))))
        *space, time = (g @ link @ dagger(at(g, mu)) for mu, link in enumerate(self.split(links, higgs)))
        return components(np.stack(space, axis=4)).reshape(links.shape), components(time)


class Own:
    """An own theory, straight from its definition: Python evaluates the potential as it is written.

    The scalars lie side by side. Without a gauge field the links are those of a U(1) that nothing feels.
    """

    moved = Abelian.moved

    def __init__(self, run):
        self.run, self.scalars, self.couplings = run, run.definition.scalars, dict(run.couplings)
        self.beta = self.couplings.get("beta", 0.0)
        self.held = run.constraint_spec.invariants if run.constraint_spec else ()

    def split(self, links, higgs):
        ends = np.cumsum([scalar.components for scalar in self.scalars])
        return list(np.moveaxis(matrices(links), -3, 0)), np.split(higgs[..., 0, :], ends[:-1], axis=-1)

    def invariants(self, higgs):
        found, start = {}, 0
        for scalar in self.scalars:
            phi, start = higgs[..., 0, start : start + scalar.components], start + scalar.components
            found |= {f"{scalar.name}2": (phi * phi).sum(axis=-1), scalar.name: phi[..., 0]}
        return found

    def potential(self, higgs):
        """Without its constant, and without the terms that the constraint makes constant."""

        def written(fields):
            return eval(self.run.definition.potential.replace("^", "**"), self.couplings | fields)

        fields, offsets = self.invariants(higgs), self.run.slope_offsets.values()
        linear = sum(offset * fields[name] for name, offset in zip(self.held, offsets, strict=False))
        return written(fields) - written(dict.fromkeys(fields, 0.0)) - linear

    @staticmethod
    def turned(scalar, g, phi):
        if not scalar.is_charged:
            return phi
        if scalar.kind != "triplet":
            return components(g @ matrices(phi))
        return components(g @ np.einsum("...a,aij->...ij", phi, UNITS[1:]) @ dagger(g))[..., 1:]

    def ahead(self, scalar, u, phi):
        return np.array([self.turned(scalar, link, at(phi, mu)) for mu, link in enumerate(u)])

    def action(self, links, higgs):
        u, fields = self.split(links, higgs)
        total = -self.beta * sum(
            trace(plaquette(u, *plane)).sum() for plane in combinations(range(len(u)), 2)
        )
        for scalar, phi in zip(self.scalars, fields, strict=True):
            weight = 1.0 if scalar.kind in ("complex", "doublet") else 0.5
            total += weight * np.square(self.ahead(scalar, u, phi) - phi).sum()
        return total + self.potential(higgs).sum()

    def gradient(self, links, higgs):
        u, fields = self.split(links, higgs)
        gauge, kinetic = np.stack(gauge_gradient(u, lambda mu, nu: np.array(self.beta)), axis=-2), []
        for scalar, phi in zip(self.scalars, fields, strict=True):
            ahead = self.ahead(scalar, u, phi)
            behind = sum(at(self.turned(scalar, dagger(link), phi), mu, -1) for mu, link in enumerate(u))
            kinetic.append(2 * scalar.weight * (2 * len(u) * phi - ahead.sum(axis=0) - behind))
            for a, unit in enumerate(GENERATORS[u[0].shape[-1]] if scalar.is_charged else ()):
                # A turn by the generator itself is its rate, except in the adjoint representation.
                rate = self.turned(scalar, unit, ahead)
                if scalar.kind == "triplet":
                    rate = 2 * np.cross(np.eye(3)[a], ahead)
                gauge[..., a] -= 2 * scalar.weight * np.moveaxis((phi * rate).sum(axis=-1), 0, -1)
        steps = 1e-30j * np.eye(higgs.shape[-1])  # a complex step gives a derivative without rounding
        local = np.stack([self.potential(higgs + step).imag * 1e30 for step in steps], axis=-1)
        return gauge, (np.concatenate(kinetic, axis=-1) + local)[..., None, :]

    def observables(self, links, higgs):
        (u, fields), invariants = self.split(links, higgs), self.invariants(higgs)
        names = map(self.run.definition.name_of, self.run.definition.monomials)
        found = {name: np.prod([invariants[n] for n in name.split("_")], axis=0).mean() for name in names}
        for scalar, phi in zip(self.scalars, fields, strict=True):
            found[f"hopping_{scalar.name}"] = (phi * self.ahead(scalar, u, phi)).sum(axis=-1).mean()
        if "beta" in self.couplings:
            planes = combinations(range(len(u)), 2)
            found["plaquette"] = np.mean([trace(plaquette(u, *plane)) for plane in planes])
            found["polyakov_each"] = polyakov_loops(u)
        return found

    def site_values(self, higgs):
        return self.invariants(higgs)[self.held[0]]

    def conditions(self, higgs):
        fields = self.invariants(higgs)
        return np.array(
            [[(fields[n] - phi).sum() for n, phi in zip(self.held, self.run.target, strict=True)]]
        )

    def normals(self, higgs):
        steps = 1e-30j * np.eye(higgs.shape[-1])
        each = [[self.invariants(higgs + step)[name].imag * 1e30 for step in steps] for name in self.held]
        return np.moveaxis(np.array(each), 1, -1)[None, ..., None, :]

    def gauge_transformed(self, links, higgs, rng):
        (u, fields), g = self.split(links, higgs), rng.normal(size=(*links.shape[:-2], links.shape[-1]))
        g = matrices(g / np.linalg.norm(g, axis=-1, keepdims=True))
        u = [g @ link @ dagger(at(g, mu)) for mu, link in enumerate(u)]
        turned = [self.turned(scalar, g, phi) for scalar, phi in zip(self.scalars, fields, strict=True)]
        return components(np.stack(u, axis=-3)), np.concatenate(turned, axis=-1)[..., None, :]


def conditions(run, higgs):
    """All that the constraint sets to zero, as [line or nothing, part]."""
    twin = plain_model(run)
    if run.definition:
        return twin.conditions(higgs)
    complex_line = higgs.shape[-1] == 18 and run.constraint != "polyakov"
    values = (twin.lines if complex_line else twin.site_values)(higgs)
    if run.wave:
        phase = sum(n * x / size for n, x, size in zip(run.wave, np.indices(run.base), run.base, strict=True))
        excess = (values - run.background - run.phi * np.cos(2 * np.pi * phase)).ravel()
    else:
        excess = (values - complex(run.phi, run.phi_im or 0)).sum().reshape(1)
    return np.column_stack([excess.real, excess.imag])[:, : 1 + complex_line]


TWINS = {
    "abelian": Abelian,
    "su2-higgs": Doublet,
    "adjoint-higgs": Adjoint,
    "torus": FiveDimensional,
    "orbifold": FiveDimensional,
    "su2": Thermal,
    "su3": Thermal,
}


def plain_model(run):
    return (Own if run.definition else TWINS[run.model])(run)
