# The figures and tables of config/paper.yaml on small lattices and coarse grids, in minutes.
# Only its 4⁴ and 16×4³ Abelian lattices are the paper's, so only they are compared with it.
title: Constrained HMC for gauge-Higgs models, on small lattices
summary: >-
  The figures and tables of arXiv:1908.10950 on small lattices and coarse grids, as a preview of the full campaign.
  The potential of the orbifold's Higgs field, which it left open, is that of the bare Haar measure at its
  couplings. Dynamics shows with a shorter fifth dimension.
seed: 1

scans:
  # Fig. 1: lines across the phase boundaries.
  orbifold-bulk-1:
    <<: &orbifold-line
      model: orbifold
      constraint: none
      lattice: [8, 4, 4, 4]
      n5: 4
      start: [ordered, disordered]
      overrelaxation: 4
      thermalisation: 150
      trajectories: 300
      analysis: {transitions: {along: beta5, observable: plaquette5}}
    couplings: {beta4: 1.5, beta5: {start: 1.6, stop: 2, num: 5}}
  orbifold-bulk-2:
    <<: *orbifold-line
    couplings: {beta4: 1.9, beta5: {start: 1.05, stop: 1.45, num: 5}}
  orbifold-bulk-3:
    <<: *orbifold-line
    couplings: {beta4: 2.4, beta5: {start: 0.7, stop: 1.1, num: 5}}
  orbifold-boundary:
    <<: *orbifold-line
    couplings: {beta4: {start: 1.8, stop: 2.2, num: 5}, beta5: [0.5, 1]}
    analysis: {transitions: {along: beta4, observable: plaquette_boundary}}
  abelian-higgs-1:
    <<: &abelian-line
      model: abelian
      constraint: none
      lattice: [8, 4, 4, 4]
      start: [ordered, disordered]
      thermalisation: 300
      trajectories: 2000
      analysis: {transitions: {along: kappa, observable: hopping}}
    couplings: {beta: 0.7, kappa: {start: 0.27, stop: 0.35, num: 5}, lambda: 1}
  abelian-higgs-2:
    <<: *abelian-line
    couplings: {beta: [1, 1.5], kappa: [0.16, 0.18, 0.2, 0.22, 0.25, 0.3], lambda: 1}
    start: ordered
  abelian-confinement:
    <<: *abelian-line
    couplings: {beta: {start: 0.88, stop: 1.08, num: 5}, kappa: [0.1, 0.19], lambda: 1}
    start: ordered
    analysis: {transitions: {along: beta, observable: plaquette}}

  # Figs. 2 and 3: the constraint on φ†φ.
  phi2-free:
    <<: &phi2
      model: abelian
      lattice: [8, 4, 4, 4]
      couplings: {beta: 1.4, kappa: 0.17, lambda: 0.15}
    constraint: none
    trajectories: 40000
  phi2:
    <<: *phi2
    constraint: phi2
    phi: [0.1, 0.4, 0.7, 0.9, 1.05, 1.2, 1.35, 1.5, 1.7, 2.2, 3, 4]
    trajectories: 2000
  step-size:  # the paper's own recipe
    <<: *phi2
    constraint: phi2
    phi: 1.2
    algorithm: hmc
    integrator: leapfrog
    link_mass: 1
    trajectory_length: 1
    step_size: [0.025, 0.05, 0.08, 0.1]
    trajectories: 2000
  phi2-strong-free:
    <<: *phi2
    constraint: none
    couplings: &phi2-strong {beta: 0.6, kappa: 0.3, lambda: 1}
    trajectories: 30000
  phi2-strong:
    <<: *phi2
    constraint: phi2
    couplings: *phi2-strong
    phi: [0.9, 0.97, 1.04, 1.11, 1.18, 1.25]
    trajectories: 2000

  # Fig. 4 and Tables 1 and 2: the constraint on ρ. Scans that ask for the same run share it.
  rho-4x8:
    <<: &rho
      model: abelian
      constraint: rho
      lattice: [8, 4, 4, 4]
      trajectories: 4000
      analysis: {one_loop: true}
    couplings: &weak {beta: 8, kappa: 0.166, lambda: 0.15}
    phi: &weak-grid [1, 1.05, 1.11, 1.15, 1.22, 1.3]
  rho-overview:
    <<: *rho
    couplings: *weak
    phi: [0.3, 0.55, 0.8, 1, 1.05, 1.11, 1.15, 1.22, 1.3, 1.6, 2]
  rho-4x16:
    <<: *rho
    lattice: [16, 4, 4, 4]
    couplings: *weak
    phi: *weak-grid
    trajectories: 3000
  rho-4x16-strong:
    <<: *rho
    lattice: [16, 4, 4, 4]
    couplings: &strong {beta: 2.5, kappa: 0.184, lambda: 3}
    phi: [0.78, 0.84, 0.9, 0.96, 1.02, 1.08]
    trajectories: 3000
  rho-4:
    <<: *rho
    lattice: [4, 4, 4, 4]
    couplings: *weak
    phi: *weak-grid
    trajectories: 5000
  rho-6x8:
    <<: *rho
    lattice: [8, 6, 6, 6]
    couplings: *weak
    phi: *weak-grid
    trajectories: 3000
  free-4x8:
    <<: &free
      model: abelian
      constraint: none
      lattice: [8, 4, 4, 4]
      trajectories: 30000
      analysis: {correlators: true}
    couplings: *weak
  free-4x16:
    <<: *free
    lattice: [16, 4, 4, 4]
    couplings: *weak
    trajectories: 50000
  free-4x16-strong:
    <<: *free
    lattice: [16, 4, 4, 4]
    couplings: *strong
    trajectories: 50000
  free-4:
    <<: *free
    lattice: [4, 4, 4, 4]
    couplings: *weak
    trajectories: 40000
    analysis: {}
  free-6x8:
    <<: *free
    lattice: [8, 6, 6, 6]
    couplings: *weak
    analysis: {}

  # Fig. 5: inside the trajectories.
  trace:
    model: torus
    constraint: polyakov
    lattice: [2, 2, 2, 2]
    n5: 2
    couplings: &isotropic {beta4: 1.66, beta5: 1.66}
    phi: 0.4
    algorithm: hmc
    integrator: leapfrog
    step_size: 0.01
    steps: 100
    trace: 4
    trajectories: 500

  # Fig. 6: the torus at the isotropic point.
  torus-free:
    <<: &torus
      model: torus
      lattice: [8, 4, 4, 4]
      n5: 4
      couplings: *isotropic
      trajectories: 800
    constraint: none
    trajectories: 8000
  torus-polyakov:
    <<: *torus
    constraint: polyakov
    phi: [0.08, 0.16, 0.23, 0.29, 0.35, 0.42, 0.6, 0.8, 0.95]
    analysis: {mirror: true}
  torus-polyakov2:
    <<: *torus
    constraint: polyakov2
    phi: [0.02, 0.1, 0.2, 0.26, 0.3, 0.35, 0.5, 0.75, 0.95]

  # Fig. 7: the compact phase, on two volumes.
  compact-free:
    <<: &compact
      model: torus
      lattice: [8, 4, 4, 4]
      n5: 4
      couplings: {beta4: 1, beta5: 2.8}
      trajectories: 1000
    constraint: none
    trajectories: 8000
  compact-polyakov:
    <<: *compact
    constraint: polyakov
    phi: [0.08, 0.16, 0.24, 0.31, 0.38, 0.45]
    analysis: {mirror: true}
  compact-polyakov2:
    <<: *compact
    constraint: polyakov2
    phi: [0.21, 0.25, 0.28, 0.31, 0.35]
  compact-4-free:
    <<: *compact
    lattice: [4, 4, 4, 4]
    constraint: none
    trajectories: 8000
  compact-4-polyakov:
    <<: *compact
    lattice: [4, 4, 4, 4]
    constraint: polyakov
    phi: {start: 0.1, stop: 0.6, num: 6}
    trajectories: 1500
    analysis: {mirror: true}
  compact-4-polyakov2:
    <<: *compact
    lattice: [4, 4, 4, 4]
    constraint: polyakov2
    phi: {start: 0.2, stop: 0.4, num: 5}
    trajectories: 1000

  # Fig. 8, and the orbifold's true Higgs field.
  orbifold-free:
    <<: &orbifold
      model: orbifold
      lattice: [8, 4, 4, 4]
      n5: 4
      couplings: *isotropic
      overrelaxation: 4
      trajectories: 800
    constraint: none
    trajectories: 8000
  orbifold-polyakov:
    <<: *orbifold
    constraint: polyakov
    phi: [0.025, 0.05, 0.08, 0.12, 0.17, 0.3, 0.55, 0.8, 0.95]
    trajectories: 1500
    analysis: {mirror: true}
  orbifold-polyakov2:
    <<: *orbifold
    constraint: polyakov2
    phi: [0.02, 0.1, 0.2, 0.28, 0.32, 0.35, 0.39, 0.55, 0.75, 0.95]
  orbifold-thin:  # a shorter fifth dimension, where that field's potential has dynamics
    <<: *orbifold
    n5: 2
    couplings: {beta4: 1.66, beta5: 4}
    constraint: polyakov2
    phi: [0.05, 0.12, 0.19, 0.25, 0.3, 0.35, 0.4, 0.45, 0.52, 0.62, 0.75, 0.9]

