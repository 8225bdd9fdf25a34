"""The state of a Markov chain: everything that its next update depends on, and all that it has recorded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from chmc_core.constraints.base import Constraint
from chmc_core.lattice.random_fields import RandomFields
from chmc_core.models.base import Model
from chmc_core.sampling.records import Records
from chmc_core.sampling.tuning import StepControl

TABLES = ("thermalisation", "history", "trace", "pictures", "shots")
# The names of the fields in a checkpoint. Stored files call every constrained field `higgs`.
STORED_FIELDS = ("links", "higgs")


@dataclass
class ChainState:
    """The fields, random generators, tuned parameters and measurements of a chain.

    The updates change it in place. `to_arrays` and `restore` carry it through a checkpoint.
    """

    model: Model  # holds the fields
    constraint: Constraint | None
    rng: RandomFields
    step_control: StepControl
    overrelaxation: int  # sweeps after each heatbath sweep
    thermalising: bool
    reach: int = 0  # the run's; 0 in a checkpoint that has none, so that its variates stay the same
    thermalised: bool = True  # False if the automatic thermalisation gave up
    local_scalars: bool = True  # False once local updates of the scalars have proved worse than trajectories
    warming_up: bool = False  # during the first updates, which accept any moderate ΔH
    records: dict[str, Records] = field(default_factory=lambda: {name: Records() for name in TABLES})
    seconds: list[float] = field(default_factory=lambda: [0.0, 0.0])  # of CPU time: thermalising, measuring

    @property
    def measured(self) -> int:
        """The number of updates since thermalisation ended."""
        return len(self.records["history"])

    @property
    def updates(self) -> int:
        """The number of updates so far, including those of thermalisation."""
        return len(self.records["thermalisation"]) + self.measured

    @property
    def sweeps_of_links(self) -> int:
        """The least number of sweeps of the links in one block update. It grows with the `reach`."""
        return 0 if self.thermalising else (self.reach + 1) // 2

    @property
    def _stored_names(self) -> tuple[str, ...]:
        return STORED_FIELDS if self.model.has_links else STORED_FIELDS[1:]

    def read_fields(self) -> list[np.ndarray]:
        """Return a copy of each of the model's fields, as [t, x, y, z, index on the site, component]."""
        return [self.model.team.geometry.read(each.field) for each in self.model.fields.values()]

    def write_fields(self, values: Sequence[np.ndarray]) -> None:
        """Set the model's fields from arrays like those of `read_fields`."""
        for each, array in zip(self.model.fields.values(), values, strict=True):
            self.model.team.geometry.write(each.field, array)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Return the whole state as named arrays. Their names and meanings are part of the stored format."""
        arrays = dict(zip(self._stored_names, self.read_fields(), strict=True))
        arrays |= {
            "generators": self.rng.state,
            "tuning": np.array([self.step_control.step_size, self.step_control.ceiling]),
            "trajectory_length": np.array(self.step_control.length),
            "overrelaxation": np.array(self.overrelaxation),
            "reach": np.array(self.reach),
            "thermalising": np.array(self.thermalising, dtype=np.int8),
            "thermalised": np.array(self.thermalised, dtype=np.int8),
            "local_scalars": np.array(self.local_scalars, dtype=np.int8),
            "seconds": np.array(self.seconds),
        }
        arrays |= {f"first.{name}": np.array(row) for name, row in self.records["history"].first.items()}
        for table, records in self.records.items():
            arrays |= {f"{table}.{name}": values for name, values in records.views().items()}
        return arrays

    def restore(self, arrays: Mapping[str, np.ndarray]) -> None:
        """Load the state from arrays that `to_arrays` returned, in this or an earlier version of chmc."""
        self.write_fields([arrays[name] for name in self._stored_names])
        self.rng.state = arrays["generators"]
        self.step_control.lengthen(float(arrays.get("trajectory_length", self.step_control.length)))
        self.step_control.step_size, self.step_control.ceiling = arrays["tuning"].tolist()
        self.thermalising, self.thermalised = bool(arrays["thermalising"]), bool(arrays["thermalised"])
        self.overrelaxation = int(arrays.get("overrelaxation", self.overrelaxation))
        self.reach = int(arrays.get("reach", 0))
        self.local_scalars = bool(arrays.get("local_scalars", True))
        self.seconds = arrays["seconds"].tolist()

        def section(title: str) -> dict[str, np.ndarray]:
            return {key.partition(".")[2]: arrays[key] for key in arrays if key.startswith(f"{title}.")}

        self.records = {table: Records(section(table)) for table in TABLES}
        self.records["history"].first = {name: int(row) for name, row in section("first").items()}
