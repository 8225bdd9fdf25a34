"""The line's one-loop potential and the second-moment mass."""

import numpy as np
import pytest

from chmc_core.analyses.masses.second_moment import second_moment
from chmc_core.analyses.one_loop.line import compare_line_loop, line_potential
from chmc_core.analyses.potential.minima import find_minima
from chmc_core.analyses.potential.slope import Slope
from chmc_core.analyses.results import expanded
from chmc_core.statistics.measurement import Measurement
from tests.systems import make_run
from validation.in_memory import scan_dataset


@pytest.mark.parametrize(
    ("model", "n5", "beta4", "beta5", "phi", "expected"),
    [
        ("torus", 2, 20, 20, 0.5, -0.1729),
        ("torus", 3, 15, 60, 0.7, -0.4558),
        ("orbifold", 2, 15, 120, 0.6, -0.2095),
    ],
)
def test_the_one_loop_potential_has_its_tabulated_slope(model, n5, beta4, beta5, phi, expected):
    run = make_run(model, "polyakov", phi, (8, 6, 6, 6), {"beta4": beta4, "beta5": beta5}, n5=n5)
    potential, derivative = line_potential(run)
    assert derivative(np.array([phi])) == pytest.approx(expected, abs=6e-5)
    assert np.diff(potential(phi + np.array([-1e-5, 1e-5]))) / 2e-5 == pytest.approx(expected, abs=6e-5)


def test_a_renormalisation_of_the_line_is_recovered(assert_calibrated):
    run, phi, rng = (
        make_run("su2", "polyakov", lattice=(2, 6, 6, 6)),
        np.array([0.2, 0.5, 0.7]),
        np.random.default_rng(1),
    )
    exact = line_potential(run)[1](phi / 0.9) / 0.9
    slopes = (
        Slope.of(run.constraint_spec, phi, exact + rng.normal(0, 0.01, 3), np.full(3, 0.01))
        for _ in range(100)
    )
    cells = [expanded(compare_line_loop(run, slope, None, [])) for slope in slopes]
    assert_calibrated([(cell["line_Z"][1] - 0.9) / cell["line_Z_err"][1] for cell in cells])


@pytest.mark.slow
def test_su2_at_weak_coupling_has_the_one_loop_potential():
    keys = {"model": "su2", "constraint": "polyakov", "lattice": [2, 4, 4, 4], "couplings": {"beta": 40}}
    scan = scan_dataset(keys | {"phi": [0.4, 0.6], "trajectories": 2500, "analysis": {"one_loop": True}})
    assert (
        abs(scan["one_loop_ratio"] - 1) < 3 * scan["one_loop_ratio_err"] + 0.04 < 0.12
    )  # the next order is 1/β


def test_a_free_field_gives_its_mass_and_residue(assert_calibrated):
    run, phi, rng = (
        make_run("abelian", "rho", lattice=(16, 4, 4, 4)),
        np.linspace(1, 1.3, 6),
        np.random.default_rng(2),
    )
    mass, residue, pulls = 0.5, 1.7, []
    for _ in range(80):
        slope = Slope.of(
            run.constraint_spec,
            phi,
            (phi - 1.14) * mass**2 / residue / phi * 1.14 + rng.normal(0, 2e-4, 6),
            np.full(6, 2e-4),
        )
        propagator = residue / (mass**2 + 4 * np.sin(np.pi / 16) ** 2) * (1 + rng.normal(0, 0.01, 6))
        propagator = Measurement.independent(propagator, 0.01 * propagator, "propagator")
        cell = expanded(second_moment(run, phi, propagator, find_minima(slope)[0][0], []))
        pulls.append(
            [
                (cell[n][1] - x) / cell[f"{n}_err"][1]
                for n, x in (("m_second_moment", mass), ("residue", residue))
            ]
        )
    assert_calibrated(pulls)


@pytest.mark.parametrize(("error", "has_number"), [(0.02, True), (1e-4, False)])
def test_a_form_that_does_not_fit_gives_a_marked_number_or_none(error, has_number):
    run, phi, notes = make_run("su2", "polyakov", lattice=(2, 6, 6, 6)), np.array([0.2, 0.5, 0.7]), []
    slope = Slope.of(
        run.constraint_spec, phi, line_potential(run)[1](phi) + np.array([0.1, -0.1, 0.1]), np.full(3, error)
    )
    found = {name: value for name, (_, value) in expanded(compare_line_loop(run, slope, None, notes)).items()}
    for name in ("one_loop_ratio", "line_Z"):
        assert found[f"{name}_poor"] and (found[f"{name}_sys"] > 2 * found[f"{name}_err"]) == has_number
        assert np.isfinite(found[name]) == has_number
    assert all("poor fit" in note for note in notes) and len(notes) == 2