figures:
  fig1:
    title: Phase diagrams (the paper's Fig. 1)
    caption: >-
      Phase diagrams of the orbifold and of the Abelian Higgs model, on small lattices. Each error bar
      covers the steepest step of the order parameter, and any range in which the ordered and the disordered
      start disagree. Runs on a transition tunnel or relax slowly, so they are flagged.
    panels:
      - kind: phase_diagram
        scans: [orbifold-bulk-1, orbifold-bulk-2, orbifold-bulk-3, orbifold-boundary]
        axes: [beta4, beta5]
        labels: {confined: [1.68, 0.9], Higgs: [2.2, 1.35], hybrid: [2.3, 0.62]}
      - kind: phase_diagram
        scans: [abelian-higgs-1, abelian-higgs-2, abelian-confinement]
        axes: [beta, kappa]
        labels: {confined: [0.8, 0.17], Higgs: [1.2, 0.25], Coulomb: [1.28, 0.135]}
      - {kind: observable, observable: plaquette5, scans: [orbifold-bulk-1, orbifold-bulk-2, orbifold-bulk-3]}
      - {kind: observable, observable: hopping, scans: [abelian-higgs-1, abelian-higgs-2]}
  fig2:
    title: The step size, and the potential of φ†φ (Fig. 2)
    caption: >-
      The paper's estimator against the step size of its leapfrog, and its difference from the h → 0 form
      on the same trajectories. Below, the potential of φ†φ over the full range.
    panels:
      - {kind: step_size, scans: [step-size]}
      - {kind: observable, observable: lambda_bias, scans: [step-size]}
      - {kind: derivative, scans: [phi2, phi2-free]}
      - {kind: potential, scans: [phi2, phi2-free]}
  fig3:
    title: Constrained runs against histograms (Fig. 3)
    caption: Constrained runs against the histogram method near the minimum, at both Abelian points.
    panels:
      - {kind: derivative, scans: [phi2-strong, phi2-strong-free], xlim: [0.88, 1.27]}
      - {kind: derivative, scans: [phi2, phi2-free], xlim: [0.85, 1.8]}
      - {kind: potential, scans: [phi2-strong, phi2-strong-free], xlim: [0.88, 1.27]}
      - {kind: potential, scans: [phi2, phi2-free], xlim: [0.85, 1.8]}
  fig4:
    title: The potential of ρ against one loop (Fig. 4)
    caption: >-
      The potential of ρ on three volumes with one-loop fits, and an overview with the classical potential.
      m_H is a curvature in the lattice field ρ, not a pole mass.
    panels:
      - {kind: derivative, scans: [rho-4, free-4]}
      - {kind: derivative, scans: [rho-6x8, free-6x8]}
      - {kind: derivative, scans: [rho-4x8, free-4x8], at: {kappa: 0.166}}
      - {kind: potential, scans: [rho-overview, free-4x8], at: {kappa: 0.166}, classical: true}
  fig5:
    title: Inside a constrained trajectory (Fig. 5)
    caption: >-
      Single Polyakov lines move while their average stays fixed, and the multiplier that holds it there.
      The paper does not state its couplings.
    panels:
      - {kind: lines, scans: [trace]}
      - {kind: multiplier, scans: [trace]}
  fig6:
    title: The torus at the isotropic point (Fig. 6)
    caption: >-
      The torus under both constraints: two rows near the minima, then two over the full range.
      Negative Φ is the mirror image of positive Φ.
    panels:
      - {kind: derivative, scans: &linear [torus-polyakov, torus-free], xlim: [-0.45, 0.45]}
      - {kind: derivative, scans: &square [torus-polyakov2, torus-free], xlim: [0.19, 0.36]}
      - {kind: potential, scans: *linear, xlim: [-0.45, 0.45]}
      - {kind: potential, scans: *square, xlim: [0.19, 0.36]}
      - {kind: derivative, scans: *linear}
      - {kind: derivative, scans: *square}
      - {kind: potential, scans: *linear}
      - {kind: potential, scans: *square}
  fig7:
    title: The torus in the compact phase (Fig. 7)
    caption: >-
      The torus in the compact phase: two rows on the large volume, then two on a smaller one. Negative Φ
      is the mirror image of positive Φ. Between the minima the field splits into domains and relaxes slowly.
    panels:
      - {kind: derivative, scans: [compact-polyakov, compact-free]}
      - {kind: derivative, scans: [compact-polyakov2, compact-free]}
      - {kind: potential, scans: [compact-polyakov, compact-free]}
      - {kind: potential, scans: [compact-polyakov2, compact-free]}
      - {kind: derivative, scans: [compact-4-polyakov, compact-4-free]}
      - {kind: derivative, scans: [compact-4-polyakov2, compact-4-free]}
      - {kind: potential, scans: [compact-4-polyakov, compact-4-free]}
      - {kind: potential, scans: [compact-4-polyakov2, compact-4-free]}
  fig8:
    title: The orbifold's Polyakov line (Fig. 8)
    caption: >-
      The orbifold near its minima and over the full range, with N₅ = 4 as in the paper's text (its caption
      says 5). Negative Φ is the mirror image of positive Φ.
    panels:
      - {kind: derivative, scans: &stick [orbifold-polyakov, orbifold-free], xlim: [-0.2, 0.2]}
      - {kind: derivative, scans: *stick}
      - {kind: potential, scans: *stick, xlim: [-0.2, 0.2]}
      - {kind: potential, scans: *stick}
  orbifold-higgs:
    title: The orbifold's Higgs field against the bare measure
    caption: >-
      The potential of $H = 8 (1 - \Phi)$. At the paper's couplings (a to d) it is the bare Haar measure, whose
      minimum is at 16/3: what is left in (d) is all the dynamics there is. With $N_5 = 2$ and $\beta_5 = 4$
      (e, f) there is dynamics, and the minimum moves. At large H the holonomies are pinned there, which flags those runs.
    panels:
      - {kind: derivative, scans: &higgs [orbifold-polyakov2, orbifold-free], higgs: true, measure: true, xlim: [4.8, 5.85]}
      - {kind: potential, scans: *higgs, higgs: true, measure: true}
      - {kind: derivative_minus_measure, scans: [orbifold-polyakov2], higgs: true}
      - {kind: potential_minus_measure, scans: [orbifold-polyakov2], higgs: true}
      - {kind: potential, scans: [orbifold-thin], higgs: true, measure: true}
      - {kind: potential_minus_measure, scans: [orbifold-thin], higgs: true}
  masses:
    title: Masses from two-point functions
    caption: Effective masses behind Table 1, and how the fitted masses depend on the fit range.
    panels:
      - {kind: effective_mass, observable: O_H, scans: &two-point [free-4x8, free-4x16], at: {kappa: 0.166}}
      - {kind: effective_mass, observable: O_Z, scans: *two-point, at: {kappa: 0.166}}
      - {kind: fit_range, observable: O_H, scans: *two-point, at: {kappa: 0.166}}
      - {kind: fit_range, observable: O_Z, scans: *two-point, at: {kappa: 0.166}}
      - {kind: effective_mass, observable: O_H, scans: &two-point-strong [free-4x16-strong]}
      - {kind: effective_mass, observable: O_Z, scans: *two-point-strong}

