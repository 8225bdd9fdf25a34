# One real field s in three dimensions, with the continuum potential m^2 s^2/2 + lambda s^4/4.
#
# Its couplings are y = m^2/lambda^2, with m^2 in the MS-bar scheme at the scale lambda, and the lattice spacing
# a in units of 1/lambda. The counterterms are exact as a -> 0 (Laine and Rajantie, Nucl. Phys. B 513 (1998) 471).
title: Real scalar field
gauge: none
dimensions: 3
scalars: {s: real}
couplings: [a, y]
spacing: a

let:
  tadpole: 3.175911536 / (4 * pi) # the massless propagator at the origin
  one_loop: -3 * a * tadpole
  two_loops: 6 * a^2 * (log(6 / a) + 0.08849) / (16 * pi^2)

potential: (y * a^2 + one_loop + two_loops) * s^2 / 2 + a * s^4 / 4

condensates:                      # <s^2> in MS-bar, in units of lambda
  ss: (s2 - tadpole) / a
