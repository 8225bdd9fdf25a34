"""Hidden barriers: whether the runs of a line in Φ are on the branch that has the lowest free energy."""

from chmc_core.campaign.declarations import AT_EACH_POINT, SLOPE, Analysis, Result

RESULTS = (
    Result(
        "dU_equilibrium",
        "U′ as it is integrated: halfway between any branches, with a systematic that covers them",
        SLOPE,
        "U′ in equilibrium",
        r"U_{\Omega,\mathrm{eq.}}'",
    ),
    Result("maxwell_slope", "slope of U at which two phases are equally likely, from a plateau", SLOPE),
    Result("maxwell_phi", "value of Φ that divides those two phases"),
    Result("plateau_lattice", "lattice on which that plateau was measured", "text"),
)

ANALYSIS = Analysis(
    rule="check_branches",
    summary="Whether runs have stayed in the wrong shape, and what that means for U′.",
    compute=f"{__name__}.check:check_branches",
    applies=lambda scan: scan.constraint_spec and scan.constraint_spec.is_one_mean,
    reads_runs=True,
    other_options=("mirror",),
    results=RESULTS,
    quantities=lambda scan, known: {"dU_equilibrium": AT_EACH_POINT},
)
