"""The cost per site on lattices whose extents do not fill the lanes by themselves, over that on 8⁴."""

from dataclasses import replace

from benchmarks.timing import abelian, five_dimensional, race, repeated, thermalised

# The same steps on every lattice: a larger one needs more of them for its acceptance, whatever its layout.
STEPS = {"steps": 5, "step_size": 0.1, "thermalisation": 20}


def main() -> None:
    for run, updates in (abelian("rho", **STEPS), 40), (five_dimensional("torus", **STEPS), 5):
        chains = {n: thermalised(replace(run, lattice=(n,) * 4)) for n in (8, 6, 7, 10)}
        times = race({n: repeated(chain.advance, n**4, updates) for n, chain in chains.items()}, 15)
        print(
            f"  {run.model}: " + ", ".join(f"{n}⁴ {time / times[8]:.2f}" for n, time in times.items()),
            flush=True,
        )
