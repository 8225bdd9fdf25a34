name: outlook
title: The outlook of constrained HMC for gauge-Higgs models
summary: One-loop potentials in five dimensions, masses from the curvature beside those from two-point functions,
  dimensional reduction, and the transitions of SU(2), SU(3) and the SU(2) Higgs model. Every result is at one lattice
  spacing.
seed: 1
publish_in: outlook
related: {The paper reproduced: ../report.html, The electroweak transition: ../electroweak/report.html}
plugins: [files/5e3a0c989f3ad25b30255c018f8dae40/reduction.py]
scans:
  torus-loop:
    model: torus
    constraint: polyakov
    lattice: [8, 8, 8, 8]
    n5: 2
    couplings:
      beta: [8, 12, 20, 40]
    phi: [0.3, 0.5, 0.7]
    trajectory_length: 0.3
    overrelaxation: 1
    trajectories: 2500
    analysis:
      mirror: true
      one_loop: true
      extrapolate:
      - {quantity: one_loop_ratio, against: 1/beta}
  orbifold-loop:
    constraint: polyakov
    lattice: [8, 8, 8, 8]
    couplings:
      beta: [8, 12, 20, 40]
    phi: [0.3, 0.5, 0.7]
    trajectory_length: 0.3
    overrelaxation: 1
    trajectories: 2500
    analysis:
      mirror: true
      one_loop: true
      extrapolate:
      - {quantity: one_loop_ratio, against: 1/beta}
    model: orbifold
    n5: 1
  su2-loop:
    constraint: polyakov
    phi: [0.3, 0.5, 0.7]
    trajectory_length: 0.3
    overrelaxation: 1
    analysis:
      mirror: true
      one_loop: true
      extrapolate:
      - {quantity: one_loop_ratio, against: 1/beta}
    model: su2
    lattice: [2, 12, 12, 12]
    n5: null
    couplings:
      beta: [20, 40, 80, 160]
    trajectories: 5000
  abelian-held:
    model: abelian
    lattice: [16, 6, 6, 6]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    constraint: rho
    phi: {start: 1.04, stop: 1.24, num: 6}
    trajectories: 5000
    analysis:
      second_moment: true
      reweight:
        along: kappa
        values: [0.1655, 0.166, 0.1665]
  abelian-free:
    model: abelian
    lattice: [16, 6, 6, 6]
    couplings: {beta: 8, kappa: 0.166, lambda: 0.15}
    constraint: none
    smearing: [2, 6]
    trajectories: 30000
    analysis: {correlators: true}
  abelian-strong:
    model: abelian
    constraint: none
    lattice: [16, 4, 4, 4]
    couplings: {beta: 2.5, kappa: 0.184, lambda: 3}
    smearing: [2, 6]
    trajectories: 60000
    analysis: {correlators: true}
  torus-held:
    model: torus
    lattice: [12, 6, 6, 6]
    n5: 2
    couplings: {beta4: 1.2, beta5: 1.6}
    constraint: polyakov
    phi: [0.12, 0.18, 0.23, 0.27, 0.31, 0.37]
    trajectories: 4000
    analysis:
      mirror: true
      second_moment: true
      reweight:
        along: beta5
        values: [1.59, 1.6, 1.61]
  torus-free:
    model: torus
    lattice: [12, 6, 6, 6]
    n5: 2
    couplings: {beta4: 1.2, beta5: 1.6}
    constraint: none
    smearing: [2, 6]
    trajectories: 8000
    analysis: {correlators: true}
  orbifold-held:
    model: orbifold
    lattice: [12, 6, 6, 6]
    n5: 2
    couplings: {beta4: 1.66, beta5: 4}
    constraint: polyakov
    phi: [0.6, 0.635, 0.65, 0.658, 0.665, 0.673, 0.682, 0.695, 0.73]
    overrelaxation: 2
    trajectories: 3500
    analysis:
      second_moment: true
      reweight:
        along: beta5
        values: [3.98, 4, 4.02]
  orbifold-free:
    model: orbifold
    lattice: [12, 6, 6, 6]
    n5: 2
    couplings: {beta4: 1.66, beta5: 4}
    constraint: none
    smearing: [3, 8, 16]
    trajectories: 5000
    analysis: {correlators: true}
  orbifold-isotropic:
    model: orbifold
    constraint: none
    lattice: [16, 6, 6, 6]
    n5: 4
    couplings: {beta: 1.66}
    smearing: [3, 8, 16]
    trajectories: 2500
    analysis: {correlators: true}
  narrow-held:
    model: su2
    lattice: [4, 12, 12, 12]
    couplings: {beta: 2.6}
    constraint: polyakov
    phi: {start: 0.36, stop: 0.45, num: 5}
    trajectories: 1500
  narrow-free:
    model: su2
    lattice: [4, 12, 12, 12]
    couplings: {beta: 2.6}
    constraint: none
    trajectories: 6000
  wells-held:
    model: orbifold
    n5: 4
    couplings: {beta: 1.66}
    thermalisation: 200
    constraint: polyakov
    lattice:
    - [6, 6, 6, 6]
    - [8, 8, 8, 8]
    - [10, 10, 10, 10]
    phi: [0.012, 0.028, 0.045, 0.062, 0.085]
    overrelaxation: 6
    trajectories: 900
    analysis: {mirror: true}
  wells-free:
    model: orbifold
    n5: 4
    couplings: {beta: 1.66}
    overrelaxation: 10
    thermalisation: 200
    constraint: none
    lattice:
    - [4, 4, 4, 4]
    - [6, 6, 6, 6]
    - [8, 8, 8, 8]
    - [10, 10, 10, 10]
    - [12, 12, 12, 12]
    trajectories: 1500
  reduced-torus:
    constraint: none
    lattice: [8, 8, 8, 8]
    observables: [spread, one_step, diagonal_step, two_steps]
    measure_every: 2
    trajectories: 3000
    analysis:
      derived: {diagonal_over_trivial: diagonal_step / (2 * one_step^2), two_steps_over_trivial: two_steps / one_step^2}
    model: torus
    n5: 2
    couplings: {beta4: 1.2, beta5: 4}
  reduced-adjoint:
    constraint: none
    lattice: [8, 8, 8, 8]
    observables: [spread, one_step, diagonal_step, two_steps]
    measure_every: 2
    trajectories: 3000
    analysis:
      derived: {diagonal_over_trivial: diagonal_step / (2 * one_step^2), two_steps_over_trivial: two_steps / one_step^2}
    model: adjoint-higgs
    couplings: {beta: 2.4, kappa: 0.1825, lambda: 0.074}
  reduced-orbifold:
    constraint: none
    lattice: [8, 8, 8, 8]
    observables: [spread, one_step, diagonal_step, two_steps]
    measure_every: 2
    trajectories: 3000
    analysis:
      derived: {diagonal_over_trivial: diagonal_step / (2 * one_step^2), two_steps_over_trivial: two_steps / one_step^2}
    model: orbifold
    n5: 2
    couplings: {beta4: 1.66, beta5: 4}
  reduced-abelian:
    constraint: none
    lattice: [8, 8, 8, 8]
    observables: [spread, one_step, diagonal_step, two_steps]
    measure_every: 2
    trajectories: 3000
    analysis:
      derived: {diagonal_over_trivial: diagonal_step / (2 * one_step^2), two_steps_over_trivial: two_steps / one_step^2}
    model: abelian
    couplings: {beta: 3.32, kappa: 0.1977, lambda: 0.72, q: 2}
  su2-held:
    model: su2
    constraint: polyakov
    lattice:
    - [4, 6, 6, 6]
    - [4, 12, 12, 12]
    couplings: {beta: 2.3}
    phi: [0.04, 0.08, 0.12, 0.16, 0.2, 0.24, 0.29, 0.35, 0.43]
    trajectory_length: 0.3
    overrelaxation: 3
    trajectories: 4000
    analysis: {mirror: true, reweight: beta}
  su2-free:
    model: su2
    constraint: none
    lattice:
    - [4, 8, 8, 8]
    - [4, 16, 16, 16]
    couplings: {beta: 2.3}
    trajectories: 35000
    analysis: {reweight: beta}
  su2-phases:
    model: su2
    constraint: polyakov
    lattice: [4, 8, 8, 8]
    couplings:
      beta: [2.2, 2.3, 2.4]
    phi: {start: 0.06, stop: 0.36, num: 6}
    trajectories: 2000
    analysis: {mirror: true}
  su3-plane:
    model: su3
    constraint: polyakov_complex
    lattice: [2, 4, 4, 4]
    couplings: {beta: 5.15}
    phi: {start: 0.03, stop: 0.48, num: 10}
    phi_im: [0, 0.035, 0.07, 0.11]
    trajectories: 800
    analysis: {mirror: true}
  su3-transition:
    model: su3
    constraint: polyakov
    lattice: [4, 16, 16, 16]
    couplings: {beta: 5.69}
    phi: [-0.01, 0.005, 0.015, 0.025, 0.036, 0.056, 0.078, 0.1, 0.12, 0.145, 0.18]
    trajectory_length: 0.15
    overrelaxation: 3
    thermalisation: 120
    trajectories: 4000
    analysis: {reweight: beta}
  su3-interface:
    model: su3
    lattice: [2, 24, 12, 12]
    couplings: {beta: 5.094}
    constraint: polyakov
    phi: [-0.02, 0.01, 0.035, 0.06, 0.09, 0.13, 0.18, 0.23, 0.28, 0.32, 0.36, 0.4, 0.44]
    overrelaxation: 3
    thermalisation: 200
    trajectories: 1400
    analysis: {reweight: beta}
  su3-stuck:
    model: su3
    lattice: [2, 24, 12, 12]
    constraint: none
    couplings: {beta: 5.096}
    start: [ordered, disordered]
    thermalisation: 200
    trajectories: 1500
  su2-waves:
    model: su2
    constraint: lines
    lattice: [4, 6, 6, 6]
    couplings:
      beta: [1.2, 2, 2.28]
    wave:
    - [0, 0, 0]
    - [0, 0, 1]
    - [0, 0, 2]
    - [0, 0, 3]
    - [0, 1, 1]
    - [0, 1, 2]
    - [0, 1, 3]
    - [0, 2, 2]
    - [0, 2, 3]
    - [0, 3, 3]
    - [1, 1, 1]
    - [1, 1, 2]
    - [1, 1, 3]
    - [1, 2, 2]
    - [1, 2, 3]
    - [1, 3, 3]
    - [2, 2, 2]
    - [2, 2, 3]
    - [2, 3, 3]
    - [3, 3, 3]
    phi: [0.2, 0.4]
    trajectories: 2400
  electroweak:
    model: su2-higgs
    constraint: phi2
    lattice:
    - [4, 4, 4, 4]
    - [6, 6, 6, 6]
    - [8, 8, 8, 8]
    couplings: {beta: 2.3, kappa: 0.15, lambda: 0.01}
    phi:
    - {start: 2.1, stop: 3, num: 10}
    - 3.2
    - 3.5
    - 3.9
    - 4.4
    - 5
    - 5.7
    - 6.5
    trajectories: 1500
    analysis: {reweight: kappa}
