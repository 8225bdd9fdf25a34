from dataclasses import replace

import numpy as np
import pytest

from chmc_core.analyses.averages.bare_measure import dU_measure, measure_curve, measure_slope
from chmc_core.analyses.averages.class_measure import class_potential
from chmc_core.theories import THEORIES
from chmc_core.theories.terms import ClassMeasure
from tests.systems import CONSTRAINED, MEANS, make_run, over, reference, sample


@pytest.mark.parametrize("row", reference("exact.csv"), ids=lambda row: "-".join(row.values()))
def test_the_measure_has_the_exact_slope(row):
    measure, volume = THEORIES[row["model"]].constraint(row["constraint"]).measure, int(row["volume"])
    at, exact = (
        [float(row[key]) for key in keys if row[key]] for keys in (("phi", "phi_im"), ("dU", "dU_im"))
    )
    if isinstance(measure, ClassMeasure):
        found = class_potential(measure, volume, *at)[1]
    else:
        found = [measure_slope(measure, {"lambda": float(row["lambda"] or 0)}, volume, *at)]
    assert found == pytest.approx(exact, abs=1e-5)


@pytest.mark.parametrize("volume", [8, 64, 4096])
def test_the_potential_of_the_complex_line_has_its_gradient_and_its_symmetry(volume):
    def potential(z):
        return class_potential(CONSTRAINED["su3-complex"].constraint_spec.measure, volume, z.real, z.imag)

    for z in 0.1 + 0.15j, 0.6 - 0.04j:
        value, gradient = potential(z)
        differences = [(potential(z + h)[0] - potential(z - h)[0]) / 2e-3 for h in (1e-3, 1e-3j)]
        assert differences == pytest.approx(gradient, abs=2e-3)
        assert potential(np.exp(2j * np.pi / 3) * z.conjugate())[0] == pytest.approx(value, abs=1e-6)


@over({name: run for name, run in CONSTRAINED.items() if run.wave})
@pytest.mark.soak
def test_decoupled_lines_on_a_wave_have_the_measures_slope(run):
    free = tuple((name, 0.0) for name, _ in run.couplings)
    run = replace(run, couplings=free, lattice=(2, 2, 2, 6), thermalisation=5)
    assert sample(run, 3)["dU"] == pytest.approx(dU_measure(run, run.phi), abs=1e-12)


@pytest.mark.parametrize("lattice", [(2, 2, 2, 2), (3, 3, 3, 5), (64, 32, 32, 32)])
@pytest.mark.parametrize("phi", [1e-6, 0.3, 1, 40, 1e4])
def test_a_free_scalar_in_closed_form(lattice, phi):
    run = make_run("abelian", "phi2", phi, lattice, {"lambda": 0})
    exact = 1 - (run.volume - 1) / (run.volume * phi)
    assert dU_measure(run, phi) == pytest.approx(exact, rel=1e-6, abs=1e-7)


def test_the_orbifolds_higgs_field_has_its_minimum_at_sixteen_thirds():
    run = make_run("orbifold", "polyakov2", lattice=(64, 64, 64, 64))
    assert dU_measure(run, 1 - (16 / 3) / 8) == pytest.approx(0, abs=1e-6)


@over({name: run for name, run in MEANS.items() if run.phi_im is None}, quick=["rho", "su2-polyakov"])
def test_the_curve_follows_the_exact_values_up_to_the_ends(run):
    low, high = run.constraint_spec.range[0] + 1e-3, min(run.constraint_spec.range[1], 5) - 1e-3
    phi = np.r_[low, np.random.default_rng(1).uniform(low, high, 6), high]
    exact = [dU_measure(run, value) for value in phi]
    assert measure_curve(run, low, high)(phi) == pytest.approx(exact, rel=2e-4, abs=2e-4)
