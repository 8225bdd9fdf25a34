import numpy as np
import pytest
from scipy.optimize import brentq, minimize_scalar

from chmc_core.analyses.branches.examine import Branches
from chmc_core.analyses.coexistence.find import coexistence
from chmc_core.analyses.potential.curve import around_deepest
from chmc_core.analyses.potential.minima import find_minima
from chmc_core.analyses.potential.slope import Slope
from chmc_core.analyses.results import expanded
from chmc_core.analyses.reweighting import Reweight
from chmc_core.analyses.reweighting.reweight import reweight
from chmc_core.analyses.reweighting.samples import Samples
from chmc_core.analyses.transitions.binder import Ratios, crossing
from chmc_core.statistics.measurement import Measurement
from tests.systems import make_run
from validation.reweighting import LARGEST_PULL, pulls

RUN = make_run("abelian", "phi2", lattice=(4, 4, 4, 4))
KAPPA, SPREAD = 0.17, 0.01


def potential(phi, shift=0.0):
    """Two wells. At fixed Φ the hopping term is Gaussian about Φ/2, so κ only tilts U."""
    return 0.25 * (phi - 1) ** 2 * (phi - 2) ** 2 + 0.004 * phi - 4 * shift * phi


def exact(shift):
    phi = np.linspace(0.2, 2.8, 4001)
    density = np.exp(-256 * potential(phi, shift))
    mean, square = (np.average(phi**k, weights=density) for k in (1, 2))
    return mean, 256 * (square - mean**2)


def analysed(rng, noise, phi, depth=1, shift=0.0, **settings):
    dU = depth * (potential(phi + 1e-6, shift) - potential(phi - 1e-6, shift)) / 2e-6
    samples = []
    for x, y in zip(phi, dU, strict=True):
        a, b = noise(rng, (3000, 2), 3).T
        samples.append(
            [{"dU": y + depth * 0.01 * (0.6 * a + 0.8 * b), "hopping": x / 2 + SPREAD * a, "phi2": x + 0 * a}]
        )
    means = np.array([series["dU"].mean() for (series,) in samples])
    errors = np.full(len(phi), depth * 0.01 * np.sqrt(6 / 3000))
    slope, notes = Slope.of(RUN.constraint_spec, phi, means, errors), []
    curve = around_deepest(slope, find_minima(slope)[0])[0]
    points = [Samples(replicas, f"point {i}") for i, replicas in enumerate(samples)]
    cell = reweight(RUN, Reweight(along="kappa", **settings), points, notes, slope, curve)
    cell = expanded(
        cell | (coexistence(RUN, "kappa", points, Branches([], slope), notes) if not settings else {})
    )
    return {name: value for name, (_, value) in cell.items()}, notes


@pytest.mark.soak
def test_a_first_order_transition_is_located_with_honest_errors(noise, assert_calibrated):
    rng, phi = np.random.default_rng(1), np.linspace(0.55, 2.45, 16)
    peak = minimize_scalar(lambda shift: -exact(shift)[1], bounds=(0, 0.002), options={"xatol": 1e-9}).x
    truth = {"coexistence": KAPPA + 0.001, "barrier": 4.0, "latent_heat": 4.0, "peak_coupling": KAPPA + peak}
    truth |= dict(zip(("rebuilt_phi2", "rebuilt_susceptibility"), exact(0), strict=True))
    found = [analysed(rng, noise, phi)[0] for _ in range(30)]
    assert_calibrated(
        [[(f[name] - value) / f[f"{name}_err"] for name, value in truth.items()] for f in found]
    )
    assert "interface_tension" not in found[0]


@pytest.mark.slow
@pytest.mark.parametrize("depth", [100, 400])
def test_a_peak_is_found_though_it_is_narrower_than_the_error_of_its_place(depth, noise):
    rng = np.random.default_rng(3)
    for _ in range(3):
        found, _ = analysed(rng, noise, np.linspace(0.8, 2.2, 12), depth, shift=0.001)
        assert found["peak_susceptibility"] == pytest.approx(256 / 4, rel=0.05)


def test_it_reaches_no_further_than_the_data_allow(noise):
    rng = np.random.default_rng(2)
    found, notes = analysed(rng, noise, np.linspace(0.55, 2.45, 16), values=[0.171, 0.5])
    assert found["reach"] == pytest.approx(np.sqrt(np.log(25)) / (8 * 256 * SPREAD), rel=0.2)
    assert found["nearby_phi2"][0] == pytest.approx(exact(0.001)[0], abs=4 * found["nearby_phi2_err"][0])
    assert np.isnan(found["nearby_phi2"][1]) and np.isnan(found["nearby_U"][1]).all()
    assert "reaches only from kappa" in notes[1]

    found, notes = analysed(rng, noise, np.linspace(0.95, 1.4, 6))
    assert np.isnan(found["rebuilt_phi2"]) and "beyond the grid, so extend it below Φ = 0.95" in notes[1]


def test_a_free_run_is_reweighted_too(noise):
    hopping, notes = 1 + SPREAD * noise(np.random.default_rng(3), 20_000, 2), []
    run, samples = make_run("abelian", "none", lattice=(4, 4, 4, 4)), [{"hopping": hopping, "phi2": hopping}]
    cell = expanded(reweight(run, Reweight(along="kappa", values=[0.2]), [Samples(samples, "run")], notes))
    (value,), (error,) = cell["nearby_hopping"][1], cell["nearby_hopping_err"][1]
    assert abs(value - 1 - 0.03 * 8 * 256 * SPREAD**2) < 3 * error < 1e-3


@pytest.mark.parametrize("case", ["kappa", "lambda", "beta5"])
@pytest.mark.slow
def test_chains_at_another_coupling_agree(case):
    """`make validate` adds SU(3)."""
    reweighted, unchanged = np.abs(list(pulls(case).values())).T
    assert reweighted.max() < LARGEST_PULL < unchanged.max() and unchanged[-1] > 2


def test_binder_ratios_cross_where_they_scale():
    def ratio(size, beta):
        return 2 - np.tanh(0.4 + size * (beta - 2.3)) + 0.1 / size

    small, large = (
        Ratios(b, Measurement.independent(ratio(size, b), 0.01, f"size {size}"))
        for size, b in ((4, np.linspace(2.2, 2.4, 7)), (8, np.linspace(2.26, 2.33, 5)))
    )
    place, _ = crossing(small, large)
    assert place.value == pytest.approx(brentq(lambda b: ratio(4, b) - ratio(8, b), 2.2, 2.4), abs=1e-4)
    assert place.error == pytest.approx(0.014 / 3.5, rel=0.1) and place.systematic < place.error
    assert np.isnan(crossing(small, large._replace(ratio=large.ratio + 1))[0].value)
