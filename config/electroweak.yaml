# yaml-language-server: $schema=campaign.schema.json
#
# The electroweak transition, from continuum couplings to physical results. Lengths and fields are in units of
# the gauge coupling g^2. One figure alone: chmc run config/electroweak.yaml continuum
title: The electroweak phase transition
summary: >-
  The SU(2) Higgs theory in three dimensions describes the electroweak transition at high temperature. Its couplings are
  x = λ/g² and y = m²/g⁴, where y rises with the temperature, and its lattice spacing is 4/(βg²). Φ is the lattice
  average of h†h. It is about 0.5 even in the symmetric phase, from fluctuations at short distances.
seed: 1
publish_in: electroweak
publish_compressed: true
publish_abridged: [weak-5, weak-8, strong-8, limits, strength, walls, two-steps]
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
    caption: >-
      (a) One set of runs gives U exactly at every y, since the mass term only tilts it. A free field would have a
      single well. (b) The measured slope. It drops wherever the new phase changes its shape, and the curve between
      the points does not resolve those drops. The runs there are slow, and three are flagged. (c) The bubble, the
      cylinder and the slab. (d) On a long lattice a change of Φ only widens the slab, until its two walls meet round
      the lattice and the field becomes uniform.
    columns: 2
    panels:
      - {kind: reweighted_potential, scans: [shapes]}
      - {kind: derivative, scans: [shapes], xlim: [0.55, 4.15]}
      - {kind: picture, scans: [shapes]}
      - {kind: profile, scans: [walls]}
  volume:
    title: The critical mass against the volume
    caption: >-
      The value of y at which both phases are equally likely, at three points that Kajantie, Laine, Rummukainen and
      Shaposhnikov have published (hep-lat/9510020). Every search began at y = 0. The open symbols are our limits of
      infinite volume. No slope is over 2.1σ from zero, so these data hardly show a dependence on the volume.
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
    caption: >-
      Above, the critical mass and the jump of ⟨h†h⟩ are taken to infinite volume at three lattice spacings. Below,
      those limits are taken to the continuum. The bands allow for the curvature that the points cannot exclude.
    columns: 2
    panels:
      - {kind: trend, scans: [limits], quantities: coexistence_by_weight, against: 1/volume}
      - {kind: trend, scans: [limits], quantities: continuum_jump, against: 1/volume}
      - {kind: trend, scans: [limits], quantities: coexistence_by_weight_limit, against: 1/beta}
      - {kind: trend, scans: [limits], quantities: continuum_jump_limit, against: 1/beta}
  strength:
    title: The line of transitions
    caption: >-
      The transition weakens as x grows. The points are from one lattice, and are not extrapolated. The dashed curves are from one loop of the gauge
      field, which is the leading order at small x. The dotted ones add the two-loop logarithm that the running of m²
      implies, without the constant beside it. One loop misses the jump by a factor of two to four.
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
    caption: >-
      U over the averages of h†h and of a singlet s, at three pairs of masses that imitate a falling temperature. The
      deepest minimum moves from the symmetric phase (a) to one in which only the singlet has a value (b), and then to
      the Higgs phase (c). The classical potential has the same minima, but in (c) it would still favour the singlet.
      The colour scale is finer near the minimum. This is one small lattice, and it says nothing about the order of
      the first step.
    columns: 3
    panels:
      - {kind: map, scans: [two-steps], at: {y: 0.1}}
      - {kind: map, scans: [two-steps], at: {y: -0.1}}
      - {kind: map, scans: [two-steps], at: {y: -0.2}}
  bubble:
    title: The critical bubble
    caption: >-
      (a) The slope of U drops where a bubble first forms. The runs there are slow and are flagged, and so is every
      result that is integrated over them. (b) The free energy of the critical bubble depends on the box
      and on the constrained quantity, so it is not the exponent of a nucleation rate. The two volumes lie on top of each other, and the table below has their
      numbers. The thin-wall formula, with the tension and the jump of $32^3$, is 20% to 40% too low. It need
      not hold here, since a wall is about as thick as the radius of these bubbles. All of this is at one coarse
      lattice spacing.
    panels:
      - {kind: derivative, scans: [shapes, larger-box], xlim: [0.56, 0.82]}
      - {kind: bubble, scans: [shapes, larger-box]}

tables:
  limits:
    title: Infinite volume and continuum, at x = 0.036
    rows: [[limits]]
    columns:
      - {quantity: coexistence_by_weight_continuum}
      - {quantity: continuum_jump_continuum}
  physical:
    title: In physical units
    caption: >-
      For the example in electroweak-temperature.csv, with T in GeV. That is a leading-order reduction of a theory
      with no fermions and a Higgs mass of 43 GeV, so these are not predictions for the Standard Model. The errors are
      those of the simulation alone.
    rows: [[limits]]
    columns: [{quantity: T_c}, {quantity: latent_heat_over_T4}, {quantity: v_over_T}]
  bubbles:
    title: The critical bubble on two volumes
    caption: >-
      The free energy should fall with the volume Ω as −(3/2) ln Ω, which is −1.0 from the first row to the second.
      Each column is at the value of y that its heading gives. They come from the same runs, and are strongly correlated.
    rows: [[shapes], [larger-box]]
    columns:
      - {quantity: bubble_free_energy, at: {supercooled: 0.012}}
      - {quantity: bubble_free_energy, at: {supercooled: 0.018}}
      - {quantity: bubble_free_energy, at: {supercooled: 0.024}}

comparison:
  - {source: &klrs hep-lat/9510020, scan: weak-5, quantity: &limit coexistence_by_weight_limit, quoted: "-0.007583"}
  - {source: *klrs, scan: weak-8, quantity: *limit, quoted: "-0.00661(4)"}
  - {source: *klrs, scan: strong-8, quantity: *limit, quoted: "0.070848"}
