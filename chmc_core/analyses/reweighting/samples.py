"""The series of a scan's runs, made ready for reweighting along one coupling."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from chmc_core.analyses.averages.bare_measure import measure_curve
from chmc_core.analyses.averages.series import Series, series_of, source_of
from chmc_core.analyses.potential.curve import Curve, potential_of
from chmc_core.analyses.potential.slope import Slope
from chmc_core.analyses.reweighting import has_signed_order_parameter, order_parameter, rebuilt
from chmc_core.analyses.reweighting.ensemble import Chains
from chmc_core.analyses.reweighting.path import Path
from chmc_core.analyses.reweighting.reach import Reach, reach_of_chain, within_stability
from chmc_core.analyses.scan_data import Cut
from chmc_core.campaign.run import Run

TAIL_RISE = 10.0  # of ΩU, over which the potential is continued beyond the grid


class Samples(NamedTuple):
    """The series of each replica of one point, by name."""

    replicas: Sequence[Mapping[str, np.ndarray]]
    source: str

    @classmethod
    def of(cls, replicas: Sequence[Series]) -> "Samples":
        """Take the series from the replicas of one point."""
        return cls([replica.values for replica in replicas], source_of(replicas))

    @classmethod
    def at(cls, point: Cut) -> "Samples":
        """Read the histories of one point."""
        return cls.of(series_of(point.point, point.data.read))

    def joined(self, name: str) -> np.ndarray:
        """Return the series of this name, with the replicas end to end."""
        return np.concatenate([series[name] for series in self.replicas])


def is_whole(run: Run, samples: Sequence[Samples], name: str) -> bool:
    """Return whether every chain has recorded this observable from its start. Old chains may not."""
    replicas, order = [series for point in samples for series in point.replicas], order_parameter(run)
    return all(len(series.get(name, ())) == len(series[order]) for series in replicas)


def observables_along(path: Path, samples: Sequence[Samples]) -> list[str]:
    """Return the observables that are carried along the path. The condensates are made from them."""
    condensates = dict(path.run.definition.condensates) if path.run.definition else {}
    return [
        name for name in rebuilt(path.run) if is_whole(path.run, samples, name) and name not in condensates
    ]


def chains_of(
    path: Path, names: Sequence[str], samples: Samples, phi: float, by_sector: bool = False
) -> Chains:
    """Return the `Chains` of the point at this Φ, with a column for each of the observables `names`."""
    run, order = path.run, samples.joined(order_parameter(path.run))
    terms = np.reshape([samples.joined(name) for name in path.terms], (len(path.terms), len(order))).T
    weight = np.ones(len(order))
    if by_sector:
        # Each configuration has one image under the centre within π/3 of the real axis.
        weight = 1.0 * (np.abs(samples.joined("polyakov_im")) < np.sqrt(3) * phi)
    dU = samples.joined("dU") if run.constraint_spec else 0 * weight
    excess = order - (phi if has_signed_order_parameter(run) else abs(phi))
    return Chains.of(path, dU, terms, excess, [*map(samples.joined, names)], weight, samples.source)


def reach_of(path: Path, points: Sequence[Chains]) -> Reach:
    """Return how far all of these chains can be reweighted. An exact shift has no limit of its own."""
    if path.is_exact:
        return Reach(-path.limits[0], path.limits[1])
    reach = Reach(*np.min([reach_of_chain(point.conjugate) for point in points], axis=0))
    return within_stability(reach, path.has_ensemble)


def has_sectors(run: Run) -> bool:
    """Return whether the constraint holds the real part of a complex line, whose centre sectors it mixes."""
    return bool(run.constraint_spec and run.theory.observable("polyakov_im"))


def is_half_line(run: Run, slope: Slope) -> bool:
    """Return whether symmetry lets the averages be taken over Φ ≥ 0 alone."""
    return bool(run.constraint_spec and (run.constraint_spec.even or has_sectors(run)) and slope.phi[-1] > 0)


def continued(run: Run, slope: Slope, origin: float, end_slopes: np.ndarray | None = None) -> Curve:
    """Return U with U(origin) = 0, continued beyond the grid by its own fit, with that fit's errors.

    `end_slopes` are U′ at the two ends at the coupling of interest, if that is not the run's own.
    """
    assert run.constraint_spec
    nodes, source = slope.nodes()
    steepness = run.volume * np.abs((source @ slope.dU)[[0, -1]] if end_slopes is None else end_slopes)
    room = 0.9 * np.abs(np.array(run.constraint_spec.range) - nodes[[0, -1]])
    lengths = np.min([TAIL_RISE / np.maximum(steepness, 1e-300), room, [np.ptp(nodes) / 2] * 2], axis=0)
    ends = nodes[0] - lengths[0], nodes[-1] + lengths[1]
    return potential_of(replace(slope, measure=measure_curve(run, *ends)), origin, ends)
