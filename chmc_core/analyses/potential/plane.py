"""The potential of a complex Φ or of two invariants: its map, and a test of its gradient's curl."""

from collections.abc import Sequence
from functools import cache, partial

import numpy as np
from scipy.spatial import Delaunay, KDTree

from chmc_core.analyses.averages.bare_measure import flat_potential
from chmc_core.analyses.averages.class_measure import class_potential
from chmc_core.analyses.potential.slope import is_usable
from chmc_core.analyses.potential.stationary import Bare, Landscape, Stationary, completed
from chmc_core.analyses.scan_data import Cut
from chmc_core.campaign.run import Run
from chmc_core.statistics.fits import Fit, is_poor
from chmc_core.statistics.grid_surface import grid_surfaces
from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.surface import Gradients, Surface, curl_test, fit_surface
from chmc_core.theories import Constraint
from chmc_core.theories.terms import ClassMeasure, FlatMeasure

MAP_NODES = 41  # along each side
MOST_CORRELATED = 80  # points, since the table of U's correlations grows as their square
_of_lines = cache(partial(class_potential, quick=True))  # the same for every coupling


def _bare_measure(run: Run) -> Bare:
    assert run.constraint_spec
    measure = run.constraint_spec.measure
    if isinstance(measure, FlatMeasure):
        return partial(flat_potential, measure, run.volume)
    assert isinstance(measure, ClassMeasure)

    def by_conjugation(x: float, y: float) -> tuple[float, np.ndarray]:
        potential, gradient = _of_lines(measure, run.volume, x, abs(y))
        return potential, gradient * [1, -1 if y < 0 else 1]

    return by_conjugation


def _follows_the_measure(spec: Constraint) -> bool:
    """Return whether U is smoother without the bare measure's potential, so that the fit should leave it out.

    For a scalar it is not: the kinetic term cancels nearly all of the measure's ln Φ.
    """
    return not isinstance(spec.measure, FlatMeasure)


def _nothing(x: float, y: float) -> tuple[float, np.ndarray]:
    return 0.0, np.zeros(2)


def integrate_plane(plane: Cut) -> int:
    """Add the potential, its map, its minima and its saddles, and return the number of points used."""
    spec = plane.run.constraint_spec
    assert spec and spec.plane
    rotations, dims = spec.plane.rotations * plane.data.options.mirror, spec.axes[::-1]
    data, measured, used = _gradients_to_fit(plane, spec)
    for name in ("U", "U_minus_measure"):
        plane.add(name, Measurement.missing(*used.shape), dims)
    plane.add_all(
        {"curl_chi2_dof": ((), np.nan), "U_chi2_dof": ((), np.nan), f"{spec.minimum[0]}_poor": ((), 0)}
    )
    if len(data.at) < 2:
        plane.note("a single point: no potential and no minimum, so add values of phi")
        return len(data.at)

    if rotations and np.ptp(np.cos(rotations * np.angle(data.at @ [1, 1j]))) < 1e-9:
        plane.note("all points lie at one angle, so the rest of the map is a guess: add values of phi_im")
    sides, nodes, shown = _map_nodes(data.at, rotations, is_even=_follows_the_measure(spec))
    places = np.vstack([data.at, nodes[shown]])
    splines = [] if rotations else grid_surfaces(data)
    # A scalar's U has a steep wall, so its grid is uneven, and a polynomial would swing between distant runs.
    fits = [] if splines and not _follows_the_measure(spec) else fit_surface(data, places, rotations)
    if splines and (not fits or is_poor(fits[0].chi2, fits[0].dof)):
        fits = splines
        _add_test_of_the_curl(plane, fits[0].chi2, fits[0].dof)
    else:
        _add_test_of_the_curl(plane, *curl_test(data))
    if not _is_usable(plane, spec, fits):
        return len(data.at)

    bare = _bare_measure(plane.run)
    landscape = Landscape(fits, measured, bare if _follows_the_measure(spec) else _nothing, rotations)
    count = len(data.at)
    origin = places[np.argmin(np.nan_to_num(landscape.values(places), nan=np.inf))]
    if shown.any():
        origin = _add_stationary_points(plane, spec, landscape, origin, nodes, shown, data.at)
    else:
        plane.note("a map needs several values of both components of Φ")

    U = landscape.rise_from(origin, places)
    of_measure = np.array([bare(*point)[0] for point in data.at]) - bare(*origin)[0]
    plane.add("U", _placed(U[:count], used), dims, correlations=count <= MOST_CORRELATED)
    plane.add("U_minus_measure", _placed(U[:count] - of_measure, used), dims, count <= MOST_CORRELATED)
    if shown.any():
        on_map = _placed(U[count:], shown.reshape(MAP_NODES, MAP_NODES))
        plane.add("map_U", on_map, ("map_y", "map_x"), correlations=False)
        for axis, dim, side in zip(spec.axes, ("map_x", "map_y"), sides, strict=True):
            plane.add(f"map_{axis}", side, (dim,))
    return count


