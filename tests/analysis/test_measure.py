import numpy as np
import pytest

from chmc_core.analysis.measure import dU_measure, measure_curve, measure_slope
from chmc_core.theories import THEORIES
from tests.systems import CONSTRAINED, make_run, over, reference


@pytest.mark.parametrize("row", reference("exact.csv"), ids=lambda row: "-".join(row.values()))
def test_the_measure_has_the_exact_slope(row):
    site = THEORIES[row["model"]].constraint(row["constraint"]).measure
    found = measure_slope(site, {"lambda": float(row["lambda"] or 0)}, int(row["volume"]), float(row["phi"]))
    assert found == pytest.approx(float(row["dU"]), abs=1e-5)


@pytest.mark.parametrize("lattice", [(2, 2, 2, 2), (3, 3, 3, 5), (64, 32, 32, 32)])
@pytest.mark.parametrize("phi", [1e-6, 0.3, 1, 40, 1e4])
def test_a_free_scalar_in_closed_form(lattice, phi):
    run = make_run("abelian", "phi2", phi, lattice, {"lambda": 0})
    exact = 1 - (run.volume - 1) / (run.volume * phi)
    assert dU_measure(run, phi) == pytest.approx(exact, rel=1e-6, abs=1e-7)


def test_the_orbifolds_higgs_field_has_its_minimum_at_sixteen_thirds():
    run = make_run("orbifold", "polyakov2", lattice=(64, 64, 64, 64))
    assert dU_measure(run, 1 - (16 / 3) / 8) == pytest.approx(0, abs=1e-6)


@over(CONSTRAINED)
def test_the_curve_follows_the_exact_values_up_to_the_ends(run):
    low, high = run.held.range[0] + 1e-3, min(run.held.range[1], 5) - 1e-3
    phi = np.r_[low, np.random.default_rng(1).uniform(low, high, 6), high]
    exact = [dU_measure(run, value) for value in phi]
    assert measure_curve(run, low, high)(phi) == pytest.approx(exact, rel=2e-4, abs=2e-4)
