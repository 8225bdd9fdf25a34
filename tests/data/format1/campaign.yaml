# The campaign that made the files beside it, in format version 1. Never regenerate them.
scans:
  abelian:
    model: abelian
    constraint: rho
    lattice: [2, 2, 2, 2]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    phi: 1.3
    thermalisation: 40
    trajectories: 20
  orbifold:
    model: orbifold
    constraint: polyakov2
    lattice: [2, 2, 2, 2]
    n5: 2
    couplings: {beta: 1.66}
    phi: 0.4
    thermalisation: 40
    trajectories: 20
