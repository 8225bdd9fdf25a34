# The campaign that made the files beside it, in format version 3. Never regenerate them.
plugins: [mine.py]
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
  su3:
    model: su3
    constraint: polyakov_complex
    lattice: [2, 2, 2, 2]
    couplings: {beta: 4}
    phi: 0.2
    phi_im: 0.1
    thermalisation: 40
    trajectories: 20
    observables: [link_trace]
    measure_every: 2
    save_every: 10
