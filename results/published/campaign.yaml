name: paper
title: Constrained HMC for gauge-Higgs models, reproduced
summary: Every figure and table of arXiv:1908.10950, with its numbers beside ours. Figs. 1 and 5 aside, the couplings
  and volumes are the paper's. The paper left open the potential of the orbifold's Higgs field. At its couplings,
  that potential comes almost entirely from the Haar measure. With a shorter fifth dimension, the action matters
  too.
seed: 1
related: {Its outlook: outlook/report.html, The electroweak transition: electroweak/report.html}
scans:
  orbifold-bulk-1:
    model: orbifold
    constraint: none
    lattice: [8, 6, 6, 6]
    n5: 4
    start: [ordered, disordered]
    overrelaxation: 4
    thermalisation: 150
    trajectories: 300
    analysis:
      transitions: {along: beta5, observable: plaquette5}
    couplings:
      beta4: 1.5
      beta5: {start: 1.65, stop: 1.95, num: 7}
  orbifold-bulk-2:
    model: orbifold
    constraint: none
    lattice: [8, 6, 6, 6]
    n5: 4
    start: [ordered, disordered]
    overrelaxation: 4
    thermalisation: 150
    trajectories: 300
    analysis:
      transitions: {along: beta5, observable: plaquette5}
    couplings:
      beta4: 1.7
      beta5: {start: 1.35, stop: 1.65, num: 7}
  orbifold-bulk-3:
    model: orbifold
    constraint: none
    lattice: [8, 6, 6, 6]
    n5: 4
    start: [ordered, disordered]
    overrelaxation: 4
    thermalisation: 150
    trajectories: 300
    analysis:
      transitions: {along: beta5, observable: plaquette5}
    couplings:
      beta4: 1.9
      beta5: {start: 1.1, stop: 1.4, num: 7}
  orbifold-bulk-4:
    model: orbifold
    constraint: none
    lattice: [8, 6, 6, 6]
    n5: 4
    start: [ordered, disordered]
    overrelaxation: 4
    thermalisation: 150
    trajectories: 300
    analysis:
      transitions: {along: beta5, observable: plaquette5}
    couplings:
      beta4: [2.2, 2.5]
      beta5: {start: 0.75, stop: 1.1, num: 8}
  orbifold-boundary:
    model: orbifold
    constraint: none
    lattice: [8, 6, 6, 6]
    n5: 4
    start: [ordered, disordered]
    overrelaxation: 4
    thermalisation: 150
    trajectories: 300
    couplings:
      beta4: {start: 1.9, stop: 2.1, num: 6}
      beta5: [0.5, 0.8, 1.05]
    analysis:
      transitions: {along: beta4, observable: plaquette_boundary}
  abelian-higgs-1:
    model: abelian
    constraint: none
    lattice: [8, 8, 8, 8]
    start: [ordered, disordered]
    thermalisation: 300
    trajectories: 800
    analysis:
      transitions: {along: kappa, observable: hopping}
    couplings:
      beta: 0.7
      kappa: {start: 0.28, stop: 0.33, num: 6}
      lambda: 1
  abelian-higgs-2:
    model: abelian
    constraint: none
    lattice: [8, 8, 8, 8]
    start: [ordered, disordered]
    thermalisation: 300
    trajectories: 800
    analysis:
      transitions: {along: kappa, observable: hopping}
    couplings:
      beta: 0.85
      kappa: {start: 0.23, stop: 0.28, num: 6}
      lambda: 1
  abelian-higgs-3:
    model: abelian
    constraint: none
    lattice: [8, 8, 8, 8]
    start: [ordered, disordered]
    thermalisation: 300
    trajectories: 800
    analysis:
      transitions: {along: kappa, observable: hopping}
    couplings:
      beta: [1.05, 1.5]
      kappa:
      - {start: 0.17, stop: 0.22, num: 6}
      - 0.24
      - 0.26
      lambda: 1
  abelian-confinement:
    model: abelian
    constraint: none
    lattice: [8, 8, 8, 8]
    start: [ordered, disordered]
    thermalisation: 300
    trajectories: 800
    couplings:
      beta: {start: 0.94, stop: 1.04, num: 6}
      kappa: [0.1, 0.16, 0.2]
      lambda: 1
    analysis:
      transitions: {along: beta, observable: plaquette}
  phi2-free:
    model: abelian
    lattice: [8, 8, 8, 8]
    couplings: {beta: 1.4, kappa: 0.17, lambda: 0.15}
    constraint: none
    trajectories: 40000
  phi2:
    model: abelian
    lattice: [8, 8, 8, 8]
    couplings: {beta: 1.4, kappa: 0.17, lambda: 0.15}
    constraint: phi2
    phi: [0.1, 0.2, 0.35, 0.5, 0.7, 0.9, 1, 1.1, 1.2, 1.28, 1.35, 1.42, 1.5, 1.7, 2, 2.5, 3, 4]
    trajectories: 1500
  step-size:
    model: abelian
    lattice: [8, 8, 8, 8]
    couplings: {beta: 1.4, kappa: 0.17, lambda: 0.15}
    constraint: phi2
    phi: 1.2
    algorithm: hmc
    integrator: leapfrog
    link_mass: 1
    trajectory_length: 1
    step_size: [0.01, 0.02, 0.04, 0.05, 0.0625, 0.07]
    trajectories: 1200
  phi2-strong-free:
    model: abelian
    lattice: [8, 8, 8, 8]
    constraint: none
    couplings: {beta: 0.6, kappa: 0.3, lambda: 1}
    trajectories: 30000
  phi2-strong:
    model: abelian
    lattice: [8, 8, 8, 8]
    constraint: phi2
    couplings: {beta: 0.6, kappa: 0.3, lambda: 1}
    phi: [0.9, 0.95, 1, 1.04, 1.08, 1.12, 1.17, 1.25]
    trajectories: 2500
  rho-8x16:
    model: abelian
    constraint: rho
    lattice: [16, 8, 8, 8]
    trajectories: 900
    analysis: {one_loop: true}
    couplings:
      beta: 8
      kappa: [0.164, 0.166, 0.168, 0.17]
      lambda: 0.15
    phi: [1, 1.05, 1.11, 1.15, 1.22, 1.3]
  rho-8x16-deep:
    model: abelian
    constraint: rho
    lattice: [16, 8, 8, 8]
    trajectories: 900
    analysis: {one_loop: true}
    couplings: {beta: 8, kappa: 0.2, lambda: 0.15}
    phi: [1.4, 1.46, 1.52, 1.58, 1.64, 1.7]
  rho-8x16-strong:
    model: abelian
    constraint: rho
    lattice: [16, 8, 8, 8]
    analysis: {one_loop: true}
    couplings: {beta: 2.5, kappa: 0.184, lambda: 3}
    phi: [0.8, 0.87, 0.92, 0.945, 1, 1.08]
    overrelaxation: 4
    trajectories: 5500
  rho-overview:
    model: abelian
    constraint: rho
    lattice: [16, 8, 8, 8]
    trajectories: 900
    analysis: {one_loop: true}
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    phi: [0.3, 0.45, 0.6, 0.8, 1, 1.05, 1.11, 1.15, 1.22, 1.3, 1.5, 1.75, 2]
  rho-4x16:
    model: abelian
    constraint: rho
    analysis: {one_loop: true}
    lattice: [16, 4, 4, 4]
    couplings:
      beta: 8
      kappa: [0.164, 0.166, 0.168, 0.17]
      lambda: 0.15
    phi: [1, 1.05, 1.11, 1.15, 1.22, 1.3]
    trajectories: 4500
  rho-4x16-deep:
    model: abelian
    constraint: rho
    analysis: {one_loop: true}
    lattice: [16, 4, 4, 4]
    couplings: {beta: 8, kappa: 0.2, lambda: 0.15}
    phi: [1.4, 1.46, 1.52, 1.58, 1.64, 1.7]
    trajectories: 4500
  rho-4x16-strong:
    model: abelian
    constraint: rho
    analysis: {one_loop: true}
    lattice: [16, 4, 4, 4]
    couplings: {beta: 2.5, kappa: 0.184, lambda: 3}
    phi: [0.8, 0.87, 0.92, 0.945, 1, 1.08]
    overrelaxation: 4
    trajectories: 14000
  rho-4:
    model: abelian
    constraint: rho
    analysis: {one_loop: true}
    lattice: [4, 4, 4, 4]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    phi: [1, 1.05, 1.11, 1.15, 1.22, 1.3]
    target_error: 0.0013
    trajectories: 200000
  rho-8:
    model: abelian
    constraint: rho
    analysis: {one_loop: true}
    lattice: [8, 8, 8, 8]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    phi: [1, 1.05, 1.11, 1.15, 1.22, 1.3]
    trajectories: 3000
  free-8x16:
    model: abelian
    constraint: none
    lattice: [16, 8, 8, 8]
    trajectories: 36000
    analysis: {correlators: true}
    couplings:
      beta: 8
      kappa: [0.164, 0.166, 0.168, 0.17]
      lambda: 0.15
  free-8x16-deep:
    model: abelian
    constraint: none
    lattice: [16, 8, 8, 8]
    analysis: {correlators: true}
    couplings: {beta: 8, kappa: 0.2, lambda: 0.15}
    trajectories: 62000
  free-8x16-strong:
    model: abelian
    constraint: none
    lattice: [16, 8, 8, 8]
    trajectories: 36000
    analysis: {correlators: true}
    couplings: {beta: 2.5, kappa: 0.184, lambda: 3}
  free-4x16:
    model: abelian
    constraint: none
    analysis: {correlators: true}
    lattice: [16, 4, 4, 4]
    couplings:
      beta: 8
      kappa: [0.164, 0.166, 0.168, 0.17]
      lambda: 0.15
    trajectories: 120000
  free-4x16-deep:
    model: abelian
    constraint: none
    analysis: {correlators: true}
    lattice: [16, 4, 4, 4]
    couplings: {beta: 8, kappa: 0.2, lambda: 0.15}
    trajectories: 230000
  free-4x16-strong:
    model: abelian
    constraint: none
    analysis: {correlators: true}
    lattice: [16, 4, 4, 4]
    couplings: {beta: 2.5, kappa: 0.184, lambda: 3}
    trajectories: 150000
  free-4:
    model: abelian
    constraint: none
    lattice: [4, 4, 4, 4]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    trajectories: 400000
    analysis: {}
  free-8:
    model: abelian
    constraint: none
    trajectories: 36000
    lattice: [8, 8, 8, 8]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    analysis: {}
  trace:
    model: torus
    constraint: polyakov
    lattice: [2, 2, 2, 2]
    n5: 2
    couplings: {beta4: 1.66, beta5: 1.66}
    phi: 0.4
    algorithm: hmc
    integrator: leapfrog
    step_size: 0.01
    steps: 100
    trace: 4
    trajectories: 500
  torus-free:
    model: torus
    lattice: [8, 8, 8, 8]
    n5: 4
    couplings: {beta4: 1.66, beta5: 1.66}
    constraint: none
    trajectories: 4500
  torus-polyakov:
    model: torus
    lattice: [8, 8, 8, 8]
    n5: 4
    couplings: {beta4: 1.66, beta5: 1.66}
    trajectories: 8000
    constraint: polyakov
    phi: [0.06, 0.12, 0.18, 0.23, 0.26, 0.275, 0.29, 0.305, 0.32, 0.4, 0.5, 0.65, 0.8, 0.9, 0.95]
    target_error: 0.0017
    analysis: {mirror: true}
  torus-polyakov2:
    model: torus
    lattice: [8, 8, 8, 8]
    n5: 4
    couplings: {beta4: 1.66, beta5: 1.66}
    trajectories: 8000
    overrelaxation: 4
    trajectory_length: 0.4
    constraint: polyakov2
    phi: [0.02, 0.05, 0.1, 0.15, 0.2, 0.245, 0.256, 0.267, 0.274, 0.281, 0.289, 0.31, 0.38, 0.5, 0.65, 0.8, 0.9,
      0.95]
    target_error: 0.005
  compact-free:
    model: torus
    lattice: [24, 12, 12, 12]
    n5: 4
    couplings: {beta4: 1, beta5: 2.8}
    constraint: none
    trajectories: 900
  compact-polyakov:
    model: torus
    lattice: [24, 12, 12, 12]
    n5: 4
    couplings: {beta4: 1, beta5: 2.8}
    constraint: polyakov
    phi: [0.08, 0.15, 0.21, 0.23, 0.25, 0.31]
    trajectory_length: 0.25
    thermalisation: 160
    trajectories: 2400
    target_error: 0.0007
    analysis: {mirror: true}
  compact-polyakov2:
    model: torus
    lattice: [24, 12, 12, 12]
    n5: 4
    couplings: {beta4: 1, beta5: 2.8}
    trajectories: 5000
    overrelaxation: 4
    trajectory_length: 0.4
    constraint: polyakov2
    phi: [0.268, 0.276, 0.286, 0.3]
    thermalisation: 80
    target_error: 0.003
  compact-4-free:
    model: torus
    n5: 4
    couplings: {beta4: 1, beta5: 2.8}
    lattice: [4, 4, 4, 4]
    constraint: none
    trajectories: 30000
  compact-4-polyakov:
    model: torus
    n5: 4
    couplings: {beta4: 1, beta5: 2.8}
    lattice: [4, 4, 4, 4]
    constraint: polyakov
    phi: {start: 0.06, stop: 0.54, num: 9}
    trajectories: 6000
    analysis: {mirror: true}
  compact-8-free:
    model: torus
    n5: 4
    couplings: {beta4: 1, beta5: 2.8}
    lattice: [8, 8, 8, 8]
    constraint: none
    trajectories: 4000
  compact-8-polyakov2:
    model: torus
    n5: 4
    couplings: {beta4: 1, beta5: 2.8}
    overrelaxation: 4
    trajectory_length: 0.4
    lattice: [8, 8, 8, 8]
    constraint: polyakov2
    phi: [0.23, 0.25, 0.26, 0.27, 0.28, 0.29, 0.3, 0.32]
    target_error: 0.0037
    trajectories: 8000
  orbifold-free:
    model: orbifold
    lattice: [8, 8, 8, 8]
    n5: 4
    couplings: {beta4: 1.66, beta5: 1.66}
    constraint: none
    overrelaxation: 8
    trajectories: 3000
  orbifold-polyakov:
    model: orbifold
    lattice: [8, 8, 8, 8]
    n5: 4
    couplings: {beta4: 1.66, beta5: 1.66}
    trajectories: 16000
    overrelaxation: 4
    trajectory_length: 0.4
    constraint: polyakov
    phi: [0.01, 0.02, 0.03, 0.04, 0.05, 0.065, 0.085, 0.12, 0.2, 0.35, 0.55, 0.8, 0.95]
    target_error: 0.0045
    analysis: {mirror: true}
  orbifold-polyakov2:
    model: orbifold
    lattice: [8, 8, 8, 8]
    n5: 4
    couplings: {beta4: 1.66, beta5: 1.66}
    trajectories: 16000
    overrelaxation: 4
    trajectory_length: 0.4
    constraint: polyakov2
    phi: [0.06, 0.2, 0.3, 0.322, 0.344, 0.37, 0.55, 0.75, 0.95]
    target_error: 0.002
  orbifold-thin:
    model: orbifold
    trajectories: 16000
    overrelaxation: 4
    trajectory_length: 0.4
    lattice: [6, 6, 6, 6]
    n5: 2
    couplings: {beta4: 1.66, beta5: 4}
    constraint: polyakov2
    phi: [0.5, 0.51, 0.52, 0.535, 0.55, 0.58, 0.62, 0.7, 0.8, 0.9]
    target_error: 0.004
