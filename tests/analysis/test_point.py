import numpy as np

import chmc_core
from chmc_core.analysis.point import summarise
from chmc_core.campaign.run import Goal, Point
from tests.systems import CONSTRAINED


def test_a_chain_that_never_accepts_gets_no_error_bar():
    keys = {"model": "abelian", "constraint": "rho", "lattice": [2, 2, 2, 2], "phi": 1.1, "trajectories": 50}
    keys |= {"couplings": {"beta": 2, "kappa": 0.15, "lambda": 0.5}, "thermalisation": 20, "steps": 4}
    point = Point({}, (CONSTRAINED["rho"],), Goal(50))
    stuck, moving = (summarise(point, [chmc_core.simulate(**keys, step_size=h)]) for h in (5.0, 0.2))
    assert np.isnan(stuck["dU_err"][1]) and "low acceptance" in stuck["flags"][1]
    assert moving["dU_err"][1] > 0
