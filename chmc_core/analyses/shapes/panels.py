"""Panels of the constrained field in space: its profile along the longest direction, and its picture."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LightSource
from scipy.ndimage import gaussian_filter, zoom

from chmc_core.report.canvas import COLOURS, Canvas, join
from chmc_core.storage.datasets import constraint_spec, extents

# Shares of the lattice that the new phase fills. Between thin walls a bubble turns into a cylinder at
# 4π/81 = 0.16, and that into a slab at 1/π = 0.32.
PROFILED, PICTURED = (0.1, 0.3, 0.5, 0.7, 0.9), (0.09, 0.23, 0.5)


def _chosen(line: xr.Dataset, name: str, shares: tuple[float, ...]) -> list[xr.Dataset]:
    """Return the points with the variable `name` nearest to these shares of the way from well to well."""
    if name not in line:
        return []
    phi = line["phi"].values
    known = np.flatnonzero(line[name].notnull().any([dim for dim in line[name].dims if dim != "phi"]))
    if len(known) > len(shares):
        wells = line.get("coexistence_wells", np.array([np.nan]))
        low, high = np.asarray(wells) if np.isfinite(wells).all() else phi[known[[0, -1]]]
        wanted = low + (high - low) * np.array(shares)
        known = known[np.unique(np.abs(phi[known] - wanted[:, None]).argmin(axis=1))]
    return [line.isel(phi=k) for k in known]


def draw_profile(canvas: Canvas) -> None:
    """Draw the field along the longest direction at a few values of Φ. Of several lines, draw the last."""
    words, line = list(canvas.cuts("phi"))[-1]
    spec, lattice = constraint_spec(line), extents(line)
    assert spec
    canvas.title = join(canvas.title, words)
    for point in _chosen(line, "map_profile", PROFILED):
        place, label = max(lattice) * point["map_profile_position"], rf"$\Phi={point['phi'].item():g}$"
        canvas.line(label, place, point["map_profile"], color=canvas.next_colour())
    canvas.axes.set(
        xlabel="place along the longest direction (sites)", ylabel=f"${spec.field}$ in one configuration"
    )


def draw_picture(canvas: Canvas) -> None:
    """Draw where on the lattice the field is large, for up to three values of Φ side by side."""
    words, line = list(canvas.cuts("phi"))[-1]
    canvas.title = join(canvas.title, words)
    canvas.axes.set_axis_off()
    points = _chosen(line, "map_picture", PICTURED)
    for k, point in enumerate(points):
        picture = point["map_picture"]
        for dim in picture.dims:  # a smaller lattice of the scan fills only a part of the array
            picture = picture.dropna(dim, how="all")
        smooth = gaussian_filter(picture.values, 0.7, mode="wrap")
        smooth = zoom(smooth, 1.5, order=1, mode="grid-wrap", grid_mode=True)
        wells = np.asarray(line.get("coexistence_wells", np.nan))
        level = wells.mean() if np.isfinite(wells).all() else (smooth.min() + smooth.max()) / 2
        canvas.record("share of the new phase", point["phi"].item(), (smooth > level).mean())
        box: Any = canvas.axes.inset_axes((k / len(points), 0.12, 1 / len(points), 0.8), projection="3d")
        box.voxels(smooth > level, facecolors=COLOURS[5], lightsource=LightSource(315, 45))
        box.set(xticks=[], yticks=[], zticks=[], box_aspect=smooth.shape)
        box.set(xlim=(0, smooth.shape[0]), ylim=(0, smooth.shape[1]), zlim=(0, smooth.shape[2]))
        box.set_title(rf"$\Phi={point['phi'].item():g}$")
    canvas.axes.text(
        0.5, 0.08, "one configuration each; blue: the phase with the larger field", ha="center", fontsize=8
    )


def default_panels(scan: xr.Dataset) -> list[dict[str, Any]]:
    """Return the profile if two phases coexist or pictures were asked for, and then those pictures."""
    wanted = "map_profile" in scan and ("coexistence_U" in scan or "map_picture" in scan)
    return [{"kind": "profile"}] * wanted + [{"kind": "picture"}] * ("map_picture" in scan)
