"""One search, with whichever chmc is on the path: search.py KEYS SEED. It prints its results as JSON."""

import json
import sys
from math import hypot
from time import process_time

from validation import in_memory

keys, seed = json.loads(sys.argv[1]), int(sys.argv[2])
in_memory.scan_dataset(keys | {"refine": None, "phi": 3.0, "trajectories": 10, "analysis": {}})  # compiles
in_memory.CHAINS.clear()
began = process_time()
scan = in_memory.scan_dataset(keys, seed=seed)
found = {"coupling": scan["coexistence"].item(), "barrier": scan["barrier"].item()}
found["error"] = hypot(scan["coexistence_err"].item(), scan["coexistence_sys"].item())
print(json.dumps(found | {"sampling": in_memory.sampling_seconds(), "in_all": process_time() - began}))
