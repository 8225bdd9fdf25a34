# yaml-language-server: $schema=campaign.schema.json
#
# The potential of the Higgs field H = 8 (1 - phi) of 5D SU(2) on the orbifold. `chmc plan` shows the cost
# of this file and `chmc run` runs it. Edit it and run it again: only what is new is simulated.
seed: 1
scans:
  higgs:                          # your name for the scan: letters, digits and _ . + -
    model: orbifold
    constraint: polyakov2         # polyakov2 fixes the mean of p^2, polyakov that of p = tr P / 2; or none
    lattice: [8, 4, 4, 4]         # time first; even extents are fastest
    n5: 4                         # links between the two U(1) boundaries, at least 1
    couplings: {beta4: 1.66, beta5: 1.66}  # lists fan out; `beta` sets both
    phi: {start: 0.2, stop: 0.5, num: 7}   # or a list; 0 < phi < 1
    trajectories: 1000            # measured; raise it later and the chains continue

    # Optional:
    # target_error: 0.01          # stop each point at this error of U'; trajectories is then the cap
    # replicas: 2                 # independent chains, checked against each other
    # start: [ordered, disordered]  # both branches, near the bulk transition
