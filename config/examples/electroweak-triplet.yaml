# yaml-language-server: $schema=../campaign.schema.json
#
# The first-order transition of the three-dimensional electroweak theory with a real triplet d.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  transition:
    model: electroweak-triplet
    lattice: [12, 12, 12]
    # The potential is y h2 + x h2^2 + yd d2/2 + b4 d2^2/4 + a2 h2 d2/2, in MS-bar and in units of g^2.
    # The value of y is only a guess.
    couplings: {beta: 6, x: 0.04, y: 0, yd: 0.8, b4: 0.3, a2: 0.5}
    constraint: h2                # hold the mean of h^dagger h fixed
    refine: {coexistence: 0.001}  # the error that the critical y should reach
    analysis: {reweight: y}
