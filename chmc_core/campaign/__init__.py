"""Campaign files and the runs that they ask for. Light: the Snakefile imports this.

The schema is imported on demand, because a simulation job needs `Run` but not pydantic.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from chmc_core.campaign.loader import load
    from chmc_core.campaign.schema import Campaign, Scan

__all__ = ["Campaign", "Scan", "load"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(name)
    return getattr(import_module(f"{__name__}.{'loader' if name == 'load' else 'schema'}"), name)
