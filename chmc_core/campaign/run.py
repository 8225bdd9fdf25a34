"""What determines a Markov chain (`Run`), and how far to take it (`Goal`)."""

import hashlib
import json
from dataclasses import MISSING, dataclass, fields
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

from chmc_core.simd.layout import MOST_LANES, Lanes, lanes_for, lanes_of_machine
from chmc_core.theories import THEORIES, Constraint, Theory


@dataclass(frozen=True)
class Run:
    """One chain. Equal runs give the same history, whichever scan asks for them.

    A setting left at None is chosen automatically. The defaults are part of the storage format:
    they are left out of `id`, so that a new setting does not rename stored runs.
    """

    model: str
    constraint: str
    lattice: tuple[int, ...]
    couplings: tuple[tuple[str, float], ...]  # sorted by name
    seed: int
    n5: int | None = None
    phi: float | None = None
    phi_im: float | None = None
    wave: tuple[int, ...] | None = None  # one number for each direction of the base
    background: float = 0.0
    replica: int = 0
    start: str = "ordered"  # or "disordered"; with a `start_file`, ignored
    start_file: str | None = None  # the digest of its content
    algorithm: str = "auto"  # local updates of the links that the constraint leaves free; or "hmc"
    integrator: str | None = None  # "leapfrog", "omelyan" or "omf4"
    step_size: float | None = None
    steps: int | None = None  # at most two of step_size, steps and trajectory_length
    trajectory_length: float | None = None
    target_acceptance: float | None = None
    thermalisation: int | None = None
    overrelaxation: int | None = None  # sweeps per update
    link_mass: float | None = None  # of the momenta of the four-dimensional links; the paper's is 1
    unitary_gauge: bool = False  # the paper's dynamics of ρ itself (§3.3)
    reverse_check: bool = False
    smearing: tuple[int, ...] = ()  # steps after which the operators of an unconstrained run are measured too
    trace: int = 0  # record every step of this many trajectories; constrained runs only

    @property
    def theory(self) -> Theory:
        """The declaration of the run's model."""
        return THEORIES[self.model]

    @property
    def constraint_spec(self) -> Constraint | None:
        """The declaration of the constraint, if there is one."""
        return self.theory.constraint(self.constraint)

    @property
    def leading(self) -> str:
        """The name of the run's main quantity, to which `target_error` and `tau_int` refer."""
        return "dU" if self.constraint_spec else self.theory.leading

    @property
    def volume(self) -> int:
        """Ω, the number of sites of the lattice without its compact direction."""
        return prod(self.base)

    @property
    def base(self) -> tuple[int, ...]:
        """The extents of the lattice without its compact direction, along which the Polyakov lines run."""
        return self.lattice[self.theory.thermal :]

    @property
    def depth(self) -> int:
        """The number of links along the compact direction, or 1 if there is none."""
        return self.lattice[0] if self.theory.thermal else self.n5 or 1

    @property
    def target(self) -> tuple[float, ...]:
        """Φ as a vector, with one component for each of the constraint's `axes`. Empty for a free run."""
        return (
            tuple(getattr(self, axis) or 0.0 for axis in self.constraint_spec.axes)
            if self.constraint_spec
            else ()
        )

    @property
    def wants_pairs(self) -> bool:
        """Whether its Polyakov lines should also be overrelaxed in pairs, at a fixed sum."""
        spec = self.constraint_spec
        return bool(self.algorithm == "auto" and self.theory.compact and spec and spec.is_one_mean)

    @property
    def most_lanes(self) -> int:
        """The largest number of SIMD lanes that the run's kernels can use on the current processor."""
        return MOST_LANES if self.theory.fields[0].kind == "U(1)" else lanes_of_machine()

    @property
    def lanes(self) -> Lanes:
        """How many SIMD lanes each direction of the base is cut into."""
        return lanes_for(self.base, self.depth, self.algorithm == "auto", self.wants_pairs, self.most_lanes)

    @property
    def links(self) -> int:
        """The number of gauge links of the whole lattice."""
        if compact := self.theory.compact:
            return self.volume * (len(self.base) * (self.depth + compact.extra_slices) + self.depth)
        return self.volume * len(self.base)

    def parameters(self) -> dict[str, Any]:
        """Return the required settings and those that differ from their defaults, as plain JSON values."""
        given = {
            field.name: getattr(self, field.name)
            for field in fields(self)
            if field.default is MISSING or getattr(self, field.name) != field.default
        }
        couplings = {name: float(value) for name, value in self.couplings}
        return (
            given
            | {"lattice": list(self.lattice), "couplings": couplings}
            | {name: list(given[name]) for name in ("wave", "smearing") if name in given}
        )

    @classmethod
    def from_parameters(cls, parameters: dict[str, Any]) -> "Run":
        """Rebuild a run from the values that `parameters` returned."""
        couplings = tuple(sorted((name, float(value)) for name, value in parameters["couplings"].items()))
        settings: dict[str, Any] = {
            **parameters,
            "lattice": tuple(parameters["lattice"]),
            "couplings": couplings,
            "smearing": tuple(parameters.get("smearing", ())),
            "wave": tuple(parameters.get("wave", ())) or None,
        }
        return cls(**settings)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 hash of the run's parameters, in hexadecimal."""
        return hashlib.sha256(json.dumps(self.parameters(), sort_keys=True).encode()).hexdigest()

    @property
    def entropy(self) -> int:
        """The seed of this chain's generators: the campaign seed mixed with the run's own parameters."""
        return int(self.digest[:32], 16)

    @cached_property
    def id(self) -> str:
        """A folder name for people to read. Only its last part makes it unique: never parse it."""
        extents = "x".join(str(n) for n in (*self.lattice, self.n5) if n)
        couplings = (coupling for coupling in self.couplings if not self.theory.is_default(*coupling))
        values = [f"{name}{'-' * name[-1].isdigit()}{value:.6g}" for name, value in couplings]
        if self.phi is not None:
            values.append(f"phi{self.phi:.6g}")
        if self.phi_im is not None:
            values.append(f"im{self.phi_im:.6g}")
        if self.wave:
            values.append("wave" + ".".join(map(str, self.wave)))
        return "_".join([self.model, self.constraint, extents, *values, self.digest[:12]]).replace("+", "")


