# yaml-language-server: $schema=../campaign.schema.json
#
# The first-order transition of the three-dimensional electroweak theory with a real singlet s.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  transition:
    model: electroweak-singlet
    lattice: [12, 12, 12]
    # The potential is y h2 + x h2^2 + b1 s + ys s^2/2 + b3 s^3/3 + b4 s^4/4 + a1 s h2/2 + a2 s^2 h2/2,
    # in MS-bar and in units of g^2. The value of y is only a guess.
    couplings: {beta: 8, x: 0.05, y: 0, ys: 0.5, b1: 0, b3: 0, b4: 0.3, a1: 0, a2: 0.8}
    constraint: h2                # hold the mean of h^dagger h fixed
    refine: {coexistence: 0.001}  # the error that the critical y should reach
    analysis: {reweight: y}
