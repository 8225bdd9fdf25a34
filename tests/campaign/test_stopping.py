import numpy as np
import pytest

from chmc_core.campaign.run import Goal, Run
from chmc_core.campaign.stopping import StoppingRule

RUN = Run("abelian", "rho", (2, 2, 2, 2), (("beta", 1.0),), seed=1, phi=1.0)


def stop(series, goal, pieces=1):
    rule = StoppingRule(RUN, goal)
    for end in np.linspace(0, len(series), pieces + 1).astype(int):
        rule.update({"dU": (("trajectory",), series[:end])})
    return rule.length if rule.met else None


@pytest.mark.parametrize("seed", range(4))
def test_the_length_follows_the_noise_and_not_the_interruptions(seed):
    noise = np.random.default_rng(seed).normal(size=20_000)
    goal = Goal(20_000, 0.02)
    for sigma in (1, 2):
        needed = (sigma / 0.02) ** 2
        assert 0.8 * needed < stop(sigma * noise, goal) < 1.5 * needed
    assert stop(noise, goal, pieces=37) == stop(noise, goal)
    assert stop(noise[:1000], goal) is None


def test_noisy_stuck_and_slow_chains_go_to_the_cap():
    noise = np.random.default_rng(1).normal(size=1000)
    for series in (100 * noise, np.ones(1000), 1e-6 * np.cumsum(noise)):
        assert stop(series, Goal(777, 0.02)) == 777
