# One real field s in three dimensions, with the potential m^2 s^2/2 + lambda s^4/4.
#
# Its couplings are y = m^2/lambda^2, with m^2 in the MS-bar scheme at the scale lambda, and the lattice spacing
# a in units of 1/lambda.
title: Real scalar field
gauge: none
scalars: {s: real}
continuum: true
improved: false
couplings: [y]
let: {lam: g3sq}  # the unit, which is 1 unless a table gives it
spacing: a / lam
potential: y * lam^2 * s^2 / 2 + lam * s^4 / 4
condensates: {ss: s2 / lam}
