"""Exact results of a scalar with κ = 0, by convolution, and scans drawn at random to compare with them.

Nothing here shares code with the product's own bare measure.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr
from scipy.interpolate import CubicSpline

from validation.in_memory import scan_dataset

COMPONENTS = {"abelian": 2, "adjoint-higgs": 3, "su2-higgs": 4}
POWERS = {"rho": 1, "phi2": 2}
VOLUME = 16
RHO = np.linspace(0, 7, 140_001)[1:]
SPACING = 0.002  # of the grid on which the distributions are convolved


class Decoupled:
    """Sixteen independent sites, and the mean Φ of `field` over them."""

    def __init__(self, model: str, field: str, quartic: float) -> None:
        weight = RHO ** (COMPONENTS[model] - 1) * np.exp(-(RHO**2) - quartic * (RHO**2 - 1) ** 2)
        self.weight, self.field = weight / weight.sum(), RHO ** POWERS[field]
        self.mean = self.weight @ self.field
        self.variance = self.weight @ (self.field - self.mean) ** 2

    def averages(self) -> dict[str, float]:
        """Of an unconstrained run. The Binder ratio follows from the cumulants of one site."""
        third, fourth = (self.weight @ (self.field - self.mean) ** k for k in (3, 4))
        m, k2, k3 = self.mean, self.variance / VOLUME, third / VOLUME**2
        k4 = (fourth - 3 * self.variance**2) / VOLUME**3
        binder = (k4 + 4 * k3 * m + 3 * k2**2 + 6 * k2 * m**2 + m**4) / (k2 + m**2) ** 2
        means = {name: self.weight @ RHO**power for name, power in POWERS.items()}
        return means | {"susceptibility": self.variance, "binder": binder}

    def potential(self) -> CubicSpline:
        """U, wherever the probability is above rounding."""
        below, share = np.divmod(self.field / SPACING, 1)
        size = 2**19
        one_site = sum(
            np.bincount(below.astype(int) + step, self.weight * part, size)
            for step, part in enumerate((1 - share, share))
        )
        density = np.fft.irfft(np.fft.rfft(one_site) ** VOLUME)[::20]
        known = np.flatnonzero(density > 1e-9 * density.max())
        return CubicSpline(20 * SPACING * known / VOLUME, -np.log(density[known]) / VOLUME)


def random_scan(rng: np.random.Generator) -> dict:
    """The keys of a scan with a random model, constraint, grid, length and analysis."""
    model, constraint = str(rng.choice(list(COMPONENTS))), str(rng.choice([*POWERS, *POWERS, "none"]))
    quartic = round(float(np.exp(rng.uniform(np.log(0.05), np.log(2)))), 3)
    nearby = {"along": "lambda", "values": np.sort(quartic * rng.uniform(0.3, 2.5, 2)).round(3).tolist()}
    keys = {
        "model": model,
        "constraint": constraint,
        "lattice": [2, 2, 2, 2],
        "couplings": {"beta": 1, "kappa": 0, "lambda": quartic},
        "trajectories": int(rng.choice([300, 600, 1200])),
        "analysis": {"reweight": nearby if rng.random() < 0.6 else "kappa"},
    }
    if constraint == "none":
        return keys
    sites = Decoupled(model, constraint, quartic)
    count, ends = rng.integers(4, 10), rng.uniform(1.5, 3.8, 2) * [-0.8, 1]
    places = np.linspace(*ends, count) + rng.uniform(-0.3, 0.3, count) * np.ptp(ends) / count
    return keys | {"phi": (sites.mean + places * np.sqrt(sites.variance / VOLUME)).round(4).tolist()}


def _exact_values(keys: dict, scan: xr.Dataset) -> Iterator[tuple[str, np.ndarray | float]]:
    model, quartic = keys["model"], keys["couplings"]["lambda"]
    field = "phi2" if keys["constraint"] == "none" else keys["constraint"]
    sites = Decoupled(model, field, quartic)
    yield from ((f"rebuilt_{name}", value) for name, value in sites.averages().items())
    if "nearby" in scan.coords:
        others = [Decoupled(model, field, value).averages() for value in scan["nearby"].values]
        yield from ((f"nearby_{name}", np.array([each[name] for each in others])) for name in others[0])
    if keys["constraint"] == "none":
        yield from ((name, sites.averages()[name]) for name in POWERS)
        return
    potential, phi = sites.potential(), scan["phi"].values
    roots = potential.derivative().roots(extrapolate=False)
    phi0 = roots[np.argmin(potential(roots))]
    yield from {"dU": potential(phi, 1), "phi0": phi0, "curvature": potential(phi0, 2)}.items()
    yield "U", potential(phi) - potential(phi0)


def pulls(keys: dict, seed: int) -> dict[str, np.ndarray]:
    """Of every result that has an exact value, in its total error. NaN where it is missing or flagged."""
    scan = scan_dataset(keys, seed=seed)
    flagged, found = scan["flags"] != "", {}
    for name, exact in _exact_values(keys, scan):
        error = np.hypot(scan[f"{name}_err"], np.nan_to_num(scan.get(f"{name}_sys", 0.0)))
        pull = ((scan[name] - exact) / error).where(~(flagged if name == "dU" else flagged.any()))
        found[name] = np.atleast_1d(pull)
    return found
