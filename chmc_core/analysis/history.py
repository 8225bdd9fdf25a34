"""The per-trajectory series of a run that are averaged."""

import numpy as np
import xarray as xr

FIELDS = ("plaquette", "rho", "phi2", "hopping")
FIELDS_5D = ("plaquette4", "plaquette5", "plaquette_boundary", "polyakov", "polyakov2")


def series(history: xr.Dataset) -> dict[str, np.ndarray]:
    found = {
        name: np.asarray(history[name].values, dtype=float)
        for name in ("dU", "dU_lambda", "dU_lambda0", *FIELDS, *FIELDS_5D)
        if name in history
    }
    if "polyakov" in found:
        found["abs_polyakov"] = np.abs(found["polyakov"])
    if "dU_lambda" in found and "dU_lambda0" in found:
        # Dropping the trajectories whose solve failed would select on the momenta.
        solved = np.isfinite(found["dU_lambda"])
        found["dU_lambda"] = np.where(solved, found["dU_lambda"], found["dU_lambda0"])
        found["lambda_bias"] = found["dU_lambda"] - found["dU_lambda0"]
    return found


def leading(found: dict[str, np.ndarray]) -> str:
    """The quantity whose τ_int stands for the run."""
    return next(name for name in ("dU", "phi2", "polyakov2", *found) if name in found)
