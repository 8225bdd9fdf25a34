name: electroweak
title: The electroweak phase transition
summary: The SU(2) Higgs theory in three dimensions describes the electroweak transition at high temperature. Its
  couplings are x = λ/g² and y = m²/g⁴, where y rises with the temperature, and its lattice spacing is 4/(βg²).
  Φ is the lattice average of h†h. It is about 0.5 even in the symmetric phase, from fluctuations at short distances.
seed: 1
publish_in: electroweak
publish_compressed: true
publish_abridged: [limits, tension, weak, weak-5, weak-8, strong-8, strength, two-steps]
related: {The paper reproduced: ../report.html, Its outlook: ../outlook/report.html}
scans:
  limits:
    model: electroweak
    constraint: h2
    refine: {coexistence: 0.0003}
    fixed_size: true
    lattice:
    - [8, 8, 8]
    - [12, 12, 12]
    - [16, 16, 16]
    couplings:
      beta: [4, 6, 8, 12, 16]
      x: 0.036
      y: 0
    analysis:
      reweight: y
      extrapolate:
      - {quantity: coexistence_by_weight, form: exponential, continuum: 1/beta}
      - {quantity: continuum_jump, continuum: 1/beta}
      temperature:
        T [GeV]: [90.0, 93.0, 96.0, 99.0, 102.0, 105.0, 108.0, 111.0, 114.0, 117.0, 120.0]
        g3sq [GeV]: [40.0, 41.3333, 42.6667, 44.0, 45.3333, 46.6667, 48.0, 49.3333, 50.6667, 52.0, 53.3333]
        x: [0.036, 0.036, 0.036, 0.036, 0.036, 0.036, 0.036, 0.036, 0.036, 0.036, 0.036]
        y: [-0.119399, -0.082471, -0.04895, -0.01843, 0.009436, 0.034949, 0.058365, 0.079908, 0.099773, 0.11813,
          0.135127]
  tension:
    model: electroweak
    constraint: h2
    fixed_size: true
    lattice: [10, 10, 100]
    couplings:
      beta: [3.2, 4, 4.8, 5.6, 6.4]
      x: 0.036
      y: 0
    refine: {tension: 0.0045}
    analysis:
      reweight: y
      extrapolate: {quantity: continuum_tension, against: 1/beta}
  weak:
    model: electroweak
    constraint: h2
    fixed_size: true
    lattice: [16, 16, 16]
    couplings:
      beta: [4, 6, 8, 12]
      x: 0.0644456
      y: 0
    refine: {coexistence: 0.0004}
    analysis:
      reweight: y
      extrapolate: {quantity: coexistence_by_weight, against: 1/beta}
  weak-5:
    model: electroweak
    constraint: h2
    refine: {coexistence: 0.0003}
    analysis:
      reweight: y
      extrapolate: {quantity: coexistence_by_weight, form: exponential}
    lattice:
    - [14, 14, 14]
    - [20, 20, 20]
    - [28, 28, 28]
    couplings: {beta: 5, x: 0.0644456, y: 0}
  weak-8:
    model: electroweak
    constraint: h2
    refine: {coexistence: 0.0003}
    analysis:
      reweight: y
      extrapolate: {quantity: coexistence_by_weight, form: exponential}
    lattice:
    - [20, 20, 20]
    - [26, 26, 26]
    - [32, 32, 32]
    couplings: {beta: 8, x: 0.0644456, y: 0}
  strong-8:
    model: electroweak
    constraint: h2
    refine: {coexistence: 0.0003}
    analysis:
      reweight: y
      extrapolate: {quantity: coexistence_by_weight, form: exponential}
    lattice:
    - [10, 10, 10]
    - [12, 12, 12]
    - [14, 14, 14]
    couplings: {beta: 8, x: 0.0183009, y: 0}
  strength:
    model: electroweak
    constraint: h2
    refine: {coexistence: 0.0003}
    improved: true
    lattice: [18, 18, 18]
    couplings:
      beta: 6
      x: [0.025, 0.036, 0.05, 0.065]
      y: 0
    analysis: {reweight: y}
  nucleation:
    model: electroweak
    constraint: h2
    improved: true
    lattice: [32, 32, 32]
    couplings: {beta: 4}
    refine: {log_rate: 2, budget: 100000}
    trajectories: 3200
    analysis:
      nucleation: {}
      temperature:
        T [GeV]: [54, 57, 60, 63, 66, 69, 72, 75, 78]
        g3sq [GeV]: [24.0, 25.3333, 26.6667, 28.0, 29.3333, 30.6667, 32.0, 33.3333, 34.6667]
        x: [0.012, 0.012, 0.012, 0.012, 0.012, 0.012, 0.012, 0.012, 0.012]
        y: [-0.103303, -0.048092, -0.000953, 0.039613, 0.074774, 0.105449, 0.132371, 0.156127, 0.177195]
  shapes:
    model: electroweak
    constraint: h2
    lattice: [32, 32, 32]
    couplings: {beta: 4, x: 0.025, y: 0.054}
    start: slab
    phi: [0.535, 0.545, 0.555, 0.565, 0.578, 0.59, 0.605, 0.62, 0.632, 0.641, 0.647, 0.652, 0.658, 0.666, 0.68,
      0.7, 0.725, 0.76, 0.8, 0.86, 0.95, 1.1, 1.3, 1.5, 1.75, 2.05, 2.35, 2.65, 3, 3.3, 3.55, 3.8, 4.1]
    target_error: 0.0006
    trajectories: 1500
    analysis:
      reweight:
        along: y
        values: [0.046, 0.05, 0.054, 0.058]
      pictures: true
  two-steps:
    model: electroweak-singlet
    constraint: [h2, s]
    lattice: [12, 12, 12]
    couplings:
    - {beta: 6, x: 0.1, b1: 0, b3: 0, b4: 0.25, a1: 0, a2: 0.7, y: 0.1, ys: 0.1}
    - {beta: 6, x: 0.1, b1: 0, b3: 0, b4: 0.25, a1: 0, a2: 0.7, y: -0.1, ys: -0.26}
    - {beta: 6, x: 0.1, b1: 0, b3: 0, b4: 0.25, a1: 0, a2: 0.7, y: -0.2, ys: -0.35}
    phi:
      h2: [0.43, 0.47, 0.51, 0.56, 0.64, 0.76, 0.95, 1.2, 1.5, 1.85, 2.2]
      s: {start: -1.2, stop: 1.2, num: 11}
    trajectories: 500
