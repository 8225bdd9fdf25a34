"""The potential over the complex plane, from synthetic gradients."""

from dataclasses import replace

import numpy as np
import pytest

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