figures:
  one-loop:
    title: The line's potential against one loop
    caption: U′ approaches the lattice's one-loop potential, which has no free parameter, as 1/β. The distance is
      well described by a renormalisation Z of the line. At finite temperature the point at β = 160 lies high, and
      with it the limit. The orbifold has no bulk slice here, since its signal falls quickly with N₅. Its holonomies
      stay near 0 at such weak coupling, as the formula assumes, which flags its runs. Nothing here tests one loop
      at the paper's β = 1.66.
    panels:
    - kind: derivative
      scans: [torus-loop]
      xlim: [0, 0.75]
    - kind: derivative
      scans: [orbifold-loop]
      xlim: [0, 0.75]
    - kind: trend
      scans: [torus-loop, orbifold-loop, su2-loop]
      quantities: [one_loop_ratio]
      against: 1/beta
      level: 1
    - kind: trend
      scans: [torus-loop, orbifold-loop, su2-loop]
      quantities: [line_Z]
      against: 1/beta
  masses:
    title: Curvature and second-moment masses, and the lightest scalar state
    caption: (a to c) The root of the curvature, the second-moment mass, and the mass from a correlator. (d to i)
      The effective masses behind that last one, and those of the orbifold's vector boson. $m_{H,R}$ is the mass
      of the lightest scalar state, which need not be the Higgs. In (d) the effective mass lies 8% below the root
      of the curvature and then falls, so it is only an upper bound. In (e) the last points are too noisy to exclude
      such a fall. In (f) and (g) the lightest state hardly couples to the plain operator, so (c) is no test of
      the other two masses. In (g) the plain operator is still falling towards that state, which is why the paper's
      campaign gives a larger mass. The Polyakov line touches zero in (e) and changes its sign in (h), so only operators
      that are even in it are used there. The volumes are small, and nothing is extrapolated.
    columns: 3
    panels:
    - kind: side_by_side
      scans: [abelian-held, abelian-free]
      quantities: [m_curvature, m_second_moment, m_HR]
    - kind: side_by_side
      scans: [torus-held, torus-free]
      quantities: [m_curvature, m_second_moment, m_HR]
    - kind: side_by_side
      scans: [orbifold-held, orbifold-free]
      quantities: [m_curvature, m_second_moment, m_HR]
    - kind: effective_mass
      scans: [abelian-free]
      observable: O_H
    - kind: effective_mass
      scans: [torus-free]
      observable: O_H
    - kind: effective_mass
      scans: [orbifold-free]
      observable: O_H
    - kind: effective_mass
      scans: [abelian-strong]
      observable: O_H
    - kind: effective_mass
      scans: [orbifold-isotropic]
      observable: O_H
    - kind: effective_mass
      scans: [orbifold-isotropic, orbifold-free]
      observable: O_Z
  wells:
    title: The orbifold's double well against the volume
    caption: Φ₀ stays at 0.045 from 6⁴ to 10⁴, and ⟨|Φ|⟩ of free runs lies 4% to 6% below it. That position is all
      that these data show. U is the bare measure's parabola plus a nearly constant force towards larger |Φ|, as
      (b) shows. The barrier per site falls as L grows. The holonomies change between the wells, so they may have
      a part in it. They are slow there, and the flagged errors may be too small. On 4⁴, ⟨|Φ|⟩ is mostly the width
      of the distribution. (d) In free runs the holonomies show no trend with the volume.
    panels:
    - kind: derivative
      scans: [wells-held]
      xlim: [0, 0.09]
    - kind: potential_minus_measure
      scans: [wells-held]
    - kind: trend
      scans: [wells-held, wells-free]
      quantities: [phi0, abs_polyakov]
      against: 1/L^2
    - kind: trend
      scans: [wells-free]
      quantities: [holonomy]
      against: 1/L^2
  reduction:
    title: Dimensional reduction
    caption: 'The four-dimensional model has β = N₅β₄. Its κ and λ were adjusted until two properties of the Higgs
      field''s square agreed within 4%: its relative variance (spread) and its correlation c over one step. The
      correlations over a diagonal and over two steps are drawn over 2c² and c² (dashed), which a field would have
      that is coupled only to its neighbours. The torus has those values, and the adjoint model''s diagonal is a
      third higher. The orbifold has about twice those values, and the Abelian model a third more again. These correlations
      die within a site, so they do not probe the light states that a reduction concerns.'
    panels:
    - kind: side_by_side
      scans: [reduced-torus, reduced-adjoint]
      quantities: [diagonal_over_trivial, two_steps_over_trivial]
      level: 1
    - kind: side_by_side
      scans: [reduced-orbifold, reduced-abelian]
      quantities: [diagonal_over_trivial, two_steps_over_trivial]
      level: 1
  su2:
    title: SU(2) through deconfinement
    caption: '(a) The single well becomes a double one. (b) The susceptibility''s peak grows with the volume. The
      bands are reweighted from β = 2.3: in (c) from constrained runs, and in (d) from free ones. On these small
      lattices the Binder ratios cross near β_c, but above the Ising value 1.604.'
    panels:
    - kind: potential
      scans: [su2-phases]
    - kind: reweighted
      scans: [su2-held, su2-free]
      observable: susceptibility
    - kind: reweighted
      scans: [su2-held]
      observable: binder
      references:
      - {label: 3D Ising model, quoted: '1.604'}
    - kind: reweighted
      scans: [su2-free]
      observable: binder
      references:
      - {label: 3D Ising model, quoted: '1.604'}
  su3:
    title: 'SU(3): three wells and a first-order transition'
    caption: (a) The three wells above the transition, on a very small volume. U is nearly flat around Φ = 0, where
      the fit has a dip of only 0.02 in ΩU. The map of U is a polynomial fit to the gradient at the dots, and is
      blank where that fit is poorly known. (b) The susceptibility on $4 \times 16^3$, rebuilt from constrained
      runs. Its peak is a pseudo-critical coupling of this one volume. (c, d) The barrier at $N_t = 2$, which free
      runs near coexistence did not cross. The top is not flat, so this lattice gives no interface tension.
    panels:
    - kind: map
      scans: [su3-plane]
    - kind: reweighted
      scans: [su3-transition]
      observable: susceptibility
    - kind: derivative
      scans: [su3-interface]
    - kind: coexistence
      scans: [su3-interface]
  kernel:
    title: The effective action of the Polyakov lines
    caption: At β = 1.2 hardly any but nearest neighbours couple, with J(1) 14% beyond the leading order at strong
      coupling, $-4u^4 = -0.026$. Towards β_c the kernel bends, and further lines couple too. This is the quadratic
      term alone, about ℓ = 0 and without the Haar measure, and the couplings wrap round a lattice of extent 6.
    panels:
    - kind: kernel
      scans: [su2-waves]
    - kind: couplings
      scans: [su2-waves]
  electroweak:
    title: The first-order transition of the SU(2) Higgs model
    caption: (a) U′ from runs at κ = 0.15, which give (b) the two wells at coexistence, (c) the hopping term across
      the transition, and (d) the critical κ. From 6⁴ to 8⁴ the barrier grows about as the volume, so the field
      has not yet split into domains, and there is no interface tension. The bare measure has one well.
    panels:
    - kind: derivative
      scans: [electroweak]
      xlim: [2.25, 6.6]
    - kind: coexistence
      scans: [electroweak]
    - kind: reweighted
      scans: [electroweak]
      observable: hopping
    - kind: trend
      scans: [electroweak]
      quantities: [coexistence]
      against: 1/volume
