# yaml-language-server: $schema=../campaign.schema.json
#
# The critical temperature and the latent heat of a real scalar, from a table of its couplings.
# `chmc plan` shows the cost of this file and `chmc run` runs it. Edit it and run it again: only what is new
# is simulated.
seed: 1
scans:
  transition:
    model: cubic
    lattice: [8, 8, 32]
    couplings: {a: 0.1}           # the lattice spacing in 1/GeV. The table has the other couplings
    constraint: s                 # hold the mean of s fixed
    refine: {T_c: 0.05}           # the error that T_c should reach, in GeV
    analysis:
      temperature:                # or the name of a file with these columns
        T:  [80, 90, 100, 110, 120]
        b1: [-27.2, -17.5, -6.4, 6.1, 20]
        m2: [-28.2, -23.1, -17.4, -11.1, -4.2]
        b3: [3.2, 3.6, 4, 4.4, 4.8]
        b4: [4, 4.5, 5, 5.5, 6]
        mu: [80, 90, 100, 110, 120]
