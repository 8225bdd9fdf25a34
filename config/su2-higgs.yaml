# yaml-language-server: $schema=campaign.schema.json
#
# The effective potential of the SU(2) Higgs model, with a doublet as in the electroweak theory.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  held: &held                     # your name for the scan: letters, digits and _ . + -
    model: su2-higgs
    constraint: rho               # rho fixes the mean of |phi|, phi2 that of |phi|^2; or none
    lattice: [8, 4, 4, 4]         # time first; even extents are fastest
    couplings: {beta: 8, kappa: 0.14, lambda: 0.02}  # lists fan out
    phi: {start: 1.3, stop: 1.8, num: 11}  # or a list
    trajectories: 2000            # measured; raise it later and the chains continue

    # Optional:
    # target_error: 0.002         # stop each point at this error of U'; trajectories is then the cap
    # replicas: 2                 # independent chains, checked against each other
    # analysis: {one_loop: true, window: 0.2}  # fit the one-loop potential

  free:                           # the same theory with no constraint: histograms, and the Higgs and W masses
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
