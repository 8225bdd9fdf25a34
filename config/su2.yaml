# yaml-language-server: $schema=campaign.schema.json
#
# SU(2) at finite temperature: the potential of the Polyakov line on both sides of deconfinement, and the
# lines' effective action. `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it
# again: only what is new is simulated.
seed: 1
scans:
  held: &held                     # your name for the scan: letters, digits and _ . + -
    model: su2
    constraint: polyakov          # fixes the mean of the line, polyakov2 that of its square; or lines, or none
    lattice: [4, 8, 8, 8]         # time first; even extents are fastest
    couplings: {beta: [2.2, 2.4]}  # lists fan out
    phi: {start: 0.06, stop: 0.42, num: 7}  # or a list
    trajectories: 2000            # measured; raise it later and the chains continue
    analysis: {mirror: true}      # the centre symmetry gives the negative half

    # Optional:
    # target_error: 0.005         # stop each point at this error of U'; trajectories is then the cap
    # replicas: 2                 # independent chains, checked against each other

  free:                           # no constraint: the line's modulus, susceptibility and Binder ratio
    <<: *held
    constraint: none
    couplings: {beta: {start: 2.2, stop: 2.4, num: 5}}
    phi: null
    trajectories: 5000
    analysis: {}

  waves:                          # every line is held at background + phi cos k·x
    <<: *held
    constraint: lines
    couplings: {beta: 2.2}
    wave: [[0, 0, 0], [0, 0, 1], [0, 0, 2], [0, 0, 4], [0, 2, 2], [0, 4, 4], [2, 2, 2], [4, 4, 4]]
    phi: [0.1, 0.25]
    analysis: {}

figures:
  potential:
    panels:
      - {kind: derivative, scans: [held]}
      - {kind: potential, scans: [held]}
      - {kind: observable, scans: [free], observable: susceptibility}
      - {kind: observable, scans: [free], observable: binder}
  action:
    panels:
      - {kind: kernel, scans: [waves]}
      - {kind: couplings, scans: [waves]}
