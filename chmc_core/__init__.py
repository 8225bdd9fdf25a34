"""Constraint effective potentials of lattice gauge-Higgs models.

The names in `__all__` are the public API (docs/api.md). Every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from chmc_core.campaign.plugins import observable
from chmc_core.errors import CampaignError, ChmcError
from chmc_core.version import __version__

if TYPE_CHECKING:
    from chmc_core.api import as_obs, estimate, load, read_configuration, simulate, write_configuration

__all__ = [
    "CampaignError",
    "ChmcError",
    "__version__",
    "as_obs",
    "estimate",
    "load",
    "observable",
    "read_configuration",
    "simulate",
    "write_configuration",
]


def __getattr__(name: str) -> Any:
    # On demand, because every job imports this package and most need neither.
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from chmc_core import api

    return getattr(api, name)