@dataclass(frozen=True)
class Goal:
    """How many measured trajectories a scan wants of a run.

    With a `target_error`, the chain stops at the first of a fixed sequence of lengths at which
    its error is that small, and `trajectories` is the cap.
    """

    trajectories: int
    target_error: float | None = None


CONFIGURATIONS = "saved configurations"  # the name of the probe that saves them


class Probe(NamedTuple):
    """A measurement of a user-defined observable, or a saving of the configuration, at regular intervals.

    It takes place at the trajectories 0, `every`, 2 `every`, …
    """

    code: str  # a digest of the own observable
    every: int
    until: int = 10**9  # the most trajectories that a scan with this probe asks for

    def serves(self, wanted: "Probe") -> bool:
        """Return whether this probe runs the same code as `wanted`, at every trajectory where that would.

        Only the intervals are compared, and not `until`.
        """
        return self.code == wanted.code and wanted.every % self.every == 0


@dataclass(frozen=True)
class Point:
    """One point of a scan's grid, with its replicas and the length that they should reach."""

    # Its place on every axis: each coupling, then `start` and `step_size` where the scan lists
    # several, then those of its constraint, with `phi` last.
    coords: dict[str, float | str]
    runs: tuple[Run, ...]  # the replicas
    goal: Goal  # of each replica

    @property
    def source(self) -> str:
        """The name under which these chains' errors are tracked.

        Points of different scans that share this name are the same data.
        """
        length = f"{self.goal.trajectories} {self.goal.target_error or ''}".strip()
        return f"{self.runs[0].id} x{len(self.runs)} {length}"
