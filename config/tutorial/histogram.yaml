# yaml-language-server: $schema=../campaign.schema.json
#
# The figure in the README: one potential from constrained runs, and from the histogram of a free run.
scans:
  held: &held
    model: electroweak
    lattice: [16, 16, 16]
    couplings: {beta: 4, x: 0.036, y: 0.028}
    constraint: h2
    phi: [0.54, 0.57, 0.6, 0.64, 0.7, 0.78, 0.9, 1.05, 1.25, 1.45, 1.65, 1.85, 2.05, 2.25, 2.45, 2.65, 2.8]
    trajectories: 2500
  free:
    <<: *held
    constraint: none
    phi: null
    trajectories: 40000

figures:
  histogram:
    panels:
      - {kind: potential, scans: [held, free]}
