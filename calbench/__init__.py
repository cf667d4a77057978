"""calbench: electrical calibration from cable to certificate.

The names in `__all__`, and those in `calbench.driver_api`, are the whole public API.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from calbench.api import BenchError, InputError, analyse, budget, connect, run, show, stats

__all__ = ["BenchError", "InputError", "analyse", "budget", "connect", "run", "show", "stats"]


def __getattr__(name: str) -> Any:
    # On first use, since every command passes through this module.
    if name in __all__:
        return getattr(importlib.import_module("calbench.api"), name)
    raise AttributeError(f"module 'calbench' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
