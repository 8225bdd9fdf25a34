"""Searches in random theories whose transition a symmetry fixes, though nothing in chmc knows of it.

Either two scalars are exchanged, or a real one is reflected about a point other than zero. The coupling g
multiplies the constrained quantity and breaks that symmetry, so both phases are equally likely at one known
g.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from time import process_time
from typing import NamedTuple

import numpy as np

from chmc_core.theories.definition import CHARGED
from chmc_core.theories.scalars import COMPONENTS
from validation import in_memory

THEORIES = 48
LOWEST_SHARE, PULLS, LARGEST_PULL = 0.9, (0.7, 1.25), 4.0
PROPAGATOR, TADPOLE = 0.2, 0.2527  # at the origin, of a massive field and of a massless one
# The symmetry, the gauge group, the kinds of the two main scalars, and whether a third has two wells of its
# own.
FAMILIES = [
    ("reflection", "none", None, False),
    ("exchange", "none", "real", False),
    ("exchange", "none", "real", True),
    ("exchange", "SU(2)", "doublet", False),
    ("reflection", "none", "real", False),
    ("exchange", "none", "complex", False),
    ("reflection", "SU(2)", "doublet", False),
    ("exchange", "U(1)", "complex", False),
    ("reflection", "none", None, False),
    ("exchange", "none", "complex", True),
    ("reflection", "U(1)", "complex", True),
]


class Case(NamedTuple):
    theory: dict
    scan: dict
    exact: float


def square(name: str, kind: str) -> str:
    """The sum of the squares of the components that have the kinetic term ½ (∂φ)²."""
    return f"{name}2" if kind == "real" else f"(2*{name}2)"


def draw(number: int) -> Case:
    rng = np.random.default_rng([33, number])
    symmetry, gauge, kind, has_third = FAMILIES[number % len(FAMILIES)]
    # The barriers are spread evenly in their logarithm, and the lattice and the tension are chosen to suit.
    barrier = 3 * (1000 / 3) ** ((number * 0.618) % 1)
    widest = 24 if gauge == "none" else 14
    width = 2 * round(np.clip(np.sqrt(barrier / 2 / rng.uniform(0.1, 0.7)), 4, widest) / 2)
    tension, mass2 = min(barrier / 2 / width**2, 1.3), rng.uniform(0.3, 0.7)
    lattice = [width, width, width * (4 if rng.random() < 0.4 and width <= 12 else 1)]
    beta = float(rng.integers(6, 13)) if gauge == "SU(2)" else float(rng.integers(3, 7))
    of_gauge_field = {"SU(2)": 6 / beta, "U(1)": 2 / beta, "none": 0}[gauge] * TADPOLE

    # A kink of −μ²φ²/2 + λφ⁴/4 has the tension 0.94 μ³/λ. One between two fields has about half of that.
    quartic = min(0.94 * mass2**1.5 / tension / (2 if symmetry == "exchange" else 1), 1.0)
    size = np.sqrt(mass2 / quartic)
    if symmetry == "exchange":
        mixing, count = rng.uniform(3, 5), COMPONENTS[kind]
        bare = -mass2 - quartic * PROPAGATOR * (count + 2 + mixing * count) - of_gauge_field
        first, second = square("h", kind), square("s", kind)
        terms = [f"{bare / 2}*({first} + {second})", f"{quartic / 4}*({first}^2 + {second}^2)"]
        terms.append(f"{mixing * quartic / 2}*{first}*{second}")
        scalars, constraint = {"h": kind, "s": kind}, "h2"
        even, odd = f"({first} + {second})", f"({first} - {second})/{size}"
        jump = size**2 / (1 if kind == "real" else 2)
    else:
        centre = size * rng.uniform(0.8, 1.3)
        odd = f"(s - {centre})"
        even, scalars, constraint = f"{odd}^2", {"s": "real"}, "s" if number % 3 == 0 else "s2"
        terms = [f"{-(mass2 + 3 * quartic * PROPAGATOR) / 2}*{even}", f"{quartic / 4}*{even}^2"]
        jump = 2 * size * (1 if constraint == "s" else 2 * centre)
        if kind:  # a spectator, in its ordered phase or in its symmetric one
            other, count = square("h", kind), COMPONENTS[kind]
            bare = rng.choice([-0.6, 0.4]) - 0.3 * PROPAGATOR * (count + 2)
            bare -= of_gauge_field * (kind in CHARGED[gauge])
            terms += [f"{bare / 2}*{other}", f"0.075*{other}^2", f"{0.02 * quartic}*{other}*{even}"]
            scalars["h"] = kind
    if has_third:
        third = f"(t - {rng.uniform(-0.5, 0.5)})"
        terms += [f"-0.4*{third}^2", f"0.075*{third}^4", f"{0.02 * quartic}*{third}^2*{even}"]
        # Either one of its wells is the deeper everywhere, or each phase prefers another.
        tilt = rng.choice([-1, 1]) * rng.uniform(0.005, 0.03)
        terms.append(f"{tilt}*{third}*{odd if rng.random() < 0.5 else even + f'/{size**2}'}")
        scalars["t"] = "real"

    exact = round(rng.uniform(-0.5, 0.5), 2)
    potential = " + ".join([*terms, f"(g - {exact})*{constraint}"]).replace("+ -", "- ").replace("- -", "+ ")
    theory = {"gauge": gauge, "scalars": scalars, "couplings": ["g"], "potential": potential}
    couplings = {"g": round(exact + rng.choice([-1, 1]) * rng.uniform(0.1, 0.6), 2)}
    # An error of ΩU between the wells, of a size that the shortest runs do not quite give.
    error = 0.04 * np.sqrt(np.prod(lattice)) / (np.prod(lattice) * jump)
    scan = {"model": "own", "lattice": lattice, "constraint": constraint, "analysis": {"reweight": "g"}}
    scan |= {"couplings": couplings | ({"beta": beta} if gauge != "none" else {})}
    return Case(theory, scan | {"refine": {"coexistence": float(f"{error:.1g}")}}, exact)


def search(number: int) -> tuple[float, float]:
    """The pull of the critical coupling, or NaN if there is none, and the barrier."""
    case, began = draw(number), process_time()
    in_memory.CHAINS.clear()
    found = in_memory.scan_dataset(case.scan, theories={"own": case.theory}, seed=number)
    value, *errors = (found[f"coexistence_by_weight{part}"].item() for part in ("", "_err", "_sys"))
    pull, barrier = (value - case.exact) / np.hypot(*errors), found["barrier"].item()
    fields = ", ".join(case.theory["scalars"].values())
    print(
        f"{number:2} {case.theory['gauge']:5} {fields:25} {case.scan['constraint']:2} "
        f"{'×'.join(map(str, case.scan['lattice'])):9} barrier {barrier:6.1f}, pull {pull:+5.1f}, "
        f"errors {errors[0]:.1e} and {errors[1]:.1e}, {process_time() - began:3.0f} s",
        found["notes"].item(),
        flush=True,
    )
    return pull, barrier


def main() -> None:
    with ProcessPoolExecutor() as pool:
        pulls, barriers = np.transpose(list(pool.map(search, range(THEORIES))))
    found = pulls[np.isfinite(pulls)]
    rms, largest = np.sqrt(np.mean(found**2)), np.abs(found).max()
    print(
        f"{len(found)} of {THEORIES} give a coupling, with barriers from {np.nanmin(barriers):.1f} to "
        f"{np.nanmax(barriers):.0f}. The pulls have the r.m.s. {rms:.2f}, and the largest is {largest:.1f}"
    )
    if len(found) < LOWEST_SHARE * THEORIES or not PULLS[0] < rms < PULLS[1] or largest > LARGEST_PULL:
        sys.exit(
            f"failed: {LOWEST_SHARE:.0%} must give a coupling, with an r.m.s. pull within {PULLS} "
            f"and none over {LARGEST_PULL:g}"
        )


if __name__ == "__main__":
    main()
