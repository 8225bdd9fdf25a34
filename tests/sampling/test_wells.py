"""The global update between the wells of a real scalar, and the first configurations of two phases."""

from dataclasses import replace

import numpy as np
import pytest

from chmc_core.campaign.run import Mixture
from chmc_core.campaign.schema import Campaign
from chmc_core.sampling import wells
from chmc_core.sampling.chain import Chain
from chmc_core.sampling.start import upper_region
from chmc_core.statistics.gamma import estimate

THEORY = {"gauge": "none", "scalars": {"h": "real", "s": "real"}, "couplings": ["b1", "b3"]}
THEORY["potential"] = "h2/2 + h2^2/4 + b1*s - 0.45*s2 + b3*s^3 + s^4/4 + 0.1*h2*s"


def run_of(lattice, b1, b3=0.0, constraint="h2"):
    keys = {"model": "own", "lattice": lattice, "constraint": constraint, "phi": 0.3}
    scans = {"scan": keys | {"couplings": {"b1": b1, "b3": b3}}}
    return Campaign.model_validate({"theories": {"own": THEORY}, "scans": scans}).points("scan")[0].runs[0]


def history(run, length):
    chain = Chain(run)
    while chain.measured < length:
        chain.advance()
    return chain.history()


@pytest.mark.slow
@pytest.mark.parametrize("constraint", ["h2", "s2"])
def test_it_keeps_the_distribution(monkeypatch, constraint):
    """On so small a lattice the local updates cross between the wells by themselves."""
    run, means = run_of([2, 2, 4], -0.05, 0.03, constraint), []
    for interval in 1, 10**9:
        monkeypatch.setattr(wells, "INTERVAL", interval)
        found = history(replace(run, seed=interval), 4000 if interval == 1 else 40_000)
        means.append([estimate([found[name][1]]) for name in ("s", "s_s2", "h2_s", "dU")])
    for a, b in zip(*means, strict=True):
        assert abs(a.value - b.value) < 3.5 * np.hypot(a.error, b.error)
    assert means[0][0].error < 0.02


@pytest.mark.slow
def test_a_run_leaves_the_wrong_well():
    assert history(run_of([8, 8, 8], 0.01), 20)["s"][1].max() < -0.3


@pytest.mark.parametrize("share", [0.1, 0.3, 0.8])
@pytest.mark.parametrize(("shape", "varying"), [("slab", 1), ("cylinder", 2), ("bubble", 3)])
def test_a_mixture_has_its_share_and_its_shape(share, shape, varying):
    region = upper_region((20, 24, 20), Mixture(shape, share, (0,), (1,)))
    assert region.mean() == pytest.approx(share, abs=1e-3)
    waves = np.abs(np.fft.fftn(region))[[1, 0, 0], [0, 1, 0], [0, 0, 1]]
    assert np.count_nonzero(waves > 0.3 * waves.max()) == varying and waves[1] > 0.3 * waves.max()