figures:
  fig1:
    title: Phase diagrams (the paper's Fig. 1)
    caption: (a, b) Phase diagrams of the orbifold and of the Abelian Higgs model, on smaller lattices than the
      paper's. Each error bar covers the steepest step of the order parameter, and any range in which the ordered
      and the disordered start disagree. (c, d) Two of those order parameters. Many runs on a transition tunnel
      or relax slowly, and are flagged. So are some in the orbifold's Higgs phase, where the holonomies are slow.
    panels:
    - kind: phase_diagram
      scans: [orbifold-bulk-1, orbifold-bulk-2, orbifold-bulk-3, orbifold-bulk-4, orbifold-boundary]
      axes: [beta4, beta5]
      labels:
        confined: [1.68, 0.9]
        Higgs: [2.2, 1.35]
        hybrid: [2.3, 0.62]
    - kind: phase_diagram
      scans: [abelian-higgs-1, abelian-higgs-2, abelian-higgs-3, abelian-confinement]
      axes: [beta, kappa]
      labels:
        confined: [0.8, 0.17]
        Higgs: [1.2, 0.25]
        Coulomb: [1.28, 0.135]
    - kind: observable
      observable: plaquette5
      scans: [orbifold-bulk-1, orbifold-bulk-2, orbifold-bulk-3, orbifold-bulk-4]
    - kind: observable
      observable: hopping
      scans: [abelian-higgs-1, abelian-higgs-2, abelian-higgs-3]
  fig2:
    title: The step size, and the potential of φ†φ (Fig. 2)
    caption: (a) The paper's estimator of U′, from the Lagrange multiplier, against the step size h of the leapfrog
      integrator. (b) Its bias, which is its difference from its own limit h → 0 on the same trajectories. (c, d)
      The slope and the potential of φ†φ over the full range, of which a histogram reaches only the shaded part.
    panels:
    - kind: step_size
      scans: [step-size]
    - kind: observable
      observable: lambda_bias
      scans: [step-size]
    - kind: derivative
      scans: [phi2, phi2-free]
    - kind: potential
      scans: [phi2, phi2-free]
  fig3:
    title: Constrained runs against histograms (Fig. 3)
    caption: Constrained runs against the histogram method near the minimum, at both Abelian points.
    panels:
    - kind: derivative
      scans: [phi2-strong, phi2-strong-free]
      xlim: [0.98, 1.15]
    - kind: derivative
      scans: [phi2, phi2-free]
      xlim: [1.17, 1.57]
    - kind: potential
      scans: [phi2-strong, phi2-strong-free]
      xlim: [0.98, 1.15]
    - kind: potential
      scans: [phi2, phi2-free]
      xlim: [1.17, 1.57]
  fig4:
    title: The potential of ρ against one loop (Fig. 4)
    caption: (a to c) The slope of the potential of ρ on three volumes, with one-loop fits. The residuals show that
      the one-loop form is too simple for data this precise. (d) The potential over a wider range, beside the classical
      one. The fitted Higgs mass is a curvature in the lattice field ρ, not a pole mass.
    panels:
    - kind: derivative
      scans: [rho-4, free-4]
    - kind: derivative
      scans: [rho-8, free-8]
    - kind: derivative
      scans: [rho-8x16, free-8x16]
      at: {kappa: 0.166}
    - kind: potential
      scans: [rho-overview, free-8x16]
      at: {kappa: 0.166}
      classical: true
  fig5:
    title: Inside a constrained trajectory (Fig. 5)
    caption: (a) Single Polyakov lines move while their average stays fixed. (b) The Lagrange multiplier that holds
      it there. The paper does not state its couplings.
    panels:
    - kind: lines
      scans: [trace]
    - kind: multiplier
      scans: [trace]
  fig6:
    title: The torus at the isotropic point (Fig. 6)
    caption: The torus, with a constraint on the Polyakov line (left) and on its square (right). Panels (a) to (d)
      show the region near the minima, and (e) to (h) the full range. Negative Φ is the mirror image of positive
      Φ. On the right, the lines lose their order near Φ = 0.25, and runs there relax slowly.
    panels:
    - kind: derivative
      scans: [torus-polyakov, torus-free]
      xlim: [-0.36, 0.36]
    - kind: derivative
      scans: [torus-polyakov2, torus-free]
      xlim: [0.24, 0.315]
    - kind: potential
      scans: [torus-polyakov, torus-free]
      xlim: [-0.41, 0.41]
    - kind: potential
      scans: [torus-polyakov2, torus-free]
      xlim: [0.24, 0.315]
    - kind: derivative
      scans: [torus-polyakov, torus-free]
    - kind: derivative
      scans: [torus-polyakov2, torus-free]
    - kind: potential
      scans: [torus-polyakov, torus-free]
    - kind: potential
      scans: [torus-polyakov2, torus-free]
  fig7:
    title: The torus in the compact phase (Fig. 7)
    caption: The torus in the compact phase, on the paper's large volume (a to d) and on smaller ones (e to h).
      Negative Φ is the mirror image of positive Φ. Between the minima the field splits into domains and relaxes
      slowly.
    panels:
    - kind: derivative
      scans: [compact-polyakov, compact-free]
    - kind: derivative
      scans: [compact-polyakov2, compact-free]
    - kind: potential
      scans: [compact-polyakov, compact-free]
    - kind: potential
      scans: [compact-polyakov2, compact-free]
    - kind: derivative
      scans: [compact-4-polyakov, compact-4-free]
    - kind: derivative
      scans: [compact-8-polyakov2, compact-8-free]
    - kind: potential
      scans: [compact-4-polyakov, compact-4-free]
    - kind: potential
      scans: [compact-8-polyakov2, compact-8-free]
  fig8:
    title: The orbifold's Polyakov line (Fig. 8)
    caption: The orbifold near its minima and over the full range, with N₅ = 4 as in the paper's text (its caption
      says 5). Negative Φ is the mirror image of positive Φ. Between the minima U′ switches between two levels as
      the holonomies move, which makes those errors larger.
    panels:
    - kind: derivative
      scans: [orbifold-polyakov, orbifold-free]
      xlim: [-0.09, 0.09]
    - kind: derivative
      scans: [orbifold-polyakov, orbifold-free]
    - kind: potential
      scans: [orbifold-polyakov, orbifold-free]
      xlim: [-0.09, 0.09]
    - kind: potential
      scans: [orbifold-polyakov, orbifold-free]
  orbifold-higgs:
    title: The orbifold's Higgs field against the bare measure
    caption: The potential of $H = 8 (1 - \Phi)$. At the paper's couplings (a, b) it is that of the bare Haar measure,
      whose minimum is at 16/3. Subtracting that leaves the tiny effect of the action (c, d). With $N_5 = 2$ and
      $\beta_5 = 4$ (e, f) the action matters, and the minimum moves. That scan ends at H = 4, because the holonomies
      are too slow beyond it.
    panels:
    - kind: derivative
      scans: [orbifold-polyakov2, orbifold-free]
      higgs: true
      measure: true
      xlim: [5, 5.65]
    - kind: potential
      scans: [orbifold-polyakov2, orbifold-free]
      higgs: true
      measure: true
    - kind: derivative_minus_measure
      scans: [orbifold-polyakov2]
      higgs: true
    - kind: potential_minus_measure
      scans: [orbifold-polyakov2]
      higgs: true
    - kind: potential
      scans: [orbifold-thin]
      higgs: true
      measure: true
    - kind: potential_minus_measure
      scans: [orbifold-thin]
      higgs: true
  masses:
    title: Masses from two-point functions
    caption: Effective masses behind Table 1, and how the fitted masses depend on the fit range. On the smaller
      volume the scalar's effective mass keeps falling, so at large Δt it is not the Higgs mass. It is an upper
      bound on the lightest scalar state, which smeared operators put near 0.16 at β = 2.5.
    panels:
    - kind: effective_mass
      observable: O_H
      scans: [free-8x16, free-4x16]
      at: {kappa: 0.166}
    - kind: effective_mass
      observable: O_Z
      scans: [free-8x16, free-4x16]
      at: {kappa: 0.166}
    - kind: fit_range
      observable: O_H
      scans: [free-8x16, free-4x16]
      at: {kappa: 0.166}
    - kind: fit_range
      observable: O_Z
      scans: [free-8x16, free-4x16]
      at: {kappa: 0.166}
    - kind: effective_mass
      observable: O_H
      scans: [free-8x16-strong, free-4x16-strong]
    - kind: effective_mass
      observable: O_Z
      scans: [free-8x16-strong, free-4x16-strong]
