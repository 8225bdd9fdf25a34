"""Histories made of known numbers, so that the analysis is tested without a simulation."""

import numpy as np

from chmc_core.storage.history import History


def history_of(columns, **attributes):
    """A chain that accepted everything, unless `columns` says otherwise."""
    n = len(next(iter(columns.values())))
    usual = {"accepted": np.ones(n, bool), "failed": np.zeros(n, bool), "delta_H": np.zeros(n)}
    columns = usual | {"force_evaluations": np.ones(n, int)} | columns
    variables = {
        name: (("trajectory", "mu")[: np.ndim(values)], np.asarray(values))
        for name, values in columns.items()
    }
    return History(variables, {"seconds": 1.0} | attributes)
