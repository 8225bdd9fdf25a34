# A complex scalar of charge 1 with a compact U(1) gauge field, in three dimensions: the Ginzburg-Landau theory.
#
# Its couplings are x = lambda/e^2 and y = m^2/e^4, where e^2 is g3sq. The lattice spacing is 1/(beta e^2).
title: U(1) Higgs theory
gauge: U(1)
scalars: {h: complex}
continuum: true
couplings: [x, y]
potential: y * g3sq^2 * h2 + x * g3sq * h2^2
condensates: {hh: h2 / g3sq}
