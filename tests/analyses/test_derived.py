"""Derived results and `as_obs`: their errors include the correlations."""

import numpy as np
import pytest
import xarray as xr

from chmc_core import CampaignError, ChmcError, as_obs
from chmc_core.analyses.pipeline import analyse_scan
from chmc_core.campaign.loader import load
from chmc_core.campaign.schema import Campaign
from chmc_core.storage.datasets import read_scan, write_scan
from tests.synthetic import analysed, history_of
from validation.decoupled import Decoupled
from validation.in_memory import scan_dataset

PHI = [0.7, 0.8, 0.9, 1.0, 1.1, 1.2, 1.3]
KEYS = {"model": "abelian", "constraint": "rho", "lattice": [2, 2, 2, 2], "phi": PHI}
KEYS |= {"couplings": {"beta": 1, "kappa": 0, "lambda": 0.15}, "trajectories": 1000}
DERIVED = {"ratio": "hopping / plaquette", "twice": "2 * ratio - ratio", "scaled": "volume * U / phi"}


@pytest.fixture
def synthetic(noise):
    """The scan of a seed. The hopping term follows the plaquette so closely that their ratio is precise."""

    def dataset(seed, **keys):
        def read(run, goal):
            a, b, c = noise(np.random.default_rng(run.entropy), (1000, 3), 1.5)[: goal.trajectories].T
            plaquette = 0.5 + 0.05 * a
            hopping = 2 * plaquette + 0.02 * b
            return history_of({"dU": 0.1 * c, "plaquette": plaquette, "hopping": hopping, "phi2": 1 + b})

        scans = {"scan": KEYS | {"analysis": {"derived": DERIVED}} | keys}
        return analyse_scan(Campaign.model_validate({"seed": seed, "scans": scans}), "scan", read)

    return dataset


def difference(first, second):
    found = first - second
    found.gamma_method()
    return found


def test_a_derived_result_is_like_any_other(synthetic):
    scan = synthetic(1).squeeze()
    assert scan["ratio"].dims == ("phi",) and scan["ratio"].attrs["long_name"] == "hopping / plaquette"
    assert scan["ratio"].values == pytest.approx((scan["hopping"] / scan["plaquette"]).values)
    without_correlations = np.hypot(scan["hopping_err"], 2 * scan["plaquette_err"]) / scan["plaquette"]
    assert (scan["ratio_err"] < without_correlations / 3).all()
    assert scan["twice_err"].values == pytest.approx(scan["ratio_err"].values)
    for part in ("", "_err", "_sys"):
        assert scan[f"scaled{part}"].values == pytest.approx((16 * scan[f"U{part}"] / scan["phi"]).values)
    assert all(x.attrs["long_name"] and x.attrs["units"] for x in scan.values())


def test_one_source_of_systematic_error_cancels_or_adds_up():
    derived = {"one": "m_curvature^2 / curvature", "sum": "m_curvature^2 + curvature"}
    dU = np.sin(5 * (np.array(PHI) - 1.03))
    scan = analysed(KEYS | {"analysis": {"derived": derived}}, {"dU": dU, "dU_err": 1e-3})
    assert scan["curvature_sys"] > 1e-3 and scan["one_sys"] < 1e-3 * scan["curvature_sys"]
    assert scan["sum_sys"] == pytest.approx(2 * scan["curvature_sys"], rel=1e-3)


def test_a_run_is_correlated_with_itself_at_another_length(synthetic):
    """The mean of the first quarter differs from the whole by √3 errors of the whole, and not by √5."""
    whole, part = (synthetic(1, trajectories=length).squeeze() for length in (1000, 250))
    for name in "dU", "plaquette", "ratio":
        a, b = (as_obs(scan, name, phi=1) for scan in (whole, part))
        assert b.dvalue == pytest.approx(part[f"{name}_err"].sel(phi=1).item(), rel=1e-3)
        correlation = (a.dvalue**2 + b.dvalue**2 - difference(a, b).dvalue ** 2) / (2 * a.dvalue * b.dvalue)
        assert correlation == pytest.approx(0.5, abs=0.05)
    with_replica = as_obs(synthetic(1, replicas=2).squeeze(), "dU", phi=1)
    a = as_obs(whole, "dU", phi=1)
    shared = (a.dvalue**2 + with_replica.dvalue**2 - difference(a, with_replica).dvalue ** 2) / 2
    assert shared / (a.dvalue * with_replica.dvalue) == pytest.approx(0.5**0.5, abs=0.01)


