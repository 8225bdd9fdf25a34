"""Whole scans of a decoupled scalar, against exact values."""

from collections import defaultdict

import numpy as np
import pytest

from validation.coverage import LONG_TAIL, NEARLY_UNBOUNDED, SHORT_GRID, SKEWED_VARIATES
from validation.decoupled import Decoupled, pulls, random_scan
from validation.in_memory import scan_dataset


@pytest.mark.soak
def test_random_scans_have_honest_errors():
    rng, found = np.random.default_rng(7), defaultdict(list)
    for seed in range(30):
        for name, values in pulls(random_scan(rng), seed).items():
            found[name.partition("_")[0]] += list(values[np.isfinite(values)])
    everything = np.concatenate(list(found.values()))
    assert np.sqrt(np.mean(everything**2)) == pytest.approx(1, abs=0.15) and np.abs(everything).max() < 4.5
    for kind in ("dU", "U", "phi0", "curvature", "rebuilt", "nearby"):
        assert len(found[kind]) > 15 and 0.5 < np.sqrt(np.mean(np.square(found[kind]))) < 1.5, kind


def test_the_weight_beyond_the_grid_is_counted():
    scan, exact = scan_dataset(SHORT_GRID), Decoupled("abelian", "phi2", 0.15).variance
    value, *errors = (scan[f"rebuilt_susceptibility{part}"].item() for part in ("", "_err", "_sys"))
    assert abs(value - exact) < 3 * np.hypot(*errors) < 1e-3
    # Noise makes bumps in a single well.
    assert "two wells" not in scan["notes"].item() and "no barrier" in scan["notes"].item()


def test_a_grid_that_is_too_short_names_its_end():
    scan = scan_dataset(SHORT_GRID | {"phi": [0.45, 0.6, 0.75, 0.9, 1.05]})
    assert np.isnan(scan["rebuilt_phi2"]) and "above Φ = 1.05" in scan["notes"].item()


def test_the_reach_is_short_towards_a_long_tail():
    scan = scan_dataset(LONG_TAIL)
    assert scan["reach"] == scan["reach_down"] < scan["reach_up"] / 2
    assert scan["nearby_susceptibility"].notnull().values.tolist() == [False, False, True]
    assert "reaches only from lambda" in scan["notes"].item()


def test_there_is_no_result_where_the_action_is_unbounded():
    scan = scan_dataset(NEARLY_UNBOUNDED)
    assert scan["nearby_coupling"].min() > 0
    assert np.isnan(scan["peak_coupling"]) and "no peak of χ" in scan["notes"].item()


@pytest.mark.parametrize(("trajectories", "improved"), [(400, False), (4000, True)])
def test_skewed_variates_need_a_long_chain(trajectories, improved):
    scan = scan_dataset(
        SKEWED_VARIATES | {"phi": [0.1 if not improved else 0.8], "trajectories": trajectories}
    )
    assert (scan["dU"] != scan["dU_plain"]) == improved


def test_the_minimum_of_the_bare_measure_is_given_beyond_the_grid_too():
    potential = Decoupled("abelian", "rho", 0.15).potential()
    assert potential(scan_dataset(SKEWED_VARIATES)["phi0_measure"], 1) == pytest.approx(0, abs=1e-3)
