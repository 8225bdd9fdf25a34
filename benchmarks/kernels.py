"""Each kernel against the core's multiply-add peak, with and without AVX-512."""

import os
import subprocess
import sys

import llvmlite.binding as llvm
from numba import njit

from benchmarks.timing import Job, abelian, five_dimensional, race, repeated, thermalised
from chmc_core.simd.compiler import inline
from chmc_core.simd.field import Field
from chmc_core.simd.lanes import madd

ROUNDS = 200_000


@inline
def _chains(field: Field, factor: float) -> None:
    a, b, c = field[0], field[1], field[2]
    for _ in range(ROUNDS):
        a, b, c = madd(factor, a, a), madd(factor, b, b), madd(factor, c, c)
    field[0], field[1], field[2] = a, b, c


def peak(width: int) -> Job:
    """Twelve independent chains in registers: enough to fill two pipelines."""
    field, call = Field.zeros(3, 4, width), njit(lambda field: _chains(field, 1e-9))
    return repeated(lambda: call(field), 12 * width * ROUNDS, 2)


def table(register_width: int) -> None:
    su2, u1 = (thermalised(run) for run in (five_dimensional("torus", thermalisation=24), abelian("rho")))
    five, four, lines = su2.model, u1.model, su2.constraint
    for chain in su2, u1:
        chain.model.links.draw_momenta(chain.state.rng)
        chain.constraint.linearise()
    volume = su2.run.volume
    # name: call, items, and the additions, multiplications and multiply-adds that one item needs.
    # A quaternion product is 16 and a complex one 4; `exponential` is 24 for SU(2) and 20 for U(1).
    # The drift of the 4D links in 5D has a shorter series, of 20.
    kernels = {
        "5D force and drift, per link": (lambda: five.kick_all(0.0, 0.01), 20 * volume, 170),
        "5D force on U₅, per U₅ link": (lambda: five.kick_constrained(0.0), 4 * volume, 246),
        "5D overrelaxation, per 4D link": (lambda: five.sweep(su2.state.rng, False, False), 16 * volume, 281),
        "5D solver attempt, per U₅ link": (lambda: lines.attempt(0.05, 0.01), 4 * volume, 58),
        "5D drift and ∇G, per U₅ link": (lambda: lines.move(1e-4, 1e-9), 4 * volume, 81),
        "U(1) force and drift, per site": (lambda: four.kick_all(0.0, 0.01), volume, 397),
        "U(1) force on φ, per site": (lambda: four.kick_constrained(0.0), volume, 53),
        "U(1) overrelaxation, per site": (lambda: four.sweep(u1.state.rng, False, False), volume, 256),
    }
    jobs = {name: repeated(call, items, 10) for name, (call, items, _) in kernels.items()}
    times = race(jobs | {"peak": peak(register_width)}, 40)
    print(f"peak: {1 / times['peak']:.1f} multiply-adds per ns, in registers of {register_width} doubles")
    for name, (*_, operations) in kernels.items():
        share = operations * times["peak"] / times[name]
        print(f"  {name:<34}{times[name]:6.1f} ns {operations:4} operations {share:5.0%} of peak", flush=True)


def main() -> None:
    avx512 = llvm.get_host_cpu_features().get("avx512f", False)
    table(8 if avx512 else 4)
    if avx512:
        print("AVX-512 switched off:", flush=True)
        environment = os.environ | {"NUMBA_CPU_NAME": "skylake", "NUMBA_CPU_FEATURES": "", "CHMC_LANES": "4"}
        code = "from benchmarks import kernels, trajectories; kernels.table(4); trajectories.main()"
        subprocess.run([sys.executable, "-c", code], env=environment, check=True)
