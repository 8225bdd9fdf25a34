# yaml-language-server: $schema=campaign.schema.json
#
# From the table of a dimensional reduction to T_n, alpha and beta/H, for a real scalar.
title: Nucleation in a cubic scalar theory
seed: 1
scans:
  bubbles:
    model: cubic
    lattice: [30, 30, 30]           # the critical bubble must fit
    couplings: {a: 0.1}             # the lattice spacing in 1/GeV
    constraint: s
    refine: {log_rate: 1}           # the error that ln Gamma should reach
    analysis:
      nucleation: {damping: 1, g_star: 106.75, wall_speed: 0.9}   # the damping is in GeV
      temperature:                  # in powers of GeV. The transition is exactly at T = 100
        T:  [80, 85, 90, 95, 100, 105, 110]
        b1: [-73.61052, -62.74492, -51.02333, -38.44277, -25, -10.6916, 4.486025]
        m2: [-27.6, -24.7125, -21.65, -18.4125, -15, -11.4125, -7.65]
        b3: [10.73313, 11.75492, 12.80722, 13.88918, 15, 16.13895, 17.30535]
        b4: [4, 4.25, 4.5, 4.75, 5, 5.25, 5.5]
        mu: [80, 85, 90, 95, 100, 105, 110]
