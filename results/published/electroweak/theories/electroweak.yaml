# The three-dimensional SU(2) Higgs theory, which describes the Standard Model near its phase transition.
#
# Its continuum couplings are the gauge coupling g^2, x = lambda/g^2 and y = m^2/g^4, with m^2 in the MS-bar
# scheme at the scale g^2. The lattice spacing a is given by beta = 4/(a g^2). The counterterms are exact as
# a -> 0 (Laine and Rajantie, Nucl. Phys. B 513 (1998) 471), and leave errors of the order of 1/beta.
#
# To change the theory, copy this file and name it in a campaign: theories: {mine: my-copy.yaml}
title: Electroweak theory
gauge: SU(2)
dimensions: 3
scalars: {h: doublet}
couplings: [x, y]
spacing: 4 / beta                 # in units of 1/g^2

let:
  g2: 4 / beta                    # the couplings in lattice units
  lam: x * g2
  sigma: 3.175911536              # 4 pi times the massless propagator at the origin
  d: sigma^2 / 4 - 1.942130
  l: log(3 * beta / 2) + 0.08849  # from log(6 / (a mu)) at the scale mu = g^2
  one_loop: -(3 * g2 / 2 + 6 * lam) * sigma / (4 * pi)
  two_loops: -((51 * g2^2 / 16 + 9 * lam * g2 - 12 * lam^2) * l + 9 * lam * g2 * d + 4.994120 * g2^2) / (16 * pi^2)

potential: (y * g2^2 + one_loop + two_loops) * h2 + lam * h2^2

condensates:                      # <h^dagger h> in MS-bar, in units of g^2
  hh: (h2 - sigma / (2 * pi)) / g2 - 3 * (l + d) / (16 * pi^2)
