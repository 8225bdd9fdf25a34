"""What runs over Re Φ and Im Φ give: the potential, its map and minimum, and a test of the curl."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np
from scipy.optimize import root
from scipy.spatial import Delaunay, KDTree

from chmc_core.analysis.cells import SEPARATOR, Cell, measured, notes_of_points
from chmc_core.analysis.class_measure import class_potential
from chmc_core.analysis.fits import is_hopeless, is_poor, misfit_systematic
from chmc_core.analysis.surface import Gradients, Surface, curl_test, fit_surface
from chmc_core.campaign.run import Run
from chmc_core.theories.terms import ClassMeasure

MAP_NODES = 41  # along each side
Bare = Callable[[float, float], tuple[float, np.ndarray]]
_bare = cache(partial(class_potential, quick=True))  # the same for every coupling


def analyse_plane(
    run: Run, mirror: bool, phi_im: np.ndarray, phi: np.ndarray, points: Sequence[Cell]
) -> Cell:
    """`points` is the whole grid, with empty cells outside the range."""

    def column(*names: str) -> np.ndarray:
        return np.array([[point.get(name, ((), np.nan))[1] for name in names] for point in points])

    assert (
        run.constraint_spec
        and run.constraint_spec.plane
        and isinstance(run.constraint_spec.measure, ClassMeasure)
    )
    bare, rotations = (
        partial(_bare, run.constraint_spec.measure, run.volume),
        run.constraint_spec.plane.rotations * mirror,
    )
    at = np.stack(np.meshgrid(phi, phi_im), axis=-1).reshape(-1, 2)
    value, error = (
        column("dU", "dU_im") - column("dU_measure", "dU_im_measure"),
        column("dU_err", "dU_im_err"),
    )
    good = np.isfinite(value + error).all(axis=1)
    # A free theory has no noise at some points.
    error, correlation = np.maximum(error[good], 1e-9), column("dU_im_correlation")[good].clip(-0.99, 0.99)
    pairs = np.where(np.eye(2), 1.0, correlation[..., None])
    data = Gradients(at[good], value[good], error[:, :, None] * error[:, None] * pairs)

    notes = notes_of_points([f"{complex(*place):g}" for place in at], points, good)
    cell: Cell = {"curl_chi2_dof": ((), np.nan), "U_chi2_dof": ((), np.nan), "phi0_poor": ((), 0)}
    for name in ("U", "U_minus_measure"):
        cell |= measured(name, ("phi_im", "phi"), *np.full((3, len(phi_im), len(phi)), np.nan))
    for name in ("phi0", "phi0_im"):
        cell |= measured(name, (), np.nan, np.nan, np.nan)
    if good.sum() < 2:
        return cell | {
            "notes": (
                (),
                SEPARATOR.join([*notes, "a single point: no potential and no minimum, so add values of phi"]),
            )
        }

    chi2, dof = curl_test(data)
    if dof > 0:
        cell |= {"curl_chi2_dof": ((), chi2 / dof), "curl_dof": ((), dof)}
        notes += [f"the gradient has a curl (χ²/dof = {chi2:.0f}/{dof})"] * is_poor(chi2, dof)
    else:
        notes.append("no test of the curl: it needs a finer grid, with several values of both phi and phi_im")
    if rotations and np.ptp(np.cos(rotations * np.angle(data.at @ [1, 1j]))) < 1e-9:
        notes.append("all points lie at one angle, so the rest of the map is a guess: add values of phi_im")
    sides, nodes, shown = _map_nodes(data.at, rotations)
    places = np.vstack([data.at, nodes[shown]])
    if not (fits := fit_surface(data, places, rotations)):
        return cell | {"notes": ((), SEPARATOR.join([*notes, "too few points to integrate, so add some"]))}
    best = fits[0]
    cell |= {"U_degree": ((), best.polynomials.degree), "U_chi2_dof": ((), best.chi2 / (best.dof or np.nan))}
    cell |= {f"{name}_poor": ((), int(is_poor(best.chi2, best.dof))) for name in ("phi0", "phi0_im")}
    if is_poor(best.chi2, best.dof):
        outcome = ", so there is no potential" * is_hopeless(best.chi2, best.dof)
        notes.append(
            f"no polynomial fits the gradient (χ²/dof = {best.chi2:.0f}/{best.dof}){outcome}: refine the grid"
        )
        if outcome:
            return cell | {"notes": ((), SEPARATOR.join(notes))}

    measure = np.array([bare(x, abs(y))[0] for x, y in places])
    origin = places[
        np.argmin(np.nan_to_num(measure + best.polynomials.values(places) @ best.coefficients, nan=np.inf))
    ]
    minimum = _minimum(fits, bare, origin, rotations) if shown.any() else None
    if minimum is not None and _covered(_completed(data.at, rotations), minimum[:1])[0]:
        origin = minimum[0]
        cell |= measured("phi0", (), *minimum[:, 0]) | measured("phi0_im", (), *minimum[:, 1])
    elif shown.any():
        notes.append(f"U is lowest at the edge of the grid, so extend it beyond Φ = {complex(*origin):.2g}")
    else:
        notes.append("a map needs several values of both phi and phi_im")

    parts = _differences(fits, places, origin)
    total = parts + np.outer([1, 0, 0], measure - bare(*origin)[0])
    for name, found in (("U", total), ("U_minus_measure", parts)):
        cell |= measured(name, ("phi_im", "phi"), *_placed(found[:, : good.sum()], good, len(phi)))
    if shown.any():
        cell |= measured("map_U", ("map_y", "map_x"), *_placed(total[:, good.sum() :], shown, MAP_NODES))
        cell |= {"map_phi": (("map_x",), sides[0]), "map_phi_im": (("map_y",), sides[1])}
    return cell | {"notes": ((), SEPARATOR.join(notes))}


def _placed(parts: np.ndarray, known: np.ndarray, width: int) -> np.ndarray:
    whole = np.full((len(parts), len(known)), np.nan)
    whole[:, known] = parts
    return whole.reshape(len(parts), -1, width)


def _completed(at: np.ndarray, rotations: int) -> np.ndarray:
    """With their images under the symmetry, in order of their angle from the real axis."""
    if not rotations:
        return at
    z = np.outer(at @ [1, 1j], np.exp(2j * np.pi * np.arange(rotations) / rotations))
    z = np.unique(np.r_[z, z.conj()].round(10))
    return np.column_stack([z.real, z.imag])


def _covered(known: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Within the points' hull, and not far from one of them."""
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


def _differences(fits: list[Surface], at: np.ndarray, origin: np.ndarray) -> np.ndarray:
    """U − U_measure from `origin`: value, error, systematic."""
    found = [fit.apply(fit.polynomials.values(at) - fit.polynomials.values(origin[None])) for fit in fits]
    value, error = found[0]
    of_degree = np.abs(value - found[1][0]) if len(fits) > 1 else np.nan * value
    return np.array([value, error, np.hypot(of_degree, misfit_systematic(error, fits[0].chi2, fits[0].dof))])


def _minimum(fits: list[Surface], bare: Bare, near: np.ndarray, rotations: int) -> np.ndarray | None:
    """[value, error or systematic, part]. Of symmetric wells, the one nearest to the positive real axis."""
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
    _, error = fits[0].apply(np.linalg.solve(hessian, fits[0].polynomials.gradients(found.x[None])[0]))
    systematic = (
        np.abs(np.linalg.solve(hessian, slope(found.x, fits[-1]))) if len(fits) > 1 else np.nan * error
    )
    systematic = np.hypot(systematic, misfit_systematic(error, fits[0].chi2, fits[0].dof))
    # What symmetry makes zero is left with the solver's rounding.
    return np.array([found.x, error, systematic]).round(7) + 0.0
