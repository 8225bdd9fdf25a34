"""The potential over the complex plane, from synthetic gradients."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import approx_fprime, root

from chmc_core.analyses.averages.class_measure import class_potential
from chmc_core.statistics.surface import Gradients, curl_test
from tests import synthetic
from tests.systems import CONSTRAINED

RUN = replace(CONSTRAINED["su3-complex"], lattice=(4, 8, 8, 8))
PHI, PHI_IM = np.linspace(0.02, 0.37, 6), np.array([-0.05, 0.02, 0.09, 0.16])
AT = np.stack(np.meshgrid(PHI, PHI_IM), axis=-1).reshape(-1, 2)
ERROR, CORRELATION = 0.01, 0.6
COVARIANCE = ERROR**2 * np.array([[1, CORRELATION], [CORRELATION, 1]])


def dynamics(z):
    return -10 * abs(z) ** 2 + 6 * (z**3).real + 2 * abs(z) ** 4


def gradient(z):
    return np.array([(dynamics(z + h) - dynamics(z - h)) / 2e-6 for h in (1e-6, 1e-6j)])


def measured(seed, curl=0.0):
    noise = np.random.default_rng(seed).multivariate_normal([0, 0], COVARIANCE, len(AT))
    return gradient(AT @ [1, 1j]).T + noise + curl * AT[:, ::-1] * [-1, 1]


def analysed(seed, mirror=False, curl=0.0, keep=slice(None)):
    dU, dU_im = measured(seed, curl).reshape(len(PHI_IM), -1, 2)[keep].reshape(-1, 2).T
    columns = {
        "dU": dU,
        "dU_im": dU_im,
        "dU_measure": 0,
        "dU_im_measure": 0,
        "dU_err": ERROR,
        "dU_im_err": ERROR,
    }
    keys = synthetic.keys_of(RUN) | {"phi": PHI.tolist(), "phi_im": PHI_IM[keep].tolist()}
    return synthetic.analysed(
        keys | {"analysis": {"mirror": mirror}}, columns | {"dU_im_correlation": CORRELATION}
    )


@pytest.fixture(autouse=True)
def coarse_maps(monkeypatch):
    monkeypatch.setattr("chmc_core.analyses.potential.plane.MAP_NODES", 15)


def test_the_curl_test_is_calibrated_and_sharp():
    def chi2(seed, curl):
        return curl_test(Gradients(AT, measured(seed, curl), np.tile(COVARIANCE, (len(AT), 1, 1))))

    found, dof = np.sum([chi2(seed, 0.0) for seed in range(60)], axis=0)
    assert abs(found - dof) < 3.5 * np.sqrt(2 * dof)
    assert "has a curl" in analysed(0, curl=0.3)["notes"] and "curl" not in analysed(0)["notes"]


@pytest.mark.soak
@pytest.mark.parametrize("mirror", [False, True])
def test_the_errors_of_the_potential_and_its_minimum_cover(mirror):
    line = np.linspace(0.15, 0.36, 8)
    slope = [
        class_potential(RUN.constraint_spec.measure, RUN.volume, x, 0.0)[1][0] + gradient(x)[0] for x in line
    ]
    (phi0,) = (x.real for x in np.roots(np.polyfit(line, slope, 6)) if not x.imag and 0.2 < x.real < 0.35)
    pulls = []
    for seed in range(25):
        found = analysed(seed, mirror)
        # U is zero at a place that the noise moves, and there the bare measure's slope is not.
        origin = complex(found["phi0"], found["phi0_im"])
        exact = dynamics(PHI[0] + 1j * PHI_IM[-1]) - dynamics(origin)
        U = [found[f"U_minus_measure{part}"][-1, 0] for part in ("", "_err", "_sys")]
        # Four rows allow no higher degree, so without the symmetry the systematic is a loose bound.
        total = np.hypot(found["phi0_err"], found["phi0_sys"] * mirror)
        pulls.append([(found["phi0"] - phi0) / total, (U[0] - exact) / np.hypot(*U[1:])])
    assert np.all(np.abs(np.std(pulls, axis=0) - 0.95) < 0.4) and np.abs(np.mean(pulls, axis=0)).max() < 0.7


def test_symmetry_completes_the_map_with_three_wells():
    found = analysed(1, mirror=True)
    z = found["map_phi"] + 1j * found["map_phi_im"][:, None]
    wells = found["phi0"] * np.exp(2j * np.pi / 3 * np.arange(3))
    at_wells = [found["map_U"].flat[np.abs(z - well).argmin()] for well in wells]
    assert found["phi0_im"] == 0 and max(at_wells) < 0.3 * found["map_U"].flat[np.abs(z).argmin()]


def test_a_single_row_gives_a_potential_but_no_map():
    found = analysed(1, keep=slice(1, 2))
    exact = dynamics(PHI + 1j * PHI_IM[1])
    assert np.diff(found["U_minus_measure"][0]) == pytest.approx(np.diff(exact), abs=3e-3)
    assert "map_U" not in found and "a map needs" in found["notes"]


def test_a_gradient_that_varies_quickly_on_few_rows_has_no_curl():
    at = np.stack(np.meshgrid(PHI, [0, 0.055, 0.11]), axis=-1).reshape(-1, 2)
    z = at @ [1, 1j]
    steep = [(np.cos(9 * abs(z + h)) - np.cos(9 * abs(z - h))) / 2e-6 for h in (1e-6, 1e-6j)]
    chi2, dof = curl_test(Gradients(at, np.transpose(steep), np.tile(COVARIANCE, (len(at), 1, 1))))
    assert chi2 < dof


def two_wells(h2, s):
    """A narrow well beside a steep wall, and a wide one, as a doublet and a singlet give them."""
    return 0.02 * np.exp(-25 * (h2 - 0.45)) + 0.02 * (h2 - 0.4) * (h2 - 3) ** 2 + (h2 - 1.2) * s**2 / 4 + s**4


def test_splines_find_minima_and_saddles_where_no_polynomial_fits():
    h2 = np.array([0.45, 0.49, 0.54, 0.6, 0.68, 0.8, 1, 1.3, 1.7, 2.2, 2.8, 3.4])
    s, rng = np.linspace(-0.5, 0.5, 9), np.random.default_rng(1)
    x, y = (part.ravel() for part in np.meshgrid(h2, s))
    exact = {"dU_h2": two_wells(x + 1e-20j, y).imag * 1e20, "dU_s": two_wells(x, y + 1e-20j).imag * 1e20}
    columns = {name: values + 1e-4 * rng.normal(size=len(x)) for name, values in exact.items()}
    columns |= {"dU_h2_err": 1e-4, "dU_s_err": 1e-4, "dU_s_correlation": 0}
    keys = {"model": "electroweak-singlet", "lattice": [8, 8, 8], "constraint": ["h2", "s"]}
    keys |= {"couplings": dict.fromkeys(["beta", "x", "y", "ys", "b1", "b3", "b4", "a1", "a2"], 1)}
    found = synthetic.analysed(keys | {"phi": {"h2": h2.tolist(), "s": s.tolist()}}, columns)
    assert found["U_degree"] == 3 and not found["notes"]
    assert len(found["minimum_U"]) == 3
    for kind in "minimum", "saddle":
        for k, place in enumerate(zip(found[f"{kind}_phi0_h2"], found[f"{kind}_phi0_s"], strict=True)):
            truth = root(lambda z: approx_fprime(z, lambda z: two_wells(*z)), place).x
            assert place == pytest.approx(truth, abs=0.01)
            error = np.hypot(found[f"{kind}_U_err"][k], found[f"{kind}_U_sys"][k])
            rise = two_wells(*truth) - two_wells(found["phi0_h2"], found["phi0_s"])
            assert abs(found[f"{kind}_U"][k] - rise) <= 3 * error + 1e-6 < 2e-3