tables:
  table1:
    title: Masses of the Abelian Higgs model (Table 1)
    caption: Masses from one-loop fits to the constraint potential, and from two-point functions. The Higgs mass
      of the one-loop fit is a curvature in the lattice field ρ, not a pole mass. The paper's Φ₀ and ⟨ρ²⟩ match
      the second volume, although its caption names the first.
    rows:
    - [rho-8x16-strong, free-8x16-strong]
    - [rho-8x16, free-8x16]
    - [rho-8x16-deep, free-8x16-deep]
    - [rho-4x16-strong, free-4x16-strong]
    - [rho-4x16, free-4x16]
    - [rho-4x16-deep, free-4x16-deep]
    columns:
    - {quantity: phi0}
    - {quantity: rho}
    - {quantity: phi2}
    - {quantity: m_classical}
    - {quantity: m_curvature}
    - {quantity: m_H}
    - {quantity: one_loop_chi2_dof}
    - quantity: m_HR
      at: {fit_start: 2}
    - quantity: cosh_H
      at: {fit_start: 1}
    - {quantity: m_Z}
    - quantity: m_ZR
      at: {fit_start: 2}
    - quantity: cosh_Z
      at: {fit_start: 1}
  table2:
    title: Volume dependence (Table 2)
    caption: Volume dependence, and the precision of constrained runs against that of the histogram method.
    rows:
    - [rho-4, free-4]
    - [rho-4x16, free-4x16]
    - [rho-8, free-8]
    - [rho-8x16, free-8x16]
    at: {kappa: 0.166}
    columns:
    - {quantity: phi0}
    - {quantity: m_curvature}
    - {quantity: m_H}
    - {quantity: one_loop_chi2_dof}
    - quantity: dU
      at: {phi: 1}
    - quantity: dU
      at: {phi: 1.11}
    - quantity: dU_hist_rho
      at: {phi: 1.11}
    - quantity: dU
      at: {phi: 1.15}
    - quantity: dU_hist_rho
      at: {phi: 1.15}
    - quantity: dU
      at: {phi: 1.3}
