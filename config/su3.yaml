# yaml-language-server: $schema=campaign.schema.json
#
# SU(3) above deconfinement: the potential of the complex Polyakov line, with its three wells.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  plane: &plane                   # your name for the scan: letters, digits and _ . + -
    model: su3
    constraint: polyakov_complex  # fixes the complex mean line, polyakov its real part; or lines, or none
    lattice: [4, 4, 4, 4]         # time first; even extents are fastest
    couplings: {beta: 6.0}        # lists fan out
    phi: {start: 0.05, stop: 0.35, num: 6}  # or a list
    phi_im: [0, 0.07, 0.14]       # points outside the range are left out
    trajectories: 2000            # measured; raise it later and the chains continue
    analysis: {mirror: true}      # the centre symmetry and conjugation complete the grid

    # Optional:
    # target_error: 0.02          # stop each point at this error of U'; trajectories is then the cap
    # replicas: 2                 # independent chains, checked against each other

  real:
    <<: *plane
    constraint: polyakov
    phi: {start: 0.13, stop: 0.33, num: 6}
    phi_im: null
    trajectories: 8000
    analysis: {}

figures:
  potential:
    panels:
      - {kind: map, scans: [plane]}
      - {kind: derivative, scans: [plane]}
      - {kind: potential, scans: [real]}
      - {kind: potential_minus_measure, scans: [real]}
