import numpy as np
import pytest
import xarray as xr

from chmc_core.analyses.averages.flags import flags_of_replicas, flags_of_run, labelled
from chmc_core.analyses.averages.series import Series
from chmc_core.campaign.run import Run
from chmc_core.statistics.gamma import estimate
from tests.synthetic import history_of
from tests.systems import CONSTRAINED


def series(dataset):
    return Series(
        CONSTRAINED["rho"], history_of({name: x.values for name, x in dataset.items()}, **dataset.attrs)
    )


def flags(datasets, target_error=None):
    replicas = [series(dataset) for dataset in datasets]
    return labelled(
        [flags_of_run(replica, target_error) for replica in replicas], flags_of_replicas(replicas)
    )


@pytest.fixture
def healthy(noise):
    def make(rng, n=1000):
        delta = rng.normal(0.15, np.sqrt(0.3), n)
        columns = {
            "delta_H": delta,
            "accepted": rng.random(n) < np.exp(-delta),
            "failed": np.zeros(n, bool),
            "dU": noise(rng, n, 1),
            "plaquette": 0.9 + 1e-3 * noise(rng, n, 2),
            "hopping": 0.5 + 1e-2 * noise(rng, n, 3),
            "phi2": 1.5 + 1e-2 * noise(rng, n, 1.5) ** 2,
            "rho": 1.1 + 1e-15 * np.cumsum(rng.normal(size=n)),  # the constraint, to rounding
        }
        return xr.Dataset({name: ("trajectory", x) for name, x in columns.items()}, attrs={"thermalised": 1})

    return make


@pytest.mark.slow
def test_a_healthy_campaign_of_1000_runs_is_next_to_free_of_flags(healthy):
    rng = np.random.default_rng(17)
    found = [flag for n in [500, 2000] * 250 for flag in flags([healthy(rng, n), healthy(rng, n)])]
    assert len(found) <= 3, found


TIME = np.arange(1000)
FAULTS = {
    "low acceptance": lambda h: h.assign(accepted=h.accepted & (TIME % 3 == 0)),
    "solver failures": lambda h: h.assign(
        failed=h.failed | (TIME < 5), delta_H=h.delta_H.where(TIME >= 5, np.inf)
    ),
    "<exp(-dH)> off 1": lambda h: h.assign(delta_H=h.delta_H + 0.15),
    "short chain": lambda h: h.assign(dU=h.dU + 3 * np.sin(TIME / 60)),
    "drift or phase jump (plaquette": lambda h: h.assign(plaquette=h.plaquette + 2e-3 * (TIME > 800)),
    "drift or phase jump (dU": lambda h: h.assign(dU=h.dU + 2e-3 * TIME),
    "thermalisation not settled": lambda h: h.assign_attrs(thermalised=0),
    "non-finite": lambda h: h.assign(dU=h.dU.where(TIME != 7)),
}


@pytest.mark.parametrize("words", FAULTS)
def test_each_fault_is_flagged(words, healthy):
    history = healthy(np.random.default_rng(18))
    assert flags([history]) == []
    assert any(flag.startswith(words) for flag in flags([FAULTS[words](history)]))


def test_replicas_that_disagree(healthy):
    rng = np.random.default_rng(19)
    a, b = healthy(rng), healthy(rng)
    assert flags([a, b]) == []
    (flag,) = flags([a, b.assign(dU=b.dU + 0.5)])
    assert flag.startswith("replicas disagree (dU")
    assert flags([a, b.assign_attrs(thermalised=0)]) == ["replica 1: thermalisation not settled"]


def test_target_error(healthy):
    history = healthy(np.random.default_rng(20))
    assert flags([history], target_error=0.06) == []
    assert flags([history], target_error=0.02)[0].startswith("target error not reached")


def test_a_failed_solve_counts_with_the_continuum_form():
    history = xr.Dataset({"dU_lambda": ("trajectory", [1, np.nan]), "dU_lambda0": ("trajectory", [2.0, 3])})
    assert series(history).values["dU_lambda"].tolist() == [1, 3]


def test_a_slow_second_harmonic_is_in_the_error_of_any_constrained_run(noise):
    """As in SU(3) with short trajectories, where a second slab comes and goes under quick noise."""
    run = Run("su3", "polyakov", (2, 24, 12, 12), (("beta", 5.094),), 1, phi=0.28)
    rng, pulls = np.random.default_rng(31), []
    for _ in range(60):
        slow, quick = noise(rng, 4000, 100), noise(rng, (4000, 8), 0.5)
        harmonics = np.column_stack([9 + quick[:, 1], (2 + 0.3 * slow) ** 2, 1 + 0.1 * quick[:, 2:4]])
        columns = {
            "dU": quick[:, 0] + 0.12 * slow,
            "propagator": 9 + quick[:, 4:7],
            "propagator_each": harmonics,
        }
        mean = Series(run, history_of(columns)).mean("dU")
        pulls.append([mean.value / mean.error, mean.value / estimate([columns["dU"]]).error])
    with_it, without = np.sqrt(np.mean(np.square(pulls), axis=0))
    assert 0.7 < with_it < 1.25 and without > 1.4
