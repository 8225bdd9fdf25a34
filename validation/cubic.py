"""A cubic scalar whose couplings all run with the temperature. A shift of the field makes it symmetric.

In the shifted field φ the potential is h φ + M φ²/2 + b₄ φ⁴/4, and the transition is where h = 0. The jumps
of φ² and φ⁴ vanish there, so the latent heat is T² |dh/dT| Δ⟨φ⟩. That jump comes from a sampler in plain
numpy.
"""

import sys
from functools import cache
from math import log, pi, sqrt

import numpy as np
import xarray as xr

from validation import in_memory

CRITICAL, SPACING = 100.0, 0.1
SCAN = {"model": "cubic", "lattice": [8, 8, 32], "constraint": "s"}
LARGEST_ERRORS = {"T_c": 0.001, "latent_heat_over_T4": 0.02}  # relative


def shifted(T: np.ndarray | float) -> tuple:
    """h, M, b₄ and the shift, in GeV and at the scale μ = T."""
    return 0.012 * (T**2 - CRITICAL**2), 0.002 * T**2 - 50, 0.05 * T, 0.1 * np.sqrt(T)


def couplings(T: np.ndarray | float, scale: float = 1.0) -> dict:
    """The couplings of s = φ − shift, at μ = `scale` T."""
    h, M, b4, shift = shifted(T)
    M = M + 6 * b4**2 * log(scale) / (16 * pi**2)
    found = {"b1": h + M * shift + b4 * shift**3, "m2": M + 3 * b4 * shift**2, "b3": 3 * b4 * shift, "b4": b4}
    return found | {"mu": scale * T}


def table(scale: float = 1.0, unit: float = 1.0) -> dict[str, list[float]]:
    """The table to seven digits, in a unit of so many GeV."""
    T, dimensions = np.arange(60.0, 141, 5), {"T": 1, "b1": 2.5, "m2": 2, "b3": 1.5, "b4": 1, "mu": 1}
    columns = {"T": T} | couplings(T, scale)
    return {
        name: [float(f"{x / unit ** dimensions[name]:.7g}") for x in each] for name, each in columns.items()
    }


def searched(guess: float | None = None, scale: float = 1.0, unit: float = 1.0) -> xr.Dataset:
    keys = {"couplings": {"a": SPACING * unit} | ({"T": guess / unit} if guess else {})}
    keys |= {"refine": {"T_c": 0.05 / unit}, "analysis": {"temperature": table(scale, unit)}}
    in_memory.CHAINS.clear()
    return in_memory.scan_dataset(SCAN | keys)


@cache
def exact() -> dict[str, tuple[float, float]]:
    """T_c, and L/T⁴ on this lattice, each with its error."""
    _, M, b4, _ = shifted(CRITICAL)
    M, b4 = (M + 6 * b4**2 * log(1 / (SPACING * CRITICAL)) / (16 * pi**2)) * SPACING**2, b4 * SPACING
    M, b4 = M * (1 + 3 * 0.152859 * b4 / (4 * pi)), b4 * (1 + 9 * 0.152859 * b4 / (4 * pi))
    M += -3 * b4 * 0.252731 + 6 * b4**2 * (log(6) + 0.08849) / (16 * pi**2)
    rng, field = np.random.default_rng(1), np.ones(SCAN["lattice"])
    is_even, means = np.indices(field.shape).sum(axis=0) % 2 == 0, []
    for sweep in range(12_000):
        neighbours = sum(np.roll(field, step, axis) for axis in range(3) for step in (-1, 1))
        trial = field + rng.normal(0, 0.7, field.shape)
        old, new = ((3 + M / 2) * x**2 + b4 * x**4 / 4 - x * neighbours for x in (field, trial))
        field = np.where(
            (is_even == sweep % 2) & (rng.exponential(size=field.shape) > new - old), trial, field
        )
        means.append(field.mean())
    blocks = np.reshape(means[2000:], (20, -1)).mean(axis=1)
    factor = 0.024 * CRITICAL * 2 / sqrt(SPACING) / CRITICAL**2
    return {
        "T_c": (CRITICAL, 0.0),
        "latent_heat_over_T4": (factor * blocks.mean(), factor * blocks.std() / sqrt(19)),
    }


def faults(scan: xr.Dataset, truth: dict[str, tuple[float, float]], unit: float = 1.0) -> list[str]:
    """The results that miss their exact values by 3.5σ, or whose errors are too large."""
    found = []
    for name, (value, its_error) in truth.items():
        factor = unit if name == "T_c" else 1.0
        ours, error = (
            factor * scan[name].item(),
            factor * np.hypot(scan[f"{name}_err"], scan[f"{name}_sys"]).item(),
        )
        print(
            f"  {name} = {ours:.6g} ± {error:.2g}, exactly {value:.6g} ± {its_error:.1g}",
            scan["notes"].item(),
        )
        if not (
            abs(ours - value) < 3.5 * np.hypot(error, its_error) and error < LARGEST_ERRORS[name] * value
        ):
            found.append(name)
    return found


def main() -> None:
    failed = []
    for keys in {"guess": 70}, {"guess": 130}, {"scale": 0.1}, {"unit": 1000}:
        print(keys)
        failed += faults(searched(**keys), exact(), keys.get("unit", 1))
    if failed:
        sys.exit(f"failed: {', '.join(failed)}")


if __name__ == "__main__":
    main()
