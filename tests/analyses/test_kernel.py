"""The effective action of the lines, and the moments of a free run."""

from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from scipy.special import iv

from chmc_core.analyses.averages.bare_measure import dU_measure
from chmc_core.analyses.averages.moments import moment_series
from chmc_core.analyses.lines.kernel import kernel_at_phi
from chmc_core.statistics.gamma import estimate, mean_of
from tests import synthetic
from tests.systems import CONSTRAINED, make_run, sample

COUPLINGS = {0: 0.7, 1: -0.3, 2: 0.05, 3: -0.01}  # by the square of the distance
PHI = np.array([0.1, 0.2, 0.3])


def analysed(waves, background=0.0):
    """From U′ of a known action on 6³, with a cubic and a quartic term on each site."""
    x = np.indices((6, 6, 6))
    coupling = np.vectorize(lambda r2: COUPLINGS.get(r2, 0.0))((np.minimum(x, 6 - x) ** 2).sum(axis=0))
    departures = []
    for wave in waves:
        cosine = np.cos(np.pi / 3 * np.tensordot(wave, x, 1))
        for phi in PHI:
            line = background + phi * cosine
            force = np.fft.ifftn(np.fft.fftn(coupling) * np.fft.fftn(line)).real
            force += 0.4 * (phi * cosine) ** (2 if background else 3)
            departures.append((cosine * force).mean())
    return from_departures(waves, PHI, departures, 1e-6, background)


def from_departures(waves, phi, departures, error, background=0.0):
    keys = synthetic.keys_of(replace(CONSTRAINED["su2-lines"], lattice=(2, 6, 6, 6)))
    keys |= {"wave": list(map(list, waves)), "phi": phi.tolist(), "background": background}
    return synthetic.analysed(keys, {"dU_minus_measure": departures, "dU_minus_measure_err": error})


@pytest.mark.parametrize("background", [0.0, 0.2])
def test_all_waves_give_every_coupling(background):
    found = analysed(list(combinations_with_replacement(range(4), 3)), background)
    exact = [COUPLINGS.get(round(r**2), 0.0) for r in found["distance"]]
    assert len(exact) == 20 and found["coupling"] == pytest.approx(exact, abs=1e-9) and not found["notes"]


def test_waves_along_one_axis_cannot_tell_the_diagonals_apart():
    found = analysed([(0, 0, n) for n in range(4)])
    assert np.isnan(found["nearest_coupling"]) and "off the axes" in found["notes"]


@pytest.mark.parametrize(
    ("model", "beta", "strength"),
    [("su2", 0.8, 8 * (iv(2, 0.8) / iv(1, 0.8)) ** 2), ("su3", 1.5, 36 * (1.5 / 18 + 1.5**2 / 216) ** 2)],
)
@pytest.mark.parametrize(("wave", "cosines"), [((0, 0, 1), 2), ((2, 2, 2), -3)])
@pytest.mark.slow
def test_the_kernel_at_strong_coupling(model, beta, strength, wave, cosines):
    run = make_run(model, "lines", 0.15, (2, 4, 4, 4), {"beta": beta}, wave=wave)
    found = kernel_at_phi(run, mean_of([sample(run, 3_000)["dU"]]) - dU_measure(run, run.phi))
    kernel, error = float(found.value), found.error
    # The formula is the leading order, and good to 3% once SU(2) has the adjoint character's term J(0).
    kernel -= 48 * (iv(3, beta) / iv(1, beta)) ** 2 * (model == "su2")
    assert (
        abs(kernel + strength * cosines) < 3.5 * error + 0.03 * strength * 3 < 0.3 * strength * abs(cosines)
    )


def test_the_moments_of_a_gaussian_and_their_errors():
    rng, pulls = np.random.default_rng(2), []
    for _ in range(60):
        series = moment_series(list(np.abs(rng.normal(size=(2, 2000)))), volume=8)
        found = {name: estimate(chains) for name, chains in series.items()}
        exact = {"susceptibility": 8 * (1 - 2 / np.pi), "binder": 3.0}
        pulls.append([(found[name].value - exact[name]) / found[name].error for name in exact])
    assert np.abs(np.std(pulls, axis=0) - 1).max() < 0.3 and np.abs(np.mean(pulls, axis=0)).max() < 0.5


def test_the_systematic_of_a_kernel_covers_the_next_power_of_phi():
    phi = np.array([0.2, 0.3, 0.4])
    found = from_departures([(0, 0, 0)], phi, phi + phi**3 + phi**5, 1e-4)
    assert 5 * found["kernel_err"] < abs(found["kernel"] - 1) < 1.01 * found["kernel_sys"]
