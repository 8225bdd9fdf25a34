# yaml-language-server: $schema=../campaign.schema.json
theories:
  sextic:
    gauge: none
    scalars: {z: complex}
    couplings: [m2, lam, c6]
    potential: m2*z2 + lam*z2^2 + c6*z2^3

scans:
  search:
    model: sextic
    lattice: [8, 8, 8]
    couplings: {m2: 0, lam: -0.4, c6: 0.1}   # m2 is only a guess
    constraint: z2
    refine: {coexistence: 0.0002}
    analysis: {reweight: m2}

figures:
  theory:
    panels:
      - {kind: derivative, scans: [search]}
      - {kind: coexistence, scans: [search]}
