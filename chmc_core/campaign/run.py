"""What determines a Markov chain (`Run`), and how far to take it (`Goal`)."""

import hashlib
import json
from dataclasses import MISSING, dataclass, fields, replace
from functools import cached_property
from math import isnan, nan, prod
from typing import Any, NamedTuple

from chmc_core.simd.layout import MOST_LANES, Lanes, lanes_for, lanes_of_machine
from chmc_core.theories import THEORIES, Constraint, Theory
from chmc_core.theories.definition import GAUGE_COUPLING, Action, Definition
from chmc_core.theories.own import BETWEEN, theory_of

SHAPES = SLAB, BUBBLE = "slab", "bubble"  # the starts with a region of one phase within the other
UNIFORM, CYLINDER = "uniform", "cylinder"
SHORTEST_REACH, LONGEST_REACH = 7, 17  # beyond which a short run could not fit so many variates


class Mixture(NamedTuple):
    """A first configuration in which two phases lie side by side. A search gives it to runs of its own.

    A phase is given by the amplitude of each scalar, or by Φ in a theory without scalars. An amplitude is the
    mean of a field that the constraint holds itself, and otherwise the root of its square, with its sign.
    """

    shape: str  # of the phase that takes less room: `UNIFORM` for none of it, or a bubble, cylinder or slab
    share: float  # of the volume that the upper phase takes
    lower: tuple[float, ...]
    upper: tuple[float, ...]

    @classmethod
    def pure(cls, phase: tuple[float, ...]) -> "Mixture":
        """Return the start that has this phase everywhere."""
        return cls(UNIFORM, 0.0, phase, phase)

    @classmethod
    def from_json(cls, values: list[Any]) -> "Mixture":
        """Rebuild a mixture from the list that JSON has made of it."""
        shape, share, lower, upper = values
        return cls(shape, share, tuple(lower), tuple(upper))


SHOT_INTERVAL = 20  # updates from one shot to the next


