# yaml-language-server: $schema=../campaign.schema.json
#
# The first-order transition of the three-dimensional electroweak theory, from its continuum couplings.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  transition:
    model: electroweak
    lattice: [16, 16, 16]
    couplings: {beta: 8, x: 0.036, y: 0}  # beta = 4/(a g^2), x = lambda/g^2. y = m^2/g^4 is only a guess.
    constraint: h2                # hold the mean of h^dagger h fixed
    refine: {coexistence: 0.0005} # the error that the critical y should reach
    analysis: {reweight: y}

    # Optional:
    # lattice: [[12, 12, 12], [16, 16, 16], [20, 20, 20]]
    # analysis: {reweight: y, extrapolate: [coexistence_by_weight, jump_hh]}  # to infinite volume