def test_a_result_with_no_value_has_a_note(synthetic):
    scan = synthetic(1, phi=1, analysis={"derived": {"root": "sqrt(-hopping)", "late": "2 * phi0"}})
    assert scan["root"].isnull().all() and scan["late_err"].isnull().all()
    assert all(words in scan["notes"].item() for words in ("no root where", "no late where there is no phi0"))


def test_as_obs_keeps_the_errors_and_correlations_in_a_file_and_after_a_selection(synthetic, tmp_path):
    write_scan(tmp_path / "scan.nc", synthetic(2, couplings=KEYS["couplings"] | {"beta": [1, 2]}))
    whole = read_scan(tmp_path / "scan.nc")
    scan = whole.sel(beta=2).squeeze()
    assert as_obs(scan, "dU", phi=0.8).dvalue == pytest.approx(scan["dU_err"].sel(phi=0.8).item())
    assert difference(as_obs(scan, "U", phi=0.8), as_obs(whole, "U", phi=0.8, beta=2)).dvalue < 1e-12
    ratio = as_obs(scan, "hopping", phi=1) / as_obs(scan, "plaquette", phi=1)
    assert difference(ratio, as_obs(scan, "ratio", phi=1)).dvalue < 0.01 * scan["ratio_err"].min()

    for arguments, at, words in [
        ((whole, "U"), {"phi": 1}, "give `beta=` as one of"),
        ((scan, "U"), {"phi": 1.05}, "give `phi=`"),
        ((scan, "U"), {"phi": 1, "kapa": 0}, "no axis `kapa`"),
        ((scan, "ration"), {}, "ratio"),
        ((xr.Dataset(), "U"), {}, "chmc_core.load"),
    ]:
        with pytest.raises(ChmcError, match=words):
            as_obs(*arguments, **at)


@pytest.mark.parametrize(
    ("entry", "words"),
    [
        ("x: phi0 / m_HR", "no `m_HR`.*curvature"),
        ("x: phi0 +", "not an expression"),
        ("x: x + 1", "no `x`"),
        ("x: phi0 + 1 / 0", "no value"),
        ("phi0: U", "taken"),
        ("x: [U]", "give an expression"),
    ],
)
def test_a_bad_expression_is_refused_with_its_line(entry, words, tmp_path):
    lines = ["scans:", "  scan:", *(f"    {key}: {value}" for key, value in KEYS.items())]
    lines += ["    analysis:", "      derived:", f"        {entry}"]
    (tmp_path / "bad.yaml").write_text("\n".join(lines))
    with pytest.raises(CampaignError, match=rf"(?s)bad.yaml\D+{len(lines)}\b.*{words}"):
        load(tmp_path / "bad.yaml")


@pytest.mark.soak
def test_the_errors_cover_on_real_chains(assert_calibrated):
    """A decoupled scalar, whose potential and moments are known exactly."""
    sites = Decoupled("abelian", "rho", 0.15)
    rise, exact = np.diff(sites.potential()([1.1, 1.2]))[0], sites.averages()
    pulls, overestimates = [], []
    for seed in range(100):
        held = scan_dataset(KEYS | {"phi": PHI[:-1], "trajectories": 300, "thermalisation": 30}, seed=seed)
        found = difference(as_obs(held, "U", phi=1.2), as_obs(held, "U", phi=1.1))
        keys = KEYS | {"constraint": "none", "phi": None, "analysis": {"derived": {"ratio": "phi2 / rho^2"}}}
        free = scan_dataset(keys, seed=seed)
        ratio = (free["ratio"] - exact["phi2"] / exact["rho"] ** 2) / free["ratio_err"]
        pulls.append([(found.value - rise) / found.dvalue, ratio])
        overestimates.append(np.linalg.norm(held["U_err"].sel(phi=[1.1, 1.2])) / found.dvalue)
    assert_calibrated(pulls)
    assert np.mean(overestimates) > 1.5  # of the error that `U_err` alone would give
