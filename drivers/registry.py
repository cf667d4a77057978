"""Finds the driver for a model's name."""

import difflib
import importlib
import pkgutil
import re
from functools import cache

from drivers import models
from drivers.instrument import Instrument


@cache
def known_drivers() -> dict[str, type[Instrument]]:
    """Each module in `drivers.models` offers its class as `DRIVER`."""
    modules = (
        importlib.import_module(f"{models.__name__}.{m.name}") for m in pkgutil.iter_modules(models.__path__)
    )
    return {name: module.DRIVER for module in modules for name in module.DRIVER.models}


def model_name(typed: str) -> str:
    """The registered name for `hp-3458a`, `HP 3458A` or `3458A`."""
    for name in known_drivers():
        if _squeezed(typed) in (_squeezed(name), _squeezed(name.partition("-")[2] or name)):
            return name
    close = difflib.get_close_matches(typed.lower(), known_drivers(), n=1)
    hint = f"did you mean '{close[0]}'?" if close else f"known are {', '.join(sorted(known_drivers()))}"
    raise ValueError(f"unknown model '{typed}'; {hint}")


def _squeezed(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()
