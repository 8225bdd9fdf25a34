# yaml-language-server: $schema=campaign.schema.json
#
# The effective potential of SU(2) with an adjoint scalar, which is what a small torus reduces to.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  held: &held                     # your name for the scan: letters, digits and _ . + -
    model: adjoint-higgs
    constraint: rho               # rho fixes the mean of |phi|, phi2 that of |phi|^2; or none
    lattice: [8, 4, 4, 4]         # time first; even extents are fastest
    couplings: {beta: 2.5, kappa: 0.3, lambda: 1}  # lists fan out
    phi: {start: 0.9, stop: 1.2, num: 6}  # or a list
    trajectories: 2000            # measured; raise it later and the chains continue

    # Optional:
    # target_error: 0.002         # stop each point at this error of U'; trajectories is then the cap
    # replicas: 2                 # independent chains, checked against each other
    # analysis: {one_loop: true, window: 0.2}  # fit the one-loop potential

  free:                           # the same theory with no constraint: histograms, and the Higgs mass
    <<: *held
    constraint: none
    phi: null
    trajectories: 20000
    analysis: {correlators: true, fit_start: 1}

figures:
  potential:
    panels:
      - {kind: derivative, scans: [held, free]}
      - {kind: potential, scans: [held], measure: true}
