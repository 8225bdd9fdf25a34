"""The cost per site on lattices whose extents do not fill the lanes by themselves, over that on 8⁴."""

from dataclasses import replace

from benchmarks.timing import abelian, five_dimensional, race, repeated, thermalised

# The same steps on every lattice: a larger one needs more of them for its acceptance, whatever its layout.
STEPS = {"steps": 5, "step_size": 0.1, "thermalisation": 20}


def main() -> None:
    for run in abelian("rho", **STEPS), abelian("phi2", **STEPS), five_dimensional("torus", **STEPS):
        updates = 5 if run.n5 else 40
        chains = {n: thermalised(replace(run, lattice=(n,) * 4)) for n in (8, 6, 7, 10)}
        times = race({n: repeated(chain.advance, n**4, updates) for n, chain in chains.items()}, 15)
        ratios = ", ".join(f"{n}⁴ {time / times[8]:.2f}" for n, time in times.items())
        print(f"  {run.model} {run.constraint}: {ratios}", flush=True)
