from dataclasses import replace

import numpy as np
import pytest

from chmc_core.analyses.averages.flags import flags_of_run
from chmc_core.analyses.averages.series import Series, passages
from chmc_core.campaign.run import Goal
from chmc_core.runner.goals import StoppingRule, rules_for
from chmc_core.statistics.gamma import estimate
from tests.synthetic import history_of
from tests.systems import CONSTRAINED

RUN, ORBIFOLD = CONSTRAINED["rho"], CONSTRAINED["orbifold-polyakov"]


def stop(series, goal, pieces=1):
    rule = StoppingRule(RUN, goal)
    for end in np.linspace(0, len(series), pieces + 1).astype(int)[1:]:
        rule.update(history_of({"dU": series[:end]}))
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


def test_any_slow_observable_delays_the_stop(noise):
    rng = np.random.default_rng(2)
    history = history_of({"dU": noise(rng, 20_000, 0.5), "hopping": noise(rng, 20_000, 60)})
    (rule,) = rules_for(RUN, [Goal(20_000, 0.1)], history)
    assert 30 * 60 < rule.length < 150 * 60


def two_levels(rng, n, gap, jitter, regular):
    """U′ has mean zero, and two levels that follow the holonomy and switch every 400 steps."""
    switches = (np.arange(n) + rng.integers(400)) % 400 == 0 if regular else rng.random(n) < 1 / 400
    level = rng.choice([-1, 1]) * (-1.0) ** np.cumsum(switches)
    return history_of(
        {"dU": gap * level + rng.normal(size=n), "holonomy": level + jitter * rng.normal(size=n)}
    )


@pytest.mark.parametrize(("gap", "jitter"), [(2.0, 0.0), (0.1, 0.15)])
@pytest.mark.soak
def test_errors_after_a_target_cover_on_two_level_chains(gap, jitter):
    rng, goal, pulls, plain = np.random.default_rng(3), Goal(30_000, 0.5), [], []
    for _ in range(200):
        history = two_levels(rng, goal.trajectories, gap, jitter, regular=False)
        (rule,) = rules_for(ORBIFOLD, [goal], history)
        series = Series(ORBIFOLD, history.cut(rule.length))
        assert passages(series.columns["holonomy"], -0.5, 0.5) >= 30
        pulls.append(series.mean("dU").value / series.mean("dU").error)
        plain.append(series.mean("dU").value / estimate([series.values["dU"]]).error)
    assert np.mean(np.abs(pulls) < 1) == pytest.approx(0.68, abs=0.1)
    assert np.std(pulls) < 1.2
    if jitter:  # the mode is too weak for the Γ method's window
        assert np.mean(np.abs(plain) < 1) < 0.58


@pytest.mark.parametrize("regular", [False, True])
def test_a_cap_before_the_levels_are_resolved_is_flagged(regular):
    rng, goal = np.random.default_rng(4), Goal(3000, 0.5)
    for _ in range(30):
        history = two_levels(rng, 3000, 2.0, 0.1, regular)
        assert rules_for(ORBIFOLD, [goal], history)[0].length == 3000
        assert "passages between the levels of holonomy" in flags_of_run(Series(ORBIFOLD, history))[0]


def test_a_slow_quantity_counts_only_from_where_it_was_recorded():
    rng = np.random.default_rng(5)
    holonomy = np.where(np.arange(4000) < 1000, np.nan, rng.uniform(-1, 1, 4000))
    history = history_of({"dU": rng.normal(size=4000), "holonomy": holonomy})
    history = replace(history, attributes=history.attributes | {"recorded_from": '{"holonomy": 1000}'})
    assert 1000 < rules_for(ORBIFOLD, [Goal(4000, 0.5)], history)[0].length < 1600
    assert flags_of_run(Series(ORBIFOLD, history)) == []
    assert flags_of_run(Series(ORBIFOLD, history.cut(900))) == ["short chain (holonomy was not recorded)"]
