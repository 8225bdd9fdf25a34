"""The coupling at which two wells of a reweighted potential have equal depths, and the barrier there."""

from math import prod

import numpy as np

from chmc_core.analyses.potential.minima import SIGMAS, lowest_distinct_phi
from chmc_core.analyses.results import Cell
from chmc_core.analyses.reweighting import has_temperature
from chmc_core.analyses.reweighting.ensemble import Ensemble, Means
from chmc_core.campaign.run import Run
from chmc_core.statistics.measurement import Measurement

NODES = 1501  # in Φ, among which the wells and the top of the barrier are looked for


def coexistence(run: Run, ensemble: Ensemble, steps: int, along: str, here: float, notes: list[str]) -> Cell:
    """Return the coupling at which two wells are equally deep, with the barrier and what follows from it.

    The search covers the first `steps` shifts of the ensemble, which are ascending. `here` is the simulated
    value of the coupling `along`. If there is no coexistence, the result is empty and `notes` gets the
    reason.
    """
    assert ensemble.slope
    first, last = ensemble.grid_ends
    phi = np.linspace(max(first, lowest_distinct_phi(ensemble.slope)) if last > 0 else first, last, NODES)
    action = ensemble.action(ensemble.means, phi)[0, :steps]
    couplings = here + ensemble.shifts[:steps]

    step, divide, sigmas = _clearest_barrier(ensemble, phi, action)
    if not sigmas > SIGMAS:
        notes.append(
            f"no coexistence: from {along} = {couplings[0]:.5g} to {couplings[-1]:.5g}, U has no barrier of "
            f"{SIGMAS}σ on this grid. If you expect one, widen the grid, lengthen the runs or move {along}"
        )
        return {}
    difference = action[:, :divide].min(axis=1) - action[:, divide:].min(axis=1)
    if not len(crossings := np.flatnonzero(difference[:-1] * difference[1:] <= 0)):
        end, side = (-1, "above") if abs(difference[-1]) < abs(difference[0]) else (0, "below")
        notes.append(f"two wells, but no coexistence within reach: move {along} {side} {couplings[end]:.5g}")
        return {}
    k = crossings[np.argmin(np.abs(crossings - step))]
    wells = np.argmin(action[k, :divide]), divide + np.argmin(action[k, divide:])
    # At Φ = 0, or as near to it as images under the centre allow, symmetry makes an end a well.
    at_lower_end = wells[0] == 0 and phi[0] > 0
    if at_lower_end or wells[1] == NODES - 1:
        where = f"below Φ = {first:g}" if at_lower_end else f"above Φ = {last:g}"
        notes.append(f"no coexistence: a well lies at the end of the grid, so extend it {where}")
        return {}

    def balance(means: Means) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the shift that equalises the depths, the slope of their difference, and ΩU there."""
        pair = ensemble.action(means.at(slice(k, k + 2)), phi)
        before, after = (pair[..., :divide].min(axis=2) - pair[..., divide:].min(axis=2)).T
        share, width = before / (before - after), ensemble.shifts[k + 1] - ensemble.shifts[k]
        there = pair[:, 0] + share[:, None] * (pair[:, 1] - pair[:, 0])
        return ensemble.shifts[k] + share * width, (after - before) / width, there

    def results(means: Means) -> np.ndarray:
        shift, rate, there = balance(means)
        barrier = there[:, wells[0] : wells[1]].max(axis=1) - there[:, :divide].min(axis=1)
        # ∂U/∂g is ⟨∂S/∂g⟩_Φ / Ω, so that rate is the jump of ⟨∂S/∂g⟩.
        return np.column_stack([here + shift, barrier, np.abs(rate) / (run.volume * run.depth)])

    def profile(means: Means) -> np.ndarray:
        there = balance(means)[2]
        return (there - there[:, wells[0], None])[:, ::10] / run.volume

    coupling, barrier, latent_heat = ensemble.measure(results)
    if not barrier.value > SIGMAS * barrier.total_error:
        notes.append(
            f"no coexistence: at equal depths the barrier is {barrier.value:.2g}, which is under {SIGMAS}σ, "
            "so lengthen the runs or use a larger lattice"
        )
        return {}
    numbers = {"coexistence": coupling, "barrier": barrier, "latent_heat": latent_heat} | _tensions(
        run, barrier
    )
    curves = {"coexistence_U": ensemble.measure(profile), "coexistence_phi": phi[::10]}
    return {name: ((), x) for name, x in numbers.items()} | {
        name: (("profile",), x) for name, x in curves.items()
    }


def _clearest_barrier(ensemble: Ensemble, phi: np.ndarray, action: np.ndarray) -> tuple[int, int, float]:
    """Return the indices of shift and Φ of the highest barrier in `action`, and its height in σ."""
    lowest_to_the_left = np.minimum.accumulate(action, axis=1)
    lowest_to_the_right = np.minimum.accumulate(action[:, ::-1], axis=1)[:, ::-1]
    heights = action - np.maximum(lowest_to_the_left, lowest_to_the_right)
    step, top = map(int, np.unravel_index(np.argmax(heights), heights.shape))
    if not heights[step, top] > 0:
        return step, top, 0.0
    wells = [int(np.argmin(action[step, :top])), top + int(np.argmin(action[step, top:]))]

    def above_each_well(means: Means) -> np.ndarray:
        there = ensemble.action(means.at([step]), phi[[top, *wells]])[:, 0]
        return there[:, :1] - there[:, 1:]

    height = ensemble.measure(above_each_well)
    return step, top, float(np.min(height.value / np.maximum(height.total_error, 1e-9)))


def _tensions(run: Run, barrier: Measurement) -> dict[str, Measurement]:
    """Return the interface tension from the barrier, for two interfaces across the longest direction."""
    area = prod(sorted(run.base)[:-1]) * (run.depth if run.theory.thermal else 1)
    in_lattice_units = barrier / (2 * area)
    over_temperature_cubed = in_lattice_units * run.lattice[0] ** 3
    found = {"interface_tension": over_temperature_cubed if run.theory.thermal else in_lattice_units}
    return found | ({"sigma_over_T3": over_temperature_cubed} if has_temperature(run) else {})
