# The theory `electroweak` with a real triplet d. Every coupling is in units of the gauge coupling g3sq.
title: Electroweak theory with a triplet
gauge: SU(2)
scalars: {h: doublet, d: triplet}
continuum: true
couplings: [x, y, yd, b4, a2]
let: {hn: h2 / g3sq, dn: d2 / g3sq}  # the squares in that unit
potential: g3sq^3 * (y * hn + x * hn^2 + yd * dn / 2 + b4 * dn^2 / 4 + a2 * dn * hn / 2)
condensates: {hh: hn, dd: dn}
