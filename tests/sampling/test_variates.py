from dataclasses import replace

import numpy as np
import pytest

from chmc_core.analyses.averages.variates import improved
from chmc_core.statistics.gamma import estimate
from tests.sampling.test_exactness import EXACT, LIMIT, decoupled, pull
from tests.systems import CONSTRAINED, SPECIAL, over, sample

SCALAR = {name: run for name, run in CONSTRAINED.items() if run.constraint_spec.variates} | {
    "charge-2": SPECIAL["charge-2"]
}


@over(SCALAR, quick=["rho"])
def test_every_variate_has_mean_zero(run):
    variates = sample(replace(run, lattice=(3, 3, 3, 3)), 2_500)["variates"]
    measured = variates.T[variates.any(axis=0)]  # a flow that would wind round the lattice is left at zero
    assert 0 <= len(measured) - run.constraint_spec.variates <= 4  # the powers H² to H⁵
    assert max(abs(pull(column, 0.0)) for column in measured) < 4


def test_no_variate_winds_round_an_extent_of_two():
    variates = sample(
        replace(CONSTRAINED["rho"], couplings=(("beta", 4), ("kappa", 0.2), ("lambda", 0.2))), 4_000
    )["variates"]
    assert max(abs(pull(column, 0.0)) for column in variates.T if column.any()) < 4


@pytest.mark.parametrize(
    "name", [name for name, row in EXACT.items() if row["lambda"] and float(row["lambda"])]
)
@pytest.mark.slow
def test_the_improved_slope_is_exact_on_sixteen_sites(name):
    run = decoupled(EXACT[name], overrelaxation=0)
    history = sample(run, 3_000)
    ours, plain = estimate([improved(history["dU"], history["variates"])]), estimate([history["dU"]])
    assert abs(ours.value - float(EXACT[name]["dU"])) < LIMIT * ours.error + 1e-5  # the table's last digit
    assert ours.error < plain.error / 2


def test_coefficients_are_not_fitted_on_the_data_that_they_correct():
    """Variates that are pure noise must not seem to lower the error."""
    rng = np.random.default_rng(1)
    trials = [improved(rng.normal(size=100), rng.normal(size=(100, 10))) for _ in range(300)]
    assert np.mean([x.var() for x in trials]) > 1.05
    assert np.std([x.mean() / (x.std() / 10) for x in trials]) == pytest.approx(1, abs=0.13)


def test_variates_that_began_late_correct_only_their_rows():
    rng = np.random.default_rng(2)
    variates, dU = rng.normal(size=(600, 2)), rng.normal(size=1000)
    dU[400:] = 0.1 * dU[400:] + variates @ [1, -2]
    found = improved(dU, variates)
    assert np.array_equal(found[:400], dU[:400]) and found[400:].std() < 0.11
    assert improved(dU, variates[-10:]) is dU


def test_a_chain_that_has_missed_the_tail_of_a_variate_keeps_an_honest_error():
    """The variate cancels all noise but that of its rare large values, which many chains never see."""
    rng, pulls = np.random.default_rng(8), []
    for _ in range(300):
        x = rng.lognormal(0, 0.45, 400)
        tail = np.maximum(x - 3, 0) - 0.003747  # less its mean
        dU = improved(
            x - np.exp(0.45**2 / 2) + tail + 1e-3 * rng.normal(size=400), x[:, None] - np.exp(0.45**2 / 2)
        )
        found = estimate([dU])
        pulls.append(found.value / found.error)
    assert np.sqrt(np.mean(np.square(pulls))) < 1.25
