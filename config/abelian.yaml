# yaml-language-server: $schema=campaign.schema.json
#
# The effective potential of the 4D Abelian-Higgs model. `chmc plan` shows the cost of this file and
# `chmc run` runs it. Edit it and run it again: only what is new is simulated.
seed: 1
scans:
  weak-coupling:                  # your name for the scan: letters, digits and _ . + -
    model: abelian                # `chmc init --model` writes an example of each
    constraint: rho               # rho fixes the mean of |phi|, phi2 that of |phi|^2; or none
    lattice: [4, 4, 4, 4]         # time first; even extents are fastest
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}  # lists fan out, as in kappa: [0.164, 0.166]
    phi: [1.0, 1.11, 1.15, 1.3]   # or {start: 0.9, stop: 1.4, num: 11}
    trajectories: 2000            # measured; raise it later and the chains continue

    # Optional:
    # target_error: 0.002         # stop each point at this error of U'; trajectories is then the cap
    # replicas: 2                 # independent chains, checked against each other
    # thermalisation: 500         # automatic unless given, like step_size
    # analysis: {one_loop: true}  # fit the one-loop potential for the Higgs mass
