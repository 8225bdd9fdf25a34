# The campaign that chmc cbf2512 was stopped in, to make `unfinished.tar.xz`. Never regenerate it.
plugins: [slices.py]
scans:
  refining:  # its first step is done, and the runs of its second are asked for
    <<: &abelian {model: abelian, lattice: [2, 2, 2, 2], couplings: {beta: 2, kappa: 0.15, lambda: 0.5}}
    constraint: rho
    phi: [1.4, 1.8]
    refine: {phi0: 0.01}
  target:  # has met its target
    <<: *abelian
    constraint: phi2
    phi: 1
    target_error: 0.05
  replaying:  # its observable was added later, and the replay has come halfway
    <<: *abelian
    constraint: none
    lattice: [4, 2, 2, 2]
    smearing: [1]
    observables: [slices]
    thermalisation: 20
    trajectories: 40
  thermalising:  # stopped after 10 updates
    <<: &short {lattice: [2, 2, 2, 2], thermalisation: 20, trajectories: 20}
    model: su2-higgs
    constraint: phi2
    couplings: {beta: 2.3, kappa: 0.15, lambda: 0.3}
    phi: 1.5
  measuring:  # stopped after 10 trajectories
    <<: *short
    model: adjoint-higgs
    constraint: rho
    couplings: {beta: 2.3, kappa: 0.15, lambda: 0.3}
    phi: 1.2
  su2-lines: {<<: *short, model: su2, constraint: lines, couplings: {beta: 2}, wave: [0, 0, 1], phi: 0.2}
  su3-lines: {<<: *short, model: su3, constraint: lines, couplings: {beta: 4}, wave: [1, 0, 1], phi: 0.1, algorithm: hmc}
  su3-mean: {<<: *short, model: su3, constraint: polyakov, couplings: {beta: 4}, phi: 0.2, trace: 1}
  su3-free: {<<: *short, model: su3, constraint: none, couplings: {beta: 5}, save_every: 10}
  from-file: {<<: *short, model: su2, constraint: none, couplings: {beta: 2}, start_file: su2.ildg}
  torus-free: {<<: *short, model: torus, constraint: none, n5: 2, couplings: {beta: 1.66}}
