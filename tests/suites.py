"""Which cases of a parametrised test belong to the quick suite, `make test`. The others are marked slow."""

import pytest


def cases(named, quick=None):
    """One parameter set for each name. Those that `quick` does not list are left to `make test-full`."""
    quick = set(named if quick is None else quick)
    assert quick <= set(named), f"no such case: {quick - set(named)}"
    return [
        pytest.param(
            *(values if isinstance(values, tuple) else [values]),
            id=name,
            marks=() if name in quick else pytest.mark.slow,
        )
        for name, values in named.items()
    ]
