"""Which cases of a parametrised test belong to the quick suite, `make test`. The others are marked slow."""

import pytest


def cases(named, quick=None, full=None):
    """One parameter set for each name. Those that `quick` does not list are left to `make test-full`.

    With `full`, that suite takes only the names listed there, and the rest are left to `make test-soak`.
    """
    quick = set(named if quick is None else quick)
    full = set(named if full is None else full)
    assert quick | full <= set(named), f"no such case: {(quick | full) - set(named)}"
    return [
        pytest.param(
            *(values if isinstance(values, tuple) else [values]),
            id=name,
            marks=() if name in quick else pytest.mark.slow if name in full else pytest.mark.soak,
        )
        for name, values in named.items()
    ]
