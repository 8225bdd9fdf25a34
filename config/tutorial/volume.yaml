# yaml-language-server: $schema=../campaign.schema.json
scans:
  higgs:
    model: abelian
    constraint: rho
    lattice: [[4, 4, 4, 4], [6, 6, 6, 6], [8, 8, 8, 8], [10, 10, 10, 10]]
    couplings: {beta: 8, kappa: 0.17, lambda: 0.15}
    phi: [1.15, 1.25]
    refine: {phi0: 0.0004}
    analysis:
      extrapolate: [{quantity: phi0, against: 1/volume}]

figures:
  volume:
    panels:
      - {kind: derivative, scans: [higgs]}
      - {kind: trend, scans: [higgs], quantities: [phi0], against: 1/volume}
