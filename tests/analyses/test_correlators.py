import numpy as np
import pytest

from chmc_core.analyses.masses.correlators import (
    average_over_ranges,
    correlator,
    cosh,
    effective_mass,
    fit_cosh,
    is_meaningless,
)
from chmc_core.analyses.masses.eigenstates import eigenoperators
from chmc_core.statistics.fits import Fit
from chmc_core.statistics.gamma import means_of_columns
from chmc_core.statistics.measurement import Measurement

EXTENT = 16


def field(white, mass):
    """A free field in time: its correlator is exactly a cosh."""
    spectrum = np.fft.rfft(cosh(mass, np.arange(EXTENT), EXTENT)).real
    return np.fft.irfft(np.fft.rfft(white) * np.sqrt(spectrum))


def test_the_correlator_is_the_papers_sum():
    x = np.random.default_rng(13).normal(2, 1, (50, 3, 7))
    d = x - x.mean(axis=(0, 2), keepdims=True)
    expected = [np.mean(d * np.roll(d, -dt, axis=-1)) for dt in range(4)]
    assert means_of_columns(correlator([x[:20], x[20:]], connected=True)).value == pytest.approx(expected)


@pytest.mark.parametrize(("mass", "start", "shape"), [(0.9, 1, ()), (0.2, 2, (3,))])
@pytest.mark.slow
def test_masses_are_unbiased_and_cover(mass, start, shape, noise, assert_calibrated):
    rng, pulls, misfits = np.random.default_rng(14), [], []
    for _ in range(200):
        operator = field(noise(rng, (8000, *shape, EXTENT), 3), mass) + (0 if shape else 5)
        blocks = correlator([operator.astype(np.float32)], connected=not shape)
        fit, effective = fit_cosh(blocks, EXTENT, start), effective_mass(blocks, EXTENT)
        pulls.append(
            [(fit.result.value - mass) / fit.result.error, (effective.value[1] - mass) / effective.error[1]]
        )
        misfits.append(fit.chi2 / fit.dof)
    assert_calibrated(pulls)
    assert np.mean(misfits) == pytest.approx(1, abs=0.2)


def test_an_excited_state_shows_in_the_fit_range():
    white = np.random.default_rng(15).normal(size=(2, 60_000, EXTENT))
    blocks = correlator([field(white[0], 0.3) + 2 * field(white[1], 2)], connected=True)
    fits = [fit_cosh(blocks, EXTENT, start) for start in range(1, 8)]
    early, late = fits[0], fits[3]
    assert early.result.value - 0.3 > 10 * early.result.error
    assert late.result.value == pytest.approx(0.3, abs=3 * late.result.error)
    average = average_over_ranges(fits, effective_mass(blocks, EXTENT), 1).result
    assert abs(average.value - 0.3) < 3 * average.total_error < early.result.value - 0.3


def averaged_mass(operator, start):
    blocks = correlator([operator], connected=True)
    fits = [fit_cosh(blocks, EXTENT, first) for first in range(1, EXTENT // 2)]
    return fits[start - 1], average_over_ranges(fits, effective_mass(blocks, EXTENT), start).judged()


@pytest.mark.slow
def test_the_range_is_in_the_error_of_a_good_fit():
    """The excited state is too weak to spoil the χ², and yet it shifts the mass by more than its error."""
    rng, single, averaged = np.random.default_rng(23), [], []
    for _ in range(60):
        white = rng.normal(size=(2, 6000, EXTENT))
        fit, average = averaged_mass(field(white[0], 0.35) + 0.25 * field(white[1], 1.2), 1)
        single += [(fit.result.value - 0.35) / fit.result.error] * (not fit.poor)
        averaged.append((average.value - 0.35) / average.total_error)
    assert len(single) > 15 and np.sqrt(np.mean(np.square(single))) > 2
    assert np.sqrt(np.mean(np.square(averaged))) < 1.25


@pytest.mark.slow
def test_a_mass_that_barely_passes_its_cut_has_an_honest_error():
    rng, pulls, trials = np.random.default_rng(24), [], 300
    for _ in range(trials):
        blocks = correlator([field(rng.normal(size=(200, EXTENT)), 1.1)], connected=True)
        mass = fit_cosh(blocks, EXTENT, 2).result
        pulls += [(mass.value - 1.1) / mass.total_error] * bool(np.isfinite(mass.value))
    assert 20 < len(pulls) < trials / 2 and np.sqrt(np.mean(np.square(pulls))) < 1.25


def test_an_uncorrelated_fit_is_unbiased_and_covers(noise, assert_calibrated):
    rng = np.random.default_rng(17)
    chains = (correlator([field(noise(rng, (4000, EXTENT), 2), 0.7)], connected=True) for _ in range(200))
    fits = [fit_cosh(blocks, EXTENT, 1, correlated=False) for blocks in chains]
    assert_calibrated([(fit.result.value - 0.7) / fit.result.error for fit in fits])


def test_a_poor_fit_outside_its_effective_masses_gives_no_mass():
    effective = Measurement.independent([0.64, 0.45, 0.32, np.nan], [0.02, 0.03, 0.03, 0], "effective")
    assert is_meaningless(Fit(Measurement.independent(0.72, 0.02, "mass"), chi2=135, dof=5), effective)
    assert is_meaningless(Fit(Measurement.independent(0.5, 0.02, "mass"), chi2=6000, dof=5), effective)
    assert not is_meaningless(Fit(Measurement.independent(0.5, 0.02, "mass"), chi2=135, dof=5), effective)
    assert not is_meaningless(Fit(Measurement.independent(0.72, 0.1, "mass"), chi2=4, dof=5), effective)


def test_noise_has_no_mass(noise):
    rng = np.random.default_rng(16)
    for _ in range(50):
        blocks = correlator([noise(rng, (1000, EXTENT), 2)], connected=True)
        assert np.isnan(fit_cosh(blocks, EXTENT, 2).result.value)
        assert np.isnan(effective_mass(blocks, EXTENT).value[1:]).all()


def test_the_eigenvalue_problem_separates_two_known_states(noise, assert_calibrated):
    rng, mixing, pulls = np.random.default_rng(21), np.array([[1.0, 1.0], [0.5, -2.0], [1.0, 1.0]]), []
    for _ in range(60):
        states = np.stack([field(noise(rng, (4000, EXTENT), 2), mass) for mass in (0.4, 1.1)], axis=1)
        basis = 3 + mixing @ states  # with one operator twice
        fits = [fit_cosh(correlator(x, True), EXTENT, 1) for x in eigenoperators([basis], True)]
        pulls.append(
            [(fit.result.value - mass) / fit.result.error for fit, mass in zip(fits, (0.4, 1.1), strict=True)]
        )
    assert_calibrated(pulls)
    plain = effective_mass(correlator([basis[:, 0]], True), EXTENT)
    assert plain.value[1] > 0.4 + 5 * plain.error[1]


def test_both_halves_of_a_chain_get_the_same_sign_of_the_lightest_state():
    rng = np.random.default_rng(22)
    for _ in range(30):
        states = np.stack([field(rng.normal(size=(400, EXTENT)), mass) for mass in (0.4, 1.1, 2)], axis=1)
        # Operators that are nearly uncorrelated leave the signs of the eigenvectors to chance.
        basis = (np.eye(3) + 0.01 * rng.normal(size=(3, 3))) @ states
        (lightest,), _ = eigenoperators([basis], connected=True)
        assert abs(np.corrcoef(lightest.ravel(), states[:, 0].ravel())[0, 1]) > 0.9
