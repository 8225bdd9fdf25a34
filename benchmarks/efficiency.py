"""Error² × core time of U′ on 8⁴ (× 4): the defaults against the paper's recipe on the same kernels."""

from dataclasses import replace

from benchmarks.timing import abelian, five_dimensional, thermalised
from chmc_core.statistics.gamma import estimate

PAPER = {"algorithm": "hmc", "integrator": "leapfrog", "step_size": 0.01, "steps": 100, "link_mass": 1.0}
TURNS = 100


def main() -> None:
    # Trajectories per turn, ours and the paper's: enough to know each cost to 10 or 15%.
    for run, lengths in (
        (abelian("phi2"), (300, 100)),
        (abelian("rho"), (200, 60)),
        (five_dimensional("torus"), (40, 10)),
    ):
        ours, papers = thermalised(run), thermalised(replace(run, thermalisation=200, **PAPER))
        for _ in range(TURNS):
            for chain, length in zip((ours, papers), lengths, strict=True):
                for _ in range(length):
                    chain.advance()
        costs = []
        for chain, name in (ours, "dU"), (papers, "dU_lambda"):
            slope = estimate([chain.history()[name][1]])
            costs.append(slope.error**2 * chain.attributes()["seconds"])
            print(
                f"  {run.model} {run.constraint}: {name} = {slope.value:.4f} ± {slope.error:.4f}, "
                f"τ_int {slope.tau_int:.1f}, error² × time {costs[-1]:.2e} s"
            )
        print(f"  {run.model} {run.constraint}: ratio {costs[1] / costs[0]:.1f}", flush=True)
