# yaml-language-server: $schema=campaign.schema.json
#
# What `make` runs: real physics from each model, in a few minutes on two cores.
title: A first look at each model
seed: 1
scans:
  # The four values of U' in Table 2 of arXiv:1908.10950, on two of its volumes.
  unitary-4: &unitary
    model: abelian
    constraint: rho
    lattice: [4, 4, 4, 4]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    phi: [1.0, 1.11, 1.15, 1.3]
    # On this volume phi = 1 is ten times as costly as the others, so each point runs as long as it needs.
    target_error: 0.003
    trajectories: 200000
  unitary-8:
    <<: *unitary
    lattice: [8, 8, 8, 8]
    target_error: null
    trajectories: 3000

  phi2:
    model: abelian
    constraint: phi2
    lattice: [4, 4, 4, 4]
    couplings: {beta: 1.4, kappa: 0.17, lambda: 0.15}
    phi: [0.8, 1.0, 1.1, 1.2, 1.3, 1.4, 1.6, 2.0]
    trajectories: 4000

  torus:
    model: torus
    constraint: polyakov
    lattice: [8, 4, 4, 4]
    n5: 4
    couplings: {beta: 1.66}
    phi: {start: 0.1, stop: 0.6, num: 6}
    trajectories: 1500
    analysis: {mirror: true}

  # The orbifold's Higgs field, H = 8 (1 - phi), which the paper left open. Here it is the bare measure.
  orbifold:
    model: orbifold
    constraint: polyakov2
    lattice: [8, 4, 4, 4]
    n5: 4
    couplings: {beta: 1.66}
    phi: {start: 0.25, stop: 0.45, num: 5}
    trajectories: 1500

comparison:
  - {scan: unitary-4, quantity: dU, at: {phi: 1.0}, quoted: "-0.099(3)", source: Table 2}
  - {scan: unitary-4, quantity: dU, at: {phi: 1.11}, quoted: "-0.016(3)", source: Table 2}
  - {scan: unitary-4, quantity: dU, at: {phi: 1.15}, quoted: "0.033(3)", source: Table 2}
  - {scan: unitary-4, quantity: dU, at: {phi: 1.3}, quoted: "0.264(2)", source: Table 2}
  - {scan: unitary-8, quantity: dU, at: {phi: 1.0}, quoted: "-0.159(2)", source: Table 2}
  - {scan: unitary-8, quantity: dU, at: {phi: 1.11}, quoted: "-0.040(2)", source: Table 2}
  - {scan: unitary-8, quantity: dU, at: {phi: 1.15}, quoted: "0.015(3)", source: Table 2}
  - {scan: unitary-8, quantity: dU, at: {phi: 1.3}, quoted: "0.250(1)", source: Table 2}
