# yaml-language-server: $schema=../campaign.schema.json
#
# The effective potential of one real field s in three dimensions, in both of its phases.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  held:
    model: phi4
    lattice: [12, 12, 12]
    couplings: {a: 0.5, y: [-0.4, 0.2]}  # the lattice spacing times lambda, and m^2/lambda^2 in MS-bar
    constraint: s                 # hold the mean of s fixed
    phi: {start: 0, stop: 0.7, num: 11}
    trajectories: 2000
    analysis: {mirror: true}      # the potential is even in s
