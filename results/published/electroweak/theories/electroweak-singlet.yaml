# The theory `electroweak` with a real singlet s. Its continuum potential is
#
#   y h2 + x h2^2 + b1 s + ys s^2/2 + b3 s^3/3 + b4 s^4/4 + a1 s h2/2 + a2 s^2 h2/2,
#
# with every field and coupling in units of the gauge coupling g^2, and in the MS-bar scheme at that scale.
# With b1 = b3 = a1 = 0 it is symmetric under s -> -s. The lattice spacing a is given by beta = 4/(a g^2).
# The counterterms are exact as a -> 0 (Laine and Rajantie, Nucl. Phys. B 513 (1998) 471).
title: Electroweak theory with a singlet
gauge: SU(2)
dimensions: 3
scalars: {h: doublet, s: real}
couplings: [x, y, ys, b1, b3, b4, a1, a2]
spacing: 4 / beta                 # in units of 1/g^2

let:
  a: 4 / beta                     # the spacing, which is also g^2 in lattice units
  sigma: 3.175911536              # 4 pi times the massless propagator at the origin
  tadpole: sigma / (4 * pi)
  d: sigma^2 / 4 - 1.942130
  l: log(3 * beta / 2) + 0.08849  # from log(6 / (a mu)) at the scale mu = g^2
  loops: 16 * pi^2

  # Each of the next three is the MS-bar value, then one loop, then two loops.
  mass_h: >
    y * a^2 - (3 / 2 + 6 * x + a2 / 2) * a * tadpole
    - ((51 / 16 + 9 * x - 12 * x^2 - a2^2 / 2) * l + 9 * x * d + 4.994120) * a^2 / loops
  mass_s: >
    ys * a^2 - (2 * a2 + 3 * b4) * a * tadpole
    + ((2 * a2^2 + 6 * b4^2 - 3 * a2) * l - 3 * a2 * d) * a^2 / loops
  source: >
    b1 * a^2.5 - (b3 + a1) * a^1.5 * tadpole
    + ((2 * b3 * b4 + a1 * a2 - 3 * a1 / 2) * l - 3 * a1 * d / 2) * a^2.5 / loops

potential: >
  mass_h * h2 + x * a * h2^2
  + source * s + mass_s * s^2 / 2 + b3 * a^1.5 * s^3 / 3 + b4 * a * s^4 / 4
  + a1 * a^1.5 * s * h2 / 2 + a2 * a * s^2 * h2 / 2

condensates:                      # in MS-bar, in units of g^2
  hh: (h2 - 2 * tadpole) / a - 3 * (l + d) / loops
  ss: (s2 - tadpole) / a
  singlet: s / sqrt(a)
