# yaml-language-server: $schema=campaign.schema.json
#
# The electroweak transition, from continuum couplings to physical results. Lengths and fields are in units of
# the gauge coupling g^2. One figure alone: chmc run config/electroweak.yaml continuum
title: The electroweak phase transition
seed: 1
publish_in: electroweak
publish_compressed: true
related: {The paper reproduced: ../report.html, Its outlook: ../outlook/report.html}

scans:
  # Three published critical points. No scan is told where its transition lies: y = 0 is only a guess.
  weak-5:
    <<: &search
      model: electroweak
      constraint: h2
      refine: {coexistence: 0.0002, budget: 60000}
      trajectories: 3200
      analysis: {reweight: y, extrapolate: coexistence_by_weight}
    lattice: [[16, 16, 16], [20, 20, 20], [24, 24, 24], [32, 32, 32]]
    couplings: {beta: 5, x: 0.0644456, y: 0}
  weak-8:
    <<: *search
    lattice: [[24, 24, 24], [28, 28, 28], [32, 32, 32], [40, 40, 40]]
    couplings: {beta: 8, x: 0.0644456, y: 0}
  strong-8:
    <<: *search
    lattice: [[12, 12, 12], [14, 14, 14], [16, 16, 16], [20, 20, 20]]
    couplings: {beta: 8, x: 0.0183009, y: 0}

  # Four volumes at each of three lattice spacings. The lattices are long, so that the interfaces are flat.
  limits:
    <<: *search
    fixed_size: true
    lattice: [[6, 6, 32], [8, 8, 32], [10, 10, 32], [12, 12, 32]]
    couplings: {beta: [4, 6, 8], x: 0.036, y: 0}
    refine: &moderate {coexistence: 0.0003, budget: 60000}
    analysis:
      reweight: y
      extrapolate:
        - {quantity: coexistence_by_weight, continuum: 1/beta}
        - {quantity: continuum_jump, continuum: 1/beta}
        - {quantity: continuum_tension, continuum: 1/beta}
      temperature: electroweak-temperature.csv

  strength:
    <<: *search
    fixed_size: true
    lattice: [12, 12, 32]
    couplings: {beta: 6, x: [0.018, 0.025, 0.036, 0.05, 0.065], y: 0}
    refine: *moderate
    analysis: {reweight: y}

  # The shapes between the wells, and the critical bubble, at one point.
  walls:
    <<: *search
    lattice: [12, 12, 64]
    couplings: {beta: 4, x: 0.025, y: 0}
    analysis: {reweight: y}
  shapes:
    model: electroweak
    constraint: h2
    lattice: [32, 32, 32]
    couplings: {beta: 4, x: 0.025, y: 0.054}
    start: slab
    phi: [0.535, 0.545, 0.555, 0.565, 0.578, 0.59, 0.605, 0.62, 0.632, 0.641, 0.647, 0.652, 0.658, 0.666, 0.68, 0.7, 0.725,
          0.76, 0.8, 0.86, 0.95, 1.1, 1.3, 1.5, 1.75, 2.05, 2.35, 2.65, 3, 3.3, 3.55, 3.8, 4.1]
    target_error: 0.0003
    trajectories: 6000
    analysis:
      reweight: {along: y, values: [0.046, 0.05, 0.054, 0.058]}
      pictures: true
      bubble: &supercooled {start: 0.012, stop: 0.028, num: 9}
  larger-box:
    model: electroweak
    constraint: h2
    lattice: [40, 40, 40]
    couplings: {beta: 4, x: 0.025, y: 0.054}
    start: bubble
    phi: [0.55, 0.565, 0.578, 0.59, 0.602, 0.612, 0.619, 0.624, 0.628, 0.632, 0.636, 0.641, 0.648, 0.658, 0.672, 0.69,
          0.71]
    target_error: 0.0003
    trajectories: 6000
    analysis: {reweight: y, bubble: *supercooled}

  # A singlet, at three temperatures. As the universe cools, both masses fall.
  two-steps:
    model: electroweak-singlet
    constraint: [h2, s]
    lattice: [12, 12, 12]
    couplings:
      - {<<: &singlet {beta: 6, x: 0.1, b1: 0, b3: 0, b4: 0.25, a1: 0, a2: 0.7}, y: 0.1, ys: 0.1}
      - {<<: *singlet, y: -0.1, ys: -0.26}
      - {<<: *singlet, y: -0.2, ys: -0.35}
    phi:
      h2: [0.43, 0.47, 0.51, 0.56, 0.64, 0.76, 0.95, 1.2, 1.5, 1.85, 2.2]
      s: {start: -1.2, stop: 1.2, num: 11}
    trajectories: 500