comparison:
- {source: Table 1, scan: free-8x16-strong, quantity: rho, quoted: 0.931(1), note: 'The paper''s Φ₀ and ⟨ρ²⟩ match
    16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.'}
- {source: Table 1, scan: free-8x16-strong, quantity: phi2, quoted: 0.913(2), note: 'The paper''s Φ₀ and ⟨ρ²⟩ match
    16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.'}
- {source: Table 1, scan: rho-8x16-strong, quantity: m_classical, quoted: 3.229(1), note: The paper's own Φ₀ = 0.931(1)
    gives 3.225(3) here.}
- {source: Table 1, scan: rho-8x16-strong, quantity: m_H, quoted: 4.071(1), note: 'm_H is a curvature that depends
    on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001 leaves both out. The one-loop form
    fits precise data poorly, and at β = 2.5 not at all.'}
- source: Table 1
  scan: free-8x16-strong
  quantity: m_HR
  at: {fit_start: 2}
  quoted: 0.662(19)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- {source: Table 1, scan: rho-8x16-strong, quantity: m_Z, quoted: 0.362(1), note: The paper's own ⟨ρ²⟩ in its formula
    for m_Z gives 0.367 here.}
- source: Table 1
  scan: free-8x16-strong
  quantity: m_ZR
  at: {fit_start: 2}
  quoted: 0.276(17)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- source: Table 1
  scan: free-8x16
  quantity: rho
  at: {kappa: 0.164}
  quoted: 1.100(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: free-8x16
  quantity: phi2
  at: {kappa: 0.164}
  quoted: 1.414(2)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: rho-8x16
  quantity: m_classical
  at: {kappa: 0.164}
  quoted: 0.852(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: rho-8x16
  quantity: m_H
  at: {kappa: 0.164}
  quoted: 1.062(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 1
  scan: free-8x16
  quantity: m_HR
  at: {kappa: 0.164, fit_start: 2}
  quoted: 1.054(19)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- source: Table 1
  scan: rho-8x16
  quantity: m_Z
  at: {kappa: 0.164}
  quoted: 0.241(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: free-8x16
  quantity: m_ZR
  at: {kappa: 0.164, fit_start: 2}
  quoted: 0.176(13)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- source: Table 1
  scan: free-8x16
  quantity: rho
  at: {kappa: 0.166}
  quoted: 1.133(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: free-8x16
  quantity: phi2
  at: {kappa: 0.166}
  quoted: 1.489(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: rho-8x16
  quantity: m_classical
  at: {kappa: 0.166}
  quoted: 0.878(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: rho-8x16
  quantity: m_H
  at: {kappa: 0.166}
  quoted: 1.093(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 1
  scan: free-8x16
  quantity: m_HR
  at: {kappa: 0.166, fit_start: 2}
  quoted: 1.099(21)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- source: Table 1
  scan: rho-8x16
  quantity: m_Z
  at: {kappa: 0.166}
  quoted: 0.247(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: free-8x16
  quantity: m_ZR
  at: {kappa: 0.166, fit_start: 2}
  quoted: 0.185(12)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- source: Table 1
  scan: free-8x16
  quantity: rho
  at: {kappa: 0.168}
  quoted: 1.164(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: free-8x16
  quantity: phi2
  at: {kappa: 0.168}
  quoted: 1.563(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: rho-8x16
  quantity: m_classical
  at: {kappa: 0.168}
  quoted: 0.902(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: rho-8x16
  quantity: m_H
  at: {kappa: 0.168}
  quoted: 1.131(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 1
  scan: free-8x16
  quantity: m_HR
  at: {kappa: 0.168, fit_start: 2}
  quoted: 1.162(23)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- source: Table 1
  scan: rho-8x16
  quantity: m_Z
  at: {kappa: 0.168}
  quoted: 0.256(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: free-8x16
  quantity: m_ZR
  at: {kappa: 0.168, fit_start: 2}
  quoted: 0.209(14)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- source: Table 1
  scan: free-8x16
  quantity: rho
  at: {kappa: 0.17}
  quoted: 1.194(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: free-8x16
  quantity: phi2
  at: {kappa: 0.17}
  quoted: 1.634(3)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: rho-8x16
  quantity: m_classical
  at: {kappa: 0.17}
  quoted: 0.925(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: rho-8x16
  quantity: m_H
  at: {kappa: 0.17}
  quoted: 1.162(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 1
  scan: free-8x16
  quantity: m_HR
  at: {kappa: 0.17, fit_start: 2}
  quoted: 1.218(28)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- source: Table 1
  scan: rho-8x16
  quantity: m_Z
  at: {kappa: 0.17}
  quoted: 0.263(1)
  note: The paper's Φ₀ and ⟨ρ²⟩ match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.
- source: Table 1
  scan: free-8x16
  quantity: m_ZR
  at: {kappa: 0.17, fit_start: 2}
  quoted: 0.224(17)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- {source: Table 1, scan: free-8x16-deep, quantity: rho, quoted: 1.555(1), note: 'The paper''s Φ₀ and ⟨ρ²⟩ match
    16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.'}
- {source: Table 1, scan: free-8x16-deep, quantity: phi2, quoted: 2.593(2), note: 'The paper''s Φ₀ and ⟨ρ²⟩ match
    16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.'}
- {source: Table 1, scan: rho-8x16-deep, quantity: m_classical, quoted: 1.204(1), note: 'The paper''s Φ₀ and ⟨ρ²⟩
    match 16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.'}
- {source: Table 1, scan: rho-8x16-deep, quantity: m_H, quoted: 1.575(1), note: 'm_H is a curvature that depends
    on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001 leaves both out. The one-loop form
    fits precise data poorly, and at β = 2.5 not at all.'}
- source: Table 1
  scan: free-8x16-deep
  quantity: m_HR
  at: {fit_start: 2}
  quoted: 1.787(26)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- {source: Table 1, scan: rho-8x16-deep, quantity: m_Z, quoted: 0.360(1), note: 'The paper''s Φ₀ and ⟨ρ²⟩ match
    16×4³, not the 16×8³ of its caption; 2Φ₀√λ and m_Z follow from them.'}
- source: Table 1
  scan: free-8x16-deep
  quantity: m_ZR
  at: {fit_start: 2}
  quoted: 0.328(19)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- {source: Table 1, scan: free-4x16-strong, quantity: rho, quoted: 0.931(1)}
- {source: Table 1, scan: free-4x16-strong, quantity: phi2, quoted: 0.913(2)}
- {source: Table 1, scan: rho-4x16-strong, quantity: m_classical, quoted: 3.229(1), note: The paper's own Φ₀ = 0.931(1)
    gives 3.225(3) here.}
- {source: Table 1, scan: rho-4x16-strong, quantity: m_H, quoted: 4.071(1), note: 'm_H is a curvature that depends
    on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001 leaves both out. The one-loop form
    fits precise data poorly, and at β = 2.5 not at all.'}
- source: Table 1
  scan: free-4x16-strong
  quantity: m_HR
  at: {fit_start: 2}
  quoted: 0.662(19)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- {source: Table 1, scan: rho-4x16-strong, quantity: m_Z, quoted: 0.362(1), note: The paper's own ⟨ρ²⟩ in its formula
    for m_Z gives 0.367 here.}
- source: Table 1
  scan: free-4x16-strong
  quantity: m_ZR
  at: {fit_start: 2}
  quoted: 0.276(17)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- source: Table 1
  scan: free-4x16
  quantity: rho
  at: {kappa: 0.164}
  quoted: 1.100(1)
- source: Table 1
  scan: free-4x16
  quantity: phi2
  at: {kappa: 0.164}
  quoted: 1.414(2)
- source: Table 1
  scan: rho-4x16
  quantity: m_classical
  at: {kappa: 0.164}
  quoted: 0.852(1)
  note: The paper's Φ₀ is an unconstrained average. The minimum of U differs from it at order 1/Ω.
- source: Table 1
  scan: rho-4x16
  quantity: m_H
  at: {kappa: 0.164}
  quoted: 1.062(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 1
  scan: free-4x16
  quantity: m_HR
  at: {kappa: 0.164, fit_start: 2}
  quoted: 1.054(19)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- source: Table 1
  scan: rho-4x16
  quantity: m_Z
  at: {kappa: 0.164}
  quoted: 0.241(1)
- source: Table 1
  scan: free-4x16
  quantity: m_ZR
  at: {kappa: 0.164, fit_start: 2}
  quoted: 0.176(13)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- source: Table 1
  scan: free-4x16
  quantity: rho
  at: {kappa: 0.166}
  quoted: 1.133(1)
- source: Table 1
  scan: free-4x16
  quantity: phi2
  at: {kappa: 0.166}
  quoted: 1.489(1)
- source: Table 1
  scan: rho-4x16
  quantity: m_classical
  at: {kappa: 0.166}
  quoted: 0.878(1)
  note: The paper's Φ₀ is an unconstrained average. The minimum of U differs from it at order 1/Ω.
- source: Table 1
  scan: rho-4x16
  quantity: m_H
  at: {kappa: 0.166}
  quoted: 1.093(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 1
  scan: free-4x16
  quantity: m_HR
  at: {kappa: 0.166, fit_start: 2}
  quoted: 1.099(21)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- source: Table 1
  scan: rho-4x16
  quantity: m_Z
  at: {kappa: 0.166}
  quoted: 0.247(1)
- source: Table 1
  scan: free-4x16
  quantity: m_ZR
  at: {kappa: 0.166, fit_start: 2}
  quoted: 0.185(12)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- source: Table 1
  scan: free-4x16
  quantity: rho
  at: {kappa: 0.168}
  quoted: 1.164(1)
- source: Table 1
  scan: free-4x16
  quantity: phi2
  at: {kappa: 0.168}
  quoted: 1.563(1)
- source: Table 1
  scan: rho-4x16
  quantity: m_classical
  at: {kappa: 0.168}
  quoted: 0.902(1)
  note: The paper's Φ₀ is an unconstrained average. The minimum of U differs from it at order 1/Ω.
- source: Table 1
  scan: rho-4x16
  quantity: m_H
  at: {kappa: 0.168}
  quoted: 1.131(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 1
  scan: free-4x16
  quantity: m_HR
  at: {kappa: 0.168, fit_start: 2}
  quoted: 1.162(23)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- source: Table 1
  scan: rho-4x16
  quantity: m_Z
  at: {kappa: 0.168}
  quoted: 0.256(1)
- source: Table 1
  scan: free-4x16
  quantity: m_ZR
  at: {kappa: 0.168, fit_start: 2}
  quoted: 0.209(14)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- source: Table 1
  scan: free-4x16
  quantity: rho
  at: {kappa: 0.17}
  quoted: 1.194(1)
- source: Table 1
  scan: free-4x16
  quantity: phi2
  at: {kappa: 0.17}
  quoted: 1.634(3)
- source: Table 1
  scan: rho-4x16
  quantity: m_classical
  at: {kappa: 0.17}
  quoted: 0.925(1)
  note: The paper's Φ₀ is an unconstrained average. The minimum of U differs from it at order 1/Ω.
- source: Table 1
  scan: rho-4x16
  quantity: m_H
  at: {kappa: 0.17}
  quoted: 1.162(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 1
  scan: free-4x16
  quantity: m_HR
  at: {kappa: 0.17, fit_start: 2}
  quoted: 1.218(28)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- source: Table 1
  scan: rho-4x16
  quantity: m_Z
  at: {kappa: 0.17}
  quoted: 0.263(1)
- source: Table 1
  scan: free-4x16
  quantity: m_ZR
  at: {kappa: 0.17, fit_start: 2}
  quoted: 0.224(17)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- {source: Table 1, scan: free-4x16-deep, quantity: rho, quoted: 1.555(1)}
- {source: Table 1, scan: free-4x16-deep, quantity: phi2, quoted: 2.593(2)}
- {source: Table 1, scan: rho-4x16-deep, quantity: m_classical, quoted: 1.204(1), note: The paper's Φ₀ is an unconstrained
    average. The minimum of U differs from it at order 1/Ω.}
- {source: Table 1, scan: rho-4x16-deep, quantity: m_H, quoted: 1.575(1), note: 'm_H is a curvature that depends
    on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001 leaves both out. The one-loop form
    fits precise data poorly, and at β = 2.5 not at all.'}
- source: Table 1
  scan: free-4x16-deep
  quantity: m_HR
  at: {fit_start: 2}
  quoted: 1.787(26)
  note: Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at
    β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it.
- {source: Table 1, scan: rho-4x16-deep, quantity: m_Z, quoted: 0.360(1)}
- source: Table 1
  scan: free-4x16-deep
  quantity: m_ZR
  at: {fit_start: 2}
  quoted: 0.328(19)
  note: The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells
    the two apart clearly. Excited states spoil those fits, and the plateau lies lower.
- {source: Table 2, scan: rho-4, quantity: phi0, quoted: 1.122(8)}
- {source: Table 2, scan: rho-4, quantity: m_H, quoted: 1.068(1), note: 'm_H is a curvature that depends on Φ₀ and
    on a fit window, which the paper does not give. Its error of 0.001 leaves both out. The one-loop form fits precise
    data poorly, and at β = 2.5 not at all.'}
- source: Table 2
  scan: rho-4
  quantity: dU
  at: {phi: 1}
  quoted: -0.099(3)
- source: Table 2
  scan: rho-4
  quantity: dU
  at: {phi: 1.11}
  quoted: -0.016(3)
- source: Table 2
  scan: free-4
  quantity: dU_hist_rho
  at: {phi: 1.11}
  quoted: -0.014(3)
- source: Table 2
  scan: rho-4
  quantity: dU
  at: {phi: 1.15}
  quoted: 0.033(3)
- source: Table 2
  scan: free-4
  quantity: dU_hist_rho
  at: {phi: 1.15}
  quoted: 0.034(3)
- source: Table 2
  scan: rho-4
  quantity: dU
  at: {phi: 1.3}
  quoted: 0.264(2)
- source: Table 2
  scan: rho-4x16
  quantity: phi0
  at: {kappa: 0.166}
  quoted: 1.132(1)
- source: Table 2
  scan: rho-4x16
  quantity: m_H
  at: {kappa: 0.166}
  quoted: 1.092(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 2
  scan: rho-4x16
  quantity: dU
  at: {kappa: 0.166, phi: 1}
  quoted: -0.142(2)
- source: Table 2
  scan: rho-4x16
  quantity: dU
  at: {kappa: 0.166, phi: 1.11}
  quoted: -0.032(3)
- source: Table 2
  scan: free-4x16
  quantity: dU_hist_rho
  at: {kappa: 0.166, phi: 1.11}
  quoted: -0.019(8)
- source: Table 2
  scan: rho-4x16
  quantity: dU
  at: {kappa: 0.166, phi: 1.15}
  quoted: 0.018(3)
- source: Table 2
  scan: free-4x16
  quantity: dU_hist_rho
  at: {kappa: 0.166, phi: 1.15}
  quoted: 0.025(5)
- source: Table 2
  scan: rho-4x16
  quantity: dU
  at: {kappa: 0.166, phi: 1.3}
  quoted: 0.261(3)
- {source: Table 2, scan: rho-8, quantity: phi0, quoted: 1.133(1), note: The paper's own U′(1.11) and U′(1.15) on
    this volume cross zero near 1.139.}
- {source: Table 2, scan: rho-8, quantity: m_H, quoted: 1.093(1), note: 'm_H is a curvature that depends on Φ₀ and
    on a fit window, which the paper does not give. Its error of 0.001 leaves both out. The one-loop form fits precise
    data poorly, and at β = 2.5 not at all.'}
- source: Table 2
  scan: rho-8
  quantity: dU
  at: {phi: 1}
  quoted: -0.159(2)
- source: Table 2
  scan: rho-8
  quantity: dU
  at: {phi: 1.11}
  quoted: -0.040(2)
- source: Table 2
  scan: free-8
  quantity: dU_hist_rho
  at: {phi: 1.11}
  quoted: -0.043(17)
- source: Table 2
  scan: rho-8
  quantity: dU
  at: {phi: 1.15}
  quoted: 0.015(3)
- source: Table 2
  scan: free-8
  quantity: dU_hist_rho
  at: {phi: 1.15}
  quoted: 0.017(9)
- source: Table 2
  scan: rho-8
  quantity: dU
  at: {phi: 1.3}
  quoted: 0.250(1)
- source: Table 2
  scan: rho-8x16
  quantity: phi0
  at: {kappa: 0.166}
  quoted: 1.133(1)
  note: The paper's own U′(1.11) and U′(1.15) on this volume cross zero near 1.139.
- source: Table 2
  scan: rho-8x16
  quantity: m_H
  at: {kappa: 0.166}
  quoted: 1.093(1)
  note: m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001
    leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all.
- source: Table 2
  scan: rho-8x16
  quantity: dU
  at: {kappa: 0.166, phi: 1}
  quoted: -0.160(2)
- source: Table 2
  scan: rho-8x16
  quantity: dU
  at: {kappa: 0.166, phi: 1.11}
  quoted: -0.040(3)
- source: Table 2
  scan: free-8x16
  quantity: dU_hist_rho
  at: {kappa: 0.166, phi: 1.11}
  quoted: -0.044(34)
- source: Table 2
  scan: rho-8x16
  quantity: dU
  at: {kappa: 0.166, phi: 1.15}
  quoted: 0.013(3)
- source: Table 2
  scan: free-8x16
  quantity: dU_hist_rho
  at: {kappa: 0.166, phi: 1.15}
  quoted: 0.016(13)
- source: Table 2
  scan: rho-8x16
  quantity: dU
  at: {kappa: 0.166, phi: 1.3}
  quoted: 0.252(1)
- {source: Fig. 6, scan: torus-free, quantity: abs_polyakov, quoted: '0.282'}
- {source: Fig. 6, scan: torus-polyakov, quantity: phi0, quoted: '0.282', note: The paper's Φ₀ is an unconstrained
    average. The minimum of U differs from it at order 1/Ω.}
- {source: Fig. 6, scan: torus-free, quantity: polyakov2, quoted: '0.278'}
- {source: Fig. 6, scan: torus-polyakov2, quantity: phi0, quoted: '0.278', note: The paper's Φ₀ is an unconstrained
    average. The minimum of U differs from it at order 1/Ω.}
- {source: Fig. 7, scan: compact-free, quantity: abs_polyakov, quoted: '0.228', note: 'Autocorrelations are long
    at this point, and the paper quotes no error.'}
- {source: Fig. 7, scan: compact-polyakov, quantity: phi0, quoted: '0.228', note: 'Autocorrelations are long at
    this point, and the paper quotes no error.'}
