"""What a model in five dimensions and one in four have in common, however their fields are normalised.

All is made from the Higgs field's square: f = |φ|² of a scalar, and f = 1 − p² of a line with p = ½ tr P₅.
"""

from functools import reduce
from itertools import permutations

import numpy as np

import chmc_core


def square(configuration):
    if "higgs" in configuration:
        return (abs(configuration.higgs.values) ** 2).reshape(*configuration.higgs.shape[:4], -1).sum(axis=-1)
    # The first row of the product of the links.
    links = np.moveaxis(configuration.links5.values, 4, 0)
    row = reduce(lambda row, link: (row[..., None] * link).sum(axis=-2), links[1:], links[0][..., 0, :])
    p = 2 * abs(row[..., 0]) ** 2 - 1 if configuration.attrs["model"] == "orbifold" else row[..., 0].real
    return 1 - p**2


def correlation(configuration, step):
    """Of f on two sites so far apart, over that on one site."""
    f = square(configuration)
    covariance = np.fft.irfftn(abs(np.fft.rfftn(f - f.mean())) ** 2, f.shape, range(4))
    return np.mean([covariance[each] for each in set(permutations(step))]) / covariance.flat[0]


@chmc_core.observable
def spread(configuration):
    f = square(configuration)
    return f.var() / f.mean() ** 2


@chmc_core.observable
def one_step(configuration):
    return correlation(configuration, (1, 0, 0, 0))


@chmc_core.observable
def diagonal_step(configuration):
    return correlation(configuration, (1, 1, 0, 0))


@chmc_core.observable
def two_steps(configuration):
    return correlation(configuration, (2, 0, 0, 0))
