# The campaign that chmc cbf2512 ran to make `finished.tar.xz`. It has every analysis. Never regenerate it.
scans:
  rho:
    model: abelian
    constraint: rho
    lattice: [4, 2, 2, 2]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    phi: [0.55, 0.75, 0.9, 1.05, 1.2, 1.4, 1.7]
    trajectories: 400
    analysis: {one_loop: true, window: 0.4, second_moment: true, reweight: kappa}
  free:
    model: abelian
    constraint: none
    lattice: [8, 2, 2, 2]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    trajectories: 1500
    analysis: {correlators: true, fit_start: 1, reweight: {along: kappa, values: [0.165, 0.167]}}
  volumes:
    model: su2-higgs
    constraint: phi2
    lattice: [[2, 2, 2, 2], [4, 2, 2, 2]]
    couplings: {beta: 2.3, kappa: 0.1, lambda: 0.3}
    phi: [1.1, 1.35, 1.6]
    trajectories: 200
    analysis: {extrapolate: [phi0]}
  steps:
    model: abelian
    constraint: phi2
    lattice: [2, 2, 2, 2]
    couplings: {beta: 1.4, kappa: 0.17, lambda: 0.15}
    phi: 1.2
    step_size: [0.1, 0.3]
    replicas: 2
    trace: 1
    trajectories: 150
  torus:
    model: torus
    constraint: polyakov
    lattice: [2, 2, 2, 2]
    n5: 2
    couplings: {beta: 2}
    phi: [0.2, 0.45, 0.7, 0.9]
    trajectories: 300
    analysis: {mirror: true, one_loop: true}
  orbifold:
    model: orbifold
    constraint: polyakov2
    lattice: [2, 2, 2, 2]
    n5: 2
    couplings: {beta: 1}
    phi: [0.15, 0.35, 0.55]
    trajectories: 200
  phases:
    model: su2
    constraint: none
    lattice: [2, 2, 2, 2]
    couplings: {beta: [0.5, 1, 1.8, 2.6]}
    trajectories: 200
    analysis: {transitions: {along: beta, observable: abs_polyakov}}
  plane:
    model: su3
    constraint: polyakov_complex
    lattice: [2, 2, 2, 2]
    couplings: {beta: 4}
    phi: [-0.1, 0.05, 0.2]
    phi_im: [-0.08, 0.1]
    trajectories: 150
  waves:
    model: su2
    constraint: lines
    lattice: [2, 2, 2, 2]
    couplings: {beta: 1.5}
    wave: [[0, 0, 0], [0, 0, 1], [1, 1, 1]]
    phi: [0.15, 0.3]
    trajectories: 150
figures:
  slope:
    panels: [{kind: derivative, scans: [rho], measure: true}]
tables:
  masses:
    rows: [[rho]]
    columns: [{quantity: phi0}, {quantity: m_H}]
