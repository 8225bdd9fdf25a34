"""Shots: real-time evolutions from the surface of a constrained run, forwards and backwards in time.

A shot leaves the chain's fields as they were. Each is a row of the history's table of shots.
"""

from math import isfinite

import numpy as np

from chmc_core.campaign.run import SHOT_INTERVAL, Run
from chmc_core.errors import ChmcError
from chmc_core.models.base import Observables
from chmc_core.models.langevin import Langevin
from chmc_core.models.own_theory import OwnTheory
from chmc_core.sampling import pictures
from chmc_core.sampling.state import ChainState

COARSE_EVERY = 4  # one shot of so many takes twice the time step, which shows the error of that
MOST_STEPS = 100_000  # in one direction
SAMPLES = 48  # of Φ, that are kept of each direction
METASTABLE, UNDECIDED, STABLE = -1, 0, 1


class Shoot:
    """The part of an update that makes a shot, in every `SHOT_INTERVAL`-th row."""

    def __init__(self, run: Run, state: ChainState) -> None:
        assert run.shots and isinstance(state.model, OwnTheory)
        self.run, self.shots, self.model = run, run.shots, state.model
        self.dynamics = Langevin(
            self.model, state.rng, run.constraint, run.shots.damping, run.shots.conductivity
        )

    def __call__(self, state: ChainState, row: Observables) -> None:
        if state.thermalising or (state.measured + 1) % SHOT_INTERVAL:
            return
        is_coarse = (len(state.records["shots"]) + 1) % COARSE_EVERY == 0
        step = 2 * self.shots.time_step if is_coarse else self.shots.time_step
        paths = self._both_ways(step)
        # The backward half leaves the surface downwards, and the forward half upwards.
        is_above = [np.r_[side, path[1:] > path[0]] for side, path in zip((False, True), paths, strict=True)]
        state.records["shots"].append(
            {
                "shot_at": state.measured,
                "shot_step": step,
                "shot_crossings": 1 + sum(int(np.diff(each).sum()) for each in is_above),
                "shot_end": np.array([self._end_at(path[-1]) for path in paths], dtype=np.int8),
                "shot_duration": np.array([step * (len(path) - 1) for path in paths], dtype=np.float32),
                "shot_phi": np.array([_thinned(path) for path in paths], dtype=np.float32),
                "shot_profile": self._profile(),
            }
        )

    def _both_ways(self, step: float) -> list[np.ndarray]:
        """Return Φ at each step, backwards and then forwards in time, from one draw of the momenta."""
        fields = list(self.model.fields.values())
        start, speeds = [each.field.array.copy() for each in fields], [each.speed for each in fields]
        self.dynamics.begin(step)
        self.dynamics.weight_by_flux()
        momenta, paths = [each.momenta.array.copy() for each in fields], []
        for direction in -1, 1:
            for field, values in zip(fields, momenta, strict=True):
                field.momenta.array[:] = direction * values
            paths.append(self._path())
            for field, values in zip(fields, start, strict=True):
                field.field.array[:] = values
        for field, speed in zip(fields, speeds, strict=True):
            field.speed = speed
        return paths

    def _path(self) -> np.ndarray:
        low, high = sorted((self.shots.metastable, self.shots.stable))
        path = [self.run.target[0], self.dynamics.advance(is_first=True)]
        while low < path[-1] < high and len(path) <= MOST_STEPS:
            path.append(self.dynamics.advance())
        # An unstable step makes Φ leap far beyond an end.
        if not (isfinite(path[-1]) and abs(path[-1] - path[-2]) < high - low):
            raise ChmcError("the real-time evolution is unstable; give `nucleation` a smaller `time_step`")
        return np.array(path)

    def _end_at(self, phi: float) -> int:
        share = (phi - self.shots.metastable) / (self.shots.stable - self.shots.metastable)
        return METASTABLE if share <= 0 else STABLE if share >= 1 else UNDECIDED

    def _profile(self) -> np.ndarray:
        """Return the radial profile of what the user's constraint holds, about the centre of the bubble."""
        watched, centre = self.dynamics.watched, self.model.definition.centre
        phi = self.model.team.geometry.read(self.model.scalars[watched.scalar].fields.phi)[..., 0, :]
        phi = phi.reshape(*self.run.base, -1)
        held = np.square(phi).sum(axis=-1) if watched.power == 2 else phi[..., 0]
        inside = held if self.shots.stable > self.shots.metastable else -held
        return pictures.radial_profile(phi[..., 0] + centre[1] if centre else held, inside)


def _thinned(path: np.ndarray) -> np.ndarray:
    return np.interp(np.linspace(0, len(path) - 1, SAMPLES), np.arange(len(path)), path)
