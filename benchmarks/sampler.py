"""One chain for `releases.Samplers`, with the chmc on the path. Each line of input buys so many seconds."""

import json
import sys
from time import process_time

import numpy as np

from chmc_core.campaign.run import Run
from chmc_core.sampling.chain import Chain

chain, spent = Chain(Run.from_parameters(json.loads(sys.argv[1]))), 0.0
while not chain.measured:
    chain.advance()
for line in sys.stdin:
    began = process_time()
    while process_time() - began < float(line):
        chain.advance()
    spent += process_time() - began
    print(flush=True)
np.savez(sys.argv[2], seconds=spent, **{name: values for name, (_, values) in chain.history().items()})
