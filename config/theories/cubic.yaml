# One real field s in three dimensions, with every power up to the fourth. Give the couplings and the lattice
# spacing a in any one unit. The transition is exactly at b1 - b3 m2/(3 b4) + 2 b3^3/(27 b4^2) = 0.
title: Cubic scalar
gauge: none
scalars: {s: real}
continuum: true
couplings: [b1, m2, b3, b4]
potential: b1 * s + m2 * s^2 / 2 + b3 * s^3 / 3 + b4 * s^4 / 4
