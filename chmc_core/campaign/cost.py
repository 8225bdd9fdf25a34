"""Rough costs of a run, for `chmc plan`, the memory limit and cluster requests. Every constant is here."""

from math import ceil, gcd

from chmc_core.campaign.run import Run

UPDATE_SECONDS = 0.15e-3
ABELIAN_LINK_SECONDS = 55e-9
SU2_LINK_SECONDS = 130e-9
NARROW_LANES_EXPONENT = 0.5
PURE_HMC_FACTOR = 1.5
USUAL_STEPS = 10  # of the trajectories that the link costs were measured on
THERMALISATION = 200
START_SECONDS = 1.5

BASE_BYTES = 200e6
LINK_BYTES = 150
HISTORY_COPIES = 3  # held in memory while a file is written
STORED_LINK_BYTES = {"abelian": 24, "torus": 32, "orbifold": 32}
FILE_BYTES = 100e3

SPARE_MINUTES = 10
SPARE_BYTES = 600e6  # the compiler, and the Snakemake processes around a cluster job


def links(run: Run) -> int:
    n5 = run.n5 or 0
    return run.volume * {"abelian": 4, "torus": 5 * n5, "orbifold": 5 * n5 + 4}[run.model]


def seconds(run: Run, trajectories: int, done: int = 0) -> float:
    """Core time to go from `done` measured trajectories to `trajectories`."""
    link = ABELIAN_LINK_SECONDS if run.model == "abelian" else SU2_LINK_SECONDS
    update = UPDATE_SECONDS + (8 / gcd(run.lattice[0], 8)) ** NARROW_LANES_EXPONENT * link * links(run)
    if run.algorithm == "hmc":
        update *= PURE_HMC_FACTOR
    steps = run.steps or ((run.trajectory_length or 1) / run.step_size if run.step_size else 0)
    update *= max(1, steps / USUAL_STEPS)
    thermalisation = THERMALISATION if run.thermalisation is None else run.thermalisation
    return START_SECONDS + update * (max(0, trajectories - done) + (0 if done else thermalisation))


def history_bytes(run: Run, trajectories: int) -> float:
    correlators = 4 * run.lattice[0] if (run.model, run.constraint) == ("abelian", "none") else 0
    traced = run.trace * (run.steps or USUAL_STEPS) * run.volume
    return 8 * ((13 + correlators) * trajectories + traced)


def memory_bytes(run: Run, trajectories: int) -> float:
    return BASE_BYTES + LINK_BYTES * links(run) + HISTORY_COPIES * history_bytes(run, trajectories)


def disk_bytes(run: Run, trajectories: int) -> float:
    """The history, and the checkpoint that holds the fields and a second copy of it."""
    return FILE_BYTES + STORED_LINK_BYTES[run.model] * links(run) + 2 * history_bytes(run, trajectories)


def requested_minutes(run: Run, trajectories: int, attempt: int = 1) -> int:
    """Twice the estimate, doubled for each attempt that was cut off, and time to compile."""
    return ceil(2**attempt * seconds(run, trajectories) / 60) + SPARE_MINUTES


def requested_megabytes(run: Run, trajectories: int, attempt: int = 1) -> int:
    """A quarter more for each failed attempt, in case memory was the cause."""
    return ceil((1 + (attempt - 1) / 4) * (memory_bytes(run, trajectories) + SPARE_BYTES) / 1e6)