def _add_stationary_points(
    plane: Cut,
    spec: Constraint,
    landscape: Landscape,
    lowest: np.ndarray,
    nodes: np.ndarray,
    shown: np.ndarray,
    at: np.ndarray,
) -> np.ndarray:
    """Add Φ₀, every minimum and every saddle. Return the place from which U is counted: Φ₀, or else `lowest`.

    `lowest` is where U is lowest among the `nodes` of the map that are `shown`, and the measured points `at`.
    """
    known = completed(at, landscape.rotations)

    def is_on_the_map(point: Stationary) -> bool:
        return bool(_covered(known, point.place.value[None])[0])

    deepest = landscape.stationary_near(lowest)
    if deepest and deepest.is_minimum and is_on_the_map(deepest):
        lowest, found = deepest.place.value, [deepest]
        plane.add_all({name: ((), deepest.place[k]) for k, name in enumerate(spec.minimum)})
    else:
        found, where = (
            [],
            f"({lowest[0]:.3g}, {lowest[1]:.3g})" if spec.invariants else f"{complex(*lowest):.2g}",
        )
        plane.note(f"U is lowest at the edge of the grid, so extend it beyond Φ = {where}")
    square = (MAP_NODES, MAP_NODES)
    found += filter(
        is_on_the_map,
        landscape.other_stationary_points(nodes.reshape(*square, 2), shown.reshape(square), found),
    )
    for kind, is_minimum in ("minimum", True), ("saddle", False):
        _add_list(
            plane, spec, kind, landscape, lowest, [point for point in found if point.is_minimum == is_minimum]
        )
    return lowest


def _add_list(
    plane: Cut,
    spec: Constraint,
    kind: str,
    landscape: Landscape,
    origin: np.ndarray,
    points: Sequence[Stationary],
) -> None:
    """Add the place of each of these minima or saddles and U there, from the lowest U upwards."""
    if not points:
        return
    places = Measurement.stack([point.place for point in points])
    U = landscape.rise_from(origin, places.value)
    order = np.argsort(U.value, kind="stable")
    plane.add(f"{kind}_U", U[order], (kind,))
    for k, name in enumerate(spec.minimum):
        plane.add(f"{kind}_{name}", places[order, k], (kind,))


def _gradients_to_fit(plane: Cut, spec: Constraint) -> tuple[Gradients, Measurement, np.ndarray]:
    """Return the gradient of U, or of U − U_measure, at the usable points, and the mask of those points.

    The gradient comes twice: as `Gradients` for the fit, and as a `Measurement` to propagate errors.
    """
    parts = [plane[name] for name in spec.estimators]
    if _follows_the_measure(spec):
        parts = [plane[name] - plane.values(f"{name}_measure") for name in spec.estimators]
    used = is_usable(parts[0]) & is_usable(parts[1])
    measured = Measurement.stack(
        [Measurement.stack(pair) for pair in zip(*(part[used] for part in parts), strict=True)]
    )
    measured = measured.reshape(used.sum(), 2)
    at = np.stack(np.meshgrid(*map(plane.values, spec.axes)), axis=-1)[used]
    error = np.maximum(measured.error, 1e-9)  # a free theory has no noise at some points
    correlation = np.nan_to_num(plane.values(f"{spec.estimators[1]}_correlation")[used]).clip(-0.99, 0.99)
    covariance = error[:, :, None] * error[:, None] * np.where(np.eye(2), 1.0, correlation[:, None, None])
    return Gradients(at, measured.value, covariance), measured, used


def _add_test_of_the_curl(plane: Cut, chi2: float, dof: int) -> None:
    if not dof:
        plane.note("no test of the curl: it needs a finer grid, with several values of both components of Φ")
        return
    plane.add_all({"curl_chi2_dof": ((), chi2 / dof), "curl_dof": ((), dof)})
    if is_poor(chi2, dof):
        plane.note(f"the gradient has a curl (χ²/dof = {chi2:.0f}/{dof})")


def _is_usable(plane: Cut, spec: Constraint, fits: list[Surface]) -> bool:
    """Record the quality of the best fit, and say whether it gives a potential."""
    if not fits:
        plane.note("too few points to integrate, so add some")
        return False
    quality = Fit(chi2=fits[0].chi2, dof=fits[0].dof)
    plane.add_all({"U_degree": ((), fits[0].basis.degree), "U_chi2_dof": ((), quality.chi2_dof)})
    plane.add_all({f"{name}_poor": ((), int(quality.poor)) for name in spec.minimum})
    if quality.poor:
        outcome = ", so there is no potential" if quality.hopeless else ""
        misfit = f"χ²/dof = {quality.chi2:.0f}/{quality.dof}"
        plane.note(f"no smooth U fits the gradient ({misfit}){outcome}: refine the grid")
    return not quality.hopeless


def _placed(values: Measurement, known: np.ndarray) -> Measurement:
    """Return an array with the values where the mask `known` is true, and NaN elsewhere."""
    return values[(np.cumsum(known) - 1).clip(0).reshape(known.shape)].where(known)


def _covered(known: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Return which points of `at` lie within the convex hull of the `known` points, and near one of them."""
    if np.linalg.matrix_rank(known - known[0], 1e-9) < 2:
        return np.zeros(len(at), bool)
    # Two invariants may be on very different scales.
    known, at = known / np.ptp(known, axis=0), at / np.ptp(known, axis=0)
    tree = KDTree(known)
    reach = 1.5 * tree.query(known, min(4, len(known)))[0].max()
    return (Delaunay(known).find_simplex(at, tol=1e-9) >= 0) & (tree.query(at)[0] <= reach)


def _map_nodes(at: np.ndarray, rotations: int, is_even: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the map's two sides, its nodes, and a mask of those that the runs cover.

    Unless `is_even`, the nodes crowd where the runs do, so that a narrow well is not lost.
    """
    known = completed(at, rotations)
    guides = [[part.min(), part.max()] if is_even else np.unique(part) for part in known.T]
    sides = np.round([np.interp(np.linspace(0, len(x) - 1, MAP_NODES), range(len(x)), x) for x in guides], 12)
    nodes = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
    return sides, nodes, _covered(known, nodes)
