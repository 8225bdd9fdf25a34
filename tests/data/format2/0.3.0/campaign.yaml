# The campaign that made finished.tar.xz with chmc 0.3.0. Never regenerate it.
theories:
  sextic: {gauge: none, scalars: {z: complex}, couplings: [m2], potential: m2*z2 - 0.4*z2^2 + 0.1*z2^3}
scans:
  search:
    model: sextic
    lattice: [6, 6, 6]
    couplings: {m2: 0}
    constraint: z2
    refine: {coexistence: 0.01, budget: 10000}
    trajectories: 400
    analysis: {reweight: {along: m2, values: [0.3]}}
  blocks:
    model: electroweak
    lattice: [8, 8, 8]
    couplings: {beta: 4, x: 0.05, y: 0}
    constraint: h2
    phi: 0.9
    thermalisation: 40
    trajectories: 30
  plane:
    model: electroweak-singlet
    lattice: [4, 4, 4]
    couplings: {beta: 6, x: 0.1, y: 0.1, ys: 0.1, b1: 0, b3: 0, b4: 0.25, a1: 0, a2: 0.7}
    constraint: [h2, s]
    phi: {h2: 0.6, s: 0.2}
    thermalisation: 40
    trajectories: 30
  free:
    model: phi4
    lattice: [4, 4, 4]
    couplings: {a: 1, y: 0}
    constraint: none
    thermalisation: 40
    trajectories: 30