tables:
  table1:
    title: Masses of the Abelian Higgs model (Table 1)
    caption: >-
      Masses from one-loop fits to the constraint potential, and from two-point functions. The Higgs mass of the
      one-loop fit is a curvature in the lattice field ρ, not a pole mass.
    rows:
      - [rho-4x8, free-4x8]
      - [rho-4x16-strong, free-4x16-strong]
      - [rho-4x16, free-4x16]
    columns:
      - {quantity: phi0}
      - {quantity: rho}
      - {quantity: phi2}
      - {quantity: m_classical}
      - {quantity: m_curvature}
      - {quantity: m_H}
      - {quantity: one_loop_chi2_dof}
      - {quantity: m_HR, at: {fit_start: 2}}
      - {quantity: cosh_H, at: {fit_start: 1}}
      - {quantity: m_Z}
      - {quantity: m_ZR, at: {fit_start: 2}}
      - {quantity: cosh_Z, at: {fit_start: 1}}
  table2:
    title: Volume dependence (Table 2)
    caption: Volume dependence, and the precision of constrained runs against that of the histogram method.
    rows:
      - [rho-4, free-4]
      - [rho-4x16, free-4x16]
      - [rho-6x8, free-6x8]
      - [rho-4x8, free-4x8]
    at: {kappa: 0.166}
    columns:
      - {quantity: phi0}
      - {quantity: m_curvature}
      - {quantity: m_H}
      - {quantity: one_loop_chi2_dof}
      - {quantity: dU, at: {phi: 1}}
      - {quantity: dU, at: {phi: 1.11}}
      - {quantity: dU_hist_rho, at: {phi: 1.11}}
      - {quantity: dU, at: {phi: 1.15}}
      - {quantity: dU_hist_rho, at: {phi: 1.15}}
      - {quantity: dU, at: {phi: 1.3}}

