"""Steps that are narrower than the grid. A smooth fit puts each in the middle of its gap, and is too sure.

A divided difference annihilates polynomials, so what is left of it estimates a step between two of its
points. Several such estimates agree in sign at a real step, and not on a smooth curve. That is the minmod
edge detector of Archibald, Gelb and Yoon (SIAM J. Numer. Anal. 43 (2005) 259).
"""

from collections.abc import Sequence

import numpy as np

SIGMAS = 2.0  # of noise, which an estimate must exceed
# Two close points, or a noisy one, amplify the noise. They are in every estimate, so those agree by chance,
# on a step far higher than the usual error. An estimate that is so many times noisier must be clearer.
AMPLIFIED, SIGMAS_IF_AMPLIFIED = 10.0, 4.0
AT_A_KINK = 0.4  # a kink leaves an integral as uncertain as this share of the step that it imitates


def step_heights(x: np.ndarray, y: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Return the height of any step in each gap between the ascending `x`. It is 0 in the outermost gaps."""
    heights = np.zeros(len(x) - 1)
    for gap in range(1, len(x) - 2) if len(x) >= 6 else ():
        first = int(np.clip(gap - 2, 0, len(x) - 6))
        short = [np.arange(start, start + 3) for start in (gap - 1, gap)]
        long = [np.arange(gap - 1, gap + 3), *(np.arange(start, start + 5) for start in (first, first + 1))]
        usual_error = float(np.median(noise[first : first + 6]))
        of_lines, of_curves = (
            [_step_in(x[each], y[each], noise[each], x[gap], usual_error) for each in stencils]
            for stencils in (short, long)
        )
        # The lines from both sides differ in slope at a cusp, so their mean is the step in the middle of the
        # gap.
        is_a_step = _minmod([*of_lines, *of_curves]) != 0
        heights[gap] = (
            _minmod([sum(of_lines) / 2, *of_curves]) if is_a_step else AT_A_KINK * _minmod(of_curves)
        )
    return heights


def _minmod(values: Sequence[float]) -> float:
    """Return the smallest of these values in size if all have one sign, and otherwise 0."""
    return float(min(values, key=abs)) if abs(np.sign(values).sum()) == len(values) else 0.0


def _step_in(x: np.ndarray, y: np.ndarray, noise: np.ndarray, after: float, usual_error: float) -> float:
    """Return the step just beyond `after` that explains these points' highest difference, less its noise."""
    weights = 1 / (x[:, None] - x + np.eye(len(x))).prod(axis=1)
    weights /= weights[x > after].sum()
    height, error = weights @ y, np.linalg.norm(weights * noise)
    if error > AMPLIFIED * usual_error and abs(height) < SIGMAS_IF_AMPLIFIED * error:
        return 0.0
    return float(np.sign(height) * np.sqrt(max(height**2 - (SIGMAS * error) ** 2, 0.0)))


def shifts_from_steps(nodes: np.ndarray, heights: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return, as [place, step], how the curve at `x` moves by 1σ if each step may lie anywhere in its gap.

    Within the gap the shift is half an ellipse, whose area is the height times the width over √12.
    """
    gaps = np.flatnonzero(heights)
    share = ((x[:, None] - nodes[gaps]) / np.diff(nodes)[gaps]).clip(0, 1)
    return 8 / (np.pi * np.sqrt(12)) * heights[gaps] * np.sqrt(share * (1 - share))
