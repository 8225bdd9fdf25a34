# The theory `electroweak` with a real singlet s. Every coupling is in units of the gauge coupling g3sq.
# With b1 = b3 = a1 = 0 it is symmetric under s -> -s.
title: Electroweak theory with a singlet
gauge: SU(2)
scalars: {h: doublet, s: real}
continuum: true
couplings: [x, y, ys, b1, b3, b4, a1, a2]
let: {hn: h2 / g3sq, sn: s / sqrt(g3sq)}  # the fields in that unit
potential: >
  g3sq^3 * (y * hn + x * hn^2 + b1 * sn + ys * sn^2 / 2 + b3 * sn^3 / 3 + b4 * sn^4 / 4
  + a1 * sn * hn / 2 + a2 * sn^2 * hn / 2)
condensates: {hh: hn, ss: sn^2, singlet: sn}
