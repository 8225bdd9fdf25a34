"""Control variates: the noise of U′ is reduced by subtracting a fitted sum of quantities of mean zero."""

import numpy as np

FOLDS = 10
FEWEST_BINS = 8  # for each coefficient
LONGEST_BIN = 8  # trajectories
# The skewness of a mean of N values is that of one over √N. Beyond this its error bar does not hold.
LARGEST_SKEW_OF_MEAN = 0.075
KEPT_NOISE = 3.0  # share of the plain noise that is not subtracted, over that skewness


def improved(dU: np.ndarray, variates: np.ndarray) -> np.ndarray:
    """Return the series `dU` with the best-fitting combination of the control variates subtracted.

    `variates` is [trajectory, variate]. It ends at the same trajectory as `dU`, and may begin later. If it
    has too few trajectories, `dU` is returned unchanged.

    Each stretch of the chain is corrected with coefficients from the other stretches, so the mean has no
    bias. They are fitted to binned data, since it is the noise of long averages that should fall.

    The remaining noise is dominated by rare values of the most skewed variates. A chain that is too short to
    have seen those would get a wrong mean and too small an error, so its `dU` is unchanged too. A chain can
    pass that test just because it has missed them. So a share of the plain noise is kept, which covers what
    such values would add.
    """
    count, size = len(variates), variates.std(axis=0)
    if not (np.isfinite(size).all() and np.isfinite(dU).all()) or not (moving := size > 1e-12).any():
        return dU
    if (width := min(LONGEST_BIN, count // (FEWEST_BINS * int(moving.sum())))) < 1:
        return dU
    if (skew_of_mean := _significant_skew(variates[:, moving]) / np.sqrt(count)) > LARGEST_SKEW_OF_MEAN:
        return dU
    table = np.column_stack([variates[:, moving] / size[moving], dU[-count:]])
    stretches = np.array_split(table, FOLDS)
    bins = [
        part[: len(part) // width * width].reshape(-1, width, table.shape[1]).mean(axis=1)
        for part in stretches
    ]
    corrected = [dU[:-count]]
    for i, part in enumerate(stretches):
        others = np.concatenate(bins[:i] + bins[i + 1 :])
        others -= others.mean(axis=0)
        coefficients = np.linalg.lstsq(others[:, :-1], others[:, -1], rcond=1e-7)[0]
        corrected.append(part[:, -1] - (1 - KEPT_NOISE * skew_of_mean) * part[:, :-1] @ coefficients)
    return np.concatenate(corrected)


def _significant_skew(variates: np.ndarray) -> float:
    """Return the largest skewness of a variate, less in quadrature what 2σ of chance give to a normal one."""
    standard = (variates - variates.mean(axis=0)) / variates.std(axis=0)
    skew, by_chance = (standard * standard * standard).mean(axis=0), 2 * np.sqrt(6 / len(variates))
    return float(np.sqrt(max(0.0, np.square(skew).max() - by_chance**2)))