# Only ever shown beside our results.
comparison:
  # Table 1 against 16×4³
  - {source: Table 1, scan: free-4x16-strong, quantity: rho, quoted: "0.931(1)"}
  - {source: Table 1, scan: free-4x16-strong, quantity: phi2, quoted: "0.913(2)"}
  - {source: Table 1, scan: rho-4x16-strong, quantity: m_classical, quoted: "3.229(1)",
     note: &classical-note "The paper's own Φ₀ = 0.931(1) gives 3.225(3) here."}
  - {source: Table 1, scan: rho-4x16-strong, quantity: m_H, quoted: "4.071(1)",
     note: &window-note "m_H is a curvature that depends on Φ₀ and on a fit window, which the paper does not give. Its error of 0.001 leaves both out. The one-loop form fits precise data poorly, and at β = 2.5 not at all."}
  - {source: Table 1, scan: free-4x16-strong, quantity: m_HR, at: {fit_start: 2}, quoted: "0.662(19)",
     note: &states-note "Ours is an average over fit ranges. Where the effective mass of O_H keeps falling, as it does on 16×4³ at β = 2.5 and up to κ = 0.166, a lighter state contributes, and the average follows it."}
  - {source: Table 1, scan: rho-4x16-strong, quantity: m_Z, quoted: "0.362(1)",
     note: &formula-note "The paper's own ⟨ρ²⟩ in its formula for m_Z gives 0.367 here."}
  - {source: Table 1, scan: free-4x16-strong, quantity: m_ZR, at: {fit_start: 2}, quoted: "0.276(17)",
     note: &photon-note "The paper's m_Z,R resemble our single fits from Δt = 1 on 16×4³, though it states Δt = 2. Only β = 2.5 tells the two apart clearly. Excited states spoil those fits, and the plateau lies lower."}
  - {source: Table 1, scan: free-4x16, quantity: rho, at: {kappa: 0.166}, quoted: "1.133(1)"}
  - {source: Table 1, scan: free-4x16, quantity: phi2, at: {kappa: 0.166}, quoted: "1.489(1)"}
  - {source: Table 1, scan: rho-4x16, quantity: m_classical, at: {kappa: 0.166}, quoted: "0.878(1)",
     note: &mean-note "The paper's Φ₀ is an unconstrained average. The minimum of U differs from it at order 1/Ω."}
  - {source: Table 1, scan: rho-4x16, quantity: m_H, at: {kappa: 0.166}, quoted: "1.093(1)", note: *window-note}
  - {source: Table 1, scan: free-4x16, quantity: m_HR, at: {kappa: 0.166, fit_start: 2}, quoted: "1.099(21)", note: *states-note}
  - {source: Table 1, scan: rho-4x16, quantity: m_Z, at: {kappa: 0.166}, quoted: "0.247(1)"}
  - {source: Table 1, scan: free-4x16, quantity: m_ZR, at: {kappa: 0.166, fit_start: 2}, quoted: "0.185(12)", note: *photon-note}
  # Table 2
  - {source: Table 2, scan: rho-4, quantity: phi0, quoted: "1.122(8)"}
  - {source: Table 2, scan: rho-4, quantity: m_H, quoted: "1.068(1)", note: *window-note}
  - {source: Table 2, scan: rho-4, quantity: dU, at: {phi: 1}, quoted: "-0.099(3)"}
  - {source: Table 2, scan: rho-4, quantity: dU, at: {phi: 1.11}, quoted: "-0.016(3)"}
  - {source: Table 2, scan: free-4, quantity: dU_hist_rho, at: {phi: 1.11}, quoted: "-0.014(3)"}
  - {source: Table 2, scan: rho-4, quantity: dU, at: {phi: 1.15}, quoted: "0.033(3)"}
  - {source: Table 2, scan: free-4, quantity: dU_hist_rho, at: {phi: 1.15}, quoted: "0.034(3)"}
  - {source: Table 2, scan: rho-4, quantity: dU, at: {phi: 1.3}, quoted: "0.264(2)"}
  - {source: Table 2, scan: rho-4x16, quantity: phi0, at: {kappa: 0.166}, quoted: "1.132(1)"}
  - {source: Table 2, scan: rho-4x16, quantity: m_H, at: {kappa: 0.166}, quoted: "1.092(1)", note: *window-note}
  - {source: Table 2, scan: rho-4x16, quantity: dU, at: {kappa: 0.166, phi: 1}, quoted: "-0.142(2)"}
  - {source: Table 2, scan: rho-4x16, quantity: dU, at: {kappa: 0.166, phi: 1.11}, quoted: "-0.032(3)"}
  - {source: Table 2, scan: free-4x16, quantity: dU_hist_rho, at: {kappa: 0.166, phi: 1.11}, quoted: "-0.019(8)"}
  - {source: Table 2, scan: rho-4x16, quantity: dU, at: {kappa: 0.166, phi: 1.15}, quoted: "0.018(3)"}
  - {source: Table 2, scan: free-4x16, quantity: dU_hist_rho, at: {kappa: 0.166, phi: 1.15}, quoted: "0.025(5)"}
  - {source: Table 2, scan: rho-4x16, quantity: dU, at: {kappa: 0.166, phi: 1.3}, quoted: "0.261(3)"}
