# The three-dimensional SU(2) Higgs theory, which describes the Standard Model near its phase transition.
#
# Its couplings are x = lambda/g^2 and y = m^2/g^4, where g^2 is g3sq and m^2 is in the MS-bar scheme at the
# scale mu. Unless a scan or a table gives them, g3sq = mu = 1. The lattice spacing is 4/(beta g^2).
#
# To change the theory, copy this file and name it in a campaign: theories: {mine: my-copy.yaml}
title: Electroweak theory
gauge: SU(2)
scalars: {h: doublet}
continuum: true
improved: false  # as in the published values at finite beta
couplings: [x, y]
potential: y * g3sq^2 * h2 + x * g3sq * h2^2
condensates: {hh: h2 / g3sq}
