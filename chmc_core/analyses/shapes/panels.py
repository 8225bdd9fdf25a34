"""Panels of the constrained field in space: its profile along the longest direction, and its picture."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import LightSource
from scipy.ndimage import gaussian_filter, zoom

from chmc_core.report.canvas import COLOURS, Canvas, join
from chmc_core.storage.datasets import constraint_spec, extents

PROFILED = (0.1, 0.3, 0.5, 0.7, 0.9)  # shares of the way from one well to the other


def _points_with(line: xr.Dataset, name: str) -> list[xr.Dataset]:
    """Return the points of a line in Φ that have the variable `name`."""
    points = (line.isel(phi=k) for k in range(line.sizes["phi"])) if name in line else ()
    return [point for point in points if point[name].notnull().any()]


def _profiled(line: xr.Dataset) -> list[xr.Dataset]:
    """Return up to five points with a profile, spread evenly from one well to the other."""
    points = _points_with(line, "map_profile")
    if len(points) <= len(PROFILED):
        return points
    phi = np.array([point["phi"].item() for point in points])
    wells = np.asarray(line.get("coexistence_wells", np.nan))
    low, high = wells if np.isfinite(wells).all() else phi[[0, -1]]
    wanted = low + (high - low) * np.array(PROFILED)
    return [points[k] for k in np.unique(np.abs(phi - wanted[:, None]).argmin(axis=1))]


def clearest_shapes(pictures: list[np.ndarray]) -> list[int]:
    """Return the places in the list of the pictures most like a bubble, a cylinder and a slab.

    These shapes excite the lowest Fourier mode of three, two and one of the directions. So in the sorted
    amplitudes, the step up to the first marks a bubble, that to the second a cylinder, and the last a slab.
    """
    lowest_modes = [1, 0, 0], [0, 1, 0], [0, 0, 1]
    amplitudes = [np.abs(np.fft.fftn(picture)[lowest_modes]) for picture in pictures]
    steps = np.diff(np.sort(amplitudes, axis=1), axis=1, prepend=0)
    return sorted(set(steps.argmax(axis=0).tolist()))


def _picture(point: xr.Dataset) -> np.ndarray:
    picture = point["map_picture"]
    for dim in picture.dims:  # a smaller lattice of the scan fills only a part of the array
        picture = picture.dropna(dim, how="all")
    return picture.values


def draw_profile(canvas: Canvas) -> None:
    """Draw the field along the longest direction at a few values of Φ. Of several lines, draw the last."""
    words, line = list(canvas.cuts("phi"))[-1]
    spec, lattice = constraint_spec(line), extents(line)
    assert spec
    canvas.title = join(canvas.title, words)
    for point in _profiled(line):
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
    points = _points_with(line, "map_picture")
    if len(points) > 3:
        points = [points[k] for k in clearest_shapes(list(map(_picture, points)))]
    for k, point in enumerate(points):
        smooth = gaussian_filter(_picture(point), 0.7, mode="wrap")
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
    """Return the profile if it shows a slab or pictures were asked for, and then those pictures."""
    if "map_picture" in scan:
        return [{"kind": kind} for kind in ("profile", "picture") if f"map_{kind}" in scan]
    has_slab = "coexistence_plateau" in scan and scan["coexistence_plateau"].notnull().any()
    return [{"kind": "profile"}] if "map_profile" in scan and has_slab else []
