"""The effective action of the lines, ½ Σ ℓ(x) J(x − y) ℓ(y), from runs that hold each of them on a wave.

Its kernel K(k) = Σ_r J(r) cos k·r is (U′ − U′_measure) / (Φ ⟨cos² k·x⟩) as Φ → 0.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from chmc_core.analysis.cells import Cell, joined, measured, notes_of_points
from chmc_core.analysis.fits import fit_weights, is_hopeless, is_poor, misfit_systematic
from chmc_core.campaign.run import Run
from chmc_core.campaign.waves import components, period
from chmc_core.theories.terms import LineMeasure

FARTHEST = 8  # of a coupling, along each direction


def ratio(run: Run, value: float, error: float) -> Cell:
    """`kernel_at_phi`, from U′ − U′_measure of one point."""
    assert run.wave
    steps = period(run.wave, run.base)
    # A flat wave on a background feels a force at Φ = 0 too, which one point cannot take off.
    scale = np.nan if not run.phi or (steps == 1 and run.background) else run.phi * _mean_square(steps)
    return measured("kernel_at_phi", (), value / scale, error / abs(scale))


def _mean_square(steps: int) -> float:
    return 1.0 if steps <= 2 else 0.5


def _fit(design: np.ndarray, value: np.ndarray, error: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
    weights = fit_weights(design, error)
    coefficients = weights @ value
    return (
        coefficients,
        np.linalg.norm(weights * error, axis=1),
        float(np.sum(((design @ coefficients - value) / error) ** 2)),
    )


def analyse_waves(run: Run, labels: Sequence[str], phi: np.ndarray, points: Sequence[Cell]) -> Cell:
    """`points` has Φ varying fastest."""
    value, error = (
        np.array([point[name][1] for point in points]).reshape(len(labels), -1)
        for name in ("dU_minus_measure", "dU_minus_measure_err")
    )
    good = np.isfinite(value + error)
    places = [f"{x:g}, wave {label}" for label in labels for x in phi]
    notes = notes_of_points(places, points, good.ravel())
    waves = np.array([components(label, len(run.base)) for label in labels])
    error = np.maximum(error, 1e-12)  # decoupled lines have no noise
    kernel = np.array(
        [
            _limit(run, wave, phi[k], y[k], dy[k], notes)
            for wave, y, dy, k in zip(waves, value, error, good, strict=True)
        ]
    )
    momenta = 2 * np.pi * waves / run.base
    cell = measured("kernel", ("wave",), *kernel.T)
    cell["momentum2"] = ("wave",), (4 * np.sin(momenta / 2) ** 2).sum(axis=1)
    cell |= measured("nearest_coupling", (), np.nan, np.nan, np.nan)
    known = np.isfinite(kernel[:, 0])
    cell |= _couplings(run.base, momenta[known], kernel[known], notes)
    return cell | {"notes": ((), joined(notes))}


def _limit(
    run: Run, wave: np.ndarray, phi: np.ndarray, value: np.ndarray, error: np.ndarray, notes: list[str]
) -> tuple[float, float, float]:
    """K and its errors, with the first correction in Φ if there is a point to spare."""
    assert run.constraint_spec and isinstance(run.constraint_spec.measure, LineMeasure)
    steps, (low, high) = period(wave.tolist(), run.base), run.constraint_spec.measure.range
    # A term Φⁿ of the action has Σₓ cosⁿ k·x as a factor, and for odd n the centre may forbid it.
    powers = [0] * (steps == 1 and run.background != 0) + [1]
    correction = 2 if steps in (1, 3) and (run.background or low != -high) else 3

    def resolved(trial: list[int]) -> bool:
        return len(phi) > 0 and np.linalg.matrix_rank(phi[:, None] ** trial) == len(trial)

    if not resolved(powers):
        notes.append("the kernel needs a Φ other than 0, and two values of Φ for a flat wave on a background")
        return np.nan, np.nan, np.nan

    def fit(trial: list[int]) -> tuple[float, float, float]:
        coefficients, errors, chi2 = _fit(phi[:, None] ** trial * _mean_square(steps), value, error)
        return coefficients[trial.index(1)], errors[trial.index(1)], chi2

    if not resolved([*powers, correction]):
        notes.append(
            f"the kernel{' of the flat wave' * (0 in powers)} is not extrapolated to Φ = 0: add another |Φ|"
        )
        return *fit(powers)[:2], np.nan
    (kernel, statistical, chi2), dof = fit([*powers, correction]), len(phi) - len(powers) - 1
    if is_poor(chi2, dof):
        outcome = ", and gives no number" * is_hopeless(chi2, dof)
        notes.append(f"the kernel's extrapolation to Φ = 0 is a poor fit{outcome}: use smaller values of phi")
    if is_hopeless(chi2, dof):
        return np.nan, np.nan, np.nan
    # The next power shows what is left out. If the grid cannot resolve it, the series is taken as geometric.
    further = [*powers, correction, 2 * correction - 1]
    if resolved(further):
        truncation = fit(further)[0] - kernel
    else:
        truncation = (fit(powers)[0] - kernel) * np.abs(phi).max() ** (correction - 1)
    return kernel, statistical, max(abs(truncation), misfit_systematic(statistical, chi2, dof))


def shells(extents: Sequence[int]) -> list[np.ndarray]:
    """Displacements [member, direction] that the lattice's symmetry relates, the nearest first."""
    found = defaultdict(list)
    for r in product(*(range(-min((n - 1) // 2, FARTHEST), min(n // 2, FARTHEST) + 1) for n in extents)):
        found[np.dot(r, r), tuple(sorted(zip(extents, map(abs, r), strict=True)))].append(r)
    return [np.array(found[key]) for key in sorted(found)]


def _couplings(extents: Sequence[int], momenta: np.ndarray, kernels: np.ndarray, notes: list[str]) -> Cell:
    """Out to the first shell that these waves cannot tell from the nearer ones.

    `kernels` has the value, the error and the systematic of each wave.
    """
    kernel, error, systematic = kernels.T
    design = np.zeros((len(momenta), 0))
    taken: list[np.ndarray] = []
    for shell in shells(extents)[: len(momenta)]:
        wider = np.column_stack([design, np.cos(momenta @ shell.T).sum(axis=1)])
        if np.linalg.matrix_rank(wider, 1e-8) == len(taken):
            break
        design = wider
        taken.append(np.abs(shell[-1]))
    if len(taken) < 2:
        notes.append("the couplings need more waves, along each direction that has another extent")
        return {}
    coupling, statistical, chi2 = _fit(design, kernel, error)
    dof = len(kernel) - len(taken)
    if (np.count_nonzero(np.cos(momenta) < 1, axis=1) < 2).all():
        # However well they fit: along an axis, a diagonal coupling looks just like a nearer one.
        notes.append(
            "the couplings include those across diagonals: add waves off the axes, such as [0, 1, 1]"
        )
    elif is_poor(chi2, dof):
        notes.append("couplings beyond those fitted matter: add waves")
    if is_hopeless(chi2, dof):
        notes.append(f"no couplings, since their fit has χ²/dof = {chi2 / dof:.0f}")
        return {}
    # The cost of stopping here is taken to be that of stopping one shell sooner.
    sooner = np.r_[_fit(design[:, :-1], kernel, error)[0], np.nan] if len(taken) > 2 else np.nan
    inherited = np.linalg.norm(fit_weights(design, error) * np.nan_to_num(systematic), axis=1)
    truncation = np.maximum(np.abs(coupling - sooner), misfit_systematic(statistical, chi2, dof))
    # The last shell has no such estimate, and may be wholly that of the shells beyond.
    parts = np.array([coupling, statistical, np.hypot(truncation, inherited)])
    return (
        measured("coupling", ("shell",), *parts)
        | measured("nearest_coupling", (), *parts[:, 1])
        | {
            "distance": (("shell",), np.linalg.norm(taken, axis=1)),
            "displacement": (("shell",), [",".join(map(str, r)) for r in taken]),
            "nearest_coupling_poor": ((), int(is_poor(chi2, dof))),
            "coupling_chi2_dof": ((), chi2 / (dof or np.nan)),
        }
    )
