"""What a line in Φ says about itself."""

import numpy as np
import pytest

from chmc_core.analyses.averages.bare_measure import dU_measure
from chmc_core.analyses.one_loop.higgs import one_loop_potential
from tests import synthetic
from tests.systems import make_run

RHO = make_run("abelian", "rho", lattice=(8, 8, 8, 8))


def analysed(phi, dU, error=1e-3, run=RHO, **analysis):
    columns = {"dU": dU, "dU_err": error, "phi2": np.square(phi) + 0.2, "phi2_err": 1e-4}
    keys = synthetic.keys_of(run) | {"phi": list(map(float, phi)), "analysis": analysis}
    return synthetic.analysed(keys, columns)


def test_a_coarse_grid_says_where_to_add_points():
    def slope(x):
        return 2 * x**3 - 1.2 * x - 1 / x

    coarse, fine = (analysed(phi, slope(phi)) for phi in (np.linspace(0.3, 2.7, 4), np.linspace(0.9, 1.2, 7)))
    assert "add points between 0.3 and 1.1" in coarse["notes"]
    assert abs(coarse["phi0"] - fine["phi0"]) < coarse["phi0_sys"]
    assert fine["notes"] == ""


@pytest.mark.parametrize(
    ("sign", "words"), [(1, "extend it above Φ = 2"), (-1, "extend it below Φ = 1")], ids=["above", "below"]
)
def test_a_shallow_well_beside_a_falling_edge_says_which_way_to_extend(sign, words):
    phi = np.linspace(1, 2, 11)
    x = sign * (phi - 1.5)
    found = analysed(phi, -10 * sign * (x + 0.35) * (x + 0.05))
    assert found["phi0"] == pytest.approx(1.5 - 0.35 * sign, abs=0.01)
    assert f"U is lower than at Φ₀ and still falls at the end of the grid, so {words}" in found["notes"]
    none = analysed(phi, np.full(11, -sign))
    assert np.isnan(none["phi0"]) and words in none["notes"] and none["notes"].count("extend") == 1


@pytest.mark.parametrize("phi", [[0.5, 0.9375, 1.5], [0.5, 0.9, 1.5, 3]])
@pytest.mark.parametrize("error", [0, 1e-17])
def test_exact_data_give_the_exact_minimum(phi, error):
    run = make_run("abelian", "phi2", couplings={"beta": 0, "kappa": 0, "lambda": 0})
    found = analysed(phi, 1 - 15 / (16 * np.array(phi)), error, run)
    assert (found["phi0"], found["phi0_measure"]) == pytest.approx((0.9375, 0.9375), abs=2e-5)
    assert found["phi0_sys"] < 1e-4


def test_the_bare_measure_is_told_from_dynamics():
    run, phi = make_run("orbifold", "polyakov2", lattice=(8, 8, 8, 8)), np.linspace(0.1, 0.8, 8)
    bare = np.array([dU_measure(run, value) for value in phi])
    found = analysed(phi, bare + 1e-3 * np.random.default_rng(1).normal(size=8), run=run)
    assert "shows no dynamics" in found["notes"]
    assert found["phi0_measure"] == pytest.approx(1 / 3, abs=1e-4)
    assert np.abs(found["U_minus_measure"]).max() < 1e-3

    tilted = analysed(phi, bare - 0.5, run=run)
    assert "dynamics" not in tilted["notes"]
    assert tilted["U_minus_measure"] == pytest.approx(-0.5 * (phi - tilted["phi0"]), abs=1e-4)


@pytest.mark.parametrize("error", [1e-3, 3e-5])
def test_a_one_loop_form_that_does_not_fit_gives_no_precise_mass(error):
    phi = np.linspace(0.95, 1.3, 8)
    dU = one_loop_potential(1.1, 0.6, 0.15).deriv()(phi - 1.13) + 4 * (phi - 1.13) ** 3
    found = analysed(phi, dU, error, one_loop=True)
    assert found["m_curvature"] == pytest.approx(1.1, abs=0.01)
    assert found["m_H_poor"] and np.isfinite(found["m_Z"])
    if error == 1e-3:
        assert 10 < found["one_loop_chi2_dof"] < 1000
        assert found["m_H_sys"] >= abs(found["m_H"] - found["m_curvature"]) > 0.02
    else:
        assert found["one_loop_chi2_dof"] > 1000 and np.isnan(found["m_H"]) and "no m_H" in found["notes"]


def test_a_mirrored_shallow_well_has_a_curvature_that_rounding_does_not_spoil():
    phi, run = (
        np.array([0.12, 0.18, 0.23, 0.27, 0.31, 0.37]),
        make_run("torus", "polyakov", lattice=(12, 6, 6, 6)),
    )
    found = analysed(phi, [-0.0111, -0.014, -0.0089, -0.0011, 0.0156, 0.0628], 7.5e-4, run, mirror=True)
    assert found["curvature"] == pytest.approx((0.0156 + 0.0089) / 0.08, abs=0.03)
    assert np.hypot(found["curvature_err"], found["curvature_sys"]) < 0.03