tables:
  limits:
    title: The ratio to one loop at infinite β
    caption: From a power series in 1/β. The systematic is the curvature that the points cannot exclude.
    rows:
    - [torus-loop]
    - [orbifold-loop]
    - [su2-loop]
    columns:
    - {quantity: one_loop_ratio_limit}
    - {quantity: one_loop_ratio_limit_chi2_dof}
  renormalisation:
    title: Curvature and second-moment masses, and the lightest scalar state
    caption: The first three results come from constrained runs, and the lightest scalar state from a free one.
      On the orbifold that state hardly couples to the plain operator, and is unidentified. Z belongs to the lattice
      field, ρ or p. The root of the curvature is a mass only if Z is near 1.
    rows:
    - [abelian-held, abelian-free]
    - [torus-held, torus-free]
    - [orbifold-held, orbifold-free]
    columns:
    - {quantity: m_curvature}
    - {quantity: m_second_moment}
    - {quantity: residue}
    - {quantity: m_HR}
  susceptibility:
    title: The curvature against the susceptibility
    caption: 1/U″ is the free run's susceptibility only where the well is narrow and nearly Gaussian. The one rebuilt
      from all of U should hold on any volume. The last two columns are from free runs, of ρ and of the Polyakov
      line.
    rows:
    - [abelian-held, abelian-free]
    - [narrow-held, narrow-free]
    - [torus-held, torus-free]
    - [orbifold-held, orbifold-free]
    columns:
    - {quantity: inverse_curvature}
    - {quantity: rebuilt_susceptibility}
    - {quantity: susceptibility_rho}
    - {quantity: susceptibility_polyakov}
  matching:
    title: Dimensional reduction
    caption: Each five-dimensional model is followed by its four-dimensional match. The first two results were matched,
      and the last two were not. These are the correlations over a diagonal and over two steps, divided by the 2c²
      and c² that follow from the correlation c over one step alone.
    rows:
    - [reduced-torus]
    - [reduced-adjoint]
    - [reduced-orbifold]
    - [reduced-abelian]
    columns:
    - {quantity: spread}
    - {quantity: one_step}
    - {quantity: diagonal_over_trivial}
    - {quantity: two_steps_over_trivial}
  transitions:
    title: The first-order transition of SU(3)
    caption: The columns give the peak of the susceptibility, the coupling at which both minima are equally deep,
      the barrier and the jump of ∂S/∂g per site. Nothing is extrapolated in the volume.
    rows:
    - [su3-transition]
    - [su3-interface]
    columns:
    - {quantity: peak_coupling}
    - {quantity: coexistence}
    - {quantity: barrier}
    - {quantity: latent_heat}
  higgs-transition:
    title: The first-order transition of the SU(2) Higgs model
    caption: The columns give the peak of the susceptibility, the coupling at which both minima are equally deep,
      the barrier and the jump of ∂S/∂g per site. Nothing is extrapolated in the volume.
    rows:
    - [electroweak]
    columns:
    - {quantity: peak_coupling}
    - {quantity: coexistence}
    - {quantity: barrier}
    - {quantity: latent_heat}
  tunnelling:
    title: Free runs near the coexistence of SU(3)
    caption: Each start keeps its phase for 1500 updates, which is what flags them. A much longer run would cross
      the barrier.
    rows:
    - [su3-stuck]
    columns:
    - {quantity: abs_polyakov}
    - {quantity: plaquette}
comparison:
- {source: 'Fingberg, Heller and Karsch', scan: su2-free, quantity: binder_crossing, quoted: 2.2986(6)}
- {source: 'Fingberg, Heller and Karsch', scan: su2-held, quantity: binder_crossing, quoted: 2.2986(6)}
- {source: Boyd et al., scan: su3-transition, quantity: peak_coupling, quoted: 5.6908(2), note: Both are the peak
    of the susceptibility on one volume.}
