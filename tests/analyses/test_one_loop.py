import numpy as np
import pytest

from chmc_core.analyses.one_loop.higgs import (
    classical_potential,
    fit_one_loop,
    one_loop_potential,
)
from chmc_core.analyses.potential.minima import find_minima
from chmc_core.analyses.potential.slope import Slope
from chmc_core.statistics.gamma import mean_of
from chmc_core.statistics.measurement import Measurement
from chmc_core.theories import THEORIES

RHO = THEORIES["abelian"].constraint("rho")
COUPLINGS = {"beta": 8.0, "kappa": 0.166, "lambda": 0.15}
PHI = np.array([1.0, 1.05, 1.11, 1.15, 1.22, 1.3])
PHI0, M_H, VARIANCE = 1.13, 1.1, 0.2
RHO2 = PHI0**2 + VARIANCE
M_Z = np.sqrt(2 * 0.166 * RHO2 / 8)
TRUTH = np.array([M_H, M_Z, 2 * PHI0 * np.sqrt(0.15), RHO2])
SLOPE = one_loop_potential(M_H, M_Z, 0.15).deriv()(PHI - PHI0)


EXACT_RHO2 = Measurement.independent(PHI**2 + VARIANCE, 1e-6, "rho2")


def fit_measurements(dU, rho2, window=0.2, couplings=COUPLINGS):
    slope = Slope(RHO, PHI, dU)
    return fit_one_loop(slope, find_minima(slope)[0][0], rho2, couplings, window)


def fit(dU, error, **settings):
    return fit_measurements(Measurement.independent(dU, error, "dU"), EXACT_RHO2, **settings)


def test_the_potential_is_the_papers():
    m, z, t, x, loop = 1.3, 0.9, 4 * 0.7, 0.4, 16 * np.pi**2
    cubic = np.sqrt(t / 2) * m - m / (loop * np.sqrt(2 * t)) * (9 * t**2 + 8 * t**2 * z**4 / m**4)
    expected = m**2 * x**2 / 2 + cubic * x**3 + x**4 / 4 * (t - 32 * t**2 * z**4 / m**4 / loop)
    assert one_loop_potential(m, z, 0.7)(x) == pytest.approx(expected)
    assert classical_potential(1.2, 0.7).deriv()(1.2) == pytest.approx(0, abs=1e-12)


@pytest.mark.soak
def test_masses_are_unbiased_and_cover(noise, assert_calibrated):
    rng, pulls, misfits = np.random.default_rng(8), [], []
    for _ in range(150):
        a, b = noise(rng, (1500, 2, len(PHI)), 2).transpose(1, 2, 0)
        dU, rho2 = SLOPE[:, None] + 0.04 * a, (PHI**2 + VARIANCE)[:, None] + 0.06 * (0.8 * a + 0.6 * b)
        means = [Measurement.stack([mean_of([x], f"{i}") for i, x in enumerate(each)]) for each in (dU, rho2)]
        found, _ = fit_measurements(*means)
        pulls.append((found.result.value - TRUTH) / found.result.error)
        misfits.append(found.chi2)
    assert_calibrated(pulls)
    assert np.mean(misfits) == pytest.approx(found.dof, abs=3.5 * np.sqrt(2 * found.dof / len(misfits)))


def test_a_wrong_shape_shows_in_chi2_and_in_the_window_systematic():
    right, notes = fit(SLOPE, 1e-4)
    assert right.result.value == pytest.approx(TRUTH, rel=1e-4)
    assert not notes
    wrong, notes = fit(SLOPE + 3 * (PHI - PHI0) ** 3, 1e-4)
    assert "poor one-loop fit" in notes[0]
    narrow, _ = fit(SLOPE + 3 * (PHI - PHI0) ** 3, 1e-4, window=0.1)
    assert (
        wrong.result.systematic[0]
        > 0.99 * (wrong.result.value[0] - narrow.result.value[0])
        > 10 * right.result.error[0]
    )
    assert right.result.systematic[0] < 0.05 * wrong.result.systematic[0]


def test_too_narrow_a_window_gives_no_mass():
    found, notes = fit(SLOPE, 1e-3, window=0.03)
    assert found is None
    assert "three points" in notes[0]


def test_the_z_mass_grows_with_the_charge():
    found, _ = fit(SLOPE, 1e-3, couplings=COUPLINGS | {"q": 2})
    assert found.result.value[1] == pytest.approx(2 * M_Z, abs=0.1 * found.result.error[1])
