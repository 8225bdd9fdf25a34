# yaml-language-server: $schema=../campaign.schema.json
scans:
  held:
    model: su2-higgs
    constraint: phi2
    lattice: [6, 6, 6, 6]
    couplings: {beta: 2.3, kappa: 0.15, lambda: 0.01}
    phi: [{start: 2.2, stop: 2.9, num: 8}, 3.1, 3.4, 3.8, 4.3, 4.9, 5.6, 6.4]
    trajectories: 1500
    analysis: {reweight: kappa}

figures:
  transition:
    panels:
      - {kind: reweighted_potential, scans: [held]}
      - {kind: coexistence, scans: [held]}
      - {kind: reweighted, scans: [held], observable: phi2}
      - {kind: reweighted, scans: [held], observable: susceptibility}
