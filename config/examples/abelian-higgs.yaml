# yaml-language-server: $schema=../campaign.schema.json
#
# The first-order transition of the three-dimensional U(1) Higgs theory, a superconductor of type I.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  transition:
    model: abelian-higgs
    lattice: [16, 16, 16]
    couplings: {beta: 2, x: 0.03, y: 0}  # in MS-bar and in units of e^2. The value of y is only a guess
    constraint: h2                # hold the mean of |h|^2 fixed
    refine: {coexistence: 0.001}  # the error that the critical y should reach
    analysis: {reweight: y}
