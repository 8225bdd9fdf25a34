# yaml-language-server: $schema=../campaign.schema.json
scans:
  higgs:
    model: abelian
    constraint: rho
    lattice: [8, 8, 8, 8]
    couplings: {beta: 8, kappa: 0.17, lambda: 0.15}
    phi: [1.8, 2.6]        # a poor guess; it may also be left out
    refine: {phi0: 0.001}

figures:
  minimum:
    panels:
      - {kind: derivative, scans: [higgs]}
      - {kind: derivative, scans: [higgs], xlim: [1.1, 1.3]}