figures:
  shapes:
    title: The potential at several temperatures, and the shapes between its wells
    columns: 2
    panels:
      - {kind: reweighted_potential, scans: [shapes]}
      - {kind: derivative, scans: [shapes], xlim: [0.55, 4.15]}
      - {kind: picture, scans: [shapes]}
      - {kind: profile, scans: [walls]}
  volume:
    title: The critical mass against the volume
    columns: 3
    panels:
      - &volume
        kind: trend
        scans: [weak-5]
        quantities: coexistence_by_weight
        against: 1/volume
        references: {label: published, quoted: "-0.007583"}
      - {<<: *volume, scans: [weak-8], references: {label: published, quoted: "-0.00661(4)"}}
      - {<<: *volume, scans: [strong-8], references: {label: published, quoted: "0.070848"}}
  continuum:
    title: The continuum limit
    columns: 3
    panels:
      - {kind: trend, scans: [limits], quantities: coexistence_by_weight, against: 1/volume}
      - {kind: trend, scans: [limits], quantities: continuum_jump, against: 1/volume}
      - {kind: trend, scans: [limits], quantities: continuum_tension, against: 1/area}
      - {kind: trend, scans: [limits], quantities: coexistence_by_weight_limit, against: 1/beta}
      - {kind: trend, scans: [limits], quantities: continuum_jump_limit, against: 1/beta}
      - {kind: trend, scans: [limits], quantities: continuum_tension_limit, against: 1/beta}
  strength:
    title: The line of transitions
    panels:
      - kind: trend
        scans: [strength]
        quantities: coexistence_by_weight
        against: x
        references:
          - {label: one loop, formula: 1 / (128 * pi^2 * x)}
          - {label: with the two-loop logarithm, formula: (1 - 51/2 * x * log(8 * pi * x)) / (128 * pi^2 * x)}
      - kind: trend
        scans: [strength]
        quantities: continuum_jump
        against: x
        log: true
        references:
          - {label: one loop, formula: 1 / (128 * pi^2 * x^2)}
          - {label: with the two-loop logarithm, formula: (1 + 51/2 * x) / (128 * pi^2 * x^2)}
  singlet:
    title: A transition in two steps
    columns: 3
    panels:
      - {kind: map, scans: [two-steps], at: {y: 0.1}}
      - {kind: map, scans: [two-steps], at: {y: -0.1}}
      - {kind: map, scans: [two-steps], at: {y: -0.2}}
  bubble:
    title: The critical bubble
    panels:
      - {kind: derivative, scans: [shapes, larger-box], xlim: [0.56, 0.82]}
      - {kind: bubble, scans: [shapes, larger-box, walls]}

tables:
  limits:
    title: Infinite volume and continuum, at x = 0.036
    rows: [[limits]]
    columns:
      - {quantity: coexistence_by_weight_continuum}
      - {quantity: continuum_jump_continuum}
      - {quantity: continuum_tension_continuum}
  physical:
    title: In physical units
    rows: [[limits]]
    columns: [{quantity: T_c}, {quantity: latent_heat_over_T4}, {quantity: tension_over_T3}, {quantity: v_over_T}]

comparison:
  - {source: &klrs hep-lat/9510020, scan: weak-5, quantity: &limit coexistence_by_weight_limit, quoted: "-0.007583"}
  - {source: *klrs, scan: weak-8, quantity: *limit, quoted: "-0.00661(4)"}
  - {source: *klrs, scan: strong-8, quantity: *limit, quoted: "0.070848"}
