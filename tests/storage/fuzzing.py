"""Read seeded mutations of a gauge file under a cap on memory: `python -m tests.storage.fuzzing FILE COUNT`.

Each must be refused with a ChmcError, or give the links of the sound file. A crash ends the process.
"""

import random
import re
import resource
import sys
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import psutil

from chmc_core import ChmcError, read_configuration

SPARE_MEMORY = 500_000_000
NUMBERS = [b"0", b"1", b"-1", b"64", b"99999", b"1e400", b"nan", b"9" * 30, b"two", b""]


def mutated(sound, rng):
    """With one to three faults, mostly near the ends, where the headers are."""
    image = bytearray(sound)
    for _ in range(rng.choice([1, 1, 2, 3])):
        near_an_end = rng.randrange(-600, 1500) % len(image)
        at, kind = rng.choice([near_an_end, rng.randrange(len(image))]), rng.randrange(7)
        if kind < 2:
            image[at] ^= 1 << rng.randrange(8)
        elif kind == 2:
            image[at : at + 4] = rng.choice([b"\0" * 4, b"\xff" * 4, b"\x7f\xff\xff\xff", rng.randbytes(4)])
        elif kind == 3:
            image[at:at] = rng.randbytes(rng.randint(1, 8))
        elif kind == 4:
            del image[at + 1 : at + rng.choice([2, 9, len(image)])]
        elif numbers := list(re.finditer(rb"(?<=[=>] ) ?[-0-9.]+|(?<=>)[0-9]+", bytes(image))):
            number = rng.choice(numbers)
            # A record of LIME keeps its length, or the fault would be found before the number is read.
            new = rng.choice(NUMBERS)
            image[number.start() : number.end()] = (
                new.ljust(len(number[0]))[: len(number[0])] if kind == 5 else new
            )
        else:
            image[at] = rng.randrange(256)
    return bytes(image)


def main(path, count):
    sound, links = path.read_bytes(), read_configuration(path).links
    cap = psutil.Process().memory_info().vms + SPARE_MEMORY
    resource.setrlimit(resource.RLIMIT_AS, (cap, cap))
    warnings.simplefilter("error")
    warnings.filterwarnings("ignore", ".*read all the same")
    outcomes = Counter()
    for seed in range(count):
        print(seed, end=" ", file=sys.stderr, flush=True)  # so that a crash can be repeated
        path.write_bytes(mutated(sound, random.Random(seed)))
        try:
            found = read_configuration(path)
        except ChmcError as error:
            assert "more memory" not in str(error)
            outcomes["refused"] += 1
            continue
        # Nothing can tell a changed last digit if the checksum's own key is hit too, or if two faults
        # cancel in the plain sum that NERSC takes.
        exact = path.suffix == ".nc" or (path.suffix == ".ildg" and "checksum" in found.attrs)
        tolerance = 0 if exact else 1e-5
        assert found.links.dims == links.dims and np.abs(found.links.values - links.values).max() <= tolerance
        outcomes["read"] += 1
    print(outcomes["refused"], outcomes["read"])


if __name__ == "__main__":
    main(Path(sys.argv[1]), int(sys.argv[2]))
