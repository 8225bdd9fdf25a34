"""The potential over the complex Φ plane: its map, its minimum, and a test of its gradient's curl."""

from collections.abc import Callable
from functools import cache, partial

import numpy as np
from scipy.optimize import root
from scipy.spatial import Delaunay, KDTree

from chmc_core.analyses.averages.class_measure import class_potential
from chmc_core.analyses.potential.slope import is_usable
from chmc_core.analyses.scan_data import Cut
from chmc_core.statistics.fits import Fit, is_poor
from chmc_core.statistics.measurement import Measurement
from chmc_core.statistics.surface import Gradients, Surface, curl_test, fit_surface
from chmc_core.theories.terms import ClassMeasure

MAP_NODES = 41  # along each side
Bare = Callable[[float, float], tuple[float, np.ndarray]]
_bare = cache(partial(class_potential, quick=True))  # the same for every coupling


def integrate_plane(plane: Cut) -> int:
    """Add the potential, its map and its minimum, and return the number of points that were used."""
    run, spec = plane.run, plane.run.constraint_spec
    assert spec and spec.plane and isinstance(spec.measure, ClassMeasure)
    bare, rotations = (
        partial(_bare, spec.measure, run.volume),
        spec.plane.rotations * plane.data.options.mirror,
    )
    data, measured, used = _departures_from_the_measure(plane)
    for name in ("U", "U_minus_measure"):
        plane.add(name, Measurement.missing(*used.shape), ("phi_im", "phi"))
    plane.add_all({"curl_chi2_dof": ((), np.nan), "U_chi2_dof": ((), np.nan), "phi0_poor": ((), 0)})
    if len(data.at) < 2:
        plane.note("a single point: no potential and no minimum, so add values of phi")
        return len(data.at)

    _test_the_curl(plane, data)
    if rotations and np.ptp(np.cos(rotations * np.angle(data.at @ [1, 1j]))) < 1e-9:
        plane.note("all points lie at one angle, so the rest of the map is a guess: add values of phi_im")
    sides, nodes, shown = _map_nodes(data.at, rotations)
    places = np.vstack([data.at, nodes[shown]])
    fits = fit_surface(data, places, rotations)
    if not _is_usable(plane, fits):
        return len(data.at)

    measure = np.array([bare(x, abs(y))[0] for x, y in places])
    total = measure + fits[0].polynomials.values(places) @ fits[0].coefficients
    origin = places[np.argmin(np.nan_to_num(total, nan=np.inf))]
    minimum = _minimum(fits, measured, bare, origin, rotations) if shown.any() else None
    if minimum and _covered(_completed(data.at, rotations), minimum.value[None])[0]:
        origin = minimum.value
        plane.add_all({"phi0": ((), minimum[0]), "phi0_im": ((), minimum[1])})
    elif shown.any():
        plane.note(f"U is lowest at the edge of the grid, so extend it beyond Φ = {complex(*origin):.2g}")
    else:
        plane.note("a map needs several values of both phi and phi_im")

    departure, count = _rise_from(origin, places, fits, measured), len(data.at)
    U = departure + (measure - bare(*origin)[0])
    plane.add("U", _placed(U[:count], used), ("phi_im", "phi"))
    plane.add("U_minus_measure", _placed(departure[:count], used), ("phi_im", "phi"))
    if shown.any():
        on_map = _placed(U[count:], shown.reshape(MAP_NODES, MAP_NODES))
        plane.add("map_U", on_map, ("map_y", "map_x"), correlations=False)
        plane.add_all({"map_phi": (("map_x",), sides[0]), "map_phi_im": (("map_y",), sides[1])})
    return count


def _departures_from_the_measure(plane: Cut) -> tuple[Gradients, Measurement, np.ndarray]:
    """Return the gradient of U − U_measure at the usable points, and the mask of those points.

    The gradient comes twice: as `Gradients` for the fit, and as a `Measurement` to propagate errors.
    """
    parts = [plane[name] - plane.values(f"{name}_measure") for name in ("dU", "dU_im")]
    used = is_usable(parts[0]) & is_usable(parts[1])
    measured = Measurement.stack(
        [Measurement.stack(pair) for pair in zip(*(part[used] for part in parts), strict=True)]
    )
    measured = measured.reshape(used.sum(), 2)
    at = np.stack(np.meshgrid(plane.values("phi"), plane.values("phi_im")), axis=-1)[used]
    error = np.maximum(measured.error, 1e-9)  # a free theory has no noise at some points
    correlation = plane.values("dU_im_correlation")[used].clip(-0.99, 0.99)
    covariance = error[:, :, None] * error[:, None] * np.where(np.eye(2), 1.0, correlation[:, None, None])
    return Gradients(at, measured.value, covariance), measured, used


