# yaml-language-server: $schema=../campaign.schema.json
#
# A theory of your own: here the three-dimensional SU(2) Higgs theory with a real singlet s.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
theories:
  singlet:                        # your name for the theory
    gauge: SU(2)                  # U(1), SU(2) or none. A gauge field brings the coupling beta.
    scalars: {h: doublet, s: real}  # real, complex, doublet or triplet. h2 is then the square of h.
    couplings: [m2, lam, ms2, b4, a2]
    potential: m2*h2 + lam*h2^2 + ms2*s^2/2 + b4*s^4/4 + a2*h2*s^2/2  # any polynomial, in lattice units

scans:
  transition: &transition         # finds the value of m2 at which two phases coexist
    model: singlet
    lattice: [12, 12, 12]         # three or four extents
    couplings: {beta: 8, m2: -0.2, lam: 0.01, ms2: 0.5, b4: 0.1, a2: 0.1}  # m2 is only a guess
    constraint: h2                # hold the mean of this invariant fixed
    refine: {coexistence: 0.0005} # the error that m2 should reach
    analysis: {reweight: m2}

  plane:                          # a map of the potential over two invariants
    model: singlet
    lattice: [12, 12, 12]
    couplings: {beta: 8, m2: -0.22, lam: 0.01, ms2: 0.5, b4: 0.1, a2: 0.1}
    constraint: [h2, s]
    phi:
      h2: [0.46, 0.52, 0.6, 0.75, 1, 1.5, 2.2, 3, 3.8]
      s: {start: -0.1, stop: 0.1, num: 3}
    trajectories: 1000