figures:
  continuum:
    title: The continuum limit at x = 0.036
    caption: (a, b) The critical mass and the jump of ⟨h†h⟩ are taken to infinite volume at each lattice spacing.
      Sizes are in units of 1/g², and each χ² is that of the best of the forms that the curve averages. (c) The
      tension comes from the plateau of U′ on a long lattice. (d to f) The three are taken to the continuum. With
      improved couplings, y keeps an error of order a, and the other two one of order a². The bands allow for the
      curvature that the points cannot exclude.
    columns: 3
    panels:
    - kind: trend
      scans: [limits]
      quantities: coexistence_by_weight
      against: 1/volume
    - kind: trend
      scans: [limits]
      quantities: continuum_jump
      against: 1/volume
    - kind: derivative
      scans: [tension]
      at: {beta: 4}
    - kind: trend
      scans: [limits]
      quantities: coexistence_by_weight_limit
      against: 1/beta
    - kind: trend
      scans: [limits]
      quantities: continuum_jump_limit
      against: 1/beta
    - kind: trend
      scans: [tension]
      quantities: continuum_tension
      against: 1/beta
  weak:
    title: The critical mass at x = 0.0644456
    caption: (a) The continuum limit, with improved couplings, in a box of side 16/g². The reference is a parabola
      through four points of Kajantie, Laine, Rummukainen and Shaposhnikov (hep-lat/9510020), and has no error.
      (b, c) Two of those points, which are not improved, against our volumes, whose extents are numbers of sites.
    columns: 3
    panels:
    - kind: trend
      scans: [weak]
      quantities: coexistence_by_weight
      against: 1/beta
      references: {label: from the published points, quoted: '-0.0015', x: 0}
    - kind: trend
      scans: [weak-5]
      quantities: coexistence_by_weight
      against: 1/volume
      references: {label: published, quoted: '-0.007583'}
    - kind: trend
      quantities: coexistence_by_weight
      against: 1/volume
      scans: [weak-8]
      references: {label: published, quoted: -0.00661(4)}
  nucleation:
    title: Nucleation at x = 0.012
    caption: (a) The rate of bubbles at two temperatures, in GeV. (b) The barrier that a bubble has to cross, against
      the mean of h2 = h†h. (c) Real-time evolutions at the lower temperature, from a surface of constant Φ at the
      barrier's top. (d) The mean profile of the critical bubble. This is one coarse lattice spacing. The jump of
      this scan is in GeV.
    panels:
    - kind: rate
      scans: [nucleation]
    - kind: barrier
      scans: [nucleation]
    - kind: shots
      scans: [nucleation]
    - kind: bubble_profile
      scans: [nucleation]
  shapes:
    title: The potential at several temperatures, and the shapes between its wells
    caption: (a) One set of runs gives U at every y, since the mass term only tilts it. These couplings are not
      improved. (b) The measured slope drops wherever the new phase changes its shape. The runs from Φ = 1.3 to
      2.05 may have stayed in a metastable shape, which causes the wide bands. (c) The bubble, the cylinder and
      the slab. (d) On a long lattice a change of Φ only widens the slab, until its two walls meet round the lattice.
    columns: 2
    panels:
    - kind: reweighted_potential
      scans: [shapes]
    - kind: derivative
      scans: [shapes]
      xlim: [0.55, 4.15]
    - kind: picture
      scans: [shapes]
    - kind: profile
      scans: [tension]
      at: {beta: 4}
  strength:
    title: The line of transitions
    caption: The transition weakens as x grows. The points are ours, from one lattice, whose spacing lowers y by
      about 0.007 at x = 0.036. The dashed curves are from one loop of the gauge field, which is the leading order
      at small x. The dotted ones add the two-loop logarithm that the running of m² implies, without the constant
      beside it. One loop misses the jump by a factor of 1.6 to 2.6.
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
    caption: U over the averages of h†h and of a singlet s, at three pairs of masses that imitate a falling temperature.
      The deepest minimum moves from the symmetric phase (a) to one in which only the singlet has a value (b), and
      then to the Higgs phase (c). The classical potential has the same minima, but in (c) it would still favour
      the singlet. The colour scale is finer near the minimum. This is one small lattice, and it says nothing about
      the order of the first step.
    columns: 3
    panels:
    - kind: map
      scans: [two-steps]
      at: {y: 0.1}
    - kind: map
      scans: [two-steps]
      at: {y: -0.1}
    - kind: map
      scans: [two-steps]
      at: {y: -0.2}
tables:
  physical:
    title: In physical units
    caption: For the example in electroweak-temperature.csv, with T in GeV. That is a leading-order reduction of
      a theory with no fermions and a Higgs mass of 43 GeV, so these are not predictions for the Standard Model.
      The errors are those of the simulation alone.
    rows:
    - [limits]
    columns:
    - {quantity: T_c}
    - {quantity: latent_heat_over_T4}
    - {quantity: v_over_T}
comparison:
- {source: hep-lat/9510020, scan: weak-5, quantity: coexistence_by_weight_limit, quoted: '-0.007583'}
- {source: hep-lat/9510020, scan: weak-8, quantity: coexistence_by_weight_limit, quoted: -0.00661(4)}
- {source: hep-lat/9510020, scan: strong-8, quantity: coexistence_by_weight_limit, quoted: '0.070848'}
- {source: a parabola in 1/β through four points of hep-lat/9510020, scan: weak, quantity: coexistence_by_weight_limit,
  quoted: '-0.0015'}
theories: {electroweak: theories/electroweak.yaml, electroweak-singlet: theories/electroweak-singlet.yaml}