def _test_the_curl(plane: Cut, data: Gradients) -> None:
    chi2, dof = curl_test(data)
    if not dof:
        plane.note("no test of the curl: it needs a finer grid, with several values of both phi and phi_im")
        return
    plane.add_all({"curl_chi2_dof": ((), chi2 / dof), "curl_dof": ((), dof)})
    if is_poor(chi2, dof):
        plane.note(f"the gradient has a curl (χ²/dof = {chi2:.0f}/{dof})")


def _is_usable(plane: Cut, fits: list[Surface]) -> bool:
    """Record the quality of the best fit, and say whether it gives a potential."""
    if not fits:
        plane.note("too few points to integrate, so add some")
        return False
    quality = Fit(chi2=fits[0].chi2, dof=fits[0].dof)
    plane.add_all({"U_degree": ((), fits[0].polynomials.degree), "U_chi2_dof": ((), quality.chi2_dof)})
    plane.add_all({f"{name}_poor": ((), int(quality.poor)) for name in ("phi0", "phi0_im")})
    if quality.poor:
        outcome = ", so there is no potential" * quality.hopeless
        misfit = f"χ²/dof = {quality.chi2:.0f}/{quality.dof}"
        plane.note(f"no polynomial fits the gradient ({misfit}){outcome}: refine the grid")
    return not quality.hopeless


def _placed(values: Measurement, known: np.ndarray) -> Measurement:
    """Return an array with the values where the mask `known` is true, and NaN elsewhere."""
    return values[(np.cumsum(known) - 1).clip(0).reshape(known.shape)].where(known)


def _completed(at: np.ndarray, rotations: int) -> np.ndarray:
    """Return the points [point, part] with their images under the centre's rotations and conjugation."""
    if not rotations:
        return at
    z = np.outer(at @ [1, 1j], np.exp(2j * np.pi * np.arange(rotations) / rotations))
    z = np.unique(np.r_[z, z.conj()].round(10))
    return np.column_stack([z.real, z.imag])


def _covered(known: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Return which points of `at` lie within the convex hull of the `known` points, and near one of them."""
    if np.linalg.matrix_rank(known - known[0], 1e-9) < 2:
        return np.zeros(len(at), bool)
    tree = KDTree(known)
    reach = 1.5 * tree.query(known, min(4, len(known)))[0].max()
    return (Delaunay(known).find_simplex(at, tol=1e-9) >= 0) & (tree.query(at)[0] <= reach)


def _map_nodes(at: np.ndarray, rotations: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    known = _completed(at, rotations)
    sides = np.linspace(known.min(axis=0), known.max(axis=0), MAP_NODES).T.round(12)
    nodes = np.stack(np.meshgrid(*sides), axis=-1).reshape(-1, 2)
    return sides, nodes, _covered(known, nodes)


def _rise_from(origin: np.ndarray, at: np.ndarray, fits: list[Surface], data: Measurement) -> Measurement:
    """Return U − U_measure at the points `at`, relative to its value at `origin`.

    Its systematic error is the change from the first of the `fits` to the second.
    """
    terms = [fit.polynomials.values(at) - fit.polynomials.values(origin[None]) for fit in fits]
    found = fits[0].apply(terms[0], data)
    of_degree = terms[1] @ fits[1].coefficients - found.value if len(fits) > 1 else np.nan
    return Fit(found.with_systematic(of_degree), fits[0].chi2, fits[0].dof).judged()


def _minimum(
    fits: list[Surface], data: Measurement, bare: Bare, near: np.ndarray, rotations: int
) -> Measurement | None:
    """Return (Re Φ₀, Im Φ₀) from a search that starts at `near`, or None if no minimum is found.

    Of wells that symmetry relates, the one nearest to the positive real axis is taken.
    """
    near = min(_completed(near[None], rotations), key=lambda z: (round(-z[0], 8), -z[1]))

    def slope(z: np.ndarray, fit: Surface = fits[0]) -> np.ndarray:
        return bare(*z)[1] + fit.polynomials.gradients(z[None])[0] @ fit.coefficients

    def curvature(z: np.ndarray) -> np.ndarray:
        return np.array([slope(z + step) - slope(z - step) for step in 1e-4 * np.eye(2)]) / 2e-4

    try:
        with np.errstate(all="ignore"):
            found = root(slope, near, jac=curvature, options={"factor": 0.1, "xtol": 1e-7})
            hessian = curvature(found.x)
    except (np.linalg.LinAlgError, ValueError):  # it has left the range
        return None
    if not (np.abs(found.fun).max() < 1e-6 and np.linalg.eigvalsh(hessian).min() > 0):
        return None
    shift = -fits[0].apply(np.linalg.solve(hessian, fits[0].polynomials.gradients(found.x[None])[0]), data)
    of_degree = np.linalg.solve(hessian, slope(found.x, fits[-1])) if len(fits) > 1 else np.full(2, np.nan)
    # What symmetry makes zero is left with the solver's rounding.
    place = Measurement(found.x.round(7) + 0.0, shift.noise).with_error(shift.error.round(7))
    return Fit(place.with_systematic(of_degree.round(7)), fits[0].chi2, fits[0].dof).judged()
