import tracemalloc
from dataclasses import replace

import pytest

from chmc_core.campaign import cost
from chmc_core.sampling.chain import Chain
from tests.systems import FREE


def allocated(run):
    tracemalloc.start()
    try:
        Chain(run).state.to_arrays()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("model", ["su2", "su3"])
@pytest.mark.slow
def test_the_memory_estimate_grows_as_the_fields_of_the_group_do(model):
    run = next(run for run in FREE.values() if run.model == model)
    small, large = (replace(run, lattice=(4, n, n, n), start="ordered") for n in (32, 40))
    estimate = cost.memory_bytes(large, 0) - cost.memory_bytes(small, 0)
    assert 0.5 < (allocated(large) - allocated(small)) / estimate < 1
