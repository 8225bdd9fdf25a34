"""One constrained `phi2` leapfrog step on 8⁴, against mici with the same action in numpy."""

from itertools import combinations

import mici
import numpy as np

from benchmarks.timing import abelian, race, repeated, thermalised

STEP = 0.02


def main() -> None:
    run = abelian("phi2", algorithm="hmc", integrator="leapfrog", link_mass=1.0, thermalisation=100)
    chain, couplings, volume = thermalised(run), dict(run.couplings), run.volume
    beta, kappa, quartic = couplings["beta"], couplings["kappa"], couplings["lambda"]

    def action_and_gradient(position: np.ndarray) -> tuple[np.ndarray, float]:
        """`position` is Re φ and Im φ site by site, then the angles of the links."""
        phi = position[: 2 * volume].view(complex).reshape(run.lattice)
        u = np.exp(1j * position[2 * volume :]).reshape(4, *run.lattice)
        square = phi.real**2 + phi.imag**2
        action = (square + quartic * (square - 1) ** 2).sum()
        on_phi, on_links = (2 + 4 * quartic * (square - 1)) * phi, np.empty(u.shape)
        for mu in range(4):
            ahead = u[mu] * np.roll(phi, -1, mu)
            on_phi -= 2 * kappa * (ahead + np.roll(u[mu].conj() * phi, 1, mu))
            hop = phi.conj() * ahead
            on_links[mu] = 2 * kappa * hop.imag
            action -= 2 * kappa * hop.real.sum()
        for mu, nu in combinations(range(4), 2):
            plaquette = u[mu] * np.roll(u[nu], -1, mu) * (u[nu] * np.roll(u[mu], -1, nu)).conj()
            sine = beta * plaquette.imag
            on_links[mu] += sine - np.roll(sine, 1, nu)
            on_links[nu] -= sine - np.roll(sine, 1, mu)
            action -= beta * plaquette.real.sum()
        return np.concatenate([on_phi.ravel().view(float), on_links.ravel()]), action

    def constraint(position: np.ndarray) -> np.ndarray:
        return np.array([position[: 2 * volume] @ position[: 2 * volume] / volume - run.phi])

    def jacobian(position: np.ndarray) -> np.ndarray:
        return np.concatenate([2 / volume * position[: 2 * volume], np.zeros(4 * volume)])[None]

    system = mici.systems.DenseConstrainedEuclideanMetricSystem(
        lambda position: action_and_gradient(position)[1],
        constraint,
        grad_neg_log_dens=action_and_gradient,
        jacob_constr=jacobian,
    )
    fields = chain.state.to_arrays()
    angles = np.moveaxis(np.arctan2(fields["links"][..., 1], fields["links"][..., 0]), -1, 0)
    position = np.concatenate([fields["higgs"].ravel(), angles.ravel()])
    assert np.isclose(action_and_gradient(position)[1], chain.model.kick_all(0.0, 0.0), rtol=1e-12)
    states = [mici.states.ChainState(pos=position, mom=None, dir=1)]
    states[0].mom = system.sample_momentum(states[0], np.random.default_rng(1))
    integrator = mici.integrators.ConstrainedLeapfrogIntegrator(system, step_size=STEP)

    rattle = chain.hmc.rattle
    chain.constraint.linearise()
    for dynamical in rattle.dynamical_fields:
        dynamical.draw_momenta(chain.state.rng)
    rattle.project()
    jobs = {
        "mici": repeated(lambda: states.append(integrator.step(states.pop())), volume, 5),
        "chmc": repeated(lambda: rattle.integrate(STEP, 20), 20 * volume, 5),
    }
    times = race(jobs, 100)
    theirs, ours = times["mici"], times["chmc"]
    print(f"  mici {theirs:.0f}, chmc {ours:.1f} ns per site: ratio {theirs / ours:.0f}")
