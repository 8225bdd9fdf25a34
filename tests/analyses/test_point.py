from dataclasses import replace

import numpy as np

from chmc_core.analyses.averages.point import Summary, compare_starts
from chmc_core.campaign.run import Goal, Point
from chmc_core.runner.goals import advance, rules_for
from chmc_core.sampling.chain import Chain
from tests.systems import make_run


def summary(run, trajectories):
    point = Point({"start": run.start, "phi": run.phi}, (run,), Goal(trajectories))
    return point, Summary(point, [advance(Chain(run), rules_for(run, [point.goal]))])


def test_a_chain_that_never_accepts_gets_no_error_bar():
    run = make_run("abelian", "rho", 1.1, thermalisation=20, steps=4)
    stuck, moving = (summary(replace(run, step_size=h), 50)[1] for h in (5.0, 0.2))
    assert np.isnan(stuck.averages["dU"][1].error) and "low acceptance" in stuck.flags
    assert moving.averages["dU"][1].error > 0


def test_starts_that_disagree_are_flagged():
    flagged = {}
    for beta in (1.4, 1e4):  # at the second, random links freeze with a flux through the lattice
        run = make_run("abelian", "rho", 1.2, couplings={"beta": beta, "kappa": 0.166})
        runs = [replace(run, start=start) for start in ("ordered", "disordered")]
        points, summaries = zip(*(summary(run, 400) for run in runs), strict=True)
        compare_starts(points, summaries)
        flagged[beta] = ["starts disagree" in each.diagnostics()["run_flags"][1][0] for each in summaries]
    assert flagged == {1.4: [False, False], 1e4: [True, True]}