class Shots(NamedTuple):
    """The real-time evolutions that a constrained run starts from its surface. All is in lattice units."""

    metastable: float  # the Φ at which an evolution has ended in the metastable phase
    stable: float  # and in the stable one
    damping: float  # of the scalars
    conductivity: float  # of the gauge field
    time_step: float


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
    second_phi: float | None = None  # of the second of two invariants
    wave: tuple[int, ...] | None = None  # one number for each direction of the base
    background: float = 0.0
    replica: int = 0
    start: str = "ordered"  # or "disordered" or one of `SHAPES`; with a `start_file`, ignored
    start_file: str | None = None  # the digest of its content
    mixture: Mixture | None = None  # takes the place of `start`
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
    definition: Definition | None = None  # of an own theory, which `model` is then only a label for
    shots: Shots | None = None

    @property
    def theory(self) -> Theory:
        """The declaration of the run's model."""
        return theory_of(self.definition) if self.definition else THEORIES[self.model]

    @property
    def constraint_spec(self) -> Constraint | None:
        """The declaration of the constraint, if there is one."""
        return self.theory.constraint(self.constraint)

    @property
    def leading(self) -> str:
        """The name of the run's main quantity, to which `target_error` and `tau_int` refer."""
        return self.constraint_spec.estimators[0] if self.constraint_spec else self.theory.leading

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
        if not self.constraint_spec:
            return ()
        return (self.phi or 0.0, self.phi_im or self.second_phi or 0.0)[: len(self.constraint_spec.axes)]

    @cached_property
    def action(self) -> Action:
        """The action that the chain of an own theory samples.

        A term that is linear in a constrained invariant is constant, and is left out. So runs that differ
        only in such terms are one chain, and `slope_offsets` puts the terms back into U′. Shots leave
        the surface, so their runs keep every term.
        """
        assert self.definition
        potential = self.definition.coefficients(self.couplings)
        for name in self.constraint_spec.invariants if self.constraint_spec and not self.shots else ():
            potential[self.definition.invariants[name].monomial] = 0.0
        if not self.theory.has_links:
            return Action(self.definition, 0.0, potential)
        beta = self.definition.lattice_beta(float(dict(self.couplings)[GAUGE_COUPLING]))
        return Action(self.definition, beta, potential)

    def with_coupling(self, key: str, value: float) -> "Run":
        """Return the run with another value of one coupling, or of the couplings of a shorthand."""
        couplings = dict(self.couplings) | self.theory.spelt_out({key: value})
        return replace(self, couplings=tuple(sorted(couplings.items())))

    def is_independent_of(self, coupling: str) -> bool:
        """Return whether the coupling only multiplies what the constraint of an own theory holds fixed."""
        if not self.definition:
            return False
        # NaN spreads to every coefficient that the coupling enters.
        _, beta, potential = self.with_coupling(coupling, nan).action
        return not any(map(isnan, [beta, *potential.values()]))

    @property
    def slope_offsets(self) -> dict[str, float]:
        """What the terms that `action` leaves out add to each estimator of U′, by the estimator's name."""
        if self.shots or not (self.definition and (spec := self.constraint_spec)):
            return {}
        factors = self.theory.action_per_site(dict(self.couplings), len(self.lattice))
        offsets = {
            estimator: factors[name] for estimator, name in zip(spec.estimators, spec.invariants, strict=True)
        }
        return offsets | (
            dict.fromkeys(["dU_lambda", "dU_lambda0"], offsets["dU"]) if "dU" in offsets else {}
        )

    @property
    def has_temperature(self) -> bool:
        """Whether time is the lattice's thermal direction, with T = 1/N_t."""
        if self.theory.compact:
            return self.theory.thermal
        return len(self.lattice) == 4 and self.lattice[0] < min(self.lattice[1:])

    @property
    def cross_section(self) -> int:
        """The area A of an interface across the longest direction, in lattice units."""
        return prod(sorted(self.base)[:-1]) * (self.depth if self.theory.thermal else 1)

    @property
    def is_long(self) -> bool:
        """Whether one direction is so much the longest that two phases lie side by side along it."""
        *_, second, longest = sorted(self.base)
        return longest >= 2 * second

    @property
    def wants_pairs(self) -> bool:
        """Whether its Polyakov lines should also be overrelaxed in pairs, at a fixed sum."""
        spec = self.constraint_spec
        return bool(self.algorithm == "auto" and self.theory.compact and spec and spec.is_one_mean)

    @property
    def reach(self) -> int:
        """The number of steps over which the control variates smooth the scalar. 0 on a small lattice.

        It is for three dimensions, where a light field's long waves carry most of the noise of U′.
        """
        spec, is_left_to_us = self.constraint_spec, self.algorithm == "auto" and self.overrelaxation is None
        if not (self.definition and len(self.lattice) == 3 and is_left_to_us):
            return 0
        if not (spec and spec.is_one_mean and spec.power == 2):
            return 0
        steps = min(LONGEST_REACH, min(self.lattice) // 2)
        if self.definition.gauge == "SU(2)":  # which confines, so that no wave is much longer than β
            steps = min(steps, int(self.action.beta) + 3)
        return steps - 1 + steps % 2 if steps >= SHORTEST_REACH else 0  # an odd number

    @property
    def most_lanes(self) -> int:
        """The largest number of SIMD lanes that the run's kernels can use on the current processor."""
        has_small_fields = self.theory.fields[0].kind in ("U(1)", "real", "complex")
        return MOST_LANES if has_small_fields else lanes_of_machine()

    @property
    def lanes(self) -> Lanes:
        """How many SIMD lanes each direction of the base is cut into."""
        return lanes_for(self.base, self.depth, self.algorithm == "auto", self.wants_pairs, self.most_lanes)

    @property
    def links(self) -> int:
        """The number of links of the whole lattice, whether or not a gauge field lives on them."""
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
            | {name: list(given[name]) for name in ("wave", "smearing", "shots") if name in given}
            | ({"mixture": json.loads(json.dumps(self.mixture))} if self.mixture else {})
            | ({"definition": json.loads(self.definition.to_json())} if self.definition else {})
        )

    def identity(self) -> dict[str, Any]:
        """Return the `parameters` that determine the chain.

        For an own theory, its name, its couplings and its expressions give way to the action that they mean.
        """
        parameters = self.parameters()
        if not self.definition:
            return parameters
        del parameters["model"], parameters["couplings"], parameters["definition"]
        definition, beta, potential = self.action
        terms = {definition.name_of(monomial): coefficient for monomial, coefficient in potential.items()}
        action = {
            "gauge": definition.gauge,
            "beta": beta,
            "scalars": dict(definition.kinds),
            "potential": terms,
        }
        return parameters | {"action": action}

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
        if "mixture" in parameters:
            settings["mixture"] = Mixture.from_json(parameters["mixture"])
        if "shots" in parameters:
            settings["shots"] = Shots(*parameters["shots"])
        if "definition" in parameters:
            settings["definition"] = Definition.from_json(json.dumps(parameters["definition"]))
        return cls(**settings)

    @cached_property
    def digest(self) -> str:
        """The SHA-256 hash of the run's `identity`, in hexadecimal."""
        return hashlib.sha256(json.dumps(self.identity(), sort_keys=True).encode()).hexdigest()

    @property
    def entropy(self) -> int:
        """The seed of this chain's generators: the campaign seed mixed with the run's own parameters."""
        return int(self.digest[:32], 16)

    @property
    def id_prefix(self) -> str:
        """The start of `id`, which is the same for all runs of this theory, constraint and lattice."""
        extents = "x".join(str(n) for n in (*self.lattice, self.n5) if n)
        return (
            f"{'own' if self.definition else self.model}_{self.constraint.replace(BETWEEN, '-')}_{extents}_"
        )

    @cached_property
    def id(self) -> str:
        """A folder name for people to read. Only its last part makes it unique: never parse it."""
        couplings = [each for each in self.couplings if not self.theory.is_default(*each)]
        if self.definition:  # whose names are no part of the run's identity
            couplings = [(GAUGE_COUPLING, self.action.beta)] if self.theory.has_links else []
        values = [f"{name}{'-' if name[-1].isdigit() else ''}{value:.6g}" for name, value in couplings]
        if self.phi is not None:
            values.append(f"phi{self.phi:.6g}")
        if self.phi_im is not None:
            values.append(f"im{self.phi_im:.6g}")
        if self.second_phi is not None:
            values.append(f"{self.second_phi:.6g}")
        if self.wave:
            values.append("wave" + ".".join(map(str, self.wave)))
        if self.shots:
            values.append("shots")
        return (self.id_prefix + "_".join([*values, self.digest[:12]])).replace("+", "")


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
