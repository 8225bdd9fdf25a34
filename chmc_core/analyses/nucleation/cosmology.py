"""From a rate near some temperature to T_n or T_p, β/H and α, in a universe that radiation dominates."""

from functools import cached_property
from math import log, pi, sqrt
from typing import NamedTuple

import numpy as np

from chmc_core.analyses.nucleation.rate import Measured
from chmc_core.analyses.temperature.crossing import NEARBY, Course, course_of, errors_of_table
from chmc_core.campaign.reduction import IN_GEV
from chmc_core.campaign.scan import Scan
from chmc_core.statistics.measurement import Measurement, propagate
from chmc_core.theories.running import Curve

PLANCK_MASS = 1.22089e19  # in GeV
FARTHEST = 20.0  # change of ln Γ, over which a rate is carried to another temperature
# Where the criteria for T_n and T_p, or the theory in three dimensions, stop being good.
LARGEST_ALPHA, SMALLEST_BETA_OVER_H, LOWEST_SHARE_OF_T_C = 0.1, 10.0, 0.5


def unit_in_gev(scan: Scan) -> float:
    """Return the unit of the scan's table."""
    assert scan.reduction
    return IN_GEV[scan.reduction.unit or "GeV"]


def assumptions(scan: Scan) -> str:
    """Return the inputs that the cosmological results rest on, in words."""
    assert scan.nucleation and scan.reduction
    unit = "the unit of its heading" if scan.reduction.unit else "GeV"
    keys = scan.nucleation
    return f"for g_star = {keys.g_star:g} and wall_speed = {keys.wall_speed:g}, with T in {unit}"


class Epoch(NamedTuple):
    """The transition at T_n or at T_p."""

    temperature: Measurement
    alpha: Measurement
    beta_over_H: Measurement

    def fault(self, critical: float) -> str:
        """Return which assumption fails, or else an empty text."""
        if self.temperature.value < LOWEST_SHARE_OF_T_C * critical:
            return "the supercooling is too strong for a theory in three dimensions"
        if self.alpha.value > LARGEST_ALPHA:
            return f"α is near {self.alpha.value:.1g}, so radiation does not dominate"
        if self.beta_over_H.value < SMALLEST_BETA_OVER_H:
            return f"β/H is near {self.beta_over_H.value:.1g}, so the rate does not grow exponentially"
        return ""


class ThermalRate:
    """A measured rate of a scan that follows a table, with its dependence on the temperature.

    The barrier F is carried along as for a thin wall, whose F^(−1/2) is linear in T.
    """

    def __init__(self, scan: Scan, measured: Measured) -> None:
        assert scan.nucleation and scan.reduction
        self.keys, self.reduction, self.measured = scan.nucleation, scan.reduction, measured
        self.T, self.height = measured.rate.coupling, measured.barrier.height
        self.course = self._course(self.reduction.curves())
        self.planck_mass = PLANCK_MASS / unit_in_gev(scan)

    def _course(self, curves: dict[str, Curve]) -> Course:
        return course_of(self.measured.run, curves, [], self.T * NEARBY)

    @cached_property
    def _of_table(self) -> Measurement:
        """Zeros with the table's errors of each term's factor, and of its derivative by T."""

        def change(curves: dict[str, Curve]) -> np.ndarray:
            other = self._course(curves).factors
            return np.concatenate(
                [other(self.T, order) - self.course.factors(self.T, order) for order in (0, 1)]
            )

        return errors_of_table(self.reduction, change).reshape(2, -1)

    def _derivative_of_action(self, terms: Measurement) -> Measurement:
        return self.course.factors(self.T, 1) @ terms + terms.value @ self._of_table[1]

    @cached_property
    def log_rate(self) -> Measurement:
        """ln(Γ/T⁴)."""
        of_table = self.measured.bubble_terms.value @ self._of_table[0]
        return self.measured.log_rate - of_table - 4 * log(self.T * self.course.spacing(self.T))

    @cached_property
    def slope(self) -> Measurement:
        """d ln Γ/dT. It leaves out the flux and κ, which change as a low power of the bubble's radius."""
        found = -self._derivative_of_action(self.measured.bubble_terms)
        return found.with_systematic(found.value / self.height)

    def _carried(self, change: float, slope: float, power: float) -> tuple[float, float]:
        """Return T and the slope where ln Γ is larger by `change`, if F^(−power) is linear in T."""
        ratio = max(1 - change / self.height, 0.1)  # of the barriers
        return self.T + self.height * (ratio**-power - 1) / (power * slope), slope * ratio ** (1 + power)

    def _wanted(self, T: float, slope: float) -> float:
        """Return the ln(Γ/T⁴) that marks this rate's epoch."""
        log_hubble = log(sqrt(4 * pi**3 / 45 * self.keys.g_star) * T / self.planck_mass)  # over T
        if self.measured.rate.aim == "T_n":
            return 4 * log_hubble
        return 4 * (log_hubble + log(abs(T * slope))) - log(8 * pi * self.keys.wall_speed**3)

    def solve(self, log_rate: float, slope: float, power: float = 0.5) -> np.ndarray:
        """Return the epoch's T, its β/H, and by how much ln Γ is larger there than here."""
        T, there = self.T, slope
        for _ in range(4):
            change = self._wanted(max(T, self.T / 2), there) - log_rate
            T, there = self._carried(change, slope, power)
        return np.array([T, -T * there, change])

    def epoch(self, critical: Measurement, latent: Measurement) -> Epoch:
        """Return the rate's epoch, given T_c and how fast T changes the phases' difference of U there."""
        found = propagate(self.solve, self.log_rate, self.slope)
        other = self.solve(float(self.log_rate.value), float(self.slope.value), power=1.0)
        T, beta_over_H, _ = found.with_systematic(other - found.value)
        assert self.measured.stable
        # The metastable phase's U less the stable one's vanishes at T_c, and its slope is known at both ends.
        steepness = self._derivative_of_action(self.measured.stable.terms - self.measured.metastable_terms)
        difference = (critical - T) * (steepness + latent) / 2
        difference = difference.with_systematic(((critical - T) * (steepness - latent)).value / 6)
        # The free energy density is V = T U/a³, and (e − 3p)/4 is V − (T/4) dV/dT.
        spacing, running = (float(self.course.spacing(self.T, order)) for order in (0, 1))
        of_trace = 3 / 4 * (1 + self.T * running / spacing) * difference + T * steepness / 4
        radiation = pi**2 * self.keys.g_star / 30 * T**4
        return Epoch(T, T * of_trace / spacing**3 / radiation, beta_over_H)
