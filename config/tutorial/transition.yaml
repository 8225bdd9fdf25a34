# yaml-language-server: $schema=../campaign.schema.json
scans:
  held:
    model: su2-higgs
    constraint: phi2
    lattice: [6, 6, 6, 6]
    couplings: {beta: 2.3, kappa: 0.15, lambda: 0.01}
    phi: [2.2, 6.5]
    refine: {U: 0.0002}
    analysis: {reweight: kappa}

figures:
  transition:
    panels:
      - {kind: reweighted_potential, scans: [held]}
      - {kind: coexistence, scans: [held]}
      - {kind: reweighted, scans: [held], observable: phi2}
      - {kind: reweighted, scans: [held], observable: susceptibility}
