"""The effective action of the lines, ½ Σ ℓ(x) J(x − y) ℓ(y), from runs that hold each of them on a wave.

Its kernel K(k) = Σ_r J(r) cos k·r is (U′ − U′_measure) / (Φ ⟨cos² k·x⟩) as Φ → 0.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import product

import numpy as np

from chmc_core.analyses.potential.integrate import notes_on_points
from chmc_core.analyses.potential.slope import is_usable
from chmc_core.analyses.results import Cell
from chmc_core.analyses.scan_data import Cut, ScanData
from chmc_core.campaign.run import Run
from chmc_core.campaign.waves import period
from chmc_core.statistics.fits import Fit, linear_fit
from chmc_core.statistics.measurement import Measurement
from chmc_core.theories.terms import LineMeasure

FARTHEST = 8  # of a coupling, along each direction


def kernel_at_phi(run: Run, departure: Measurement) -> Measurement:
    """Return the kernel at a run's own amplitude, from its U′ − U′_measure."""
    assert run.wave
    steps = period(run.wave, run.base)
    # A flat wave on a background feels a force at Φ = 0 too, which one point cannot take off.
    return departure / (
        np.nan if not run.phi or (steps == 1 and run.background) else run.phi * _mean_square(steps)
    )


def _mean_square(steps: int) -> float:
    """Return the lattice average of cos² k·x for a wave whose period is `steps` sites."""
    return 1.0 if steps <= 2 else 0.5


def fit_line_action(data: ScanData) -> None:
    """Add the kernel K(k) of each wave, and the couplings J(r) fitted to all waves."""
    for waves in data.lines():
        notes, kernels, momenta, used = list[str](), [], [], 0
        for index in range(len(data.axes["wave"])):
            wave = Cut(data, waves.index | {"wave": index})
            for point in wave.points():
                point.add("kernel_at_phi", kernel_at_phi(point.run, point["dU_minus_measure"]))
            usable = is_usable(departure := wave["dU_minus_measure"])
            kernels.append(_limit(wave.run, wave.values("phi")[usable], departure[usable], notes))
            momenta.append(2 * np.pi * np.divide(wave.run.wave or (), wave.run.base))
            used += usable.sum()
        kernel, momentum = Measurement.stack(kernels), np.array(momenta)
        waves.add("kernel", kernel, ("wave",))
        waves.add("momentum2", (4 * np.sin(momentum / 2) ** 2).sum(axis=1), ("wave",))
        known = np.isfinite(kernel.value)
        waves.add_all(_couplings(waves.run.base, momentum[known], kernel[known], notes))
        waves.note(*notes_on_points(waves, used), *notes)


def _limit(run: Run, phi: np.ndarray, departure: Measurement, notes: list[str]) -> Measurement:
    """Return K of one wave at Φ → 0, from its `departure` U′ − U′_measure at the amplitudes `phi`.

    The fit includes the first correction in Φ if there are enough points for it.
    """
    assert run.wave and run.constraint_spec and isinstance(run.constraint_spec.measure, LineMeasure)
    steps, (low, high) = period(run.wave, run.base), run.constraint_spec.measure.range
    # A term Φⁿ of the action has Σₓ cosⁿ k·x as a factor, and for odd n the centre may forbid it.
    powers = [0, 1] if steps == 1 and run.background != 0 else [1]
    correction = 2 if steps in (1, 3) and (run.background or low != -high) else 3

    def fit(trial: list[int]) -> Fit | None:
        """Fit K with these powers of Φ. Return None if the grid cannot tell them apart."""
        if not len(phi) or np.linalg.matrix_rank(phi[:, None] ** trial) < len(trial):
            return None
        found = linear_fit(phi[:, None] ** trial * _mean_square(steps), departure)
        return found._replace(result=found.result[trial.index(1)])

    if not (plain := fit(powers)):
        notes.append("the kernel needs a Φ other than 0, and two values of Φ for a flat wave on a background")
        return Measurement.missing()
    if not (corrected := fit([*powers, correction])):
        which = "the kernel of the flat wave" if 0 in powers else "the kernel"
        notes.append(f"{which} is from one |Φ| alone: add another")
        # As for a geometric series whose terms fall by twice the power of Φ that parts them.
        return plain.result.with_systematic(2 * plain.result.value * np.abs(phi).max() ** (correction - 1))
    if corrected.poor:
        outcome = ", and gives no number" if corrected.hopeless else ""
        notes.append(f"the kernel's extrapolation to Φ = 0 is a poor fit{outcome}: use smaller values of phi")
    # The next power shows what is left out. If the grid cannot resolve it, the series is taken as geometric.
    if further := fit([*powers, correction, 2 * correction - 1]):
        truncation = further.result.value - corrected.result.value
    else:
        truncation = (plain.result.value - corrected.result.value) * np.abs(phi).max() ** (correction - 1)
    return corrected._replace(result=corrected.result.with_systematic(truncation)).judged()


def shells(extents: Sequence[int]) -> list[np.ndarray]:
    """Return the displacements r in groups that the lattice's symmetry relates, the shortest first.

    Each group, or shell, is an array [member, direction].
    """
    found = defaultdict(list)
    for r in product(*(range(-min((n - 1) // 2, FARTHEST), min(n // 2, FARTHEST) + 1) for n in extents)):
        found[np.dot(r, r), tuple(sorted(zip(extents, map(abs, r), strict=True)))].append(r)
    return [np.array(found[key]) for key in sorted(found)]


def _couplings(extents: Sequence[int], momenta: np.ndarray, kernel: Measurement, notes: list[str]) -> Cell:
    """Fit the couplings J(r) to K(k), shell by shell, as far as these momenta tell the shells apart."""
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
    if (np.count_nonzero(np.cos(momenta) < 1, axis=1) < 2).all():
        # However well they would fit: along an axis, a diagonal coupling looks just like a nearer one.
        notes.append("no couplings: they need waves off the axes, such as [0, 1, 1]")
        return {}
    if (fit := linear_fit(design, kernel)).poor:
        notes.append("couplings beyond those fitted matter: add waves")
    if fit.hopeless:
        notes.append(f"no couplings, since their fit has χ²/dof = {fit.chi2_dof:.0f}")
        return {}
    # Stopping here is taken to cost as much as stopping one shell sooner. That loses all of the last.
    sooner = np.r_[linear_fit(design[:, :-1], kernel).result.value, 0.0]
    coupling = fit._replace(result=fit.result.with_systematic(fit.result.value - sooner)).judged()
    return {
        "coupling": (("shell",), coupling),
        "distance": (("shell",), np.linalg.norm(taken, axis=1)),
        "displacement": (("shell",), [",".join(map(str, r)) for r in taken]),
        "nearest_coupling": ((), coupling[1]),
        "nearest_coupling_symbol": ((), f"J({','.join(map(str, taken[1]))})"),
        "nearest_coupling_poor": ((), int(fit.poor)),
        "coupling_chi2_dof": ((), fit.chi2_dof),
    }
