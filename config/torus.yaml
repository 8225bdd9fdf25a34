# yaml-language-server: $schema=campaign.schema.json
#
# The effective potential of the Polyakov loop of 5D SU(2) on the torus. `chmc plan` shows the cost of
# this file and `chmc run` runs it. Edit it and run it again: only what is new is simulated.
seed: 1
scans:
  torus:                          # your name for the scan: letters, digits and _ . + -
    model: torus
    constraint: polyakov          # polyakov fixes the mean of p = tr P / 2, polyakov2 that of p^2; or none
    lattice: [8, 4, 4, 4]         # time first; even extents are fastest
    n5: 4                         # the periodic fifth dimension, at least 2
    couplings: {beta4: 1.66, beta5: 1.66}  # lists fan out; `beta` sets both
    phi: {start: 0.1, stop: 0.6, num: 6}   # or a list; -1 < phi < 1
    trajectories: 1000            # measured; raise it later and the chains continue
    analysis: {mirror: true}      # U' is odd, so the negative half needs no runs

    # Optional:
    # target_error: 0.01          # stop each point at this error of U'; trajectories is then the cap
    # replicas: 2                 # independent chains, checked against each other
    # start: [ordered, disordered]  # both branches, near the bulk transition
