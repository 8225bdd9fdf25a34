"""Φ₀ and U″(Φ₀) wherever U′ rises through zero."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
from numpy.polynomial import Polynomial
from scipy.stats import chi2

from chmc_core.analysis.slope import Slope, responses

SIGMAS = 2.5  # how far from zero U′ must be for its sign to count


@dataclass(frozen=True)
class Minimum:
    """Value, error and systematic are each the pair (Φ₀, U″(Φ₀))."""

    value: np.ndarray
    error: np.ndarray
    systematic: np.ndarray
    locate: Callable[[np.ndarray], np.ndarray]  # the pair again, for slightly different measurements

    @property
    def phi(self) -> float:
        return float(self.value[0])


def find_minima(slope: Slope) -> tuple[list[Minimum], list[str]]:
    """The minima in order of Φ, and what the user should know about them."""
    nodes, source = slope.nodes()
    if len(nodes) < 2:
        return [], ["a single point: no potential and no minimum"]
    dU, error = source @ slope.dU, np.abs(source) @ slope.error
    notes = []
    if not (brackets := _brackets(dU, SIGMAS * error)):
        if not (brackets := _brackets(dU, 0 * error)):
            return [], ["U′ does not rise through zero on this grid: no minimum"]
        brackets = [(brackets[0][0], brackets[-1][1])]
        notes.append(f"U′ crosses zero by less than {SIGMAS}σ: the minimum is not established")
    minima = []
    for low, high in brackets:
        if slope.mirror and nodes[low] < 0 < nodes[high]:
            found, doubts = _around_zero(slope, high)
        else:
            minimum, doubts = _fit(slope, low, high)
            found = [minimum]
        minima += found
        if not (slope.mirror and nodes[high] <= 0):
            notes += [f"minimum near Φ = {found[-1].phi:.3g}: {doubt}" for doubt in doubts]
    return minima, notes


def _around_zero(slope: Slope, high: int) -> tuple[list[Minimum], list[str]]:
    """An even U with no point clearly falling before node `high`: one well, or two shallow ones."""
    nodes, source = slope.nodes()
    zero, last = len(nodes) // 2, len(nodes) - 1
    dU, error = source @ slope.dU, np.abs(source) @ slope.error
    falling = [i for i in range(zero + 1, high) if dU[i] < 0]
    if not falling:
        centre, doubts = _fit(slope, zero - 1, zero + 1)
        value, error, systematic = (x * [0, 1] + 0.0 for x in (centre.value, centre.error, centre.systematic))
        if high > zero + 1:
            systematic[0] = nodes[high]
            doubts.append(
                f"U′ is zero within errors below Φ = {nodes[high]:g}, so a double well may hide there"
            )
        return [Minimum(value, error, systematic, centre.locate)], doubts
    low, inner = falling[-1], slice(zero + 1, falling[-1] + 1)
    (left, _), (right, doubts) = _fit(slope, last - high, last - low), _fit(slope, low, high)
    if -dU[inner].sum() > SIGMAS * np.linalg.norm(error[inner]):
        return [left, right], doubts
    doubts.append(f"the double well is under {SIGMAS}σ deep, so the systematic reaches to Φ = 0")
    return [replace(m, systematic=np.maximum(m.systematic, [right.phi, 0])) for m in (left, right)], doubts


def _brackets(dU: np.ndarray, threshold: np.ndarray) -> list[tuple[int, int]]:
    clear = np.flatnonzero(np.abs(dU) > threshold).tolist()
    return [(i, j) for i, j in pairwise(clear) if dU[i] < 0 < dU[j]]


def _stencil(nodes: np.ndarray, low: int, high: int) -> np.ndarray:
    """The bracket and a neighbour on each side. A distant one is taken only to make up four points."""
    first = max(0, min(low - 1, len(nodes) - 4))
    last = min(len(nodes) - 1, max(high + 1, first + 3))
    gaps = np.diff(nodes)
    while last - first > 3 and max(gaps[first], gaps[last - 1]) > 1.5 * gaps[low:high].max():
        first, last = (first + 1, last) if gaps[first] > gaps[last - 1] else (first, last - 1)
    return np.arange(first, last + 1)


def _fit(slope: Slope, low: int, high: int) -> tuple[Minimum, list[str]]:
    """A cubic through the bracket and its neighbours; lower degrees give the systematic."""
    nodes, source = slope.nodes()
    stencil = _stencil(nodes, low, high)
    error = np.abs(source) @ slope.error
    error = np.maximum(error, 1e-3 * error.max() or 1.0)
    factor, width = slope.regulator(nodes), nodes[high] - nodes[low]

    def polynomial(dU: np.ndarray, at: np.ndarray, degree: int) -> Polynomial:
        return Polynomial.fit(nodes[at], (factor * (source @ dU))[at], degree, w=1 / (factor * error)[at])

    def crossing(fit: Polynomial, near: float) -> np.ndarray:
        rising = [z.real for z in map(complex, fit.roots()) if z.imag == 0 and fit.deriv()(z.real) > 0]
        root = min(rising, key=lambda z: abs(z - near), default=np.nan)
        return np.array([root, fit.deriv()(root) / slope.regulator(root)])

    # Noise can leave a fit without a rising zero in the bracket. The chord between its ends has one.
    choices = [(stencil, n) for n in range(min(3, len(stencil) - 1), 0, -1)] + [(np.array([low, high]), 1)]
    for at, degree in choices:
        value = crossing(fit := polynomial(slope.dU, at, degree), nodes[low] + width / 2)
        if nodes[low] <= value[0] <= nodes[high]:
            break

    def locate(dU: np.ndarray) -> np.ndarray:
        return crossing(polynomial(dU, at, degree), value[0])

    doubts = []
    # With no better guess, the zero is anywhere in the bracket and the curvature unknown.
    widest = np.array([max(value[0] - nodes[low], nodes[high] - value[0]), abs(value[1])])
    if degree > 1:
        others = [crossing(polynomial(slope.dU, part, degree - 1), value[0]) for part in (at[1:], at[:-1])]
        systematic = np.fmin(np.abs(np.array(others) - value).max(axis=0), widest)
    else:
        systematic = widest
        doubts.append("only a straight line was possible, so the systematic is the whole bracket")
    changes = low + np.flatnonzero(np.diff((source @ slope.dU)[low : high + 1] > 0))
    if len(changes) > 1:
        systematic[0] = max(systematic[0], *np.abs((nodes[changes] + nodes[changes + 1]) / 2 - value[0]))
        doubts.append("U′ changes sign several times within errors, so there may be more than one")
    misfit = np.sum(((fit(nodes) / factor - source @ slope.dU) / error)[at] ** 2)
    if (dof := len(at) - degree - 1) and chi2.sf(misfit, dof) < 1e-3:
        doubts.append(f"a cubic is a poor fit (χ²/dof = {misfit / dof:.1f}), so refine the grid")
    statistical = np.linalg.norm(responses(locate, slope.dU, slope.error), axis=0)
    return Minimum(value, statistical, systematic, locate), doubts
